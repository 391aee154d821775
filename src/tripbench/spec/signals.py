"""The signals that a project gives its solver, and their names."""

from collections.abc import Iterator
from typing import Literal, NamedTuple, TypeAlias

from tripbench.spec.project import Project

Value: TypeAlias = float | None
"""A signal's value: an analog input in its own unit, a boolean as 0 or 1. None is bad quality."""

Kind = Literal["analog", "boolean", "percent", "text"]

BUTTONS = ("reset", "bypass", "manual_trip")  # the attributes that an operator works
_KINDS: dict[str, Kind] = {"position": "percent", "first_out": "text"}  # other attributes are boolean


class Signal(NamedTuple):
    name: str
    tag: str
    attribute: str  # "bypass" in PT-1.bypass; empty for a device's own value
    direction: Literal["in", "out"]  # seen from the solver
    kind: Kind

    @property
    def driven(self) -> bool:
        """Whether a test sets it. A valve's switches and position are inputs too, but are only watched."""
        return self.direction == "in" and self.attribute in ("", *BUTTONS)


def _signals_of(tag: str, into: str, out_of: str) -> Iterator[Signal]:
    for attribute in into.split():
        yield Signal(f"{tag}.{attribute}", tag, attribute, "in", _KINDS.get(attribute, "boolean"))
    for attribute in out_of.split():
        yield Signal(f"{tag}.{attribute}", tag, attribute, "out", _KINDS.get(attribute, "boolean"))


def each_signal(project: Project) -> Iterator[Signal]:
    for tag, device in project.inputs.items():
        yield Signal(tag, tag, "", "in", "analog" if device.analog else "boolean")
        yield from _signals_of(tag, "bypass", "fault bypassed bypass_expired")
    for tag in project.outputs:
        yield Signal(tag, tag, "", "out", "boolean")
        yield from _signals_of(tag, "safe normal position", "")
    for tag in project.causes:
        yield from _signals_of(tag, "", "active pre_alarm deviation inhibited")
    for tag in project.sifs:
        yield from _signals_of(tag, "reset manual_trip", "tripped first_out")


def project_signals(project: Project) -> dict[str, Signal]:
    """Return every signal of the project, by name."""
    return {signal.name: signal for signal in each_signal(project)}
