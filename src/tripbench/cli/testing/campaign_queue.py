"""Which runs a campaign still owes, and in what order."""

import asyncio
from contextlib import nullcontext
from dataclasses import dataclass, replace
from datetime import timedelta

from tripbench.errors import InputError
from tripbench.records.location import is_absent
from tripbench.records.model import Run
from tripbench.records.schedule.clocks import PARTIAL_STROKE
from tripbench.records.schedule.model import Schedule, SifStanding
from tripbench.records.schedule.standing import LONGEST_NOTICE, notice_days
from tripbench.records.schedule.store import runs_by_selection
from tripbench.records.store import open_store
from tripbench.records.summary import never_reached
from tripbench.testbench.plan.job import Job
from tripbench.testbench.plan.plan import make_plan, run_start
from tripbench.testbench.plan.preview import still_to_do
from tripbench.testbench.plan.rerun import Rerun

# What was already tried comes last, so that one stubborn SIF cannot hold up the rest.
_PAUSED, _FRESH, _AGAIN = range(3)


@dataclass(frozen=True)
class Queue:
    jobs: dict[str, Job]  # by SIF, in order
    beyond_the_rig: list[str]  # still due after all that this rig can do


def queue_of(job: Job, schedule: Schedule, location: str) -> Queue:
    chosen = (
        {case.sif for case in make_plan(replace(job, kinds=())).cases} if job.sifs else set(schedule.sifs)
    )
    ranked, beyond = [], []
    with nullcontext() if is_absent(location) else open_store(location, create=False) as store:
        since = schedule.as_of - timedelta(days=LONGEST_NOTICE)
        newest = runs_by_selection(store, job.project.id, since, simulated=job.simulated) if store else {}
        for tag, sif in schedule.sifs.items():
            if tag not in chosen:
                continue
            pieces = [p for p in sif.pieces if p.wanted or (job.sifs and p.timing == "deferred")]
            # A valve that owes only a partial stroke must not be tripped.
            partial = bool(pieces) and all(piece.test == PARTIAL_STROKE for piece in pieces)
            fresh = replace(job, sifs=[tag], kinds=job.kinds or ([PARTIAL_STROKE] if partial else ()))
            run_id = newest.get(fresh.selection)
            run = store.run(run_id) if store and run_id else None
            if run and is_paused(run) and (resumed := _going_on(fresh, run, resumes=True)):
                ranked.append((_PAUSED, tag, resumed))
            elif not pieces:
                continue
            elif run is None or not _belongs_to_this_round(fresh, run, sif, schedule):
                ranked.append((_FRESH, tag, fresh))
            elif again := fresh if job.simulated else _what_is_left(fresh, run, sif):
                ranked.append((_AGAIN, tag, again))
            else:
                beyond.append(tag)
    return Queue({tag: each for _, tag, each in sorted(ranked, key=lambda entry: entry[0])}, beyond)


def is_paused(run: Run) -> bool:
    return (
        run.verdict == "aborted" or bool(never_reached(run)) or any(t.verdict == "aborted" for t in run.tests)
    )


def _belongs_to_this_round(job: Job, run: Run, sif: SifStanding, schedule: Schedule) -> bool:
    """It is recent, and of this very project and rig."""
    notice = min(
        (notice_days(p.interval_hours) for p in sif.pieces if p.wanted and p.interval_hours), default=0
    )
    if (schedule.as_of - run.start.started.astimezone().date()).days > notice:
        return False
    try:
        Rerun(run, resumes=True).check(run_start(job, []))
    except InputError:
        return False
    return True


def _going_on(job: Job, run: Run, *, resumes: bool) -> Job | None:
    continued = replace(job, earlier=Rerun(run, resumes=resumes))
    try:
        make_plan(continued)
    except InputError:  # it left nothing to do, or the project or rig has changed
        return None
    return continued


def _what_is_left(job: Job, run: Run, sif: SifStanding) -> Job | None:
    if sif.status == "failed":
        return (_going_on(job, run, resumes=False) if run.verdict == "fail" else None) or job
    if (resumed := _going_on(job, run, resumes=True)) is None:
        return None
    plan = asyncio.run(still_to_do(resumed))
    return None if all(plan.rehearsal(case).skipped for case in plan.cases) else resumed
