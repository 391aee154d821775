"""Three-valued truth, and timers whose start and length are known only within bounds."""

import heapq
from typing import Final

from tripbench.units import SECOND

# In this order, `min` is AND, `max` is OR and `YES - x` is NOT.
NO: Final = 0
MAYBE: Final = 1
YES: Final = 2


def timer_slack(duration: int, scan: int) -> int:
    """How far a solver's timer may be from its setting."""
    return max(2 * scan, min(duration // 10, SECOND + duration // 1000)) if duration else 0


class Clock:
    """The solver is acting on the present at some instant from `now` to `latest`."""

    def __init__(self, now: int) -> None:
        self.now = now
        self.latest = now
        self._possible: list[tuple[int, int, Timer]] = []
        self._certain: list[tuple[int, int, Timer]] = []
        self._order = 0  # not an `itertools.count`, which Python 3.14 cannot copy

    def schedule(self, timer: "Timer", time: int, *, certain: bool) -> None:
        self._order += 1
        heapq.heappush(self._certain if certain else self._possible, (time, self._order, timer))

    def next_event(self) -> int | None:
        possible, certain = self._possible, self._certain
        while possible and possible[0][2].maybe_at != possible[0][0]:
            heapq.heappop(possible)
        while certain and certain[0][2].yes_at != certain[0][0]:
            heapq.heappop(certain)
        if possible and certain:
            return min(possible[0][0], certain[0][0])
        waiting = possible or certain
        return waiting[0][0] if waiting else None

    def move(self, now: int, latest: int) -> list[int]:
        """Move on, and return the owners of the timers that this may have ended."""
        if now > self.now:
            self.now = now
        if latest > self.latest:
            self.latest = latest
        owners, possible, certain = [], self._possible, self._certain
        while possible and possible[0][0] <= self.latest:
            owners.append(heapq.heappop(possible)[2].owner)
        while certain and certain[0][0] <= self.now:
            owners.append(heapq.heappop(certain)[2].owner)
        return owners


class Timer:
    """May be done from `maybe_at`; is surely done from `yes_at`."""

    __slots__ = ("_clock", "_duration", "_slack", "maybe_at", "owner", "yes_at")

    def __init__(self, clock: Clock, owner: int, duration: int, scan: int) -> None:
        self._clock = clock
        self._duration = duration
        self._slack = timer_slack(duration, scan)
        self.owner = owner
        self.maybe_at: int | None = None
        self.yes_at: int | None = None

    def follow(self, running: int) -> int:
        """Act as an on-delay of `running`."""
        if not self._duration:
            return running
        if running == NO:
            self.maybe_at = self.yes_at = None
            return NO
        if self.maybe_at is None:
            self._start_early()
        if running == MAYBE:
            self.yes_at = None
        elif self.yes_at is None:
            self._start_late()
        return self.done()

    def restart(self, started: int) -> None:
        """Start again, surely or perhaps."""
        if started == YES:
            self._start_early()
        self._start_late()

    def assume_done(self, done: int) -> None:
        self.maybe_at = self._clock.now
        self.yes_at = self._clock.now if done == YES else None

    def end_at(self, time: int) -> None:
        self.yes_at = time
        self._clock.schedule(self, time, certain=True)

    def done(self) -> int:
        if self.yes_at is not None and self._clock.now >= self.yes_at:
            return YES
        return MAYBE if self.maybe_at is not None and self._clock.latest >= self.maybe_at else NO

    def _start_early(self) -> None:
        self.maybe_at = self._clock.now + self._duration - self._slack
        self._clock.schedule(self, self.maybe_at, certain=False)

    def _start_late(self) -> None:
        self.end_at(self._clock.latest + self._duration + self._slack)
