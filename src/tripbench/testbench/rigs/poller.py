"""Polls one link's watched points for the bench, and gives each change an earliest and a latest time."""

from collections.abc import Sequence
from time import perf_counter_ns

from tripbench.drivers.contract import Driver, Reading
from tripbench.drivers.polling import poll
from tripbench.errors import LinkError, RigError
from tripbench.spec.rig import Point
from tripbench.spec.scaling import Wire
from tripbench.testbench.bench.contract import Span
from tripbench.testbench.rigs.live import Feed

_BETWEEN_POLLS = 0.001  # s
_MOST_RETRIES = 10  # in a row, so that an overloaded computer cannot hide a dead link


async def read_patiently(feed: Feed, driver: Driver, points: Sequence[Point], timeout: int) -> list[Reading]:
    """Read the points. Try again after a time-out if this process was held up for most of it."""
    for _ in range(_MOST_RETRIES):
        began = perf_counter_ns()
        try:
            return await driver.read(points)
        except LinkError:
            timed_out = perf_counter_ns() - began > 0.9 * timeout  # timers may fire a little early
            if not (timed_out and feed.lost_since(began) > timeout / 2):
                raise
    return await driver.read(points)


class Poller:
    def __init__(self, feed: Feed, driver: Driver, wires: Sequence[Wire], timeout: int) -> None:
        self._feed, self._driver, self._wires, self._timeout = feed, driver, wires, timeout
        self._points = [wire.point for wire in wires]
        self._source = f"link {wires[0].point.link}"
        self._last: Sequence[Reading | None] = [None] * len(wires)

    async def read(self) -> None:
        began = perf_counter_ns()
        readings = await read_patiently(self._feed, self._driver, self._points, self._timeout)
        for wire, last, reading in zip(self._wires, self._last, readings, strict=True):
            if last is None or last.raw != reading.raw:
                when = Span(last.sent if last else 0, reading.received)
                self._feed.publish({wire.signal.name: wire.to_value(reading.raw)}, when)
        self._last = readings
        self._feed.looked(self._source, began)

    async def run(self) -> None:
        """Poll until cancelled. The first failure stops the run."""
        await poll(self.read, self._fail, pause=_BETWEEN_POLLS)

    def _fail(self, error: Exception) -> None:
        bug = LinkError(f"{self._source}: {type(error).__name__}: {error}")
        self._feed.fail(error if isinstance(error, RigError) else bug)
