"""The plant's state as one row for each tag. Null is unknown: nothing is assumed to be healthy."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, assert_never

from tripbench.logic.limits import alarm_limits
from tripbench.spec.project import Cascade, Initiator, Project, Switch, Threshold
from tripbench.spec.signals import Value, project_signals
from tripbench.spec.voting import SensorState, VoteRules

FEEDBACK = ("safe", "normal", "position")  # the attributes that tell where a final element is

_Row = dict[str, Any]


@dataclass
class Known:
    """What a source knows. A signal that is missing from `values` cannot be seen on this rig."""

    values: dict[str, Value | str] = field(default_factory=dict)
    bypass_ends: dict[str, float] = field(default_factory=dict)  # seconds since 1970
    doubts: Mapping[str, Iterable[str]] = field(default_factory=dict)
    injected: dict[str, list[str]] = field(default_factory=dict)
    links: dict[str, bool | None] = field(default_factory=dict)


class Picture:
    def __init__(self, project: Project) -> None:
        self._project = project
        self._tag_of = {name: signal.tag for name, signal in project_signals(project).items()}
        self._in_alarm: dict[tuple[str, str], bool] = {}  # by cause and sensor
        self.known = Known()
        self.rows: dict[str, _Row] = {}
        self.show(self.known)

    def show(self, known: Known) -> list[str]:
        """Start afresh from another source. Returns the tags whose rows changed."""
        self.known = known
        self._in_alarm.clear()
        return self.refresh(self._tag_of)

    def refresh(self, names: Iterable[str]) -> list[str]:
        """Update the rows that these signals or tags affect. Return the tags whose rows changed."""
        project, changed = self._project, []
        tags = {self._tag_of.get(name, name) for name in names}
        for tag in tags.union(*(project.graph.readers.get(tag, ()) for tag in tags)):
            if tag in project.inputs:
                row = self._input(tag)
            elif tag in project.outputs:
                row = self._output(tag)
            elif tag in project.causes:
                row = self._cause(tag)
            elif tag in project.sifs:
                first_out = self.known.values.get(f"{tag}.first_out") or None
                row = {**self._flags(tag, "tripped", "manual_trip"), "first_out": first_out}
            else:
                continue
            if row != self.rows.get(tag):
                self.rows[tag] = row
                changed.append(tag)
        return changed

    def _number(self, signal: str) -> float | None:
        value = self.known.values.get(signal)
        return None if isinstance(value, str) else value

    def _flag(self, signal: str) -> bool | None:
        return None if (value := self._number(signal)) is None else bool(value)

    def _flags(self, tag: str, *attributes: str) -> _Row:
        return {attribute: self._flag(f"{tag}.{attribute}") for attribute in attributes}

    def _faulted(self, tag: str) -> bool | None:
        """Use the solver's fault signal. Without one, a current beyond the fault levels is a fault."""
        reported, value, device = self._flag(f"{tag}.fault"), self._number(tag), self._project.inputs[tag]
        if reported is not None or value is None or not device.analog:
            return reported
        return device.out_of_range(value) or None

    def _input(self, tag: str) -> _Row:
        value, flags = self._number(tag), self._flags(tag, "bypass", "bypassed", "bypass_expired")
        flags["fault"] = self._faulted(tag)
        return {
            "value": None if value is None else float(f"{value:.6g}"),
            "quality": "good" if value is not None else "bad" if tag in self.known.values else "unknown",
            **flags,
            "bypass_ends": self.known.bypass_ends.get(tag) if flags["bypassed"] else None,
            "injected": list(self.known.injected.get(tag, ())),
        }

    def _output(self, tag: str) -> _Row:
        energised, position = self._flag(tag), self._number(f"{tag}.position")
        feedback = [f"{tag}.{attribute}" for attribute in FEEDBACK]
        doubts = sorted(self.known.doubts.get(tag, ()))
        if any(name in self.known.values and self._number(name) is None for name in feedback):
            doubts.append("FEEDBACK BAD")
        to_trip = self._project.outputs[tag].energise_to_trip
        return {
            "tripped": None if energised is None else energised == to_trip,
            **self._flags(tag, "safe", "normal"),
            "position": None if position is None else round(position),
            "doubts": doubts,
            "injected": list(self.known.injected.get(tag, ())),
        }

    def _cause(self, tag: str) -> _Row:
        cause = self._project.causes[tag]
        rules = VoteRules(cause)
        sensors = [self._sensor(tag, each) for each in self._project.initiators[tag].values()]
        for_trip = rules.count(sensors)[0]
        voting = [n in for_trip if _vote_is_known(rules, each) else None for n, each in enumerate(sensors)]
        return {
            **self._flags(tag, "active", "pre_alarm", "deviation", "inhibited"),
            "voting": voting,
            "votes": None if None in voting else len(for_trip),
            "degraded": None if None in voting else rules.degraded(sensors),
            "disabled": cause.enabled_when is not None and self._flag(cause.enabled_when) is False,
        }

    def _sensor(self, cause: str, initiator: Initiator) -> SensorState:
        """Follow an initiator's alarm with the solver's own limits. A PLC or a program does not report it."""
        tag, value = initiator.tag, self._number(initiator.tag)
        held = self._in_alarm.get((cause, tag))
        match initiator:
            case Threshold():
                in_alarm = None if value is None else alarm_limits(initiator)[bool(held)].reached(value)
            case Switch():
                in_alarm = None if value is None else initiator.in_alarm_at(value)
            case Cascade():
                return SensorState(self._flag(initiator.signal))
            case _:
                assert_never(initiator)
        faulted = self._faulted(tag)
        if faulted and (in_alarm is None or self._project.causes[cause].on_fault != "use_value"):
            in_alarm = held
        elif in_alarm is not None:
            self._in_alarm[cause, tag] = in_alarm
        return SensorState(in_alarm, faulted, self._flag(f"{tag}.bypassed"))


def _vote_is_known(rules: VoteRules, sensor: SensorState) -> bool:
    if sensor.bypassed is None or sensor.faulted is None:
        return bool(sensor.bypassed)
    return sensor.in_alarm is not None or not rules.heeds(sensor)
