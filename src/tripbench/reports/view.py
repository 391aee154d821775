"""A run's verdict, gaps and results by SIF, as its report and the console show them."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

from tripbench.records.model import Measurement, Run, TestResult
from tripbench.records.summary import CUT_SHORT, never_reached, sif_and_kind
from tripbench.reports import wording
from tripbench.reports.coverage import coverage_summary
from tripbench.reports.gaps import Gap, find_gaps
from tripbench.reports.outcome import Outcome, falls_short, outcome_of, run_outcome
from tripbench.reports.project_file import ProjectCheck
from tripbench.wording import count_of

MOST_TESTS_IN_FULL = 2_000
MOST_SHORTFALLS_IN_FULL = 500

_ONLY_COUNTS = re.compile(r"[\d,]+ \w+(, [\d,]+ \w+)*\.?")  # the outcome already gives them
_PURPOSES = {
    "fat": "Factory acceptance test",
    "sat": "Site acceptance test",
    "commissioning": "Commissioning test",
    "proof-test": "Proof test",
}


class Reading(NamedTuple):
    measurement: Measurement
    test: TestResult | None  # None where the passes of several tests are merged
    merged: int = 1


class PunchItem(NamedTuple):
    test: TestResult

    @property
    def suspects(self) -> list[str]:
        """Each device that the test points at, with its subsystem and failure mode."""
        suspects = []
        for finding in self.test.findings:
            place = {"final": "final element", "unknown": ""}.get(finding.subsystem, finding.subsystem)
            details = ", ".join(filter(None, (place, finding.mode)))
            suspects.append((finding.tag or "Device not identified") + (f" ({details})" if details else ""))
        return suspects


class SifResults(NamedTuple):
    tag: str
    description: str
    outcome: Outcome
    readings: list[Reading]
    tests: list[TestResult]  # shown with their steps and charts
    counted: Counter[tuple[str, str]]  # the other tests, by verdict and kind
    unreached: list[str]


class ReportView(NamedTuple):
    run: Run
    purpose: str
    simulated: bool
    outcome: Outcome
    remarks: list[str]  # what must be read with the verdict
    warnings: list[tuple[str, list[str]]]  # each a headline and its lines
    project_file: ProjectCheck | None
    gaps: list[Gap]
    punch_list: list[PunchItem]
    condensed: str  # what was left out because the run is large; empty if nothing was
    sifs: list[SifResults]


def _remarks(run: Run, outcome: Outcome) -> Iterator[str]:
    if run.end is None:
        yield from (CUT_SHORT, wording.MAY_BE_FORCED if run.may_be_forced else "")
    elif outcome.verdict != run.verdict:
        yield f"The run was recorded as {run.verdict}, but its results do not support that."
    elif not _ONLY_COUNTS.fullmatch(run.end.message):
        yield run.end.message
    yield from run.end.notes if run.end else ()
    if run.start.selection:
        yield f"Only some of the project's tests were selected: {run.start.selection}"
    if run.coverage and run.coverage.unreached:
        yield f"Part of the program was never tested: {coverage_summary(run)}"
    if run.start.faults:
        yield f"Faults were injected on purpose: {'; '.join(run.start.faults)}"


def _warnings(run: Run, project_file: ProjectCheck | None) -> Iterator[tuple[str, list[str]]]:
    if forced := [point for point in run.restoration or () if not point.ok]:
        points = (f"{', '.join(one.signals)} at {one.point}. {one.note}".strip() for one in forced)
        yield "NOT RESTORED", [wording.NOT_RESTORED, *points]
    if project_file and project_file.changed:
        yield "PROJECT CHANGED SINCE THIS RUN", [project_file.text]


def _condensed(tests: int, shortfalls: int) -> str:
    text = (
        f"This run has {count_of(tests, 'test')}. Above {MOST_TESTS_IN_FULL:,}, passed and skipped tests are"
        " counted by kind, without their steps, charts or unjudged measurements. Passes against the same"
        " limit are merged into one interval."
    )
    if shortfalls > MOST_SHORTFALLS_IN_FULL:
        text += f" Only the first {MOST_SHORTFALLS_IN_FULL} items of the punch list have steps and charts."
    return f"{text} The stored record holds everything: tripbench report --full prints it."


def _merged_readings(tests: Iterable[TestResult]) -> Iterator[Reading]:
    """Merge passes against the same limits into the interval that spans them. Keep every shortfall."""
    alike: dict[Measurement, list[tuple[float, float, TestResult]]] = {}
    for test in tests:
        for one in test.measurements:
            if falls_short(test) or one.verdict not in ("pass", None):
                yield Reading(one, test)
            elif one.verdict == "pass" and one.low is not None and one.high is not None:
                alike.setdefault(replace(one, low=None, high=None), []).append((one.low, one.high, test))
            elif one.verdict == "pass":
                yield Reading(one, test)
    for shared, passes in alike.items():
        lows, highs, sources = zip(*passes, strict=True)
        span = replace(shared, low=min(lows), high=max(highs))
        yield Reading(span, sources[0] if len(passes) == 1 else None, len(passes))


def build_view(run: Run, *, full: bool = False, project_file: ProjectCheck | None = None) -> ReportView:
    """With `full`, a run of any size keeps every test's detail."""
    start, sifs = run.start, run.start.project.get("sifs", {})
    full = full or len(run.tests) <= MOST_TESTS_IN_FULL
    shortfalls = [test for test in run.tests if falls_short(test)]
    detailed = {test.id for test in shortfalls[:MOST_SHORTFALLS_IN_FULL]}

    tests_of: dict[str, list[TestResult]] = {tag: [] for tag in sifs}
    for test in run.tests:
        tests_of.setdefault(test.sif, []).append(test)
    # A test of one SIF can find an error in another, which then must not read as passed.
    charged: dict[str, list[TestResult]] = {}
    for test in shortfalls:
        for tag in {finding.tag for finding in test.findings if finding.subsystem == "solver"} - {test.sif}:
            charged.setdefault(tag, []).append(test)
    unreached: dict[str, list[str]] = {}
    for planned in never_reached(run):
        tag = sif_and_kind(planned, run)[0] or planned.partition("/")[0]
        tests_of.setdefault(tag, [])
        unreached.setdefault(tag, []).append(planned)

    def results(tag: str, tests: list[TestResult]) -> SifResults:
        shown = [test for test in tests if full or test.id in detailed]
        others = [test for test in tests if not full and test.id not in detailed]
        readings = [Reading(one, test) for test in shown for one in test.measurements]
        readings += _merged_readings(others)
        missed, counted = unreached.get(tag, []), Counter((str(t.verdict), t.kind) for t in others)
        judged = [*tests, *charged.get(tag, ())]
        outcome = outcome_of(judged, len(missed), selected=bool(start.selection or start.retest_of))
        description = sifs.get(tag, {}).get("description", "")
        return SifResults(tag, description, outcome, readings, shown, counted, missed)

    outcome = run_outcome(run)
    return ReportView(
        run=run,
        purpose=_PURPOSES[start.purpose],
        simulated=start.simulated or bool(start.faults),
        outcome=outcome,
        remarks=list(filter(None, _remarks(run, outcome))),
        warnings=list(_warnings(run, project_file)),
        project_file=project_file,
        gaps=find_gaps(start.project, run.tests, unreached),
        punch_list=[PunchItem(test) for test in shortfalls],
        condensed="" if full else _condensed(len(run.tests), len(shortfalls)),
        sifs=[
            results(tag, tests)
            for tag, tests in tests_of.items()
            if tests or tag in unreached or tag in charged
        ],
    )
