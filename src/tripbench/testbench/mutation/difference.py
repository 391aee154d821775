"""A seeded search for inputs on which a defective solver and the real one disagree."""

import random
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple, assert_never

from tripbench.logic.solver import Solver
from tripbench.spec.healthy import healthy_values
from tripbench.spec.project import Cascade, Project, Switch, Threshold
from tripbench.spec.signals import Value, project_signals
from tripbench.testbench.bench.contract import Profile
from tripbench.testbench.bench.limits import LONG_WAIT
from tripbench.testbench.mutation.seeding import Build, Defect

_WALKS = 150
_WALKS_AS_RIG = 20  # these only refine the reason for a survivor
_STEPS = 50
_NEAR = 0.0005  # of span
_NEAR_CURRENT = 0.05  # mA


class Stimulus(NamedTuple):
    signal: str  # empty, to wait only
    value: Value
    wait: int  # after it


class Difference(NamedTuple):
    # From a healthy, reset plant; or, with `at_power_up`, what is set before the first scan.
    steps: list[Stimulus]
    right: dict[str, Value]  # the signals that differ, as they should be
    at_power_up: bool = False


def _with_waits_joined(found: Difference) -> Difference:
    steps: list[Stimulus] = []
    for step in found.steps:
        if step.signal:
            steps.append(step)
        elif steps:
            steps[-1] = steps[-1]._replace(wait=steps[-1].wait + step.wait)
    return found._replace(steps=steps)


