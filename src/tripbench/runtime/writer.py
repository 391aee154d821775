"""One link's outputs: written on change, read back, and refreshed."""

import asyncio
import contextlib
import time
from collections.abc import Mapping, Sequence

from tripbench.drivers.contract import Driver, Reading
from tripbench.runtime.messages import Announce
from tripbench.runtime.safe import RETRY_PAUSE, write_what_can_be
from tripbench.spec.scaling import Wire
from tripbench.units import MILLISECOND

_REFRESH_BATCH = 128  # a change waits behind one batch at most
_SETTLING = 100 * MILLISECOND  # a device may show a written value only after its own next scan


class OutputWriter:
    """Every write on the link comes from `run`, so an old value can never land after a newer one."""

    def __init__(
        self, driver: Driver, wires: Sequence[Wire], safe: Mapping[str, float], announce: Announce
    ) -> None:
        self._driver = driver
        self._wires = {wire.signal.name: wire for wire in wires}
        self._safe = safe
        self._announce = announce
        self._wanted: dict[str, float] = {}
        self._unwritten: dict[str, float] = {}
        self._unrefreshed: list[str] = []
        self._changed_at: dict[str, int] = {}
        self._failing: set[str] = set()
        self._disagreeing: set[str] = set()
        self._wake = asyncio.Event()
        self.writing = asyncio.Lock()
        self.attempted = asyncio.Event()  # every change so far was written, or the write failed
        self.set(safe)

    def set(self, values: Mapping[str, float | str]) -> None:
        for name in values.keys() & self._wires.keys():
            value = self._wanted[name] = float(values[name])
            # A trip is written even if it has cleared again before the link is free.
            if name not in self._unwritten or self._unwritten[name] != self._safe.get(name):
                self._unwritten[name] = value
            self._changed_at.pop(name, None)
            self.attempted.clear()
            self._wake.set()

    async def run(self) -> None:
        while True:
            self._wake.clear()
            if self._unwritten:
                failed = await self._write_changes()
                if not failed or self._wake.is_set():
                    continue
            self.attempted.set()
            if self._unrefreshed:
                batch = {name: self._wanted[name] for name in self._unrefreshed[:_REFRESH_BATCH]}
                del self._unrefreshed[:_REFRESH_BATCH]
                await self._write(batch)
            else:
                with contextlib.suppress(TimeoutError):
                    async with asyncio.timeout(RETRY_PAUSE if self._unwritten else None):
                        await self._wake.wait()

    def check(self, wires: Sequence[Wire], readings: Sequence[Reading]) -> None:
        """Compare what was read back with what was written, then have it all written again."""
        for wire, reading in zip(wires, readings, strict=True):
            name = wire.signal.name
            if reading.sent - _SETTLING < self._changed_at.get(name, reading.sent):
                continue
            seen = wire.to_value(reading.raw)
            if seen != self._wanted[name] and name not in self._disagreeing:
                self._disagreeing.add(name)
                found = f"nothing ({reading.problem})" if seen is None else f"{seen:g}"
                self._announce(name, "readback_differs", f"Wrote {self._wanted[name]:g}, read back {found}")
            elif seen == self._wanted[name] and name in self._disagreeing:
                self._disagreeing.remove(name)
                self._announce(name, "readback_agrees", "Reads back as written again")
        if not self._unrefreshed:
            self._unrefreshed = [name for name in self._wires if name in self._wanted]
        self._wake.set()

    async def _write_changes(self) -> frozenset[str]:
        batch, self._unwritten = self._unwritten, {}
        failed = await self._write(batch)
        for name, value in batch.items():
            if name in failed or value != self._wanted[name]:
                self._unwritten.setdefault(name, self._wanted[name])
            elif name not in self._unwritten:
                self._changed_at[name] = time.perf_counter_ns()
        return failed

    async def _write(self, values: Mapping[str, float]) -> frozenset[str]:
        wires = [self._wires[name] for name in values]
        async with self.writing:
            failures = await write_what_can_be(
                self._driver, {wire.point: wire.to_raw(values[wire.signal.name]) for wire in wires}
            )
        failed = {
            wire.signal.name: failures[wire.point] for wire in wires if failures and wire.point in failures
        }
        for name in failed.keys() - self._failing:
            self._announce(name, "write_failed", f"Could not write {values[name]:g}: {failed[name]}")
        for name in (self._failing & values.keys()) - failed.keys():
            self._failing.remove(name)
            self._announce(name, "write_restored", f"Wrote {values[name]:g}")
        self._failing.update(failed)
        return frozenset(failed)
