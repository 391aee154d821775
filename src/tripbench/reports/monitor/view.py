"""The verdict and findings of `monitor`, shared by its report and the console."""

from collections.abc import Iterator
from datetime import date, timedelta
from typing import NamedTuple

from tripbench.reliability.operation import Frequency, Operation
from tripbench.reliability.performance import Performance
from tripbench.reliability.trends import FEWEST_POINTS, Trend
from tripbench.reliability.updated_sil import UpdatedSil
from tripbench.reports.document import Cell, Tone
from tripbench.wording import count_of, first_few

_TREND_NOTICE = timedelta(days=365)
TONES: dict[str | None, Tone] = {"worse": "bad", "above": "warn", "confirmed": "good"}


class Finding(NamedTuple):
    text: str
    falls_short: bool = False


def show_sil(sil: int | None) -> str:
    return "SIL unknown" if sil is None else f"SIL {sil}" if sil else "no SIL"


def basis(performance: Performance, *, simulated: bool) -> str:
    runs = count_of(performance.proof_tests, f"{'simulated' if simulated else 'real'} proof-test run")
    return runs if simulated else f"{runs} and {count_of(performance.imported_events, 'imported event')}"


def headline(performance: Performance) -> Cell:
    """Return the overall verdict. It is good only if there is tested service and no finding."""
    if performance.worse or any(sif.meets_target is False for sif in performance.sifs.values()):
        return Cell("FALLS SHORT", tone="bad")
    if performance.falls_short:
        return Cell("TARGET NOT SHOWN TO BE MET", tone="warn")
    if not any(part.tested_hours for part in performance.parts.values()):
        return Cell("NO TESTED SERVICE TO JUDGE BY", tone="warn")
    if findings(performance):
        return Cell("NEEDS ATTENTION", tone="warn")
    return Cell("NO SHORTFALL FOUND", tone="good")


def findings(performance: Performance) -> list[Finding]:
    """Return what somebody has to act on, the most serious first."""
    found = [Finding(_shortfall(tag, sif), True) for tag, sif in performance.sifs.items() if sif.falls_short]
    if performance.worse:
        found.insert(0, Finding(f"WORSE than the design assumed: {first_few(performance.worse, 20)}.", True))
    return found + [Finding(text) for text in _concerns(performance)]


def _shortfall(tag: str, sif: UpdatedSil) -> str:
    if sif.sil_updated is None:
        return f"{tag} cannot be shown to meet SIL {sif.sil_target}. {sif.advice}"
    verb = "falls to" if sif.sil_updated < (sif.sil_design or 0) else "reaches"
    return f"{tag} {verb} {show_sil(sif.sil_updated)}, and MISSES its target. {sif.advice}"


def _concerns(performance: Performance) -> Iterator[str]:
    for tag, day in {each.tag: each.date for each in performance.failures if not each.repaired}.items():
        yield f"{tag} failed dangerously on {day}, and no pass or replacement is recorded since."
    for tag, sif in performance.sifs.items():
        yield from (f"{tag}: {warning}" for warning in sif.warnings)
    for failed, day, siblings in performance.inspections:
        yield f"Inspect {', '.join(siblings)} for a common cause: not tested since {failed} failed on {day}."
    for tag, use in performance.operations.items():
        yield from _concerns_in_use(tag, use)
    for trend in performance.trends:
        if is_near_limit(trend, performance.as_of):
            yield f"{trend.name}: {outlook(trend, performance.as_of)}."
    if untested := [tag for tag, use in performance.operations.items() if use.late_tests is None]:
        yield (
            f"Late tests cannot be counted for {first_few(untested, 20)}: there is no test interval, "
            "or a device was never proof-tested."
        )
    if performance.unassigned:
        yield f"{count_of(len(performance.unassigned), 'failure')} could not be charged to any part."
    if performance.punch_list:
        yield f"The punch list has {count_of(len(performance.punch_list), 'open item')}."
    if performance.undated:
        yield f"Left out, because they have no `installed` date: {first_few(performance.undated, 20)}."


def _concerns_in_use(tag: str, use: Operation) -> Iterator[str]:
    if use.low_demand is False:
        yield f"{tag} has more than one demand a year, so it is not in low demand, and PFD does not apply."
    elif use.demands.verdict in ("above", "worse"):
        yield f"{tag} has more demands than its LOPA assumes: {show_frequency(use.demands)}."
    if use.spurious_trips.verdict in ("above", "worse"):
        yield f"{tag} trips spuriously more often than max_spurious: {show_frequency(use.spurious_trips)}."
    if use.bypasses_over_limit:
        yield f"{tag} had {count_of(use.bypasses_over_limit, 'period')} in bypass longer than bypass_limit."
    if overdue := next((test for test in use.late_tests or () if test.tested is None), None):
        yield f"{tag} is still waiting for the proof test that was due on {overdue.due}."


def is_near_limit(trend: Trend, as_of: date) -> bool:
    return trend.meets_limit is not None and trend.meets_limit - as_of <= _TREND_NOTICE


def outlook(trend: Trend, as_of: date) -> str:
    drift = "" if trend.per_year is None else f"{trend.per_year:+.3g} {trend.unit}".strip() + " a year, "
    if trend.meets_limit and not trend.allows(trend.points[-1][1]):
        return f"{drift}found beyond its limit on {trend.meets_limit}"
    if trend.meets_limit:
        verb = "meets" if trend.meets_limit > as_of else "was expected to meet"
        return f"{drift}{verb} its limit on {trend.meets_limit}"
    if trend.per_year is None:
        since = " since it was last repaired" if trend.fitted < len(trend.points) else ""
        return f"{count_of(trend.fitted, 'reading')}{since}, and a trend needs {FEWEST_POINTS}"
    return drift + (
        "with no limit to meet" if trend.limit is None else "not at its limit within the mission time"
    )


def show_frequency(frequency: Frequency) -> str:
    if frequency.count is None:
        return "not recorded"
    rate = "" if frequency.per_year is None else f"{frequency.per_year:.3g} a year"
    limit = "" if frequency.limit_per_year is None else f", limit {frequency.limit_per_year:.3g}"
    return f"{frequency.count:,} ({rate}{limit})" if rate else f"{frequency.count:,}"
