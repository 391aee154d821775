"""The scheduler: a scan updates only the blocks that an input, another block or a timer has woken."""

import math
from collections.abc import Iterable, Mapping
from heapq import heapify, heappop, heappush
from itertools import repeat

from tripbench.logic.contract import Event, Scan
from tripbench.spec.signals import Value

_CHUNK = 128  # names


class Block:
    """One piece of logic with its own state."""

    __slots__ = ("due", "rank", "readers", "tag")

    def __init__(self, tag: str) -> None:
        self.tag = tag
        self.rank = 0  # its place in the scan
        self.due: int | None = None  # when its earliest timer ends; `update` keeps this current
        self.readers: tuple[Block, ...] = ()  # a tuple is one fetch from memory, and a list two

    def update(self, scan: "Scheduler") -> None:
        """Bring the state up to `scan.now`. It must be harmless to call this when nothing has changed."""
        raise NotImplementedError


class Port:
    """An input signal. A value strictly between `low` and `high` changes nothing, so it wakes no block."""

    __slots__ = ("block", "high", "low", "value")

    def __init__(self, block: Block, value: Value) -> None:
        self.block = block
        self.value = value
        self.low = self.high = 0.0

    def read(self) -> Value:
        return self.value if self.value is not None and math.isfinite(self.value) else None


_NOWHERE = Port(Block(""), None)  # for a signal that the logic does not read


class Scheduler:
    def __init__(self, blocks: list[Block], ports: dict[str, Port], outputs: dict[str, float | str]) -> None:
        """`blocks` are in scan order, each before its readers. `outputs` holds the values before any scan."""
        self.now = 0
        self.first = True
        self._blocks = blocks
        self._ports = ports
        self._chunks: dict[int, tuple[list[str], list[Port]]] = {}
        self._outputs = outputs
        for rank, block in enumerate(blocks):
            block.rank = rank
        self._queue = list(range(len(blocks)))
        self._queued = [True] * len(blocks)
        self._timers: list[tuple[int, int]] = []  # (due, rank); stale once the block's `due` differs
        self._changes: dict[str, float | str] = {}
        self._events: list[Event] = []

    def run(self, now: int, changes: Mapping[str, Value]) -> Scan:
        self.now = now
        self._changes, self._events = {}, []
        self._take(changes)
        while (due := self.next_due()) is not None and due <= now:
            self.wake([self._blocks[heappop(self._timers)[1]]])
        queue, queued, blocks = self._queue, self._queued, self._blocks
        while queue:
            rank = heappop(queue)
            queued[rank] = False
            block = blocks[rank]
            due = block.due
            block.update(self)
            if block.due is not None and block.due != due:
                self.start_timer(block, block.due)
        if self.first:
            self.first = False
            self._changes = self._outputs | self._changes
        return Scan(self._changes, self._events)

    def next_due(self) -> int | None:
        while self._timers:
            due, rank = self._timers[0]
            if self._blocks[rank].due == due:
                return due
            heappop(self._timers)
        return None

    def wake(self, blocks: Iterable[Block]) -> None:
        for block in blocks:
            rank = block.rank
            if not self._queued[rank]:
                self._queued[rank] = True
                heappush(self._queue, rank)

    def start_timer(self, block: Block, due: int) -> None:
        """Wake a block at `due`. Within its own `update`, a block only needs to set its `due`."""
        block.due = due
        heappush(self._timers, (due, block.rank))
        if len(self._timers) > 4 * len(self._blocks):  # chatter leaves cancelled timers behind
            self._timers = [(each.due, each.rank) for each in self._blocks if each.due is not None]
            heapify(self._timers)

    def publish(self, signal: str, value: float | str) -> bool:
        """Set an output signal, at most once in a scan. Return whether its value changed."""
        if self._outputs[signal] == value:
            return False
        self._outputs[signal] = self._changes[signal] = value
        return True

    def event(self, tag: str, kind: str, message: str) -> None:
        # Twice as fast as Event(...), whose constructor is written in Python.
        self._events.append(tuple.__new__(Event, (self.now, tag, kind, message)))

    def alarm(self, tag: str, kind: str, on: bool, message: str) -> None:
        """Report that the signal `tag.kind` has changed. The block must track the state itself."""
        self._changes[f"{tag}.{kind}"] = 1 if on else 0
        self.event(tag, kind if on else f"{kind}_cleared", message)

    def _take(self, changes: Mapping[str, Value]) -> None:
        # This loop is about a third of a large plant's scan.
        for port, value in zip(self._ports_of(list(changes)), changes.values(), strict=True):
            if value is not None and port.low < value and value < port.high:
                port.value = value
            elif value != port.value and port is not _NOWHERE:
                port.value = value
                self.wake((port.block,))

    def _ports_of(self, names: list[str]) -> list[Port]:
        """Look up ports in cached chunks. Noisy inputs arrive in the same order in every scan."""
        if len(names) < _CHUNK:
            return self._find(names)
        ports: list[Port] = []
        for start in range(0, len(names), _CHUNK):
            chunk, last = names[start : start + _CHUNK], self._chunks.get(start)
            if last is None or last[0] != chunk:
                last = self._chunks[start] = chunk, self._find(chunk)
            ports += last[1]
        return ports

    def _find(self, names: list[str]) -> list[Port]:
        return list(map(self._ports.get, names, repeat(_NOWHERE)))
