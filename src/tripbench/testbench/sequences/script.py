"""Runs a test that is a series of short scenarios, and keeps count of what they did and did not show."""

from collections import Counter, defaultdict
from collections.abc import Awaitable, Callable, Collection, Sequence

from tripbench.spec.signals import Value
from tripbench.testbench.bench.outcomes import Failure, NotTestable
from tripbench.testbench.bench.session import Session
from tripbench.testbench.sequences.player import Player, Step
from tripbench.testbench.sequences.reducing import reduced
from tripbench.units import SECOND, show_duration
from tripbench.wording import count_of, listed

_REAL_TIME_FOR_EACH_SIF = 120 * SECOND
_LONGEST_REPLAY = 2000  # steps
_HIDDEN = "another trip or a start-up override hid them from every watched signal"


class Script:
    def __init__(self, bench: Session, sifs: Sequence[str], failed: Collection[str] = ()) -> None:
        """`sifs` are those whose test this is. `failed` are others that have just failed the same test."""
        self.bench, self.sifs, self._failed = bench, sifs, frozenset(failed)
        # On equipment in service, only what was asked for and what can trip it is moved.
        self._allowed = set(bench.project.graph.upstream(sifs)) if bench.in_service else bench.project.sifs
        self.player = Player(bench)
        self.time_allowed = (
            _REAL_TIME_FOR_EACH_SIF if bench.longest_wait and bench.profile.real_time else None
        )
        """For each SIF, in the rig's time. None is no limit."""
        self.gaps: dict[str, list[str]] = defaultdict(list)
        """What each SIF's test does not cover."""
        self.summary = ""
        self.driven = bench.evidence.driven
        self._shown: Counter[str] = Counter()
        self._missed: dict[str, dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))  # by reason
        self._began = bench.rig.now()
        self._state_before: dict[str, Value] = {}
        self._first_step = 0

    def may_move(self, sif: str) -> bool:
        return sif in self._allowed and sif not in self._failed and self.bench.is_ready(sif)

    def begin(self, sif: str, title: str) -> bool:
        """Start a scenario. Returns false if the test has no time left for it, and lists it as not tried."""
        bench = self.bench
        if self.time_allowed and bench.rig.now() - self._began > self.time_allowed * len(self.sifs):
            self.miss(sif, title, f"the test stops after {show_duration(self.time_allowed)} without --long")
            return False
        bench.evidence.log(bench.rig.now(), f"Trying {title}", always=True)
        bench.evidence.seen.clear()
        bench.evidence.sif = sif
        self._state_before, self._first_step = dict(bench.history.moved), len(self.player.played)
        return True

    def count(self, sif: str, title: str, *, in_view: bool) -> None:
        """Count a scenario as shown, or as not covered if no watched signal depended on it."""
        if in_view:
            self._shown[sif] += 1
        else:
            self.miss(sif, title, _HIDDEN)

    def miss(self, sif: str, title: str, reason: str) -> None:
        self._missed[sif][reason].append(title)

    def conclude(self, sif: str) -> None:
        """Write down what was covered for this SIF. Raises `NotTestable` if that is nothing."""
        missed, evidence = self._missed[sif], self.bench.evidence
        if not self._shown[sif]:
            raise NotTestable(next(iter(missed), "the rig drives nothing that it needs"))
        total = self._shown[sif] + sum(map(len, missed.values()))
        for reason, titles in missed.items():
            evidence.leave_out(f"{len(titles)} of {total} sequences, because {reason}: {listed(titles, 4)}")
        if self._failed:
            evidence.leave_out(
                f"the same steps together with {listed(sorted(self._failed))}, which failed them"
            )
        for gap in self.gaps[sif]:
            evidence.leave_out(gap)
        evidence.summary = self.summary or f"{count_of(self._shown[sif], 'sequence')} ran as required."

    async def run(self, scenarios: Callable[["Script"], Awaitable[None]]) -> None:
        """Raises `Failure`, reduced to the steps that it needs."""
        bench, evidence = self.bench, self.bench.evidence
        # In virtual time, thousands of steps that went right would only swell the record.
        evidence.quiet, own = not bench.profile.real_time, evidence.sif
        try:
            await scenarios(self)
        except Failure as failure:
            if failure.wanted is None or self.may_be_this_computer(failure):
                raise
            evidence.quiet, evidence.failure = True, str(failure)
            raise await reduced(bench, failure, self._attempts()) from None
        finally:
            evidence.quiet, evidence.sif = False, own

    def may_be_this_computer(self, failure: Failure) -> bool:
        """Return whether this computer stood still for long enough to explain the failure."""
        return not self.bench.evidence.failure and (
            0 < failure.excess <= self.bench.rig.lost_since(self._began) or self.upset
        )

    @property
    def upset(self) -> bool:
        """Whether this computer stood still for so long that the simulated inputs went stale."""
        return self.bench.rig.upset_since(self._began - self.bench.latency)

    def _attempts(self) -> list[list[Step]]:
        """Return the scenario that failed, from the state in which it began; and then the whole test."""
        played, signals = self.player.played, self.bench.signals
        groups = [
            {
                s: value
                for s, value in self._state_before.items()
                if (signals[s].attribute == "bypass") == first
            }
            for first in (True, False)
        ]
        scenario = [*(Step(changes) for changes in groups if changes), *played[self._first_step :]]
        return [scenario, played[:]] if 0 < self._first_step < _LONGEST_REPLAY else [scenario]


Scenarios = Callable[[Script], Awaitable[None]]


async def run_alone(scenarios: Scenarios, bench: Session) -> None:
    """Run the scenarios as the test of the SIF in hand."""
    script = Script(bench, [bench.sif])
    try:
        await script.run(scenarios)
    except Failure as failure:
        bench.evidence.sif = failure.sif or bench.sif
        raise
    script.conclude(bench.sif)


async def run_jointly(name: str, scenarios: Scenarios, bench: Session) -> None:
    """Run the scenarios once for every SIF that has this test, and give each SIF's test its own result.

    `name` is the test's id without its SIF. A failure is charged to the SIF whose signal went wrong, and the
    scenarios then run again without that SIF.
    """
    own = bench.sif
    outcomes: dict[str, Script | Failure | None] = bench.shared_results.setdefault(name, {})
    failed: set[str] = bench.shared_results.setdefault(f"{name} failed", set())
    if outcomes.get(own):
        bench.evidence.log(bench.rig.now(), "Judged from the steps of the first test of this name")
    while not (outcome := outcomes.get(own)):
        outcomes[own] = None  # so that no later run of the scenarios is for this SIF too
        waiting = [
            sif
            for sif in bench.project.sifs
            if sif == own or (sif not in outcomes and bench.will_run(f"{sif}/{name}") and bench.is_ready(sif))
        ]
        script = Script(bench, waiting, failed - {own})
        try:
            await script.run(scenarios)
        except Failure as failure:
            if script.may_be_this_computer(failure):
                raise
            failed.add(failure.sif or own)
            if failure.sif == own or failure.sif not in waiting:
                bench.evidence.sif = failure.sif or own
                raise
            outcomes[failure.sif], bench.evidence.failure = failure, ""
            await script.player.recover()
        else:
            outcomes.update(dict.fromkeys([own] if script.upset else waiting, script))
    outcomes[own] = None  # a repeat of this test runs the scenarios afresh
    if isinstance(outcome, Failure):
        bench.evidence.failure = str(outcome)
        raise outcome
    bench.evidence.driven = outcome.driven
    outcome.conclude(own)
