"""Checks that each tripped valve reaches its safe position within `max_travel`."""

from collections.abc import Container, Mapping
from typing import NamedTuple

from tripbench.logic.contract import Event
from tripbench.spec.project import Project
from tripbench.spec.signals import Value
from tripbench.units import show_duration

_AT_SAFE = {"safe": 1.0, "position": 98.0}  # in order of preference


class _Feedback(NamedTuple):
    signal: str
    level: float  # at or above it the valve is safe
    limit: int


class TravelWatch:
    def __init__(self, project: Project, wired: Container[str]) -> None:
        self._outputs = project.outputs
        self._feedback: dict[str, _Feedback] = {}
        for tag, output in project.outputs.items():
            attribute = next((name for name in _AT_SAFE if f"{tag}.{name}" in wired), None)
            if attribute and output.max_travel is not None:
                self._feedback[tag] = _Feedback(f"{tag}.{attribute}", _AT_SAFE[attribute], output.max_travel)
        self._moving_since: dict[str, int] = {}

    def check(self, now: int, moved: Mapping[str, float | str], inputs: Mapping[str, Value]) -> list[Event]:
        for tag in moved.keys() & self._feedback.keys():
            if moved[tag] == self._outputs[tag].safe_value:
                self._moving_since[tag] = now
            else:
                self._moving_since.pop(tag, None)
        events = []
        for tag, since in list(self._moving_since.items()):
            signal, level, limit = self._feedback[tag]
            value = inputs[signal]
            if now - since > limit:
                message = f"Not seen at its safe position within max_travel of {show_duration(limit)}"
                remark = f": {signal} has bad quality" if value is None else ""
                events.append(Event(now, tag, "travel_exceeded", message + remark))
                del self._moving_since[tag]
            elif value is not None and value >= level:
                if now > since:
                    message = f"Reached its safe position in {show_duration(now - since)}"
                    events.append(Event(now, tag, "travel_done", message))
                del self._moving_since[tag]
        return events
