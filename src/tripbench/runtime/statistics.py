"""Measures how late the scans start, in a fixed amount of memory."""

import math
from bisect import bisect_left
from collections.abc import Callable
from itertools import accumulate
from typing import NamedTuple

from tripbench.units import SECOND, show_duration

# Upper edges from 10 µs to over a minute, each 5 % above the last.
_EDGES = [round(10_000 * 1.05**step) for step in range(330)]


class Statistics(NamedTuple):
    """Lateness is from a scan's deadline to its start, in ns. Percentiles are rounded up, by 5 % at most."""

    scans: int = 0
    overruns: int = 0
    lateness_p50: int | None = None
    lateness_p99: int | None = None
    lateness_max: int | None = None
    lost_events: int = 0
    hits: bytes = b""  # which points of a user's program were reached, if that is counted


class Histogram:
    def __init__(self) -> None:
        self._counts = [0] * (len(_EDGES) + 1)
        self.count = 0
        self.largest: int | None = None

    def add(self, duration: int) -> None:
        self._counts[bisect_left(_EDGES, duration)] += 1
        self.largest = max(self.largest or 0, duration)
        self.count += 1

    def percentile(self, percent: int) -> int | None:
        rank = math.ceil(self.count * percent / 100)
        if not rank or self.largest is None:
            return None
        bucket = bisect_left(list(accumulate(self._counts)), rank)
        return min(_EDGES[bucket], self.largest) if bucket < len(_EDGES) else self.largest


class LatenessCounter:
    """Counts scans and overruns. It reports overruns once a second at most, so they cannot flood the log."""

    def __init__(self, period: int, announce: Callable[[str, str, str], None]) -> None:
        self._period, self._announce = period, announce
        self._lateness = Histogram()
        self._expected: int | None = None  # the next deadline, unless the last scan overran it
        self._overruns = self._announced = self._quiet_until = 0

    def add(self, deadline: int, started: int) -> None:
        self._lateness.add(started - deadline)
        if self._expected is not None and deadline > self._expected:
            self._overruns += 1
        self._expected = deadline + self._period
        fresh = self._overruns - self._announced
        if fresh and started >= self._quiet_until:
            self._announced, self._quiet_until = self._overruns, started + SECOND
            scans = "A scan" if fresh == 1 else f"{fresh} scans"
            message = f"{scans} ended after the next {show_duration(self._period)} deadline"
            self._announce("emulator", "overrun", message)

    def statistics(self) -> Statistics:
        late = self._lateness
        return Statistics(late.count, self._overruns, late.percentile(50), late.percentile(99), late.largest)
