"""`test --plan`: what a run would do."""

import math

from tripbench.cli.output import console
from tripbench.testbench.bench.case import Case
from tripbench.testbench.plan.plan import Plan
from tripbench.testbench.plan.preview import steps_of
from tripbench.units import SECOND, show_duration


def show_plan(plan: Plan) -> None:
    """The totals come first, for a pager, and again last, for a terminal that has scrolled."""
    totals = _totals(plan)
    tests = []
    for case in plan.cases:
        tests += [f"{case.id}  ({_outlook(plan, case)})", f"  {case.title}"]
        tests += [f"    {step}" for step in steps_of(plan, case)]
    console().out("\n".join([*totals, "", *tests, "", *totals]))


def _outlook(plan: Plan, case: Case) -> str:
    if reason := plan.rehearsal(case).skipped:
        return f"SKIPPED: {reason}"
    if case.id not in plan.rehearsals:
        return "cannot be rehearsed, so its steps and duration are unknown"
    return show_duration(plan.rehearsal(case).duration * SECOND)


def _totals(plan: Plan) -> list[str]:
    run = [case for case in plan.cases if not plan.rehearsal(case).skipped]
    step = 60 if plan.duration > 120 else 1  # s; a rehearsal is no more exact than that
    duration = show_duration(math.ceil(plan.duration / step) * step * SECOND)
    lines = [
        f"{len(run)} tests would run and {len(plan.cases) - len(run)} would be skipped. Nothing was touched.",
        f"Expected duration: {duration}{'' if plan.job.rig else ' of virtual time'}.",
    ]
    if guided := sum(map(plan.needs_person, run)):
        lines.append(f"{guided} tests need a person, whose time comes on top.")
    if plan.lanes:
        lines.append(f"The last {sum(map(len, plan.lanes))} run in {len(plan.lanes)} lanes, side by side.")
    return lines
