"""Watches a rig that the console may not write to."""

import asyncio
from collections import defaultdict
from collections.abc import AsyncIterator, Sequence
from contextlib import AsyncExitStack, asynccontextmanager

from tripbench.console.live.feed import Feed
from tripbench.console.live.picture import Known
from tripbench.drivers.contract import Driver
from tripbench.drivers.polling import poll
from tripbench.drivers.registry import open_driver, protocol_named
from tripbench.spec.project import Project
from tripbench.spec.rig import Point, Rig
from tripbench.spec.scaling import Wire
from tripbench.spec.signals import Value, project_signals
from tripbench.units import seconds

_BETWEEN_POLLS = 0.05  # s
_BEFORE_RETRY = 0.5  # s


@asynccontextmanager
async def polling(feed: Feed, project: Project, rig: Rig) -> AsyncIterator[None]:
    """Show the rig's values in `feed`. `drive` points are left out: the solver may not be using them."""
    points = dict(rig.io) if rig.solver == "emulator" else {}
    points |= {name: entry.watch for name, entry in rig.bench.items() if isinstance(entry.watch, Point)}
    signals, links = project_signals(project), defaultdict(list)
    for name, point in points.items():
        links[point.link].append(Wire(project, signals[name], point))
    known = Known(dict.fromkeys(points), links=dict.fromkeys(links))
    feed.show(known)
    async with AsyncExitStack() as stack:
        for name, wires in links.items():
            link, driver = rig.links[name], open_driver(rig, name)
            stack.push_async_callback(driver.close)
            cycle = protocol_named(link.protocol).poll_time(link, [wire.point for wire in wires])
            stale_after = seconds(link.stale_limit(project.scan, cycle)) + _BETWEEN_POLLS
            task = asyncio.create_task(_Poll(feed, known, name, wires).run(driver, stale_after))
            stack.push_async_callback(asyncio.wait, [task])
            stack.callback(task.cancel)
        yield


class _Poll:
    def __init__(self, feed: Feed, known: Known, link: str, wires: Sequence[Wire]) -> None:
        self._feed, self._known, self._link, self._wires = feed, known, link, wires

    async def run(self, driver: Driver, stale_after: float) -> None:
        points = [wire.point for wire in self._wires]

        async def read() -> None:
            expiry = asyncio.get_running_loop().call_later(stale_after, self._lose, "Its values are stale")
            try:
                readings = await driver.read(points)
            finally:
                expiry.cancel()
            values = [wire.to_value(r.raw) for wire, r in zip(self._wires, readings, strict=True)]
            self._take(values, True, "The link is up")

        await poll(read, lambda error: self._lose(str(error) or type(error).__name__), pause=_BETWEEN_POLLS)

    def _lose(self, why: str) -> float:
        self._take([None] * len(self._wires), False, why)
        return _BEFORE_RETRY

    def _take(self, values: Sequence[Value], up: bool, message: str) -> None:
        known, changed = self._known, []
        if known.links[self._link] != up:
            known.links[self._link] = up
            self._feed.say(self._link, "link_up" if up else "link_down", message)
        for wire, value in zip(self._wires, values, strict=True):
            if known.values[name := wire.signal.name] != value:
                known.values[name] = value
                changed.append(name)
                if value is not None and wire.signal.kind == "boolean":
                    self._feed.say(name, "input", f"Reads {value:g}")
        self._feed.refresh(changed)
