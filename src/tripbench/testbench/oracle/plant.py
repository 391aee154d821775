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
        clock = self.clock
        while (time := clock.next_event()) is not None and time <= now:
            self._evaluate(clock.move(time, time))
        clock.move(now, now)

    def apply(
        self, changes: Iterable[tuple[str, str, Value]], sent: int, latest: int, *, lagged: bool, lag: int = 0
    ) -> int:
        """Take (tag, attribute, value) changes that the solver sees together, from `sent` to `latest`.

        `lagged` is for a stimulus that passes through a transmitter. `lag` is a further time for which the
        solver may filter it. Returns how long the inputs need to follow.
        """
        self.advance(sent)
        changes = list(changes)
        if any(attribute for _, attribute, _ in changes):
            latest += lag  # a button takes effect at one instant, somewhere in that time
        if ended := self.clock.move(sent, latest):  # timers that the stimulus may come too late to stop
            self._evaluate(ended)
        ranks, settling = [], 0
        for tag, attribute, value in changes:
            if attribute == "" and lag:
                settling = self.channels[tag].drive_through_filter(value, lag)
            elif attribute == "":
                settling = max(settling, self.channels[tag].drive(value, lagged=lagged))
            elif attribute == "bypass":
                ranks += self._request_bypass(self.channels[tag], value, filtered=lag > 0)
            elif attribute == "reset":
                latch = self.latches[tag]
                # After bad quality, only a good 0 lets a button be pressed again.
                latch.reset_edge = value == 1 and not latch.reset_pressed
                latch.reset_pressed = value != 0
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

    def _request_bypass(self, channel: InputModel, request: Value, *, filtered: bool) -> list[int]:
        """Grant or refuse a request. Returns the ranks of the other inputs whose bypasses it put in doubt."""
        rivals = []
        if request == 1 and not channel.bypass_requested:
            channel.granted, channel.granted_by = YES, self.clock.latest if filtered else self.clock.now
            for voter in map(self._nodes.__getitem__, self._readers[channel.rank]):
                if isinstance(voter, CauseModel) and channel in voter.channels:
                    others = [other for other in voter.channels if other.bypassed and other is not channel]
                    if len(others) >= voter.cause.max_bypassed:
                        # Of two requests that come together, the solver may take either first.
                        tied = [other for other in others if other.granted_by > self.clock.now]
                        sure = sum(other.bypassed == YES for other in others if other not in tied)
                        full = sure >= voter.cause.max_bypassed
                        channel.granted = min(channel.granted, NO if full else MAYBE)
                        rivals += [] if full else tied
        elif request != 1:
            channel.granted = NO
        channel.bypass_requested = request != 0
        for rival in rivals:
            rival.granted = MAYBE
        return [rival.rank for rival in rivals]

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
