"""What the plant really did, against what its design assumed."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date
from typing import NamedTuple

from tripbench.reliability.equipment import Layout
from tripbench.reliability.failures import Failure
from tripbench.reliability.history import History
from tripbench.reliability.observations import Evidence, PunchItem
from tripbench.reliability.operation import Operation, operations
from tripbench.reliability.statistics import RateEstimate, estimate_rate
from tripbench.reliability.trends import Trend, trends
from tripbench.reliability.updated_sil import UpdatedSil, update_sil, updated_rates
from tripbench.spec.project import Project


class Inspection(NamedTuple):
    """Devices that back up one that failed, and have not been tested since."""

    failed: str
    date: date
    siblings: list[str]


@dataclass(frozen=True, slots=True)
class Performance:
    as_of: date
    proof_tests: int
    imported_events: int
    parts: dict[str, RateEstimate]
    sifs: dict[str, UpdatedSil]
    operations: dict[str, Operation]
    failures: list[Failure]  # each is counted against a part
    unassigned: list[Failure]
    not_counted: list[Failure]  # detected, safe or dismissed
    inspections: list[Inspection]
    trends: list[Trend]
    punch_list: list[PunchItem]
    undated: list[str]  # devices left out for want of an `installed` date
    notes: list[str]

    @property
    def worse(self) -> list[str]:
        return [name for name, part in self.parts.items() if part.verdict == "worse"]

    @property
    def falls_short(self) -> bool:
        return bool(self.worse) or any(sif.falls_short for sif in self.sifs.values())


def assess(project: Project, evidence: Evidence, as_of: date) -> Performance:
    """What came after the as-of day is left out."""
    layout, known = Layout(project), _up_to(evidence, as_of)
    history = History(layout, known)
    dangerous = [failure for failure in history.failures if failure.failure == "DU"]
    unassigned = [failure for failure in dangerous if failure.part is None]
    parts = _estimates(layout, history, Counter(failure.part for failure in dangerous), as_of)
    rates, in_doubt = updated_rates(parts), {sif for each in unassigned for sif in _sifs_of(layout, each)}
    tested = {
        sif
        for sif, tags in layout.devices_of.items()
        if all(_last_whole_test(layout, history, t) > date.min for t in tags)
    }
    return Performance(
        as_of=as_of,
        proof_tests=len(known.proof_tests),
        imported_events=len(known.events),
        parts=parts,
        sifs={tag: update_sil(project, tag, parts, rates, in_doubt=tag in in_doubt) for tag in project.sifs},
        operations=operations(layout, known, tested, as_of),
        failures=[failure for failure in dangerous if failure.part is not None],
        unassigned=unassigned,
        not_counted=[failure for failure in history.failures if failure.failure != "DU"],
        inspections=list(_inspections(layout, history, dangerous)),
        trends=trends(layout, known),
        punch_list=list(known.punch_list),
        undated=[tag for tag, device in layout.devices.items() if device.parts and not device.installed],
        notes=[*_part_notes(project, parts), *_evidence_notes(layout, evidence, known, as_of)],
    )


def _up_to(evidence: Evidence, as_of: date) -> Evidence:
    runs = [
        replace(run, outcomes=[o for o in run.outcomes if o.day <= as_of]) for run in evidence.proof_tests
    ]
    return replace(
        evidence,
        proof_tests=[run for run in runs if run.outcomes],
        events=[event for event in evidence.events if event.day <= as_of],
        readings=[reading for reading in evidence.readings if reading.day <= as_of],
    )


def _estimates(
    layout: Layout, history: History, counts: Counter[str | None], as_of: date
) -> dict[str, RateEstimate]:
    hours: Counter[str] = Counter()
    tested_hours: Counter[str] = Counter()
    for tag, device in layout.devices.items():
        if device.installed:
            for part in set(device.parts):
                hours[part] += 24 * max(0, (as_of - device.installed).days)
                tested_hours[part] += 24 * max(0, (history.last_tested(tag, part) - device.installed).days)
    return {
        name: RateEstimate(hours=0, tested_hours=0, du_failures=counts[name], assumed=rate)
        if counts[name] and name not in hours
        else estimate_rate(rate, counts[name], hours[name], tested_hours[name])
        for name, rate in layout.rates.items()
    }


def _sifs_of(layout: Layout, failure: Failure) -> list[str]:
    by_test = [
        sif for test in failure.tests for sif in layout.sifs_of.get(layout.tag_today(test.split("/")[0]), ())
    ]
    return [*layout.sifs_of.get(failure.tag, ()), *by_test]


def _last_whole_test(layout: Layout, history: History, tag: str) -> date:
    return min(history.last_tested(tag, part) for part in layout.devices[tag].parts or [""])


def _inspections(layout: Layout, history: History, failures: list[Failure]) -> Iterator[Inspection]:
    for tag, failure in {each.tag: each for each in sorted(failures, key=lambda each: each.date)}.items():
        siblings = list(layout.siblings.get(tag, ()))
        if tag in layout.devices_of and failure.part:  # one of several with that part, and nobody said which
            siblings = [t for t in layout.devices_of[tag] if failure.part in layout.devices[t].parts]
        if waiting := [each for each in siblings if _last_whole_test(layout, history, each) < failure.date]:
            yield Inspection(tag, failure.date, waiting)


def _part_notes(project: Project, parts: dict[str, RateEstimate]) -> Iterator[str]:
    for name, part in parts.items():
        if part.du_failures and not part.hours and part.verdict is None:
            yield f"{name} failed, but has no `installed` date to give it hours or a verdict."
        if part.verdict == "confirmed" and project.parts[name].coverage < 1:
            yield f"{name} is confirmed only for the failures that its proof test can reveal."


def _evidence_notes(layout: Layout, evidence: Evidence, known: Evidence, as_of: date) -> Iterator[str]:
    if later := len(evidence.proof_tests) - len(known.proof_tests):
        yield f"Proof-test runs after {as_of}, left out: {later}."
    if later := len(evidence.events) - len(known.events):
        yield f"Imported events after {as_of}, left out: {later}."
    tags = map(layout.tag_today, {event.tag for event in known.events})
    if gone := sorted(tag for tag in tags if tag not in layout.devices and tag not in layout.devices_of):
        yield f"The project lacks these tags of the history: {', '.join(gone)}. List old tags in `formerly`."
    days = [event.day for event in known.events] + [run.outcomes[0].day for run in known.proof_tests]
    installed = [device.installed for device in layout.devices.values() if device.installed]
    if days and installed and (min(days) - min(installed)).days > 2 * 365:
        yield (
            f"Service counts from {min(installed)}, but the records start on {min(days)}. "
            "Import any earlier failures and trips, or the rates read too low."
        )
