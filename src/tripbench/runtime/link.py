"""One link at work: polling its inputs, writing its outputs, and knowing whether it is up."""

import asyncio
import contextlib
import time
from collections.abc import Awaitable, Callable, Coroutine, Mapping
from typing import Any, TypeVar

from tripbench.drivers.batches import read_batches
from tripbench.drivers.contract import Driver
from tripbench.drivers.registry import open_driver, stale_limit
from tripbench.errors import LinkError
from tripbench.runtime.image import STALE
from tripbench.runtime.messages import Announce, Polled
from tripbench.runtime.safe import RETRY_PAUSE, drive_safe
from tripbench.runtime.wiring import LinkWires
from tripbench.runtime.writer import OutputWriter
from tripbench.spec.rig import Point, Rig
from tripbench.units import seconds, show_duration

_READBACK_PERIOD = 0.5  # s
_SHORTEST_PAUSE = 0.001  # s

_T = TypeVar("_T")
_Spawn = Callable[[Coroutine[Any, Any, None]], asyncio.Task[None]]


class LiveLink:
    def __init__(
        self,
        rig: Rig,
        name: str,
        wires: LinkWires,
        scan: int,
        safe: Mapping[str, float],
        announce: Announce,
        to_scan: Callable[[Polled], None],
    ) -> None:
        self._rig, self._name, self._wires = rig, name, wires
        self._scan, self._safe, self._announce = scan, safe, announce
        self._to_scan = to_scan
        self._driver = open_driver(rig, name)
        self._up: bool | None = None
        self._tasks: list[asyncio.Task[None]] = []
        self._stale = f"link {name}: {STALE} {show_duration(stale_limit(rig, name, scan))}"
        self._problem = ""  # why the last read failed
        self.writer = OutputWriter(self._driver, wires.outputs, safe, announce)
        self.polled = asyncio.Event()

    def start(self, spawn: _Spawn) -> None:
        self._tasks = [spawn(self.writer.run()), spawn(self._poll()), spawn(self._read_back())]

    async def stop(self) -> dict[str, str]:
        """Leave the outputs safe. Returns why any is not known to be."""
        # A write that was abandoned half-way could reach the device after the safe one.
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(2 * seconds(self._rig.links[self._name].timeout)):
                await self.writer.writing.acquire()
        for task in self._tasks:
            task.cancel()
        await asyncio.wait(self._tasks, timeout=1)
        with contextlib.suppress(Exception):  # nothing may stand between here and the safe state
            await asyncio.wait_for(self._driver.close(), 1)
        return await drive_safe(self._rig, self._name, self._wires.outputs, self._safe)

    def went_stale(self) -> None:
        """The link is down, even if no reader has failed twice yet.

        Polls, readbacks and writes take turns, and on a silent link each turn lasts a whole time-out. So
        an outage can be over before a reader's second try.
        """
        self._go_down(self._problem or self._stale)

    async def _poll(self) -> None:
        points = [wire.point for wire in self._wires.inputs]
        while points:
            due = time.perf_counter_ns() + self._scan
            batches = await self._read(points, read_batches)
            if batches is not None:
                self._to_scan(Polled(self._name, batches))
            self.polled.set()
            pause = RETRY_PAUSE if batches is None else seconds(due - time.perf_counter_ns())
            await asyncio.sleep(max(pause, _SHORTEST_PAUSE))
        self.polled.set()

    async def _read_back(self) -> None:
        points = [wire.point for wire in self._wires.outputs]
        while points:
            await asyncio.sleep(_READBACK_PERIOD)
            readings = await self._read(points, lambda driver, points: driver.read(points))
            if readings is not None:
                self.writer.check(self._wires.outputs, readings)

    async def _read(
        self, points: list[Point], read: Callable[[Driver, list[Point]], Awaitable[_T]]
    ) -> _T | None:
        """None if the link is down. One lost reply does not take down a link that was up."""
        for _ in range(2 if self._up else 1):
            try:
                readings = await read(self._driver, points)
            except LinkError as error:
                self._problem = problem = str(error)
                continue
            self._problem = ""
            if not self._up:
                self._up = True
                self._announce(self._name, "link_up", "Link is up")
            return readings
        self._go_down(problem)
        self._to_scan(Polled(self._name, None))
        return None

    def _go_down(self, problem: str) -> None:
        if self._up is not False:
            self._up = False
            self._announce(self._name, "link_down", problem)
