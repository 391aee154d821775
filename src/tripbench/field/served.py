"""The simulated field behind real servers, in real time."""

import asyncio
from collections.abc import Callable, Collection, Iterable, Mapping, Set
from time import perf_counter_ns
from typing import Protocol, Self

from tripbench.errors import InputError
from tripbench.field.faults import Fault
from tripbench.field.kinds import LINK_KINDS, SOLVER, SOLVER_KINDS, STUCK_OUTPUT
from tripbench.field.plant import Field
from tripbench.field.points import ServedPoints
from tripbench.field.timeline import FaultChange, Timeline
from tripbench.spec.project import Project
from tripbench.spec.rig import Point, Rig
from tripbench.spec.signals import Value, project_signals
from tripbench.units import seconds

Subscriber = Callable[[dict[str, Value], int, int], None]


class Simulation(Protocol):
    """What a terminal needs of a served field or a stand-in PLC."""

    endpoints: dict[str, str]
    values: dict[str, Value]

    async def __aenter__(self) -> Self: ...

    async def __aexit__(self, *failure: object) -> None: ...

    def drive(self, signal: str, value: Value, *, at_loop: bool = False) -> None: ...

    def inject(self, fault: Fault) -> None: ...

    def clear(self, tag: str) -> None: ...

    def subscribe(self, callback: Subscriber) -> Callable[[], None]: ...


