"""The verdict that a report prints. It is never better than the tests under it."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from tripbench.records.listing import RunSummary
from tripbench.records.model import Run, TestResult, Verdict
from tripbench.records.summary import never_reached
from tripbench.reliability.observations import AS_LEFT
from tripbench.reports.document import Cell, Tone

_WORST_FIRST: tuple[Verdict, ...] = ("fail", "error", "aborted", "inconclusive")
_COUNTED: dict[Verdict, str] = {"pass": "passed", "fail": "failed", "inconclusive": "inconclusive"}
_COUNTED |= {"error": "in error", "aborted": "aborted", "skipped": "skipped"}
_TONES: dict[str, Tone] = {"pass": "good", "fail": "bad", "skipped": "quiet"}
_MARKS = {"pass": "✓", "fail": "✗", "skipped": "–", "inconclusive": "?"}


class Outcome(NamedTuple):
    verdict: Verdict
    headline: str  # "PASS, INCOMPLETE"
    counts: dict[str, int]  # "passed", "never reached", ...; none is zero

    @property
    def tally(self) -> str:
        return ", ".join(f"{count:,} {word}" for word, count in self.counts.items()) or "none"


def is_as_left(test: TestResult) -> bool:
    """Whether the test repeats a failed one after a repair. The failure still counts."""
    return test.retest_of is not None and test.id.endswith(AS_LEFT)


def falls_short(test: TestResult) -> bool:
    return test.verdict not in ("pass", "skipped")


def outcome_of(
    tests: Sequence[TestResult], unreached: int, *, selected: bool, complete: bool = True
) -> Outcome:
    seen = Counter(test.verdict for test in tests)
    again = Counter(test.verdict for test in tests if is_as_left(test))
    counts = {
        f"{word}{stage}": counted[verdict]
        for counted, stage in ((seen - again, ""), (again, " as left"))
        for verdict, word in _COUNTED.items()
        if counted[verdict]
    }
    if unreached:
        counts["never reached"] = unreached
    for verdict in _WORST_FIRST:
        if seen[verdict]:
            return Outcome(verdict, verdict.upper(), counts)
    if not seen["pass"]:
        return Outcome("skipped", "NOT TESTED", counts)
    whole = complete and not seen["skipped"] and not unreached
    return Outcome("pass", _pass_headline(whole=whole, selected=selected), counts)


def _pass_headline(*, whole: bool, selected: bool) -> str:
    if not whole:
        return "PASS, INCOMPLETE"
    return "PASS, SELECTED TESTS ONLY" if selected else "PASS"


def listed_headline(run: RunSummary) -> str:
    if run.verdict != "pass":
        return run.verdict.upper()
    whole = run.complete and not run.counts.get("skipped") and sum(run.counts.values()) >= run.planned
    return _pass_headline(whole=whole, selected=run.selected)


def run_outcome(run: Run) -> Outcome:
    selected = bool(run.start.selection or run.start.retest_of)
    by_tests = outcome_of(run.tests, len(never_reached(run)), selected=selected, complete=run.complete)
    if run.end is None or run.verdict != "pass":
        return Outcome(run.verdict, run.verdict.upper(), by_tests.counts)
    left_forced = not all(point.ok for point in run.end.restoration)
    if by_tests.verdict == "skipped" or (left_forced and by_tests.verdict == "pass"):
        return Outcome("error", "ERROR", by_tests.counts)
    return by_tests


def verdict_badge(verdict: str | None, note: str = "") -> Cell:
    if verdict is None:
        return Cell("not judged", note, "quiet")
    return Cell(verdict.upper(), note, _TONES.get(verdict, "warn"), _MARKS.get(verdict, "!"))


def outcome_badge(outcome: Outcome) -> Cell:
    if outcome.verdict == "pass" and outcome.headline != "PASS":  # only a complete pass is green
        return Cell(outcome.headline, tone="warn", mark="△")
    return verdict_badge(outcome.verdict)._replace(text=outcome.headline)
