"""The oracle for a whole project. After a stimulus it evaluates only what that can affect."""

import heapq
from collections.abc import Iterable

from tripbench.spec.order import evaluation_order
from tripbench.spec.project import Project
from tripbench.spec.signals import Value
from tripbench.testbench.oracle.causes import CauseModel
from tripbench.testbench.oracle.latches import OutputModel, SifModel
from tripbench.testbench.oracle.sensors import InputModel, Stimulation
from tripbench.testbench.oracle.timing import MAYBE, NO, YES, Clock
from tripbench.units import YEAR

_Node = InputModel | CauseModel | SifModel | OutputModel


class Oracle:
    """Starts as a plant that has long been running at its resting values, with every latch reset."""

    def __init__(self, project: Project, stimuli: Stimulation, now: int) -> None:
        self.clock = Clock(now - 100 * YEAR)
        self.expected: dict[str, int] = {}
        """Whether each out signal that the requirements define is 1."""
        self.changed: dict[str, int] = {}
        """The signals that may have moved, each with the latest time at which a perfect solver moves it."""
        self.tripped: set[str] = set()
        """The SIFs that may be tripped."""
        self.channels: dict[str, InputModel] = {}
        self.voters: dict[str, CauseModel] = {}
        self.latches: dict[str, SifModel] = {}
        self.outputs: dict[str, OutputModel] = {}
        self._nodes: list[_Node] = []
        self._build(project, stimuli)
        ranks = {node.tag: node.rank for node in self._nodes}
        self._readers = [[ranks[tag] for tag in project.graph.readers[node.tag]] for node in self._nodes]
        self._evaluate(range(len(self._nodes)))
        self.advance(now)
        self.changed.clear()

    def _build(self, project: Project, stimuli: Stimulation) -> None:
        nodes, clock = self._nodes, self.clock
        for tag in project.inputs:
            self.channels[tag] = InputModel(project, tag, len(nodes), clock, stimuli.resting[tag])
            nodes.append(self.channels[tag])
        for tag in evaluation_order(project):
            if tag in project.sifs:
                self.latches[tag] = SifModel(project, tag, len(nodes), clock, self.voters)
                nodes.append(self.latches[tag])
            else:
                self.voters[tag] = CauseModel(
                    project, tag, len(nodes), clock, self.channels, stimuli, self.expected
                )
                nodes.append(self.voters[tag])
        for tag in project.outputs:
            self.outputs[tag] = OutputModel(project, tag, len(nodes))
            nodes.append(self.outputs[tag])

    def wanted(self, signal: str) -> int | None:
        """The value that an out signal must have, or None where either is right."""
        state = self.expected[signal]
        return None if state == MAYBE else int(state == YES)

    def advance(self, now: int) -> None:
        while (time := self.clock.next_event()) is not None and time <= now:
            self._evaluate(self.clock.move(time, time))
        self.clock.move(now, now)

    def apply(
        self, changes: Iterable[tuple[str, str, Value]], sent: int, latest: int, *, lagged: bool
    ) -> int:
        """Take (tag, attribute, value) changes that the solver sees together, from `sent` to `latest`.

        Returns how long the transmitters need to follow.
        """
        self.advance(sent)
        self._evaluate(self.clock.move(sent, latest))  # timers that the stimulus may come too late to stop
        ranks, settling = [], 0
        for tag, attribute, value in changes:
            if attribute == "":
                settling = max(settling, self.channels[tag].drive(value, lagged=lagged))
            elif attribute == "bypass":
                self._request_bypass(self.channels[tag], bool(value))
            elif attribute == "reset":
                latch = self.latches[tag]
                latch.reset_edge = bool(value) and not latch.reset_pressed
                latch.reset_pressed = bool(value)
            else:
                self.latches[tag].manual_trip = NO if value == 0 else YES
            ranks.append((self.channels.get(tag) or self.latches[tag]).rank)
        self._evaluate(ranks)
        return settling

    def assume(self, sifs: Iterable[str], tripped: int) -> None:
        """Take these latches to be in this state, as after a restart or a failed test."""
        latches = [self.latches[tag] for tag in sifs]
        for latch in latches:
            latch.assume(tripped)
        self._evaluate([latch.rank for latch in latches])

    def _request_bypass(self, channel: InputModel, requested: bool) -> None:
        if requested and not channel.bypass_requested:
            channel.granted = YES
            for rank in self._readers[channel.rank]:
                voter = self._nodes[rank]
                if isinstance(voter, CauseModel) and channel in voter.channels:
                    others = [other.bypassed for other in voter.channels if other.bypassed]
                    if len(others) >= voter.cause.max_bypassed:
                        full = others.count(YES) >= voter.cause.max_bypassed
                        channel.granted = min(channel.granted, NO if full else MAYBE)
        elif not requested:
            channel.granted = NO
        channel.bypass_requested = requested

    def _evaluate(self, ranks: Iterable[int]) -> None:
        waiting = sorted(ranks)
        expected, last = self.expected, -1
        while waiting:
            rank = heapq.heappop(waiting)
            if rank == last:
                continue
            last, node = rank, self._nodes[rank]
            passes_on = not isinstance(node, CauseModel)
            for signal, state in node.evaluate().items():
                if expected.get(signal) != state:
                    expected[signal] = state
                    self.changed[signal] = self.clock.latest
                    passes_on = True
            if isinstance(node, SifModel):
                if node.tripped:
                    self.tripped.add(node.tag)
                else:
                    self.tripped.discard(node.tag)
                for effect in node.acting:
                    self.outputs[effect].hear(node)
            if passes_on:
                for reader in self._readers[rank]:
                    heapq.heappush(waiting, reader)
