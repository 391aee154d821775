"""From proof tests and imported events to distinct failures, and to when each device was last tested."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from functools import partial

from tripbench.reliability.equipment import Charge, Layout, Unit, unassigned
from tripbench.reliability.evidence import Outcome, ProofTest, Suspect
from tripbench.reliability.failures import Failure, Sightings, Unrepaired
from tripbench.reliability.observations import AS_LEFT, Evidence, Judgement, PlantEvent

_NO_SUSPECT = Suspect("", "unknown", "")
_UNCLASSIFIED = Judgement("DU")


class History:
    def __init__(self, layout: Layout, evidence: Evidence) -> None:
        self._layout, self._evidence = layout, evidence
        self._sightings = Sightings()
        self.failures = self._sightings.failures
        self._tested: dict[tuple[str, str], date] = {}  # by device and part; no part stands for all
        self._units_failing: defaultdict[str, set[Unit]] = defaultdict(set)  # by test
        self._judged: dict[tuple[str, str], tuple[Judgement, Sequence[Suspect]]] = {}
        # Rows have no time of day, so a day's failures are taken to come before its repairs.
        steps: list[tuple[date, int, ProofTest | PlantEvent]] = [
            (min(outcome.day for outcome in run.outcomes), 0, run) for run in evidence.proof_tests
        ]
        steps += [(event.day, 1 if event.failure else 2, event) for event in evidence.events]
        for _, _, step in sorted(steps, key=lambda step: step[:2]):
            if isinstance(step, ProofTest):
                self._add_run(step)
            else:
                self._add_event(step)

    def last_tested(self, tag: str, part: str) -> date:
        """`date.min` if it never was."""
        return max(self._tested.get((tag, ""), date.min), self._tested.get((tag, part), date.min))

    def _credit(self, tag: str, part: str, day: date) -> None:
        if day > self._tested.get((tag, part), date.min):
            self._tested[tag, part] = day

    def _add_run(self, run: ProofTest) -> None:
        tested: dict[str, date] = {}
        doubtful = set()
        for outcome in run.outcomes:
            judgement = self._judgement(run.run, outcome)
            if outcome.verdict == "fail" or (judgement and judgement.failure != "none"):
                for suspect in outcome.suspects or [_NO_SUSPECT]:
                    self._add_failure(run, outcome, suspect, judgement or _UNCLASSIFIED)
            dismissed = outcome.verdict == "fail" and judgement and judgement.failure == "none"
            for tag in map(self._layout.tag_today, outcome.credits):
                if outcome.verdict in ("pass", "fail") and not dismissed:
                    tested[tag] = outcome.day
                elif outcome.verdict != "skipped":
                    doubtful.add(tag)
        for tag in tested.keys() - doubtful:
            self._credit(tag, "", tested[tag])
        self._add_repairs(run)

    def _judgement(self, run: str, outcome: Outcome) -> Judgement | None:
        """A retest that fails in the same way takes the classification, unless that was a dismissal."""
        judgement = self._evidence.judgements.get((run, outcome.test))
        if outcome.verdict != "fail":
            return judgement
        test = outcome.test.removesuffix(AS_LEFT)
        earlier = self._judged.get((outcome.retest_of or "", test))
        if judgement is None and earlier and earlier[1] == outcome.suspects:
            judgement = earlier[0]
        if judgement and judgement.failure != "none":
            self._judged[run, test] = judgement, outcome.suspects
        return judgement

    def _charge(self, run: ProofTest, outcome: Outcome, suspect: Suspect, judgement: Judgement) -> Charge:
        if judgement.tag or judgement.part:
            tag = judgement.tag or suspect.tag or outcome.test.partition(f"/{outcome.kind}")[0]
            return self._layout.charge_named(tag, judgement.part, suspect.mode, outcome.day)
        charge = self._layout.charge(suspect, outcome.day, run.on_installed_solver)
        return charge if charge.tag else charge._replace(unit=("test", outcome.test.removesuffix(AS_LEFT)))

    def _add_failure(self, run: ProofTest, outcome: Outcome, suspect: Suspect, judgement: Judgement) -> None:
        charge = self._charge(run, outcome, suspect, judgement)
        mode = judgement.mode or suspect.mode
        seen = Failure(
            outcome.day, charge.tag, mode, charge.part, charge.reason, judgement.failure, judgement.by
        )
        runs = {run.run, outcome.retest_of or run.run}
        known = self._sightings.add(seen, charge, part_named=bool(judgement.part), runs=runs)
        test = outcome.test.removesuffix(AS_LEFT)
        known.runs.add(run.run)
        known.failing[test] = outcome.kind
        self._units_failing[test].add(charge.unit)
        found_in = self._evidence.found_in.get((run.run, outcome.test), run.run)
        if found_in not in known.failure.runs:
            known.failure.runs.append(found_in)
        if outcome.test not in known.failure.tests:
            known.failure.tests.append(outcome.test)

    def _add_repairs(self, run: ProofTest) -> None:
        """A repair shows when what failed passes. A slow valve passes other kinds of test all along."""
        passed = [outcome for outcome in run.outcomes if outcome.verdict == "pass"]
        tests = {outcome.test for outcome in passed}
        kinds = {(self._layout.unit(tag), outcome.kind) for outcome in passed for tag in outcome.credits}

        def is_repaired(unit: Unit, known: Unrepaired) -> bool:
            if not known.runs:  # it was imported, so only a later test of the device can speak for it
                days = (o.day for o in passed if unit in map(self._layout.unit, o.credits))
                return max(days, default=date.min) > known.last_seen
            known.failing = {
                test: kind
                for test, kind in known.failing.items()
                if test + AS_LEFT not in tests
                # A new tag changes a test's id, so its kind is enough.
                if run.run in known.runs or (test not in tests and (unit, kind) not in kinds)
            }
            return not known.failing

        units = {unit for test in tests for unit in self._units_failing.get(test.removesuffix(AS_LEFT), ())}
        for unit in units | {unit for unit, _ in kinds}:
            self._sightings.repair(unit, partial(is_repaired, unit))

    def _add_event(self, event: PlantEvent) -> None:
        layout, tag = self._layout, self._layout.tag_today(event.tag)
        of_sif = tag in layout.devices_of
        if event.failure:
            if of_sif and not event.part:
                charge = unassigned(tag, "the row names a SIF, and no device or part")
            else:
                charge = layout.charge_named(tag, event.part, event.mode, event.day)
            seen = Failure(event.day, charge.tag, event.mode, charge.part, charge.reason, event.failure)
            seen.classified_by = event.classified_by
            known = self._sightings.add(seen, charge, part_named=bool(event.part), runs=set())
            known.failure.events.append(event.id)
        if event.kind not in ("proof-test", "replacement") or event.failure == "none":
            return
        if of_sif and event.failure:
            return  # it does not say which of the devices were shown to work
        for each in [tag, *layout.devices_of[tag]] if of_sif else [tag]:
            if event.kind == "proof-test":
                self._credit(each, event.part, event.day)
            if self._sightings.unrepaired and (event.kind == "replacement" or not event.failure):
                self._sightings.repair(layout.unit(each), partial(_is_mended_by, event, each == tag))


def _is_mended_by(event: PlantEvent, named: bool, known: Unrepaired) -> bool:
    """A row for the whole SIF may have come before a device's failure of the same day."""
    if not named and event.day <= known.last_seen:
        return False
    if event.part in ("", known.failure.part):
        return True
    return event.kind == "replacement" and not known.part_named
