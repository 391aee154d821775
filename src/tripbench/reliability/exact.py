"""The exact method: a SIF's fault tree, evaluated over time and averaged over the mission.

An event's hazard is the number of failures expected since it was last known to work. Its
probability is 1 − exp(−hazard).
"""

import math
from collections.abc import Iterator, Sequence
from functools import cache
from typing import NamedTuple, TypeAlias

import numpy as np

from tripbench.reliability.blocks import Block, ChannelBlock, Group, Item, NoFormula, channels, items
from tripbench.reliability.decisions import ALWAYS, NEVER, Curve, Decisions

_MOST_TESTS = 200_000
_BATCH = 2048
_CURVE_GROUPS = 600
_SUREST = 1 - 1e-15

_Cause: TypeAlias = (
    ChannelBlock | Group | Item
)  # a channel alone, a vote's common cause, or a systematic failure


class CutSet(NamedTuple):
    events: tuple[str, ...]
    pfd: float


class FaultTree:
    def __init__(self, blocks: Sequence[Block], mission: float) -> None:
        """Raises `NoFormula` if the tree is too large."""
        self._mission = mission
        self._logic = Decisions()
        self._numbers: dict[object, int] = {}
        self._names: list[str] = []
        self._causes: list[list[_Cause]] = []
        self._nodes: dict[int, int] = {}  # by the id of a block
        self._votes: dict[str, list[Group | None]] = {}  # the common cause that each use of a channel is in
        self._order = 3
        self._blocks = blocks
        parts = [self._subsystem(block) for block in blocks]
        self._top = self._logic.at_least(1, parts)
        used = [item for block in blocks for channel in channels(block) for item in channel.items]
        self._intervals = {time for item in used for _, time in item.shares}
        self._intervals |= {item.interval for item in used if item.systematic}
        if sum(mission / interval for interval in self._intervals) > _MOST_TESTS:
            raise NoFormula(f"the mission holds more than {_MOST_TESTS:,} tests, too many for exact")
        means = np.zeros(len(parts) + 1)
        for times, weights in self._samples():
            events, known = self._events(times)
            means += [self._logic.probability(node, events, known) @ weights for node in (self._top, *parts)]
        self.pfd = float(means[0])
        self.pfds: list[float] = means[1:].tolist()

    def over_time(self, steps: int = 20) -> list[tuple[float, float]]:
        """Hours and PFD on both sides of each test. A crowded curve keeps its peaks and troughs."""
        edges = self._edges(steps)
        times = (edges[:-1, None] + np.diff(edges)[:, None] * np.array([1e-6, 1 - 1e-6])).ravel()
        batches = np.array_split(times, len(times) // _BATCH + 1)
        pfd = np.concatenate([self._logic.probability(self._top, *self._events(each)) for each in batches])
        kept = np.arange(len(times))
        if len(times) > 2 * _CURVE_GROUPS:
            groups = np.array_split(kept, _CURVE_GROUPS)
            kept = np.unique([group[pick(pfd[group])] for group in groups for pick in (np.argmin, np.argmax)])
        return list(zip(times[kept].tolist(), pfd[kept].tolist(), strict=True))

    def cut_sets(self, most: int = 20) -> tuple[list[CutSet], int | None]:
        """The likeliest minimal cut sets, and the number of all of them (None if too many to count)."""
        cuts = self._logic.cut_sets(self._top)
        if cuts is None:
            return [], None
        means = sum(np.array(self._events(times)[0]) @ weights for times, weights in self._samples())
        chance: list[float] = np.asarray(means).tolist()
        cuts = [cut for cut in cuts if all(chance[event] for event in cut)]
        first = sorted(cuts, key=lambda cut: -math.prod(chance[event] for event in cut))[:most]
        pfds = np.zeros(len(first))
        for times, weights in self._samples():
            events = self._events(times)[0]
            pfds += [np.prod([events[event] for event in cut], axis=0) @ weights for cut in first]
        names = [tuple(self._names[event] for event in sorted(cut)) for cut in first]
        return sorted(map(CutSet, names, pfds.tolist()), key=lambda cut: -cut.pfd), len(cuts)

    def _subsystem(self, block: Block) -> int:
        systematic = [item for item in items(block).values() if item.systematic]
        events = [
            self._event((item.name,), f"systematic failure of {item.name}", item) for item in systematic
        ]
        return self._logic.at_least(1, [self._block(block, None), *events])

    def _block(self, block: Block, within: Group | None) -> int:
        if isinstance(block, ChannelBlock):
            self._votes.setdefault(block.tag, []).append(within)
            return self._event(block.tag, block.tag, block)
        common = block if block.tolerated and (block.beta or block.beta_d) else None
        members = [self._block(member, common) for member in block.members]
        self._order = max(self._order, block.tolerated // 2 + 3)
        node = self._logic.at_least(block.tolerated + 1, members)
        if common:
            tags = [member.tag for member in block.members]
            key = frozenset(tags), block.needed
            node = self._logic.at_least(
                1, [node, self._event(key, f"common cause of {', '.join(tags)}", block)]
            )
        self._nodes[id(block)] = node
        return node

    def _event(self, key: object, name: str, cause: _Cause) -> int:
        number = self._numbers.setdefault(key, len(self._numbers))
        if number == len(self._names):
            self._names.append(name)
            self._causes.append([])
        self._causes[number].append(cause)
        return self._logic.event(number)

    def _edges(self, fewest: int) -> Curve:
        tests = [np.arange(0, self._mission, interval) for interval in self._intervals]
        edges = np.concatenate([*tests, np.linspace(0, self._mission, fewest + 1)])
        return np.asarray(np.unique(np.round(edges / self._mission, 11)) * self._mission)

    def _samples(self) -> Iterator[tuple[Curve, Curve]]:
        """Gauss–Legendre times and weights between each test and the next, where the curve is smooth."""
        edges = self._edges(20)
        points, shares = _gauss(self._order)
        widths = np.diff(edges)[:, None]
        times, weights = (edges[:-1, None] + widths * points).ravel(), (widths * shares).ravel()
        for start in range(0, len(times), _BATCH):
            yield times[start : start + _BATCH], weights[start : start + _BATCH] / self._mission

    def _events(self, times: Curve) -> tuple[list[Curve], dict[int, Curve]]:
        hazards = _Hazards(times)
        events: list[Curve] = []
        known = {NEVER: np.zeros_like(times), ALWAYS: np.ones_like(times)}
        for causes in self._causes:
            # Where two SIFs test one device differently, the worse counts.
            worst = np.maximum.reduce([self._hazard(cause, hazards, events, known) for cause in causes])
            events.append(-np.expm1(-worst))
        return events, known

    def _hazard(
        self, cause: _Cause, hazards: "_Hazards", events: list[Curve], known: dict[int, Curve]
    ) -> Curve:
        if isinstance(cause, Item):
            return cause.systematic * hazards.age(cause.interval)
        if isinstance(cause, ChannelBlock):
            shared = [hazards.in_common(cause, group) for group in self._votes[cause.tag]]
            return np.asarray(hazards.of(cause, 1, 1) - np.minimum.reduce(shared))
        if all(isinstance(member, ChannelBlock) for member in cause.members):
            return hazards.common(cause)
        members = []
        for member in cause.members:
            if isinstance(member, ChannelBlock):
                members.append(hazards.of(member, cause.beta, cause.beta_d))
            else:
                failed = self._logic.probability(self._nodes[id(member)], events, known)
                members.append(-cause.beta * np.log1p(-np.minimum(failed, _SUREST)))
        return _defeating(cause, members)


class _Hazards:
    def __init__(self, times: Curve) -> None:
        self._times = times
        self._ages: dict[float, Curve] = {}
        self._undetected: dict[int, Curve] = {}
        self._common: dict[int, Curve] = {}

    def age(self, interval: float) -> Curve:
        if interval not in self._ages:
            self._ages[interval] = self._times % interval
        return self._ages[interval]

    def of(self, channel: ChannelBlock, undetected: float, detected: float) -> Curve:
        """Given shares of a channel's hazards. A failure that a test finds lasts for a repair longer."""
        if id(channel) not in self._undetected:
            total = np.full_like(self._times, -math.log1p(-min(channel.fixed, _SUREST)))
            for item in channel.items:
                for rate, interval in item.shares:
                    total += rate * (self.age(interval) + channel.repair)
            self._undetected[id(channel)] = total
        return undetected * self._undetected[id(channel)] + detected * math.log1p(channel.dd * channel.repair)

    def common(self, group: Group) -> Curve:
        if id(group) not in self._common:
            shares = [self.of(channel, group.beta, group.beta_d) for channel in channels(group)]
            self._common[id(group)] = _defeating(group, shares)
        return self._common[id(group)]

    def in_common(self, channel: ChannelBlock, group: Group | None) -> Curve:
        """The part of a channel's hazard that its vote's common cause already counts."""
        if group is None or not all(isinstance(member, ChannelBlock) for member in group.members):
            return np.zeros_like(self._times)
        return np.minimum(self.of(channel, group.beta, group.beta_d), self.common(group))


def _defeating(group: Group, shares: list[Curve]) -> Curve:
    """A common cause defeats a vote when it reaches one member more than the vote tolerates."""
    return np.asarray(np.sort(shares, axis=0)[group.needed - 1])


@cache
def _gauss(order: int) -> tuple[Curve, Curve]:
    points, weights = np.polynomial.legendre.leggauss(order)
    return (points + 1) / 2, weights / 2
