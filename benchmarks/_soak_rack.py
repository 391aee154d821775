"""One rack of the soak: it makes demands and faults, and judges the valves by what arrives on its link."""

import asyncio
import math
import random
import time
from collections import Counter, deque
from collections.abc import Callable, Iterable

from benchmarks._plant import sensors_of
from tripbench.field.kinds import LINK_KINDS
from tripbench.field.points import ServedPoints
from tripbench.field.timeline import FaultChange
from tripbench.runtime.emulator import Emulator
from tripbench.units import MILLISECOND

# Times are in seconds.
STALE_AFTER = 2
OUTAGE = 4
TRIP_WITHIN = 2  # the response time, less the valve's travel
RECOVER_WITHIN = 10
HOLD, TICK = 1, 0.05
SIFS_IN_A_ROUND, OUTAGE_CHANCE = 8, 0.04
HEALTHY = 50
# What a sensor reads, in bar. None is a register that the rack refuses.
FAULTS = {"failed low": -10, "failed high": 115, "refused": None}
READS = {"healthy": HEALTHY, "near the limit": 79.5, "high": 90, **FAULTS}
WEIGHTS = [5, 2, 5, 1, 1, 0.1]
WHO = "the soak"


class Pauses:
    """When this process, and so every rack, answered nobody."""

    def __init__(self) -> None:
        self._recent: deque[tuple[float, float]] = deque(maxlen=1000)  # each one's end and length
        self._awake = math.inf
        self.longest = 0.0

    def note(self) -> None:
        """Call it every `TICK`, from when the emulator has started."""
        now = time.monotonic()
        if (length := now - self._awake) > 4 * TICK:
            self._recent.append((now, length))
            self.longest = max(self.longest, length)
        self._awake = now

    def since(self, start: float) -> float:
        self.note()
        return sum(min(length, end - start) for end, length in self._recent if end > start)

    def made_links_stale(self, within: float = 3 * STALE_AFTER) -> bool:
        return self.since(time.monotonic() - within) >= 0.9 * STALE_AFTER


