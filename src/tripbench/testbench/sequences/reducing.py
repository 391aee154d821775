"""Reduces a sequence that fails to the few steps that the failure needs."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

from tripbench.testbench.bench.limits import LONG_WAIT
from tripbench.testbench.bench.outcomes import Failure, Unfinished
from tripbench.testbench.bench.session import Session
from tripbench.testbench.sequences.player import Player, Step
from tripbench.testbench.sequences.saving import as_procedure, describe
from tripbench.units import HOUR, MINUTE, SECOND

_MOST_REPLAYS = 400
_REAL_TIME_ALLOWED = 60 * SECOND
_SCANS_ALLOWED = 100_000  # in virtual time
_SCANS_BETWEEN_REPLAYS = 200  # if they cannot be skipped
_NEEDS_HISTORY = "It needs something that the earlier tests did, and then these steps"


class _CannotGoOn(Exception):
    """The budget is used up, or the plant no longer comes back to normal."""


async def reduced(bench: Session, failure: Failure, attempts: Sequence[Sequence[Step]]) -> Failure:
    """Return the failure, with the steps that lead to it and a procedure that repeats them.

    `attempts` are sequences that may repeat it from a healthy plant, shortest first. The first that does is
    reduced. If none does, the failure still stands.
    """
    search, opening = _Search(bench, failure), "The steps were"
    if bench.reductions_left and not bench.guard:  # on equipment in service, a replay would mean more trips
        bench.reductions_left -= 1
        try:
            opening = "It did not happen again on a replay. The steps were"
            for steps in attempts:
                if await search.fails(steps):
                    opening = "These steps repeat it"
                    await search.reduce()
                    whole = await search.works_from_power_up()
                    opening = "It needs each of these steps" if whole else _NEEDS_HISTORY
                    break
        except _CannotGoOn:
            opening = opening if search.failure else "The steps were"
    failure = search.failure or failure
    failure.args = (f"{failure} {opening}: {describe(bench, search.steps or attempts[0])}.",)
    return failure


class _Search:
    def __init__(self, bench: Session, original: Failure) -> None:
        self._bench, self._original = bench, original
        allowed = _REAL_TIME_ALLOWED if bench.profile.real_time else _SCANS_ALLOWED * bench.project.scan
        self._deadline, self._replays = bench.rig.busy_time() + allowed, 0
        self.steps: list[Step] = []
        """The shortest sequence so far that fails."""
        self.failure: Failure | None = None
        self._lengths: list[int] = []  # how long each of those steps took

    async def fails(self, steps: Sequence[Step], *, from_power_up: bool = False) -> bool:
        """Replay the steps from a healthy plant. If they fail for the same SIF or signal, keep them."""
        bench = self._bench
        self._replays += 1
        if self._replays > _MOST_REPLAYS or bench.rig.busy_time() > self._deadline:
            raise _CannotGoOn
        await self._start_afresh(from_power_up)
        player = Player(bench)
        try:
            for step in (*steps, Step({})):
                await player.play(step)
        except Failure as failure:
            if failure.wanted is None:
                raise _CannotGoOn from None
            if failure.sif != self._original.sif and failure.signal != self._original.signal:
                return False
            failure.procedure = as_procedure(player, failure)
            self._lengths = [end - start for start, end in pairwise([*player.began, bench.rig.now()])]
            self.steps, self.failure = player.played[: len(steps)], failure
            if len(player.played) <= len(steps) and self.steps[-1].hold > 2 * self._lengths[-1] + SECOND:
                self.steps[-1] = self.steps[-1]._replace(hold=(self._lengths[-1] // SECOND + 1) * SECOND)
            return True
        return False

    async def _start_afresh(self, from_power_up: bool) -> None:
        """Recover, and wait for what that began to end. In virtual time, an hour also ends hidden timers."""
        bench, player = self._bench, Player(self._bench)
        player.busy_limit = _SCANS_BETWEEN_REPLAYS * bench.project.scan
        try:
            await player.recover()
            if from_power_up:
                await player.play(Step({}, restart=True))
            ends = [t.yes_at or 0 for sif in bench.oracle.latches.values() for t in sif.overrides.values()]
            wait = max(max(ends, default=0) - bench.rig.now(), 0)
            await player.play(
                Step(
                    {}, min(wait, LONG_WAIT) if bench.profile.real_time else wait + HOUR * (not from_power_up)
                )
            )
        except (Failure, Unfinished):
            raise _CannotGoOn from None
        bench.evidence.seen.clear()

    async def works_from_power_up(self) -> bool:
        """Make sure that the steps also fail a solver that has just started. Add a wait if they need one.

        Only virtual time can try that. If they do not, the procedure is withdrawn.
        """
        steps = self.steps
        if self._bench.profile.real_time or "restart" not in self._bench.profile.services:
            return True
        self._replays = 0
        for wait in (0, MINUTE, HOUR, 25 * HOUR):
            if await self.fails([Step({}, wait), *steps] if wait else steps, from_power_up=True):
                return True
        if self.failure:
            self.failure.procedure = ""
        return False

    async def reduce(self) -> None:
        """Take out steps, then changes, then time, until nothing more can go."""
        while True:
            before = self.steps
            await self._drop_changes()
            for index in range(len(self.steps)):
                while index < len(self.steps) and await self._any_fails(self._simpler(index)):
                    pass
            if self.steps == before:
                return

    async def _any_fails(self, candidates: Iterator[list[Step]]) -> bool:
        for steps in candidates:
            if await self.fails(steps):
                return True
        return False

    async def _drop_changes(self) -> None:
        """Try the sequence without each half of its parts, then without each quarter, and so on."""
        size = max(len(self._parts()) // 2, 1)
        while size:
            start = 0
            while dropped := set(self._parts()[start : start + size]):
                if not await self._any_fails(self._without(dropped)):
                    start += size
            size //= 2

    def _parts(self) -> list[tuple[int, str]]:
        """Return each change, by its step and signal. A wait or a restart is one part."""
        # In real time, a replay without the restart would still come soon after the last one.
        kept = self._bench.profile.real_time
        steps = [(index, step) for index, step in enumerate(self.steps) if not (step.restart and kept)]
        return [(index, signal) for index, step in steps for signal in step.changes or [""]]

    def _without(self, dropped: set[tuple[int, str]]) -> Iterator[list[Step]]:
        """Yield the sequence without these parts: first shorter, then with the time of lost steps kept."""
        shorter: list[Step] = []
        as_long: list[Step] = []
        for index, (step, length) in enumerate(zip(self.steps, self._lengths, strict=False)):
            changes = {s: value for s, value in step.changes.items() if (index, s) not in dropped}
            if changes or not (step.changes or (index, "") in dropped):
                shorter.append(step._replace(changes=changes))
                as_long.append(shorter[-1])
            elif as_long:
                as_long[-1] = as_long[-1]._replace(hold=as_long[-1].hold + length)
        yield shorter
        if as_long != shorter:
            yield as_long

    def _simpler(self, index: int) -> Iterator[list[Step]]:
        step = self.steps[index]
        simpler = [step._replace(hold=0, brief=False)] if step.hold or step.brief else []
        if step.hold > 2 * SECOND:
            simpler += [step._replace(hold=step.hold // share // SECOND * SECOND) for share in (16, 2)]
        for each in simpler:
            yield [*self.steps[:index], each, *self.steps[index + 1 :]]
