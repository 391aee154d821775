"""The process image of one link's inputs: each one's value, quality and age."""

from collections.abc import Sequence

from tripbench.drivers.contract import Batch, Reading, batches_of, readings_of
from tripbench.spec.scaling import Wire
from tripbench.spec.signals import Value
from tripbench.units import show_duration

STALE = "no new value for"
_Change = tuple[int, float | None, float | None, str]  # index, old raw, new raw, problem


class InputImage:
    """Compares whole batches first, so that unchanged points cost almost nothing."""

    def __init__(self, wires: Sequence[Wire], stale_after: int) -> None:
        self._wires = wires
        self._stale_after = stale_after
        self._unknown = batches_of([Reading(None, 0, 0)] * len(wires))
        self._batches: Sequence[Batch] = self._unknown
        self._first_stale: int | None = None
        self._changes: dict[str, Value] = {wire.signal.name: None for wire in wires}
        self._problems: dict[str, str] = {}

    def store_batches(self, batches: Sequence[Batch] | None) -> None:
        """Store the result of a poll. None means that the link is down, and makes every value bad."""
        if batches is None:
            batches = self._unknown
        for index, old, new, problem in _changed(self._batches, batches):
            wire = self._wires[index]
            value = self._changes[wire.signal.name] = wire.to_value(new)
            if value is None and new is None and problem:
                self._problems[wire.signal.name] = problem
            elif value is None and new is not None and str(new) != str(old):  # NaN != NaN
                self._problems[wire.signal.name] = f"the device gave {new}"
        oldest = min((batch.received for batch in batches if _any_good(batch)), default=None)
        self._batches = batches
        self._first_stale = None if oldest is None else oldest + self._stale_after

    def take(self, now: int) -> tuple[dict[str, Value], dict[str, str]]:
        """The values that may have changed since the last call, and why those that turned bad did."""
        if self._first_stale is not None and now > self._first_stale:
            self.store_batches([self._bad_if_stale(batch, now) for batch in self._batches])
        taken = self._changes, self._problems
        self._changes, self._problems = {}, {}
        return taken

    def _bad_if_stale(self, batch: Batch, now: int) -> Batch:
        if now - batch.received <= self._stale_after or not _any_good(batch):
            return batch
        problem = f"{STALE} {show_duration(self._stale_after)}"
        return Batch(batch.indexes, [None] * len(batch.raws), 0, 0, problem)


def _any_good(batch: Batch) -> bool:
    return any(raw is not None for raw in batch.raws)


def _changed(before: Sequence[Batch], after: Sequence[Batch]) -> list[_Change]:
    """The points whose raw value changed, or that have just been given a problem, in index order."""
    if [batch.indexes for batch in before] != [batch.indexes for batch in after]:
        return [
            (index, old.raw, new.raw, new.problem)
            for index, (old, new) in enumerate(zip(readings_of(before), readings_of(after), strict=True))
            if new.raw != old.raw or (new.raw is None and new.problem and not old.problem)
        ]
    changed: list[_Change] = []
    for was, now in zip(before, after, strict=True):
        explained = now.problem and not was.problem
        if now.raws != was.raws or explained:
            changed += [
                (index, old, new, now.problem)
                for index, old, new in zip(now.indexes, was.raws, now.raws, strict=True)
                if new != old or (new is None and explained)
            ]
    return sorted(changed)
