"""When each injected fault starts and ends. It has no clock."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from heapq import heapify, heappop, heappush
from itertools import count
from typing import NamedTuple

from tripbench.field.faults import Fault


class FaultChange(NamedTuple):
    """From `time` on, the target has this kind of fault with this amount. An amount of None ends it."""

    time: int
    tag: str
    kind: str
    amount: float | None


@dataclass(eq=False)
class _Hit:
    fault: Fault
    tag: str
    amount: float


class Timeline:
    """Of overlapping faults of one kind on one target, the latest to start is in force."""

    def __init__(self) -> None:
        self._waiting: list[tuple[int, int, _Hit]] = []  # a heap; a hit starts, and if it comes again, ends
        self._active: dict[tuple[str, str], list[_Hit]] = {}
        self._order = count()

    def add(self, fault: Fault, now: int) -> None:
        start = now + fault.start
        for tag, amount in zip(fault.tags, fault.amounts, strict=True):
            hit = _Hit(fault, tag, amount)
            heappush(self._waiting, (start, next(self._order), hit))
            if fault.duration is not None:
                heappush(self._waiting, (start + fault.duration, next(self._order), hit))

    def clear(self, tag: str, now: int, keep: Collection[Fault] = ()) -> None:
        """End a target's faults, and cancel those yet to start, except for the very objects in `keep`."""

        def goes(hit: _Hit) -> bool:
            return hit.tag == tag and not any(hit.fault is fault for fault in keep)

        self._waiting = [entry for entry in self._waiting if not goes(entry[2])]
        ending = [hit for hits in self._active.values() for hit in hits if goes(hit)]
        self._waiting += [(now, next(self._order), hit) for hit in ending]
        heapify(self._waiting)

    def next_due(self) -> int | None:
        return self._waiting[0][0] if self._waiting else None

    def steps(self, now: int) -> Iterator[FaultChange]:
        """What has happened up to `now`, and was not reported before."""
        while self._waiting and self._waiting[0][0] <= now:
            time, _, hit = heappop(self._waiting)
            hits = self._active.setdefault((hit.tag, hit.fault.kind), [])
            in_force = hits[-1:]
            if hit in hits:
                hits.remove(hit)
            else:
                hits.append(hit)
            if hits[-1:] != in_force:
                yield FaultChange(time, hit.tag, hit.fault.kind, hits[-1].amount if hits else None)
