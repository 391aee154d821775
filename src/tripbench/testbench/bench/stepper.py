"""Drives one stimulus at a time, and lets the plant settle while the monitor judges it."""

from collections.abc import Awaitable, Callable
from functools import partial

from tripbench.spec.project import Project
from tripbench.spec.signals import Value, project_signals
from tripbench.testbench.bench import wording
from tripbench.testbench.bench.contract import BenchRig, Seen, Span
from tripbench.testbench.bench.evidence import Evidence
from tripbench.testbench.bench.layout import sif_inputs
from tripbench.testbench.bench.limits import LONG_WAIT, Allowances
from tripbench.testbench.bench.monitor import Monitor
from tripbench.testbench.bench.outcomes import Failure, NotTestable
from tripbench.testbench.bench.stimuli import Stimuli
from tripbench.testbench.oracle.plant import Oracle
from tripbench.units import show_duration
from tripbench.wording import listed

Changes = list[tuple[str, str, Value]]  # tag, attribute and value


class Stepper:
    def __init__(self, project: Project, rig: BenchRig, *, long: bool) -> None:
        self.project = project
        self.rig = rig
        self.profile = profile = rig.profile
        self.signals = project_signals(project)
        self.stimuli = Stimuli(project, profile)
        self.allowances = Allowances(project, profile)
        self.oracle = Oracle(project, self.stimuli, rig.now())
        self.monitor = Monitor(
            project, self.oracle, self.allowances, {s: rig.watch(s) for s in profile.watched}
        )
        self.evidence = Evidence(rig.now())
        self.sif = next(iter(project.sifs))
        """The SIF under test."""
        self.moved: dict[str, Value] = {}
        """The signals that are away from rest, in the order moved."""
        self.judging = True
        self.judging_lateness = True
        self.guard: Callable[[str, Changes], Awaitable[None]] | None = None
        """Called before each stimulus, where a person must agree to what it may move."""
        self.on_stray_trip: Callable[[Failure], None] | None = None
        self.stray_trip: Failure | None = None
        """The first output to go safe unasked since this was cleared, whether or not that was judged."""
        self.last_step = Span(rig.now(), rig.now())
        self.longest_wait = None if long else LONG_WAIT
        self._effective = self.looked = rig.now()
        self._responded = False
        self._last_action = "the last step"
        self._rested: dict[str, int] = {}  # when each input last went back to its healthy value

    @property
    def latency(self) -> int:
        return self.allowances.latency[self.sif]

    @property
    def slowest_trip(self) -> int:
        """The longest that any SIF may take to trip, as far as this run may wait."""
        return min(self.allowances.slowest_trip, self.longest_wait or self.allowances.slowest_trip)

    def show(self, signal: str, value: Value) -> str:
        return wording.state(self.project, self.signals[signal], value)

    def situation(self) -> str:
        moved = [
            f"{s} {'at ' if s in self.project.inputs else ''}{self.show(s, v)}" for s, v in self.moved.items()
        ]
        return f"With {listed(moved, 8) if moved else 'every input healthy'}"

    async def set(self, signal: str, value: Value, *, at_loop: bool = False, guarded: bool = True) -> Span:
        """Drive a signal. The caller then settles, or the solver may never see this state."""
        control = self.stimuli.control(signal)
        values: dict[str, Value] = {signal: None}
        if value is not None:
            values.update(self.stimuli.together(signal, control.deliver(value)))
        elif not control.bad_quality:
            raise NotTestable(f"the rig cannot give {signal} bad quality")
        changes = [(self.signals[name].tag, self.signals[name].attribute, v) for name, v in values.items()]
        text = f"{signal} to {self.show(signal, values[signal])}"
        if self.guard and guarded:
            await self.guard(text, changes)
        self.evidence.driven[signal] = None
        self.evidence.needs_person |= control.manual
        span = await self.rig.drive(signal, values[signal], at_loop=at_loop)
        look = await self.rig.wait(0)
        try:
            self._take([change for change in look.changes if change.when.latest <= span.earliest])
        finally:
            self._note_stimulus(signal, values, span)
            self.evidence.log(span.earliest, f"{'A person set' if control.manual else 'Set'} {text}")
            lagged = control.enters == "process" and not at_loop
            latest = span.latest + self.profile.sampling
            settling = self.oracle.apply(changes, span.earliest, latest, lagged=lagged)
            self._effective = max(self._effective, span.latest + settling)
            self.monitor.follow_oracle()
        self._take([change for change in look.changes if change.when.latest > span.earliest])
        return span

    def _note_stimulus(self, signal: str, values: dict[str, Value], span: Span) -> None:
        self.last_step, self._responded = span, False
        self._last_action = f"{signal} was set"
        if self.signals[signal].attribute:
            self._last_action = f"{signal} went to {self.show(signal, values[signal])}"
        elif signal in self.moved:
            self._rested[signal] = span.earliest
        for name in values:
            self.moved.pop(name, None)
        if values[signal] != self.stimuli.resting[signal]:
            self.moved[signal] = values[signal]

    def mark_step(self) -> None:
        """Count the next waits from now, after something other than a stimulus."""
        self._effective, self._responded = self.rig.now(), False

    async def watch_until(self, until: int, done: Callable[[], bool] | None = None) -> None:
        while self.looked < until and not (done and done()):
            look = await self.rig.wait(until)
            self._take(look.changes)
            self.looked = look.time
            self.oracle.advance(look.time)
            self.monitor.follow_oracle()

    async def watch_for(self, duration: int, start: int, done: Callable[[], bool] | None = None) -> None:
        """Time in which the bench was held up does not count, since a solver beside it was held up too."""
        while self.looked < (end := start + duration + self.rig.lost_since(start)) and not (done and done()):
            await self.watch_until(end, done)

    def refuse_long(self, duration: int) -> None:
        if self.longest_wait is not None and duration > self.longest_wait:
            raise NotTestable(f"it needs a wait of {show_duration(duration)}; give --long to allow that")

    async def await_timers(self, horizon: int) -> int:
        """Wait out the lags and the timers that end within `horizon`, and return when the last one did."""
        last = 0
        end = self._effective + self.profile.sampling + horizon
        while (event := self.oracle.clock.next_event()) is not None and event <= end:
            await self.watch_until(event)
            self.oracle.advance(event)
            last = event
        return last

    async def pause(self, quiet: int, *, hold: bool = False, horizon: int = 0) -> None:
        """Wait until the solver has surely acted, after any timers that end within `horizon`.

        That takes `quiet`, or less if the solver visibly acts sooner and `hold` is false.
        """
        last_timer = await self.await_timers(horizon)
        await self.watch_until(self._effective + 2 * self.project.scan)
        if last_timer and not self._responded:
            quiet = max(quiet, last_timer - self._effective + self.latency - self.profile.sampling)
        await self.watch_for(quiet, self._effective, None if hold else lambda: self._responded)

    async def settle(self, horizon: int = 0, *, hold: int = 0) -> None:
        """Pause, then require every watched signal to reach the value that it must."""
        self.refuse_long(max(horizon, hold))
        await self.pause(max(hold, self.latency), hold=hold > 0, horizon=horizon)
        monitor = self.monitor
        while monitor.differing:
            signal = min(monitor.differing, key=lambda s: (monitor.due.get(s, 0), s))
            due = monitor.due.get(signal, 0)
            await self.watch_for(self.allowances.patience, due, partial(self._has_arrived, signal))
            if signal in monitor.differing and monitor.due.get(signal, 0) == due:
                raise self._missing()
        monitor.due.clear()

    def _has_arrived(self, signal: str) -> bool:
        return signal not in self.monitor.differing

    def _take(self, changes: list[Seen]) -> None:
        """Takes in every change before it raises for the first wrong one, so that none is lost."""
        failure = None
        for change in changes:
            self.oracle.advance(change.when.latest)
            self.monitor.follow_oracle()
            allowed = self.monitor.observe(change)
            self.evidence.seen.append(change)
            if self.signals[change.signal].kind == "boolean":
                self.evidence.log(
                    change.when.latest, f"Saw {change.signal} {self.show(change.signal, change.value)}"
                )
            if change.signal in self.monitor.due and change.signal not in self.monitor.differing:
                self._responded = True
            wrong = self._late(change) if allowed else self._unexpected(change)
            if wrong and wrong.spurious:
                self.stray_trip = self.stray_trip or wrong
            # An output says more than an alarm that came with it.
            if failure is None or (
                change.signal in self.project.outputs and failure.signal not in self.project.outputs
            ):
                failure = wrong or failure
        if failure and failure.spurious and self.on_stray_trip:
            self.on_stray_trip(failure)
        if failure and self.judging:
            raise failure

    def _when(self, time: int) -> str:
        since = show_duration(max(time - self.last_step.earliest, 0))
        return (
            f"{since} after {self._last_action} ({show_duration(time - self.evidence.began)} into the test)"
        )

    def _unexpected(self, change: Seen) -> Failure:
        signal, monitor = change.signal, self.monitor
        spurious = monitor.is_trip(signal, change.value)
        message = (
            f"{self.situation()}, {signal} must stay {self.show(signal, monitor.wanted(signal))}, "
            f"but it went {self.show(signal, change.value)} {self._when(change.when.latest)}."
        )
        if signal in self.project.outputs and signal not in self.oracle.latches[self.sif].demanded:
            message += (
                f" {signal} is not an effect of {self.sif}: look for an extra effect or crossed wiring."
            )
        elif spurious and self.profile.real_time:
            message += self._lingering(change.when.latest)
        return Failure(message, signal=signal, spurious=spurious)

    def _lingering(self, time: int) -> str:
        """A slow channel can still be voting for the test before."""
        sensors = [s for s in sif_inputs(self.project, self.sif) if s in self._rested and s not in self.moved]
        recent = sorted(s for s in sensors if time - self._rested[s] < 2 * self.latency)
        return (
            f" {listed(recent)} had only just been made healthy, and may have cleared too late."
            if recent
            else ""
        )

    def _late(self, change: Seen) -> Failure | None:
        overrun = self.monitor.overrun(change)
        if not overrun or not self.judging_lateness:
            return None
        message = (
            f"{self.situation()}, {change.signal} tripped too late: {self._when(change.when.earliest)}, "
            f"at least {show_duration(overrun)} more than the requirements allow."
        )
        return Failure(message, signal=change.signal, timing=True, excess=overrun)

    def _missing(self) -> Failure:
        monitor, outputs = self.monitor, self.project.outputs
        signals = sorted(monitor.differing, key=lambda s: (s not in outputs, s))
        signals = [s for s in signals if (s in outputs) == (signals[0] in outputs)]
        expected = listed(f"{s} must go {self.show(s, monitor.wanted(s))}" for s in signals)
        stayed = self.show(signals[0], monitor.seen[signals[0]]) if len(signals) == 1 else "unchanged"
        message = (
            f"{self.situation()}, {expected}, but {'it was' if len(signals) == 1 else 'they were'} "
            f"still {stayed} {self._when(self.looked)}."
        )
        followed = sorted(s for s in monitor.due if s in outputs and s not in monitor.differing)
        if followed and signals[0] in outputs:
            message += f" {listed(followed)} did follow: look at the effects and the output wiring."
        return Failure(message, signal=signals[0])
