"""The proof-test schedule: a pure function of the project, its evidence and a day."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import date
from itertools import pairwise
from typing import get_args

from tripbench.records.model import Deferral, HistoryEvent
from tripbench.records.schedule.clocks import PROOF_TEST, Clock
from tripbench.records.schedule.deferral import effect_of
from tripbench.records.schedule.failures import OpenFailure
from tripbench.records.schedule.ledger import Ledger
from tripbench.records.schedule.model import Piece, Schedule, SifStanding, Standing, Status, Timing
from tripbench.reliability.evidence import ProofTest
from tripbench.reliability.observations import LateTest
from tripbench.spec.project import Project
from tripbench.units import DAY, hours

LONGEST_NOTICE = 30  # days
_URGENCY = {timing: rank for rank, timing in enumerate(get_args(Timing))}


def make_schedule(
    project: Project,
    proof_tests: Iterable[ProofTest],
    events: Iterable[HistoryEvent],
    deferrals: Iterable[Deferral],
    as_of: date,
) -> Schedule:
    """`proof_tests` are the real ones, oldest first, like the deferrals."""
    ledger = Ledger(project, proof_tests, events, as_of)
    latest = {ledger.checks.today(d.sif): d for d in deferrals if d.when.astimezone().date() <= as_of}
    sifs = [_sif(project, ledger, tag, latest.get(tag), as_of) for tag in project.sifs]
    return Schedule(project.id, project.name, as_of, {sif.tag: sif for sif in sorted(sifs, key=_by_urgency)})


def late_tests(
    project: Project, proof_tests: Iterable[ProofTest], events: Iterable[HistoryEvent], as_of: date
) -> dict[str, list[LateTest]]:
    """Each time that a SIF passed its grace after a recorded test, deferred or not, by today's intervals."""
    ledger = Ledger(project, proof_tests, events, as_of)
    late = {}
    for sif, clocks in ledger.clocks.items():
        earliest_due: dict[date | None, date] = {}
        for clock in clocks:
            if clock.interval is None or clock.test != PROOF_TEST:
                continue
            allowed = _days(clock.interval * (1 + project.grace))
            days: list[date | None] = [*ledger.tests_of(clock), None]
            for before, tested in pairwise(days):
                if before and ((tested or as_of) - before).days > allowed:
                    due = _after(before, clock.interval)
                    earliest_due[tested] = min(due, earliest_due.get(tested, due))
        found = [LateTest(due, day, ((day or as_of) - due).days) for day, due in earliest_due.items()]
        late[sif] = sorted(found, key=lambda test: test.due)
    return late


def notice_days(interval_hours: float) -> int:
    """How long before its date a test reads as due."""
    return min(LONGEST_NOTICE, int(interval_hours / 24 / 4))


def _days(duration: float) -> int:
    return int(duration / DAY + 1e-9)


def _after(day: date, duration: float) -> date:
    return date.fromordinal(min(day.toordinal() + _days(duration), date.max.toordinal() - 1))


def _by_calendar(standing: Standing) -> tuple[int, date, bool]:
    """Sorts the most overdue first."""
    return -_URGENCY[standing.timing], standing.due or date.min, standing.last_test is not None


def _by_urgency(standing: Standing) -> tuple[int, date, bool]:
    """What has failed is at least as urgent as what is in its grace."""
    rank, due, tested = _by_calendar(standing)
    return min(rank, -_URGENCY["in-grace"]) if standing.status == "failed" else rank, due, tested


def _sif(project: Project, ledger: Ledger, tag: str, deferral: Deferral | None, as_of: date) -> SifStanding:
    pieces = [_piece(project, ledger, clock, as_of) for clock in ledger.clocks[tag]]
    effect = None
    if deferral and (put_off := [piece for piece in pieces if _is_put_off(piece, deferral)]):
        effect = effect_of(project, tag, deferral, put_off, as_of)
        if as_of <= deferral.until:
            pieces = [_deferred(piece) if piece in put_off else piece for piece in pieces]
    worst = min(pieces, key=_by_calendar)
    if unassigned := ledger.unassigned_failures(tag):
        needs = _repairs(unassigned)
        pieces.append(
            Piece(
                status="failed",
                timing="ok",
                tag=tag,
                part="",
                subsystem="unknown",
                test=PROOF_TEST,
                needs=needs,
            )
        )
    failed = any(piece.status == "failed" for piece in pieces)
    untested = any(piece.status == "never-tested" and piece.test == PROOF_TEST for piece in pieces)
    interval = project.sifs[tag].test_interval
    return SifStanding(
        status=_status(worst.timing, failed=failed, untested=untested),
        timing=worst.timing,
        interval_hours=hours(interval) if interval else None,
        last_test=worst.last_test,
        due=worst.due,
        grace_until=worst.grace_until,
        tag=tag,
        description=project.sifs[tag].description,
        pieces=pieces,
        deferral=effect,
    )


def _status(timing: Timing, *, failed: bool, untested: bool) -> Status:
    if failed:
        return "failed"
    return "never-tested" if untested and timing != "unscheduled" else timing


def _piece(project: Project, ledger: Ledger, clock: Clock, as_of: date) -> Piece:
    last = max(ledger.tests_of(clock), default=None)
    start, due, grace_until = last or clock.installed, None, None
    timing: Timing = "overdue" if clock.interval else "unscheduled"
    notice = notice_days(hours(clock.interval or 0))
    if start and clock.interval:
        due, grace_until = _after(start, clock.interval), _after(start, clock.interval * (1 + project.grace))
        if as_of <= grace_until:
            timing = "in-grace" if as_of > due else "due" if (due - as_of).days <= notice else "ok"
    failures = ledger.failures_of(clock)
    needs = _repairs(failures)
    if not needs and timing in ("due", "in-grace", "overdue"):
        needs = ledger.missing(clock, date.fromordinal(max(1, as_of.toordinal() - notice)))
    return Piece(
        status=_status(timing, failed=bool(failures), untested=last is None),
        timing=timing,
        interval_hours=hours(clock.interval) if clock.interval else None,
        last_test=last,
        due=due,
        grace_until=grace_until,
        tag=clock.tag,
        part=clock.part,
        subsystem=clock.subsystem,
        test=clock.test,
        counted_from=start,
        needs=needs,
    )


def _repairs(failures: list[OpenFailure]) -> list[str]:
    """One line for each test, however often it failed."""
    return list({f.test or f.source: f"a pass after failing {f.source}" for f in failures}.values())


def _is_put_off(piece: Piece, deferral: Deferral) -> bool:
    """A test after the decision starts a clock that the deferral no longer covers."""
    if piece.due is None or piece.counted_from is None or piece.status == "failed":
        return False
    return piece.due < deferral.until and piece.counted_from < deferral.when.astimezone().date()


def _deferred(piece: Piece) -> Piece:
    if piece.timing == "ok":
        return piece
    return replace(
        piece, timing="deferred", status=_status("deferred", failed=False, untested=not piece.last_test)
    )
