"""Compares every watched signal with the oracle, all the time, whatever the test in hand is about."""

from collections.abc import Iterator
from contextlib import contextmanager

from tripbench.errors import RigError
from tripbench.spec.project import Project
from tripbench.spec.signals import Value
from tripbench.testbench.bench.contract import Seen
from tripbench.testbench.bench.limits import Allowances
from tripbench.testbench.oracle.plant import Oracle
from tripbench.testbench.oracle.timing import NO, YES


class Monitor:
    def __init__(
        self, project: Project, oracle: Oracle, allowances: Allowances, seen: dict[str, Value]
    ) -> None:
        self.seen = seen
        self.judged = {signal for signal in seen if signal in oracle.expected}
        self.differing: set[str] = set()
        """Signals that have not reached the value that they must."""
        self.due: dict[str, int] = {}
        """When a perfect solver has moved each signal. Until things settle, it may show either value."""
        self.lag_allowed = 0
        """The part of the solver's allowed time that the oracle has already granted it, for a filter."""
        self.responded = False
        """Whether a signal has been seen to reach its new value since the last step."""
        self._safe_values = {tag: output.safe_value for tag, output in project.outputs.items()}
        self.oracle = oracle
        self.wanted = oracle.wanted
        self._allowances, self._two_scans = allowances, 2 * project.scan
        for signal in self.judged:
            self._compare(signal)

    def ignore(self, signal: str) -> None:
        self.judged.discard(signal)
        self.differing.discard(signal)

    @contextmanager
    def judging(self, signal: str) -> Iterator[None]:
        """Judge a signal for a while, even if it is ignored at other times."""
        ignored = signal not in self.judged
        self.judged.add(signal)
        self._compare(signal)
        try:
            yield
        finally:
            if ignored:
                self.ignore(signal)

    def advance(self, time: int) -> None:
        self.oracle.advance(time)
        if self.oracle.changed:
            self.follow_oracle()

    def agrees(self, signal: str) -> bool:
        return signal not in self.differing

    def follow_oracle(self) -> None:
        changed = self.oracle.changed
        for signal, time in changed.items():
            if signal in self.judged:
                self.due[signal] = time
                self._compare(signal)
        changed.clear()

    def observe(self, change: Seen) -> bool:
        """Take in a change of a judged signal, and say whether the requirements allow it."""
        signal = change.signal
        self.advance(change.when.latest)
        self.seen[signal] = change.value
        self.refuse_bad_quality(signal)
        self._compare(signal)
        self.responded |= signal in self.due and signal not in self.differing
        return signal not in self.differing or change.when.earliest <= self._patience_ends(signal)

    def refuse_bad_quality(self, signal: str) -> None:
        """Stop the run if the signal cannot be read.

        That is the rig's fault, not the solver's or a valve's.
        """
        if self.seen[signal] is None:
            raise RigError(f"{signal} has bad quality, so the bench cannot tell its state")

    def _patience_ends(self, signal: str) -> float:
        return self.due[signal] + self._allowances.patience if signal in self.due else -float("inf")

    def is_trip(self, signal: str, value: Value) -> bool:
        return signal in self._safe_values and value == self._safe_values[signal]

    def not_surely_normal(self) -> list[str]:
        """Return the watched outputs that may already be safe, and so could not be seen to trip."""
        seen, judged, expected = self.seen, self.judged, self.oracle.expected
        return [
            tag
            for tag, safe in self._safe_values.items()
            if tag in seen and not (tag in judged and expected[tag] == (NO if safe else YES))
        ]

    def overrun(self, change: Seen) -> int:
        """Return by how much a trip surely missed the time that the requirements allow."""
        signal = change.signal
        if signal in self.due and self.is_trip(signal, change.value) and self.wanted(signal) == change.value:
            allowed = max(self._allowances.output_latency[signal] - self.lag_allowed, self._two_scans)
            return max(change.when.earliest - self.due[signal] - allowed, 0)
        return 0

    def _compare(self, signal: str) -> None:
        if self.wanted(signal) in (None, self.seen[signal]):
            self.differing.discard(signal)
        else:
            self.differing.add(signal)
