"""Decides the order in which forced points are restored, and which are unsafe to restore. No I/O."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from enum import IntEnum
from typing import assert_never

from tripbench.spec.project import Cascade, Project, Switch, Threshold
from tripbench.spec.rig import Point, Rig
from tripbench.spec.scaling import Wire
from tripbench.spec.signals import Value, project_signals
from tripbench.spec.voting import VoteRules
from tripbench.testbench.safety.journal import Forced, Place


class _Stage(IntEnum):
    RESETS = 0  # released first, so that nothing below can act through a held one
    AHEAD_OF_A_TRIP = 1  # clears a demand on a running auto-reset SIF, which a later stage might trip
    INPUTS = 2
    DEMANDS = 3  # clears a demand, once every demand that was found is back
    BYPASSES = 4


@dataclass(frozen=True)
class RestoreStep:
    entry: Forced
    stage: _Stage
    target: float  # raw
    note: str = ""
    hazard: str = ""  # why it must stay as it is, unless a person agrees
    after: tuple[Place, ...] = ()  # the simulation bits that must be clear first


class Order:
    """`now` has the raw value of each point that could be read: the forced ones, and the watched outputs."""

    def __init__(
        self, project: Project, rig: Rig, entries: Iterable[Forced], now: Mapping[Place, float | None]
    ) -> None:
        self._project, self._now = project, now
        self._outputs = output_points(project, rig)
        self._signals = project_signals(project)
        self._entries = list(entries)
        self._values = {name: e for e in self._entries if not e.enable for name in e.signals}
        self._enables = {name: e for e in self._entries if e.enable for name in e.signals}

    def steps(self) -> list[RestoreStep]:
        steps = [self._enable_step(entry) for entry in self._entries if entry.enable]
        stages = {step.entry.point.place: step.stage for step in steps}
        steps += [self._value_step(entry, stages) for entry in self._entries if not entry.enable]
        return sorted(steps, key=lambda step: (step.stage, not step.entry.enable))

    def safe_outputs(self) -> set[str]:
        return {tag for tag in self._project.outputs if self._is_safe(tag)}

    def _enable_step(self, entry: Forced) -> RestoreStep:
        judged = [self._judge(name) for name in entry.signals]
        # A bit that serves inputs and bypasses alike goes with the inputs.
        stages = {stage for stage, _ in judged}
        stage = max(stages - {_Stage.RESETS, _Stage.BYPASSES} or stages)
        return RestoreStep(
            entry, stage, entry.found, hazard=next((hazard for _, hazard in judged if hazard), "")
        )

    def _value_step(self, entry: Forced, enable_stages: Mapping[Place, _Stage]) -> RestoreStep:
        wire = self._wire(entry.signals[0], entry.point)
        attribute, found_on = wire.signal.attribute, wire.to_value(entry.found) == 1
        if attribute == "reset":
            if found_on:
                note = "Found pressed, and left released: pressing it again could reset a trip."
                return RestoreStep(entry, _Stage.RESETS, wire.to_raw(0), note)
            return RestoreStep(entry, _Stage.RESETS, entry.found)
        bits = tuple({self._enables[name].point.place for name in entry.signals if name in self._enables})
        judged = [self._judge(name) for name in entry.signals]
        stage = max([stage for stage, _ in judged] + [enable_stages[bit] for bit in bits])
        hazard = next((hazard for _, hazard in judged if hazard), "")
        notes = {
            "manual_trip": "Found pressed, so putting it back trips the SIF.",
            "bypass": "This bypass was found on.",
        }
        note = notes.get(attribute, "") if found_on and not bits else ""
        # A bypass comes off even if its simulation bit will not.
        after = () if attribute == "bypass" and not found_on else bits
        return RestoreStep(entry, stage, entry.found, note, hazard, after)

    def _judge(self, name: str) -> tuple[_Stage, str]:
        """Return the stage in which this signal is restored, and the hazard of doing so, if any."""
        signal = self._signals[name]
        now, after = self._change(name)
        if signal.attribute == "reset":
            pressed = name in self._enables and after == 1
            hazard = f"the real {name} was found pressed, and could reset a trip"
            return _Stage.RESETS, hazard if pressed else ""
        if signal.attribute == "bypass":
            relieved = self._project.causes_of.get(signal.tag, []) if now == 0 and after == 1 else []
            return _Stage.BYPASSES, self._hazard(self._self_resetting(relieved))
        if signal.attribute == "manual_trip":
            relieved = [signal.tag] if now == 1 and after != 1 else []
        elif signal.attribute:  # a valve's switch or position, which no cause reads
            relieved = []
        else:
            relieved = [
                cause
                for cause in self._project.graph.readers[name]
                if self._demands(cause, name, now, surely=False)
                and not self._demands(cause, name, after, surely=True)
            ]
        if not (sifs := self._self_resetting(relieved)):
            return _Stage.DEMANDS if relieved else _Stage.INPUTS, ""
        hazard = self._hazard(sifs)
        return _Stage.DEMANDS if hazard else _Stage.AHEAD_OF_A_TRIP, hazard

    def _change(self, name: str) -> tuple[Value, Value]:
        """Return the value that the solver sees now, and after restoring. None is unknown or unchanged."""
        value, enable = self._values.get(name), self._enables.get(name)
        if value is None:
            return None, None
        deciding = enable or value
        if self._now.get(deciding.point.place) == deciding.found:
            return None, None
        wire = self._wire(name, value.point)
        after = enable.seen.get(name) if enable else wire.to_value(value.found)
        return wire.to_value(self._now.get(value.point.place)), after

    def _demands(self, name: str, tag: str, value: Value, *, surely: bool) -> bool:
        """Whether this value of an input votes for the named cause, or enables it: surely, or possibly."""
        cause, initiator = self._project.causes[name], self._project.initiators[name].get(tag)
        if value is None or initiator is None:
            return tag == cause.enabled_when and value == 1
        match initiator:
            case Threshold():
                if initiator.device.out_of_range(value):
                    return VoteRules(cause).fault_trips or not surely
                margin = 0 if surely else initiator.deadband + initiator.tolerance
                return (value - initiator.setpoint) * initiator.direction >= -margin
            case Switch():
                return initiator.in_alarm_at(value)
            case Cascade():
                return False  # it has no point to force
            case _:
                assert_never(initiator)

    def _self_resetting(self, tags: Collection[str]) -> list[str]:
        """Return the SIFs that clear without a reset once these causes or SIFs have cleared."""
        project = self._project
        automatic = [tag for tag, sif in project.sifs.items() if sif.reset == "auto"]
        reached = project.graph.downstream(tags, only=lambda tag: tag in project.causes or tag in automatic)
        return [tag for tag in automatic if tag in reached]

    def _hazard(self, sifs: list[str]) -> str:
        for sif in sifs:
            states = {e.tag: self._is_safe(e.tag) for e in self._project.sifs[sif].all_effects()}
            unseen = list(states) if all(state is None for state in states.values()) else []
            if moved := [tag for tag, safe in states.items() if safe] or unseen:
                return f"{sif} resets by itself, so {', '.join(moved)} could leave the safe state"
        return ""

    def _is_safe(self, output: str) -> bool | None:
        if (point := self._outputs.get(output)) is None:
            return None
        value = self._wire(output, point).to_value(self._now.get(point.place))
        return None if value is None else value == self._project.outputs[output].safe_value

    def _wire(self, name: str, point: Point) -> Wire:
        return Wire(self._project, self._signals[name], point)


def output_points(project: Project, rig: Rig) -> dict[str, Point]:
    """Return the point at which each output can be read, for those that have one."""
    return {
        tag: point
        for tag in project.outputs
        if isinstance(point := rig.bench[tag].watch if tag in rig.bench else rig.io.get(tag), Point)
    }
