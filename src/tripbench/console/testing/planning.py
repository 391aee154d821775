"""From what was picked on the page to a job, and from the job to the plan that the page shows."""

import re
from dataclasses import dataclass, replace
from typing import Any

from tripbench.console.context import Console
from tripbench.console.testing.models import Plan, PlannedTest, Selection, Write
from tripbench.drivers.registry import protocol_named, with_device_types
from tripbench.errors import InputError
from tripbench.records.model import Run
from tripbench.records.store import Store, open_store
from tripbench.testbench.plan.job import Job
from tripbench.testbench.plan.rerun import Rerun
from tripbench.testbench.run.runner import points_written

_NOT_ARMED = (
    "This run would write to equipment that may be real, and the console was started without --arm. "
    "Start it again with --arm when that is safe."
)


@dataclass(frozen=True)
class Prepared:
    job: Job
    plan: Plan
    steps: dict[str, list[str]]  # by test id


def job_of(console: Console, selection: Selection) -> Job:
    """It is not armed. This may read the store."""
    rig = console.wired_rig
    job = Job(
        console.project,
        with_device_types(rig, must_answer=bool(selection.resume)) if rig else None,
        purpose=selection.purpose,
        sifs=selection.sifs,
        kinds=selection.kinds,
        program=console.program,
        long=selection.long,
        fail_fast=selection.fail_fast,
        paths=(console.project_path, console.rig_path),
        equipment=[each.model_dump(mode="json", exclude_none=True) for each in selection.equipment],
    )
    if selection.resume and selection.retest:
        raise InputError("Choose a run to resume or one to retest, not both.")
    if not (name := selection.resume or selection.retest):
        return job
    with open_store(console.store, create=False) as store:
        run = store.run(name)
        filters = re.findall(r"--(sif|kind) (.+?)(?= --(?:sif|kind) |$)", _first_selection(store, run))
    sifs, kinds = ([value for flag, value in filters if flag == wanted] for wanted in ("sif", "kind"))
    earlier = Rerun(run, resumes=bool(selection.resume))
    return replace(job, purpose=run.start.purpose, sifs=sifs, kinds=kinds, earlier=earlier)


def _first_selection(store: Store, run: Run) -> str:
    """A retest's tests are generated as those of the run that it goes back to."""
    while run.start.retest_of:
        run = store.run(run.start.retest_of)
    if run.start.selection == "procedures":
        raise InputError(f"Run {run.id} ran written procedures. Go on with it in `tripbench test`.")
    return run.start.selection


def prepare(
    console: Console, plan_id: str, selection: Selection, job: Job, preview: dict[str, Any]
) -> Prepared:
    writes = _writes(job)
    guarded = bool(writes) and not console.simulated
    tests = [PlannedTest.model_validate(test) for test in preview["tests"]]
    refusal = None
    if all(test.skipped for test in tests):
        refusal = "None of these tests can run here. Choose others."
    elif guarded and not console.armed:
        refusal = _NOT_ARMED
    plan = Plan(
        id=plan_id,
        selection=selection.model_copy(
            update={"purpose": job.purpose, "sifs": list(job.sifs), "kinds": list(job.kinds)}
        ),
        duration=preview["duration"],
        real_time=job.rig is not None,
        simulated=console.simulated,
        tests=tests,
        writes=writes,
        needs_arming=guarded,
        refusal=refusal,
    )
    return Prepared(job, plan, {test["id"]: test["steps"] for test in preview["tests"]})


def _writes(job: Job) -> list[Write]:
    if job.rig is None:
        return []
    endpoints = {name: protocol_named(link.protocol).endpoint(link) for name, link in job.rig.links.items()}
    return [
        Write(signal=signal, address=str(point.address), link=point.link, endpoint=endpoints[point.link])
        for signal, point in points_written(job.project, job.rig).items()
    ]
