"""One link at work: polling its inputs, writing its outputs, and knowing whether it is up."""

import asyncio
import contextlib
from collections.abc import Awaitable, Callable, Coroutine, Mapping
from typing import Any, TypeVar

from tripbench.drivers.polling import poll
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
        self._tasks = [spawn(self.writer.run()), spawn(self._poll_inputs()), spawn(self._read_back())]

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

    async def _poll_inputs(self) -> None:
        points = [wire.point for wire in self._wires.inputs]

        async def read() -> None:
            self._to_scan(Polled(self._name, await self._read(self._driver.read_batches, points)))
            self.polled.set()

        def on_failure(error: Exception) -> float:
            self._on_failure(error)
            self.polled.set()
            return RETRY_PAUSE

        if points:
            await poll(read, on_failure, pause=_SHORTEST_PAUSE, period=seconds(self._scan))
        self.polled.set()

    async def _read_back(self) -> None:
        wires, points = self._wires.outputs, [wire.point for wire in self._wires.outputs]

        async def read() -> None:
            self.writer.check(wires, await self._read(self._driver.read, points))

        if points:
            await asyncio.sleep(_READBACK_PERIOD)
            await poll(read, self._on_failure, pause=_READBACK_PERIOD)

    async def _read(self, read: Callable[[list[Point]], Awaitable[_T]], points: list[Point]) -> _T:
        """A link that is up gets a second try, so that one lost reply does not take it down."""
        was_up = self._up
        try:
            readings = await read(points)
        except LinkError as error:
            if not was_up:
                raise
            self._problem = str(error)
            readings = await read(points)
        self._problem = ""
        if not self._up:
            self._up = True
            self._announce(self._name, "link_up", "Link is up")
        return readings

    def _on_failure(self, error: Exception) -> float:
        if not isinstance(error, LinkError):
            raise error  # a bug, which stops the emulator
        self._problem = str(error)
        self._go_down(self._problem)
        self._to_scan(Polled(self._name, None))
        return _READBACK_PERIOD

    def _go_down(self, problem: str) -> None:
        if self._up is not False:
            self._up = False
            self._announce(self._name, "link_down", problem)
