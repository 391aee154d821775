"""`test --due`: one proof-test run for each SIF that is due. The store is its only memory."""

import asyncio
from collections.abc import Sequence
from typing import Any

from tripbench.cli.output import console, note, print_json
from tripbench.cli.schedule_text import remarks
from tripbench.cli.testing.campaign_queue import Queue, is_paused, queue_of
from tripbench.cli.testing.plan import show_plan
from tripbench.cli.testing.run_text import exit_code, show_run
from tripbench.cli.testing.running import run_jobs
from tripbench.records.model import Run
from tripbench.records.schedule.model import Schedule
from tripbench.records.schedule.store import read_schedule, schedule_to_json
from tripbench.records.summary import run_to_json
from tripbench.testbench.plan.job import Job
from tripbench.testbench.plan.preview import plan_to_json, still_to_do


def run_campaign(job: Job, location: str, *, plan: bool, as_json: bool) -> int:
    """`job` is what every run has in common. Returns the exit code."""
    schedule = read_schedule(job.project, location)
    queue = queue_of(job, schedule, location)
    if plan:
        _plan(queue, schedule, as_json)
        return 0
    if job.simulated and queue.jobs:
        note("These runs are simulated, so they rehearse the campaign and reset no clock.")
    runs: list[Run] = []

    def ended(run: Run) -> bool:
        runs.append(run)
        if not as_json:
            show_run(run, say_how_to_go_on=False)  # a campaign goes on by itself
        restored = run.restoration is not None and all(point.ok for point in run.restoration)
        return restored and not is_paused(run) and not (job.fail_fast and run.verdict == "fail")

    if queue.jobs:
        note(f"To test: {', '.join(queue.jobs)}")
        run_jobs(list(queue.jobs.values()), location, ended)
        schedule = read_schedule(job.project, location)
    waiting = list(queue.jobs)[len(runs) :]
    owed = (schedule.sifs[tag] for tag in (*queue.jobs, *queue.beyond_the_rig))
    left = [sif.tag for sif in owed if sif.wanted or sif.timing == "deferred"]
    if as_json:
        documents = [run_to_json(run) for run in runs]
        print_json({"runs": documents, "still_due": left, "schedule": schedule_to_json(schedule)})
    else:
        _show_end(queue, schedule, runs, left, waiting)
    codes = [exit_code(run) for run in runs]
    if 1 in codes or any(schedule.sifs[tag].status == "failed" for tag in left):
        return 1
    return 3 if any(codes) or waiting or left else 0


def _nothing_due(schedule: Schedule) -> str:
    unscheduled = sum(sif.timing == "unscheduled" for sif in schedule.sifs.values())
    deferred = sum(sif.timing == "deferred" for sif in schedule.sifs.values())
    said = "Nothing is due, so nothing was tested or recorded."
    said += f" SIFs with no `test_interval`: {unscheduled}." if unscheduled else ""
    return said + (f" Deferred SIFs: {deferred}; name one with --sif to test it." if deferred else "")


def _show_end(queue: Queue, schedule: Schedule, runs: list[Run], left: list[str], waiting: list[str]) -> None:
    out = console()
    if not runs and not left:
        out.out(_nothing_due(schedule))
        return
    out.out(f"\nCampaign: {len(runs)} run, {len(waiting)} not begun, {len(left)} still due.", style="bold")
    for tag in (*queue.jobs, *queue.beyond_the_rig):
        sif = schedule.sifs[tag]
        out.out(f"  {tag}: {sif.label}{f', due {sif.due}' if sif.due else ''}")
        for remark in remarks(sif) if tag not in waiting else ():
            out.out(f"    {remark}")
    _show_beyond(queue.beyond_the_rig)
    if waiting or (runs and runs[-1].verdict != "pass"):
        out.out("To go on, repeat the command.")


def _show_beyond(tags: Sequence[str]) -> None:
    if tags:
        console().out(
            f"Already tested as far as this rig can: {', '.join(tags)}. Use a rig that reaches the rest, "
            "or import its tests with `tripbench records import`."
        )


def _plan(queue: Queue, schedule: Schedule, as_json: bool) -> None:
    plans: list[dict[str, Any]] = []
    for tag, job in queue.jobs.items():
        steps = asyncio.run(still_to_do(job))
        start = job.earlier.flag if job.earlier else None
        if as_json:
            plans.append({"sif": tag, "continues": start, **plan_to_json(steps)})
        else:
            console().out(
                f"\n{tag}: {schedule.sifs[tag].label}{f' ({start})' if start else ''}", style="bold"
            )
            show_plan(steps)
    if as_json:
        print_json(
            {
                "duration": sum(p["duration"] for p in plans),
                "runs": plans,
                "beyond_the_rig": queue.beyond_the_rig,
            }
        )
    elif queue.jobs or queue.beyond_the_rig:
        console().out(f"\nThe campaign would test: {', '.join(queue.jobs) or 'nothing'}")
        _show_beyond(queue.beyond_the_rig)
    else:
        console().out(_nothing_due(schedule))
