"""A running copy of a compiled program."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from operator import getitem
from typing import Any

from tripbench.errors import InputError, LogicFault
from tripbench.logic.st.backend.conditions import Values
from tripbench.logic.st.backend.python import PythonCode, namespace
from tripbench.logic.st.datatypes import Frame, Type, new_frame
from tripbench.logic.st.operations import Fault
from tripbench.logic.st.standard_blocks import ET, PHASE, PT, STARTED, TIMERS, TIMING
from tripbench.logic.st.tree import MAX_STEPS, ProgramTree
from tripbench.logic.st.variables import Route, Slot, Variables
from tripbench.wording import nearest

Plain = bool | int | float | str
_Converter = Callable[[Any], Plain]
_Target = tuple[Frame, int, _Converter | None]  # not named, since a plain tuple unpacks faster
_UNKNOWN = -1
_ALWAYS_TRIED = 4  # a program that is busy for more scans than this gets a trial only now and then
_TRIAL_EVERY = 16


class Instance:
    """The program's memory, from power-up."""

    def __init__(self, tree: ProgramTree, code: PythonCode, variables: Variables) -> None:
        self.hits = [0] * len(code.points)  # hits[i] is 1 once Program.points[i] is reached
        self._fault_places, self._variables = code.fault_places, variables
        self._frames: list[Frame] = []
        self._globals = new_frame(tree.globals.image, self._frames)
        self._names: dict[str, Any] = {**namespace(), "g": self._globals, "hits": self.hits}
        self._names |= {f"image_{each.layout.routine}": each.layout.image for each in tree.routines}
        self._conditions = code.conditions
        self._real: dict[str, Any] = dict(TIMERS)  # what a trial scan replaces
        if conditions := code.conditions:
            self._real["note"] = conditions.note
            self._names |= {"note": conditions.note, "known": conditions.known}
            for route, byte in conditions.starts.items():
                self._frame((*route, 0)).append(byte)
        for routine in code.routines:
            exec(routine, self._names)
        every = any(timer.by_reference for timer in code.elapsed_read)  # a VAR_IN_OUT may be any timer
        read = (route for timer, route in variables.timers if every or timer in code.elapsed_read)
        self._timers_read = {id(self._frame(route)[route[-1]]) for route in read}
        self._targets: dict[str, _Target] = {}
        self._single: Any = memoryview(bytearray(4)).cast("f")  # rounds to 32 bits
        self._now: int | None = None
        self._fault: LogicFault | None = None
        self._expiries: list[int] = []
        timers = {name: partial(self._try_timer, run) for name, run in TIMERS.items()}
        self._on_trial = {**timers, "note": self._try_note}
        self._due: int | None = _UNKNOWN
        self._busy = 0  # scans in a row that were due at once

    def coverage(self) -> bytes:
        """Return a byte for each point that this copy can reach, then `Conditions.decided`."""
        return bytes(self.hits) + (self._conditions.decided if self._conditions else b"")

    def _frame(self, route: Route) -> Frame:
        frame = self._globals
        for offset in route[:-1]:
            frame = frame[offset]
        return frame

    def _slot(self, path: str) -> Slot:
        if path not in self._variables:
            close = nearest(path, self._variables)
            hint = f": did you mean {close}?" if close else ""
            raise InputError(f"The program has no variable {path}{hint}")
        return self._variables.slot(path)

    def _target(self, path: str) -> _Target:
        variable, of, route = self._slot(path)
        if variable.constant:
            raise InputError(f"{variable.name} is CONSTANT, so it cannot be set")
        self._targets[path] = self._frame(route), route[-1], _converter(of)
        return self._targets[path]

    def write(self, values: Mapping[str, Plain]) -> None:
        """Set variables by path, each at its type's width. TIME is in ns. Raises `InputError`."""
        targets, single, self._due = self._targets, self._single, _UNKNOWN
        for path, value in values.items():
            frame, offset, convert = targets.get(path) or self._target(path)
            try:
                if convert:
                    frame[offset] = convert(value)
                else:
                    single[0] = value
                    frame[offset] = single[0]
            except (TypeError, ValueError, OverflowError, KeyError):
                variable = self._variables[path]
                raise InputError(f"{variable.name} is {variable.type}, so it cannot be {value!r}") from None

    def reader(self, paths: Sequence[str]) -> Callable[[], list[Plain]]:
        """Return a function that reads these BOOLs and numbers. Raises `InputError` if one is unknown."""
        frames, offsets = [self._watch(path) for path in paths], [self._slot(p).route[-1] for p in paths]
        return lambda: list(map(getitem, frames, offsets))

    def getter(self, path: str) -> Callable[[], Plain]:
        """Like `reader`, for one variable. TIME is in ns, and an enumeration's value is its name."""
        _, of, route = self._slot(path)
        frame, offset = self._watch(path), route[-1]
        if of.values:
            names = {number: name for name, number in reversed(of.values.values())}
            return lambda: names[frame[offset]]
        return partial(frame.__getitem__, offset)

    def _watch(self, path: str) -> Frame:
        """Return the variable's frame. If it is a timer's ET, skip no scan while that timer runs."""
        variable, _, route = self._slot(path)
        frame = self._frame(route)
        if variable.name.endswith(".ET"):
            self._timers_read.add(id(frame))
            self._due = _UNKNOWN
        return frame

    def scan(self, now: int) -> None:
        """Run one scan at `now` ns. After a LogicFault, every later scan raises it again."""
        if not self._fault:
            self._now, self._due = now, _UNKNOWN
            try:
                return self._run(now)
            except Fault as fault:
                place = self._fault_places[fault.at]
                self._fault = LogicFault(f"The program stopped at {place}: {fault.message}")
        raise self._fault.with_traceback(None)

    def _run(self, now: int) -> None:
        names = self._names
        names["now"], names["steps"] = now, MAX_STEPS
        names["scan"](self._globals)

    def next_due(self) -> int | None:
        """Return the time when a scan could next change something if no input changes, or None for never.

        The last scan's time plus 1 ns means the very next scan.
        """
        if self._now is None or self._fault:
            return 0 if self._now is None else self._now + 1
        if self._due == _UNKNOWN:
            soon = self._now + 1
            worth_trying = self._busy < _ALWAYS_TRIED or self._busy % _TRIAL_EVERY == 0
            self._due = self._trial(soon) if worth_trying else soon  # a needless scan is never wrong
            self._busy = self._busy + 1 if self._due == soon else 0
        return self._due

    def _trial(self, soon: int) -> int | None:
        """Run a scan, undo it, and return when the next one is due.

        Only timers see the clock. So if the trial changes nothing, no scan will until one of them expires.
        """
        saved, hits, expiries = list(map(list.copy, self._frames)), self.hits[:], self._expiries
        expiries.clear()
        self._names |= self._on_trial
        try:
            self._run(soon)
            if self._frames == saved and self.hits == hits:
                return max(min(expiries), soon) if expiries else None
        except Fault:
            pass  # the real scan will report it
        finally:
            self._names |= self._real
        self.hits[:] = hits
        for frame, before in zip(self._frames, saved, strict=True):
            frame[:] = before
        return soon

    def _try_note(self, byte: int, result: bool, values: Values) -> bool:
        if self._conditions and self._conditions.news(byte, values):
            self._expiries.append(0)  # a real scan must record it
        return result

    def _try_timer(self, run: Callable[..., None], timer: Frame, now: int) -> None:
        elapsed = timer[ET]
        run(timer, now)
        if timer[PHASE] == TIMING:
            read = id(timer) in self._timers_read
            self._expiries.append(now if read else timer[STARTED] + timer[PT])
            if not read:
                timer[ET] = elapsed


def _converter(of: Type) -> _Converter | None:
    """Return the function that fits a value to a type. For speed, `write` rounds a REAL itself."""
    if of.kind == "real":
        return None if of.width == 32 else float
    if of.kind == "bool":
        return _truth
    return partial(_enumerated if of.values else _integer, of)


def _truth(value: Plain) -> bool:
    if isinstance(value, str) or value != value:
        raise ValueError(value)
    return bool(value)


def _integer(of: Type, value: Any) -> int:
    if isinstance(value, str) or not math.isfinite(value):
        raise ValueError(value)
    low, high = of.span
    number: int = (round(value) - low) % (high - low + 1) + low
    return min(max(number, of.limits[0]), of.limits[1]) if of.limits else number


def _enumerated(of: Type, value: Plain) -> int:
    if isinstance(value, str):
        return of.values[value.upper().removeprefix(of.name.upper() + "#")][1]
    numbers: dict[float, int] = {number: number for _, number in of.values.values()}
    return numbers[value]
