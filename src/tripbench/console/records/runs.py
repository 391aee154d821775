"""A project's stored runs."""

from typing import NamedTuple

from tripbench.console.records.models import RunDetail, RunPage, RunRow, Signed, TestRow
from tripbench.errors import InputError
from tripbench.records.listing import RunSummary
from tripbench.records.location import is_absent
from tripbench.records.model import Purpose, Run, Verdict
from tripbench.records.store import open_store
from tripbench.records.summary import project_changed
from tripbench.reports.outcome import falls_short, listed_headline, run_outcome
from tripbench.spec.project import Project

_UNDER_WAY = "UNDER WAY"
_TALLIED = {"pass": "passed", "fail": "failed", "error": "in error"}


class NoSuchRun(InputError):
    pass


class Wanted(NamedTuple):
    simulated: bool
    purpose: Purpose | None
    verdict: Verdict | None
    page: slice


def list_runs(project_id: str, location: str, wanted: Wanted, under_way: str | None) -> RunPage:
    every = sorted(run_summaries(project_id, location), key=lambda run: run.started)[::-1]
    rows = [_row(run, under_way) for run in every if run.simulated == wanted.simulated]
    found = [
        row for row in rows if wanted.purpose in (None, row.purpose) and wanted.verdict in (None, row.verdict)
    ]
    real = sum(not run.simulated for run in every)
    return RunPage(total=len(found), real=real, simulated=len(every) - real, runs=found[wanted.page])


def run_summaries(project_id: str, location: str) -> list[RunSummary]:
    if is_absent(location):
        return []
    with open_store(location, create=False) as store:
        return store.runs(project_id)


def _row(run: RunSummary, under_way: str | None) -> RunRow:
    running = run.id == under_way and run.verdict == "aborted"  # as any run reads until it has an end
    counts = {_TALLIED.get(verdict, verdict): count for verdict, count in run.counts.items()}
    counts["to come" if running else "never reached"] = max(0, run.planned - sum(run.counts.values()))
    return RunRow(
        run=run.id,
        started=run.started,
        purpose=run.purpose,
        simulated=run.simulated,
        logic=run.logic,
        verdict=None if running else run.verdict,
        complete=run.complete,
        headline=_UNDER_WAY if running else listed_headline(run),
        tally=", ".join(f"{count:,} {word}" for word, count in counts.items() if count) or "none",
    )


def stored_run(project: Project, location: str, name: str) -> Run:
    """A shared store's other projects are not this console's to show."""
    if not is_absent(location):
        with open_store(location, create=False) as store:
            ids = [run.id for run in store.runs(project.id)]
            if name in ids:
                return store.run(name)
    raise NoSuchRun(f"This project has no run {name!r}.")


def unrestored(run: Run) -> list[str] | None:
    """The points that were not put back. None if that is not known."""
    if run.restoration is None:
        return [] if run.start.rig is None else None
    return [", ".join(point.signals) or point.point for point in run.restoration if not point.ok]


def run_detail(project: Project, location: str, name: str, under_way: str | None) -> RunDetail:
    run = stored_run(project, location, name)
    outcome = run_outcome(run)
    tests = sorted(run.tests, key=lambda test: (not falls_short(test), test.verdict == "pass"))
    detail = RunDetail(
        run=run.id,
        started=run.start.started,
        purpose=run.start.purpose,
        simulated=run.start.simulated,
        logic=run.start.logic,
        verdict=outcome.verdict,
        complete=run.complete,
        headline=outcome.headline,
        tally=outcome.tally,
        message=run.end.message
        if run.end
        else "No end is recorded: it was cut short, or is running elsewhere.",
        project_changed=project_changed(run, project),
        unrestored=unrestored(run),
        signatures=[Signed.model_validate(each) for each in run.signatures],
        tests=[TestRow.model_validate(test) for test in tests],
    )
    if run.end is None and run.id == under_way:
        detail.verdict, detail.headline = None, _UNDER_WAY
        detail.tally = outcome.tally.replace("never reached", "to come")
        detail.message = "These are its results so far."
    return detail