class _Pair:
    """Both solvers on the same inputs."""

    def __init__(self, project: Project, build: Build, compared: Collection[str]) -> None:
        self._solvers = Solver(project), build(project)
        self._states: tuple[dict[str, float | str], ...] = {}, {}
        self._compared = compared
        self._scan = project.scan
        self._now = 0

    def run(self, changes: dict[str, Value], wait: int) -> dict[str, Value]:
        """Stops at the first scan after which they disagree, and returns the right values."""
        end = self._now + wait
        while self._now < end:
            changed: set[str] = set()
            for solver, state in zip(self._solvers, self._states, strict=True):
                result = solver.scan(self._now, changes).changes
                state.update(result)
                changed.update(result)
            changes = {}
            due = min(end, *(solver.next_due() or end for solver in self._solvers))
            self._now = max(self._now + self._scan, -(-due // self._scan) * self._scan)
            if right := self.disagreement(changed):
                return right
        return {}

    def disagreement(self, signals: Collection[str]) -> dict[str, Value]:
        right, wrong = self._states
        differing = sorted(s for s in signals if right[s] != wrong[s] and s in self._compared)
        return {signal: float(right[signal]) for signal in differing}


class Search:
    """With `as_rig`, it drives and compares only what the rig can, and waits no longer than a run does."""

    def __init__(self, project: Project, profile: Profile, defect: Defect, *, as_rig: bool) -> None:
        self._project, self._profile, self._defect, self._as_rig = project, profile, defect, as_rig
        signals = project_signals(project)
        self._compared = {name for name, s in signals.items() if s.direction == "out" and s.kind == "boolean"}
        if as_rig:
            self._compared &= profile.watched | profile.asked
        self._healthy: dict[str, Value] = dict(healthy_values(project))
        self._resets = [f"{sif}.reset" for sif in project.sifs]
        timers = {project.bypass_limit, *(device.fault_delay for device in project.inputs.values())}
        timers.update(t for c in project.causes.values() for t in (c.delay, c.startup_override or 0))
        timers.update(e.after for sif in project.sifs.values() for e in sif.all_effects())
        waits = [max(timer * share // 4, project.scan) for timer in sorted(timers) for share in (1, 3, 9)]
        self._waits = [wait for wait in waits if wait <= LONG_WAIT or not (as_rig and profile.real_time)]

    def find(self) -> Difference | None:
        if not self._as_rig or "restart" in self._profile.services:
            for held in ([], self._resets):
                pair = _Pair(self._project, self._defect.build, self._compared)
                if right := pair.run({**self._healthy, **dict.fromkeys(held, 1)}, self._project.scan):
                    return Difference([Stimulus(reset, 1, 0) for reset in held], right, at_power_up=True)
        chance = random.Random(self._defect.description)
        choices = {tag: list(self._moves(tag)) for tag in self._project.causes}
        sifs = (self._defect.sif, *self._defect.involves)
        suspects = [tag for sif in sifs for tag in self._project.sifs[sif].causes]
        for _ in range(_WALKS_AS_RIG if self._as_rig else _WALKS):
            # Few signals in each walk, so that it goes deep into their combinations.
            causes = [chance.choice(tags) for tags in (suspects, suspects, list(choices)) if tags]
            moves = [move for cause in causes[: chance.randint(1, 3)] for move in choices[cause]]
            moves += [move for sif in sifs for move in self._buttons(sif)]
            moves = [move for move in moves if chance.random() < 0.8]
            steps = [
                Stimulus(signal, chance.choice(values), chance.choice([self._project.scan, *self._waits]))
                for signal, values in (chance.choices(moves, k=_STEPS) if moves else ())
            ]
            if found := self._replay(steps):
                return _with_waits_joined(self._shrunk(found))
        return None

    def _buttons(self, sif: str) -> Iterator[tuple[str, Sequence[Value]]]:
        yield from self._drivable(f"{sif}.reset", (0, 1))
        yield from self._drivable(f"{sif}.manual_trip", (0, 0, 0, 1))

    def _moves(self, tag: str) -> Iterator[tuple[str, Sequence[Value]]]:
        """Yield the signals that reach a cause, each with the values most likely to show a defect."""
        project, cause = self._project, self._project.causes[tag]
        yield from self._buttons(project.sif_of[tag])
        for source, initiator in project.initiators[tag].items():
            match initiator:
                case Threshold() | Switch():
                    yield from self._input_moves(source)
                case Cascade():
                    for upstream in project.sifs[source].causes if source in project.sifs else (source,):
                        yield from self._moves(upstream)
                case _:
                    assert_never(initiator)
        if cause.enabled_when:
            yield from self._input_moves(cause.enabled_when)

    def _input_moves(self, tag: str) -> Iterator[tuple[str, Sequence[Value]]]:
        yield from 2 * list(self._drivable(tag, self._values(tag)))
        yield from self._drivable(f"{tag}.bypass", (0, 1))

    def _drivable(self, signal: str, values: Sequence[Value]) -> Iterator[tuple[str, Sequence[Value]]]:
        if not self._as_rig:
            yield signal, values
        elif control := self._profile.controls.get(signal):
            deliverable = [value for value in values if value is not None or control.bad_quality]
            yield signal, [None if value is None else control.deliver(value) for value in deliverable]

    def _values(self, tag: str) -> list[Value]:
        device, healthy = self._project.inputs[tag], self._healthy[tag]
        if not device.analog:
            return [0, 0, 1, 1, None]
        levels = (device.fault_below, device.fault_above)
        values: list[Value] = [None, None, *device.range]
        values += [device.from_current(level + side * _NEAR_CURRENT) for level in levels for side in (-1, 1)]
        for trip in self._project.thresholds_on(tag).values():
            for each in (trip,) if trip.pre_alarm is None else (trip, trip.for_pre_alarm()):
                edges = (each.setpoint, each.clears_at)
                values += [edge + side * _NEAR * device.span for edge in edges for side in (-1, 1)]
        return values + [healthy] * (len(values) // 2)

    def _replay(self, steps: list[Stimulus]) -> Difference | None:
        pair, scan = _Pair(self._project, self._defect.build, self._compared), self._project.scan
        pair.run(self._healthy, scan)
        for level in (1, 0) * len(self._resets):  # each press clears one more stage of a cascade
            pair.run(dict.fromkeys(self._resets, level), scan)
        if right := pair.disagreement(self._compared):
            return Difference([], right)
        for index, step in enumerate(steps):
            control = self._profile.controls.get(step.signal)
            changes = {step.signal: step.value} if step.signal else {}
            if control:
                changes.update(control.shared_values(step.value))
            if right := pair.run(changes, step.wait):
                return Difference(steps[: index + 1], right)
        return None

    def _simpler(self, step: Stimulus) -> Iterator[list[Stimulus]]:
        yield []
        for wait in sorted({self._project.scan, *self._waits}):
            if wait < step.wait:
                yield [step._replace(wait=wait)]
        if step.signal:
            yield [Stimulus("", 0, step.wait)]

    def _shrunk(self, found: Difference) -> Difference:
        """Remove every step, and shorten every wait, that is not needed to show the difference."""
        before = None
        while found != before:
            before = found
            for index in reversed(range(len(found.steps))):
                if index < len(steps := found.steps):
                    head, tail = steps[:index], steps[index + 1 :]
                    tries = (
                        self._replay([*head, *instead, *tail]) for instead in self._simpler(steps[index])
                    )
                    found = next(filter(None, tries), found)
        return found
