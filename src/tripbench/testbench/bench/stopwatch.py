"""Times as intervals, and their three-way verdict."""

import math
from collections.abc import Callable, Iterable

from tripbench.records.model import Change, Measurement, Trace, Verdict
from tripbench.spec.signals import Value
from tripbench.testbench.bench.contract import Span
from tripbench.testbench.bench.session import Session
from tripbench.units import SECOND, show_duration

_SEVERITY = {None: 0, "pass": 1, "inconclusive": 2, "fail": 3}
_MOST_CHANGES_CHARTED = 60


class Stopwatch:
    """Collects what the rig sees from the moment that it is made."""

    def __init__(self, bench: Session, signals: Iterable[str]) -> None:
        self._bench = bench
        self._first = len(bench.evidence.seen)
        self.before = {s: bench.monitor.seen[s] for s in signals if s in bench.monitor.seen}

    def when(self, signal: str, reached: Callable[[float], bool]) -> Span | None:
        for change in self._bench.evidence.seen[self._first :]:
            if change.signal == signal and change.value is not None and reached(change.value):
                return change.when
        return None

    def when_equal(self, signal: str, value: float) -> Span | None:
        return self.when(signal, lambda seen: seen == value)

    def trace(
        self, title: str, start: Span, limit: int | None, stimulus: tuple[str, Value, Value] | None
    ) -> Trace:
        """`stimulus` is a signal with its old and new value. It is drawn as sent unless it was read back."""

        def change(signal: str, when: Span, value: Value) -> Change:
            low, high = (max(time - start.earliest, 0) / SECOND for time in when)
            return Change(signal, low, high, value)

        before, changes = dict(self.before), []
        if stimulus and stimulus[0] not in before:
            before = {stimulus[0]: stimulus[1], **before}
            changes.append(change(stimulus[0], start, stimulus[2]))
        for signal in self.before:
            seen = [c for c in self._bench.evidence.seen[self._first :] if c.signal == signal]
            every = len(seen) // _MOST_CHANGES_CHARTED + 1
            changes += [change(signal, c.when, c.value) for c in seen[::-every][::-1]]  # with the last
        return Trace(
            title, before, sorted(changes, key=lambda c: c.high), None if limit is None else limit / SECOND
        )


def timed(
    name: str, subject: str, start: Span, end: Span | int, limit: int | None, note: str = ""
) -> Measurement:
    """From `start` to `end`. A plain `end` is when the bench gave up waiting for it."""
    low = max((end.earliest if isinstance(end, Span) else end) - start.latest, 0)
    high = max(end.latest - start.earliest, 0) if isinstance(end, Span) else None
    verdict: Verdict | None = "fail" if high is None else None
    if limit is not None and high is not None:
        verdict = "pass" if high <= limit else "fail" if low > limit else "inconclusive"
    return Measurement(
        name,
        subject,
        "s",
        low / SECOND,
        None if high is None else high / SECOND,
        None if limit is None else limit / SECOND,
        verdict=verdict,
        note=note,
    )


def worst_of(measurements: Iterable[Measurement]) -> list[Measurement]:
    """For each quantity of each device, the one furthest from passing."""
    worst: dict[tuple[str, str], Measurement] = {}
    for each in measurements:
        held = worst.setdefault((each.name, each.subject), each)
        worst[each.name, each.subject] = max(held, each, key=_badness)
    return list(worst.values())


def _badness(measurement: Measurement) -> tuple[int, float]:
    return _SEVERITY[measurement.verdict], math.inf if measurement.high is None else measurement.high


def show_interval(measurement: Measurement) -> str:
    low = show_duration((measurement.low or 0) * SECOND)
    if measurement.high is None:
        return f"more than {low}"
    high = show_duration(measurement.high * SECOND)
    return low if low == high else f"{low} to {high}"