class ServedField:
    """Serves `points` while entered. The field's time stays at 0 until every link is listening.

    `values` holds every in signal, and every served out signal as the rack gives it (None until written).
    That is what was `commanded`, unless the output is stuck or has no power.
    """

    def __init__(
        self, field: Field, project: Project, rig: Rig, points: Mapping[str, Point], *, expose: bool = False
    ) -> None:
        signals = project_signals(project)
        written = [name for name in points if signals[name].direction == "out"]
        self._field = field
        self._scan = project.scan
        self._outputs = project.outputs
        self._switched = {f"{tag}.{end}": tag for tag in project.outputs for end in ("safe", "normal")}
        self._points = ServedPoints(project, rig, points, written, self._on_write, expose=expose)
        self._subscribers: dict[object, Subscriber] = {}
        self._origin: int | None = None
        self._loop: asyncio.AbstractEventLoop | None = None
        self._timer: asyncio.TimerHandle | None = None
        self._due: int | None = None
        self._moving: Set[str] = frozenset()
        self.endpoints = self._points.endpoints
        self.values: dict[str, Value] = dict.fromkeys(written)
        self.commanded: dict[str, Value] = dict.fromkeys(written)
        self.on_fault: Callable[[FaultChange], None] = lambda step: None
        """Hears each link or solver fault start and end."""
        self.stops_solver = False
        """Whether `on_fault` carries out a power loss and a stalled scan."""
        self._faults = Timeline()
        self._stuck: dict[str, float] = {}
        self._powered = True
        self._points.publish({tag: device.safe_value for tag, device in project.outputs.items()})
        self._publish(0, project.outputs)

    async def __aenter__(self) -> Self:
        await self._points.start()
        self._loop = asyncio.get_running_loop()
        if self._origin is None:
            self._origin = perf_counter_ns()
        self._publish(self._now())
        return self

    async def __aexit__(self, *failure: object) -> None:
        self._loop = None
        self._set_timer()
        await self._points.stop()

    def drive(self, signal: str, value: Value, *, at_loop: bool = False) -> None:
        """As `Field.drive`. What changes at once is on the link before this returns."""
        now = self._catch_up()
        self._field.drive(signal, value, now, at_loop=at_loop)
        self._publish(now)

    def check(self, fault: Fault) -> None:
        """Raises `InputError` if the fault cannot be carried out here."""
        if fault.place == "link":
            self._points.check(fault)
        elif fault.kind in SOLVER_KINDS and not self.stops_solver:
            raise InputError(
                f"fault {fault.text!r}: only field devices are simulated here, and no solver; "
                "use `test`, or `simulate` with a `solver: plc` rig"
            )
        elif fault.kind == STUCK_OUTPUT and (unwired := set(fault.tags) - self.commanded.keys()):
            raise InputError(f"fault {fault.text!r}: the rig has no point for {min(unwired)} under io")

    def inject(self, fault: Fault) -> None:
        self.check(fault)
        now = self._catch_up()
        if fault.place == "field":
            self._field.inject(fault, now)
        else:
            self._faults.add(fault, now)
        self._publish(now, fault.tags)

    def clear(self, tag: str, keep: Collection[Fault] = ()) -> None:
        now = self._catch_up()
        self._field.clear(tag, now, keep)
        self._faults.clear(tag, now, keep)
        self._publish(now, [tag])

    def clear_beyond_field(self) -> None:
        """End every link and solver fault, without telling `on_fault`."""
        self.on_fault = lambda step: None
        now = self._catch_up()
        for tag in (*self.endpoints, *self._outputs, SOLVER):
            self._faults.clear(tag, now)
        self._publish(now)

    def power_outputs(self, *, on: bool) -> None:
        """Without power every output is 0, and it stays so afterwards until it is written."""
        if on != self._powered:
            self._powered = on
            self._points.publish(dict.fromkeys(self.commanded, 0.0))
            self._on_write(dict.fromkeys(self.commanded, 0.0))

    def partial_stroke(self, output: str, percent: float) -> None:
        now = self._catch_up()
        self._field.partial_stroke(output, percent, now)
        self._publish(now, [output])

    def leakage(self, output: str) -> float:
        self._publish(self._now())
        return self._field.leakage(output)

    def subscribe(self, callback: Subscriber) -> Callable[[], None]:
        """Calls `callback(changes, earliest, latest)` until the function returned is called.

        The changes reached the link between those two times (`time.perf_counter_ns`). If the simulator ran
        late, `earliest` goes back to when they were due, so its lateness never reads as a slow valve.
        """
        key = object()
        self._subscribers[key] = callback

        def unsubscribe() -> None:
            self._subscribers.pop(key, None)

        return unsubscribe

    async def stop_link(self, name: str) -> None:
        await self._points.stop_link(name)

    async def start_link(self, name: str) -> None:
        await self._points.start_link(name)

    def _now(self) -> int:
        return 0 if self._origin is None else perf_counter_ns() - self._origin

    def _catch_up(self) -> int:
        """Publishes what is overdue, so that it does not widen the bounds of the next change."""
        if self._due is not None and self._due <= (now := self._now()):
            self._publish(now)
        return self._now()

    def _on_write(self, written: dict[str, Value]) -> None:
        arrived = perf_counter_ns()
        self.commanded.update(written)
        if changes := self._output_changes(written):
            now = self._catch_up()
            self._command(changes, now)
            self._notify(changes, arrived, perf_counter_ns())
            self._publish(self._now(), changes, since=now)

    def _output_changes(self, names: Iterable[str]) -> dict[str, Value]:
        """Also makes these outputs read back as they really are."""
        actual = {
            name: self._stuck.get(name, self.commanded[name] if self._powered else 0.0) for name in names
        }
        self._points.publish({name: value for name, value in actual.items() if value != self.commanded[name]})
        return {name: value for name, value in actual.items() if value != self.values[name]}

    def _command(self, changes: dict[str, Value], now: int) -> None:
        for name, value in changes.items():
            if name in self._outputs:
                self._field.command(name, bool(value), now)
        self.values.update(changes)

    def _take_faults(self, now: int) -> dict[str, Value]:
        """Returns the outputs that moved by sticking or coming free."""
        outputs = []
        for step in self._faults.steps(now):
            self.on_fault(step)
            if step.kind in LINK_KINDS:
                self._points.impair(step, self._field.seed)
            elif step.kind == STUCK_OUTPUT:
                outputs.append(step.tag)
                if step.amount is not None:
                    self._stuck[step.tag] = step.amount
                    continue
                del self._stuck[step.tag]
                if self.commanded[step.tag] is None:
                    self.commanded[step.tag] = self._outputs[step.tag].safe_value
        changes = self._output_changes(outputs) if outputs else {}
        self._command(changes, now)
        return changes

    def _publish(self, now: int, touched: Iterable[str] = (), since: int | None = None) -> None:
        earliest = min(time for time in (now, since, self._due) if time is not None)
        changes = self._take_faults(now)
        touched = [*touched, *changes]
        changes |= self._field.advance(now)
        moved = {tag for tag in touched if tag in self._outputs}
        moved.update(self._moving, (self._switched[name] for name in changes if name in self._switched))
        self._moving = self._field.moving
        for tag in moved | self._moving:
            if (position := self._field.position(tag, now)) != self.values.get(f"{tag}.position"):
                changes[f"{tag}.position"] = position
        self._points.publish(changes)
        latest = perf_counter_ns()
        self.values.update(changes)

        due = self._field.next_due(), self._faults.next_due(), now + self._scan if self._moving else None
        self._due = min((time for time in due if time is not None), default=None)
        self._set_timer()
        if changes:
            self._notify(changes, latest if self._origin is None else self._origin + earliest, latest)

    def _set_timer(self) -> None:
        if self._timer is not None:
            self._timer.cancel()
        if self._loop is not None and self._due is not None:
            wait = seconds(self._due - self._now())
            self._timer = self._loop.call_later(wait, lambda: self._publish(self._now()))

    def _notify(self, changes: dict[str, Value], earliest: int, latest: int) -> None:
        for callback in list(self._subscribers.values()):
            callback(changes, earliest, latest)
