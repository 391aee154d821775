"""What `--plan` shows."""

from dataclasses import replace
from typing import Any

from tripbench.testbench.bench.case import Case
from tripbench.testbench.plan.job import Job
from tripbench.testbench.plan.plan import Plan, make_plan

_TENSES = {"Saw ": "Expect ", "A person saw ": "Ask whether ", "A person set ": "Have a person set "}


async def still_to_do(job: Job) -> Plan:
    """Return the job's rehearsed plan, without the tests whose results a resumed run already has."""
    plan = make_plan(job)
    done = job.earlier.carried_over() if job.earlier else {}
    return await replace(plan, alone=[case for case in plan.alone if case.id not in done]).rehearsed()


def steps_of(plan: Plan, case: Case) -> list[str]:
    """Return the log of the test's rehearsal, worded as things still to come."""
    steps = plan.rehearsal(case).steps
    for past, future in _TENSES.items():
        steps = [future + text.removeprefix(past) if text.startswith(past) else text for text in steps]
    return steps


def plan_to_json(plan: Plan) -> dict[str, Any]:
    lane_of = {case.id: number for number, lane in enumerate(plan.lanes, 1) for case in lane}
    return {
        "duration": plan.duration,
        "tests": [
            {
                "id": case.id,
                "sif": case.sif,
                "kind": case.kind,
                "title": case.title,
                "skipped": plan.rehearsal(case).skipped,
                "duration": plan.rehearsal(case).duration,
                "needs_person": plan.needs_person(case),
                "lane": lane_of.get(case.id),
                "steps": steps_of(plan, case),
            }
            for case in plan.cases
        ],
    }
