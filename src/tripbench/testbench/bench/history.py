"""What the bench has driven so far."""

from tripbench.spec.project import Project
from tripbench.spec.signals import Signal, Value
from tripbench.testbench.bench import wording
from tripbench.testbench.bench.contract import Span
from tripbench.units import show_duration
from tripbench.wording import listed


class History:
    def __init__(
        self, project: Project, signals: dict[str, Signal], resting: dict[str, float], now: int
    ) -> None:
        self._project, self._signals, self._resting = project, signals, resting
        self.moved: dict[str, Value] = {}
        """The signals that are away from their resting values, in the order in which they were moved."""
        self.last_step = Span(now, now)
        self._last_action = "the last step"
        self._rested_at: dict[str, int] = {}

    def add(self, signal: str, values: dict[str, Value], span: Span) -> None:
        """Note that `signal` was driven. `values` also has the other signals on the same point."""
        self.last_step = span
        self._last_action = f"{signal} was set"
        if self._signals[signal].attribute:
            self._last_action = f"{signal} went to {self.show(signal, values[signal])}"
        elif signal in self.moved:
            self._rested_at[signal] = span.earliest
        for name in values:
            self.moved.pop(name, None)
        if values[signal] != self._resting[signal]:
            self.moved[signal] = values[signal]

    def value(self, signal: str) -> Value:
        """Return the value that the signal was last given."""
        return self.moved.get(signal, self._resting[signal])

    def tag_of(self, signal: str) -> str:
        return self._signals[signal].tag

    def rested_since(self, signal: str, time: int) -> bool:
        """Return whether this input went back to its healthy value after `time`, and is still there."""
        return signal not in self.moved and self._rested_at.get(signal, time) > time

    def show(self, signal: str, value: Value) -> str:
        return wording.state(self._project, self._signals[signal], value)

    def situation(self) -> str:
        """Return the opening of a failure message, such as "With PT-1 at 85 barg"."""
        inputs = self._project.inputs
        moved = [f"{s} {'at ' if s in inputs else ''}{self.show(s, v)}" for s, v in self.moved.items()]
        return f"With {listed(moved, 8) if moved else 'every input healthy'}"

    def since_last_step(self, time: int) -> str:
        return f"{show_duration(max(time - self.last_step.earliest, 0))} after {self._last_action}"