class Rack:
    """`tally` is shared. Expectations come from what was put on the link, never from the solver."""

    def __init__(
        self,
        link: str,
        numbers: range,
        emulator: Emulator,
        points: ServedPoints,
        pauses: Pauses,
        tally: Counter[str],
        seed: int,
    ) -> None:
        self._link, self._numbers, self._emulator, self._points = link, numbers, emulator, points
        self._pauses, self._tally, self._rng = pauses, tally, random.Random(f"{seed} {link}")
        self._closed = set(numbers)
        self._due: dict[int, str] = {}  # the SIFs that must trip in this round, and why
        self._round, self._resetting = "start", False
        self._disturbed: dict[str, str] = {}
        self._owed: Counter[tuple[str, str]] = Counter()  # events, by tag and kind
        self.heard: Counter[tuple[str, str]] = Counter()
        points.publish({tag: HEALTHY for number in numbers for tag in sensors_of(number)})

    def on_coil(self, number: int, energised: bool) -> None:
        if energised and number in self._closed:
            self._closed.remove(number)
            self._owed[f"SIF-{number}", "reset"] += 1
            if not self._resetting:
                self._fail("missed trips", f"XV-{number} opened with no reset")
        elif not energised and number not in self._closed:
            self._closed.add(number)
            self._owed[f"SIF-{number}", "trip"] += 1
            if number in self._due:
                self._tally[self._due[number]] += 1
            elif self._pauses.made_links_stale() and self.heard[sensors_of(number)[0], "fault"]:
                self._tally["slow link"] += 1
            else:
                self._fail("unexplained trips", f"XV-{number} closed")

    def jitter(self) -> None:
        """Noise on some idle sensors. It leaves the seeded sequence of rounds alone."""
        tags = [tag for number in random.sample(self._numbers, 3) for tag in sensors_of(number)]
        self._points.publish({t: HEALTHY + random.uniform(-2, 2) for t in tags if t not in self._disturbed})

    async def run(self, until: float, outage_first: bool) -> None:
        await self._restore()
        outage = outage_first
        while time.monotonic() < until:
            await (self._outage() if outage else self._demands())
            await self._restore()
            outage = self._rng.random() < OUTAGE_CHANCE

    async def _outage(self) -> None:
        """Every sensor on the link turns bad, so every SIF must trip, once the link can carry it."""
        kind = self._rng.choice([kind for kind in LINK_KINDS if kind != "delayed"])
        self._tally["link outages"] += 1
        self._round = f"{kind} link"
        self._due = dict.fromkeys(self._numbers, "link outage")
        self._owe((tag for n in self._numbers for tag in sensors_of(n)), "fault", "fault_cleared")
        if kind != "exception-reply":
            self._owe([self._link], "link_down", "link_up")
        self._impair(kind, 1)
        await self._wait(lambda: False, OUTAGE)
        self._impair(kind, None)
        await self._expect_trips(RECOVER_WITHIN, kind)

    async def _demands(self) -> None:
        self._round = "demands"
        numbers = self._rng.sample(self._numbers, SIFS_IN_A_ROUND)
        bypassed = [self._rng.choice(sensors_of(number)) for number in numbers[:2]]
        self._bypass(bypassed, 1)
        self._owe(bypassed, "bypassed", "bypassed_cleared")
        await self._wait(lambda: all(self.heard[tag, "bypassed"] for tag in bypassed), RECOVER_WITHIN)
        for number in numbers:
            states = dict(zip(sensors_of(number), self._rng.choices(list(READS), WEIGHTS, k=3), strict=True))
            self._disturbed |= states
            # A fault votes to trip and a bypassed sensor does not vote, so two votes are needed either way.
            votes = [
                state for tag, state in states.items() if tag not in bypassed and state in ("high", *FAULTS)
            ]
            if len(votes) >= 2:
                self._due[number] = "demand" if votes.count("high") >= 2 else "device fault"
            else:
                self._tally["near misses"] += 1
        self._owe(
            (tag for tag, state in self._disturbed.items() if state in FAULTS), "fault", "fault_cleared"
        )
        slowed = self._rng.random() < 0.2
        self._impair("delayed", 10 * MILLISECOND if slowed else None)
        self._points.publish({tag: READS[state] for tag, state in self._disturbed.items()})
        await self._expect_trips(TRIP_WITHIN, "its sensors' votes")
        await self._wait(lambda: False, HOLD)
        self._impair("delayed", None)
        self._points.publish(dict.fromkeys(self._disturbed, HEALTHY))
        await self._wait(self._solver_is_calm, RECOVER_WITHIN)
        self._bypass(bypassed, 0)
        self._disturbed = {}

    async def _expect_trips(self, within: float, cause: str) -> None:
        await self._wait(lambda: self._due.keys() <= self._closed, within)
        for number in self._due.keys() - self._closed:
            self._fail("missed trips", f"XV-{number} was still open {within} s after {cause}")

    async def _restore(self) -> None:
        """Reset what tripped, then check the round's events."""
        await self._wait(self._solver_is_calm, RECOVER_WITHIN)
        await asyncio.sleep(HOLD / 2)  # a latch that does not hold shows here
        self._due, self._resetting = {}, True
        for number in self._closed:
            self._emulator.press_reset(f"SIF-{number}", WHO)
        await self._wait(lambda: not self._closed, RECOVER_WITHIN)
        if self._closed and self._pauses.made_links_stale(2 * RECOVER_WITHIN):
            await self._restore()
            return
        if self._closed:
            self._fail("failed resets", f"{len(self._closed)} valves did not open")
        self._resetting = False
        await self._wait(lambda: self._owed <= self.heard, RECOVER_WITHIN)
        for tag, kind in (self._owed - self.heard).elements():
            self._fail("lost events", f"no {kind} event for {tag}")
        for (tag, kind), count in (self.heard - self._owed).items():
            # A trip that no coil showed. The first of each SIF is the one at power-up.
            if kind == "trip" and self._tally[f"{self._link} rounds"]:
                self._fail("unexplained trips", f"{count} trip events too many for {tag}")
        self._tally["events"] += self._owed.total()
        self._tally[f"{self._link} rounds"] += 1
        self._owed.clear()
        self.heard.clear()

    def _solver_is_calm(self) -> bool:
        """Only for pacing: an operator also waits for a clear display before resetting."""
        values = self._emulator.values
        return all(
            not values[f"PAHH-{number}.active"]
            and all(values[f"{tag}.fault"] == 0 and (values[tag] or 0) < 60 for tag in sensors_of(number))
            for number in self._numbers
        )

    async def _wait(self, condition: Callable[[], bool], limit: float) -> None:
        """Time in which the rack itself was not answering does not count."""
        start = time.monotonic()
        while not condition() and time.monotonic() - start - self._pauses.since(start) < limit:  # noqa: ASYNC110
            await asyncio.sleep(TICK)

    def _owe(self, tags: Iterable[str], *kinds: str) -> None:
        self._owed.update((tag, kind) for tag in tags for kind in kinds)

    def _bypass(self, tags: list[str], value: int) -> None:
        for tag in tags:
            self._emulator.command(f"{tag}.bypass", value, WHO)

    def _impair(self, kind: str, amount: float | None) -> None:
        self._points.impair(FaultChange(0, self._link, kind, amount), seed=0)

    def _fail(self, what: str, detail: str) -> None:
        self._tally[what] += 1
        if self._tally[what] <= 20:
            print(f"  {time.strftime('%X')} {self._link} ({self._round}), {what}: {detail}", flush=True)
