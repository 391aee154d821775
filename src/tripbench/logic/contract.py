"""What the runtime, the bench and `replay` need from any logic: the built-in solver or a user's program."""

from collections.abc import Mapping
from typing import NamedTuple, Protocol

from tripbench.spec.signals import Value

OVERWRITTEN = "input_overwritten"
"""The kind of event that says that a program wrote to one of its inputs."""


class Event(NamedTuple):
    """One line of the sequence of events."""

    time: int
    tag: str
    kind: str
    message: str


class Scan(NamedTuple):
    changes: dict[str, float | str]  # out signals that changed; all of them on the first scan
    events: list[Event]


class Logic(Protocol):
    def scan(self, now: int, changes: Mapping[str, Value]) -> Scan:
        """Run one scan. `changes` holds the in signals that may differ from the last scan.

        An input never given is bad; a bypass, reset or manual trip never given is 0.
        """

    def next_due(self) -> int | None:
        """Return when the next timer ends, or None. Until then, only a new input can change anything."""
