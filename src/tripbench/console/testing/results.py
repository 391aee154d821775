"""What the test page shows of the store."""

from tripbench.console.records.models import Signed
from tripbench.console.records.runs import run_summaries, unrestored
from tripbench.console.testing.models import EarlierRun, Judged, Options, Remark, Result, SifOption
from tripbench.errors import TripbenchError
from tripbench.records.model import Run
from tripbench.records.schedule.clocks import PARTIAL_STROKE
from tripbench.records.schedule.model import SifStanding
from tripbench.records.schedule.store import read_schedule
from tripbench.records.store import open_store
from tripbench.records.summary import project_changed
from tripbench.reports.gaps import Gap
from tripbench.reports.outcome import outcome_of
from tripbench.reports.view import build_view
from tripbench.spec.project import Project
from tripbench.testbench.generate.kinds import KINDS
from tripbench.testbench.plan.rerun import next_step
from tripbench.wording import count_of, first_few

_REMEDY = "Once no test is running, run `tripbench restore`."
MAY_BE_FORCED = f"Points may still be forced or bypassed. {_REMEDY}"

_MOST_RUNS = 20
_MOST_TAGS = 6
_PROJECT_CHANGED = "Its results and signatures stand only for the project as it was then."


def options_of(project: Project, location: str) -> Options:
    standings = read_schedule(project, location).sifs
    runs = run_summaries(project.id, location)[::-1][:_MOST_RUNS]
    return Options(
        sifs=[_option(standings[tag]) for tag in project.sifs],
        kinds=list(KINDS),
        fat_kinds=[name for name, kind in KINDS.items() if kind.sequences],
        runs=[EarlierRun.model_validate(run, from_attributes=True) for run in runs],
    )


def _option(sif: SifStanding) -> SifOption:
    option = SifOption(tag=sif.tag, description=sif.description, standing=sif.label, due=None)
    if owed := {piece.test for piece in sif.pieces if piece.wanted}:
        # A valve that owes only a partial stroke must not be tripped.
        option.due = "partial-stroke" if owed == {PARTIAL_STROKE} else "proof-test"
    return option


def restoration_doubt(location: str, run_id: str) -> str | None:
    """What to tell whoever stops the console, who may not be looking at a page."""
    try:
        with open_store(location, create=False) as store:
            points = unrestored(store.run(run_id))
    except TripbenchError:
        points = None
    if points == []:
        return None
    if points is None:
        found = f"NOT KNOWN TO BE RESTORED after run {run_id}."
    else:
        found = f"NOT RESTORED after run {run_id}: {first_few(points)}."
    return f"{found} {MAY_BE_FORCED}"


def result_of(run: Run, project: Project) -> Result:
    view = build_view(run)
    warnings = [
        Remark(heading=heading, lines=[*lines, _REMEDY] if heading == "NOT RESTORED" else lines)
        for heading, lines in view.warnings
    ]
    if unrestored(run) is None:
        warnings.append(Remark(heading="NOT KNOWN TO BE RESTORED", lines=[MAY_BE_FORCED]))
    if project_changed(run, project):
        warnings.append(Remark(heading="PROJECT CHANGED SINCE THIS RUN", lines=[_PROJECT_CHANGED]))
    gaps: dict[str, list[str]] = {}
    for gap in view.gaps:
        gaps.setdefault(gap.category, []).append(_line(gap))
    return Result(
        run=run.id,
        verdict=view.outcome.verdict,
        headline=view.outcome.headline,
        tally=view.outcome.tally,
        by_kind={
            kind: outcome_of([test for test in run.tests if test.kind == kind], 0, selected=True).tally
            for kind in dict.fromkeys(test.kind for test in run.tests)
        },
        purpose=view.purpose,
        simulated=view.simulated,
        warnings=warnings,
        remarks=view.remarks,
        shortfalls=[Judged.model_validate(item.test, from_attributes=True) for item in view.punch_list],
        not_covered=[Remark(heading=heading, lines=lines) for heading, lines in gaps.items()],
        next_step=next_step(run),
        signable=run.end is not None,
        signatures=[Signed.model_validate(each) for each in run.signatures],
    )


def _line(gap: Gap) -> str:
    tests = f"{count_of(len(gap.tests), 'test')} of " if gap.tests else ""
    tags = f" Tags: {first_few(gap.tags, _MOST_TAGS)}." if gap.tags else ""
    reason = gap.reason[:1].upper() + gap.reason[1:].removesuffix(".")
    return f"{reason} ({tests}{first_few(gap.sifs, _MOST_TAGS)}).{tags}"
