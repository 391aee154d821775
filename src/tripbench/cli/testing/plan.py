"""`test --plan`: what a run would do."""

import math

from tripbench.cli.output import console
from tripbench.testbench.generate.case import Case
from tripbench.testbench.planning.preview import steps_of
from tripbench.testbench.planning.schedule import Schedule
from tripbench.units import SECOND, show_duration


def show_plan(schedule: Schedule, *, real_time: bool, in_service: bool) -> None:
    """The totals come first, for a pager, and again last, for a terminal that has scrolled."""
    totals = _totals(schedule, real_time=real_time, in_service=in_service)
    tests = []
    for case in schedule.cases:
        tests += [f"{case.id}  ({_outlook(schedule, case)})", f"  {case.title}"]
        tests += [f"    {step}" for step in steps_of(schedule, case)]
    console().out("\n".join([*totals, "", *tests, "", *totals]))


def _outlook(schedule: Schedule, case: Case) -> str:
    if reason := schedule.skipped(case):
        return f"SKIPPED: {reason}"
    if case.id not in schedule.rehearsed:
        return "cannot be rehearsed, so its steps and duration are unknown"
    return show_duration(schedule.duration_of(case) * SECOND)


def _totals(schedule: Schedule, *, real_time: bool, in_service: bool) -> list[str]:
    run = [case for case in schedule.cases if not schedule.skipped(case)]
    step = 60 if schedule.duration > 120 else 1  # s; a rehearsal is no more exact than that
    duration = show_duration(math.ceil(schedule.duration / step) * step * SECOND)
    lines = [
        f"{len(run)} tests would run and {len(schedule.cases) - len(run)} would be skipped. "
        "Nothing was touched.",
        f"Expected duration: {duration}{'' if real_time else ' of virtual time'}.",
    ]
    if guided := len(run) if in_service else sum(map(schedule.needs_person, run)):
        lines.append(f"{guided} tests need a person, whose time comes on top.")
    if schedule.lanes:
        lines.append(
            f"The last {sum(map(len, schedule.lanes))} run in {len(schedule.lanes)} lanes, side by side."
        )
    return lines
