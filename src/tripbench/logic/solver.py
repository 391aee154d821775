"""The built-in logic solver: wires a project's blocks together."""

from collections.abc import Callable, Mapping
from typing import assert_never

from tripbench.logic.blocks import Block, Port, Scheduler
from tripbench.logic.bypass import Bypass, BypassGate
from tripbench.logic.channel import Comparator, Deviation, InputChannel
from tripbench.logic.contract import Scan
from tripbench.logic.latch import Coil, Latch
from tripbench.logic.voter import Voter
from tripbench.spec.order import evaluation_order
from tripbench.spec.project import Cascade, Initiator, Project, Switch, Threshold
from tripbench.spec.signals import Value, project_signals
from tripbench.spec.voting import Sensor


class Solver:
    """A project's trip logic. Mutation replaces one of these block types to seed a defect."""

    channel_type: Callable[..., InputChannel] = InputChannel
    comparator_type: Callable[..., Comparator] = Comparator
    bypass_type: Callable[..., Bypass] = Bypass
    voter_type: Callable[..., Voter] = Voter
    latch_type: Callable[..., Latch] = Latch
    coil_type: Callable[..., Coil] = Coil

    def __init__(self, project: Project) -> None:
        gate = BypassGate()
        remove = project.on_bypass_limit == "remove"
        self._channels = {tag: self.channel_type(tag, device) for tag, device in project.inputs.items()}
        self._bypasses = {
            tag: self.bypass_type(channel, gate, project.bypass_limit, remove)
            for tag, channel in self._channels.items()
        }
        self._coils = {tag: self.coil_type(tag, device) for tag, device in project.outputs.items()}
        self._deviations: list[Deviation] = []
        self._voters: dict[str, Voter] = {}
        self._latches: dict[str, Latch] = {}
        logic = [
            self._add_latch(project, tag) if tag in project.sifs else self._add_voter(project, tag)
            for tag in evaluation_order(project)
        ]
        inputs: list[Block] = [*self._channels.values(), *self._bypasses.values(), gate]
        self._scheduler = Scheduler(
            [*inputs, *self._deviations, *logic, *self._coils.values()],
            self._ports(),
            {name: 0 for name, signal in project_signals(project).items() if signal.direction == "out"},
        )

    def scan(self, now: int, changes: Mapping[str, Value]) -> Scan:
        return self._scheduler.run(now, changes)

    def next_due(self) -> int | None:
        return self._scheduler.next_due()

    def _add_voter(self, project: Project, tag: str) -> Block:
        cause, initiators = project.causes[tag], project.initiators[tag].values()
        enabler = None if cause.enabled_when is None else self._channels[cause.enabled_when]
        compares_faults = cause.on_fault == "use_value"
        sensors = [self._sensor(each, compares_faults, tag, early=False) for each in initiators]
        warning = () if cause.pre_alarm is None else initiators
        early = [
            self._sensor(each, compares_faults, f"the pre-alarm of {tag}", early=True) for each in warning
        ]
        voter = self._voters[tag] = self.voter_type(tag, cause, sensors, early, enabler)
        for source in project.graph.sources[tag]:
            (self._channels.get(source) or self._upstream(source)).readers += (voter,)
        channels = [self._channels[sensor] for sensor in project.inputs_of(tag)]
        for channel in channels:
            self._bypasses[channel.tag].groups[tag] = cause.max_bypassed, channels
        if cause.deviation is not None:
            analog = [self._channels[each.tag] for each in project.thresholds_of(tag)]
            deviation = Deviation(tag, cause.deviation, analog)
            self._deviations.append(deviation)
            for channel in deviation.channels:
                channel.readers += (deviation,)
        return voter

    def _add_latch(self, project: Project, tag: str) -> Block:
        voters = [self._voters[cause] for cause in project.sifs[tag].causes]
        latch = self._latches[tag] = self.latch_type(tag, project.sifs[tag], voters, self._coils)
        for voter in voters:
            voter.readers += (latch,)
        return latch

    def _upstream(self, tag: str) -> Voter | Latch:
        return self._voters.get(tag) or self._latches[tag]

    def _sensor(self, initiator: Initiator, compares_faults: bool, purpose: str, *, early: bool) -> Sensor:
        """Build what a voter reads for one initiator. With `early`, build it for the pre-alarm."""
        match initiator:
            case Threshold():
                initiator = initiator.for_pre_alarm() if early else initiator
            case Switch():
                pass
            case Cascade():
                return self._upstream(initiator.tag)
            case _:
                assert_never(initiator)
        channel = self._channels[initiator.tag]
        comparator = self.comparator_type(channel, initiator, compares_faults, purpose)
        channel.comparators += (comparator,)
        return comparator

    def _ports(self) -> dict[str, Port]:
        ports = {tag: channel.port for tag, channel in self._channels.items()}
        ports.update({f"{tag}.bypass": bypass.port for tag, bypass in self._bypasses.items()})
        for tag, latch in self._latches.items():
            ports[f"{tag}.reset"], ports[f"{tag}.manual_trip"] = latch.reset, latch.manual_trip
        return ports
