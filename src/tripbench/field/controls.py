"""Carries out typed commands on the simulated field."""

import asyncio
from collections.abc import Callable, Collection

from tripbench.errors import InputError
from tripbench.field.faults import SYNTAX, parse_fault
from tripbench.field.kinds import SOLVER, targets, within_reason
from tripbench.field.served import Simulation
from tripbench.files.problems import find_name
from tripbench.spec.project import Project
from tripbench.spec.rig import Rig
from tripbench.spec.signals import BUTTONS, Signal, Value, project_signals
from tripbench.units import SECOND, parse_number, seconds

_HELP = f"""\
set TAG VALUE   move an input (130, 1), force its loop (3.5 mA), make it bad (bad), or hold a button
press BUTTON    press and release a .reset, .manual_trip or .bypass
inject FAULT    start a fault, written {SYNTAX}
clear TAG       repair a device, a link or the solver
show            list the served signals
Ctrl-C stops the simulator."""


class Controls:
    """Only `movable` signals can be set, because a change that no client can see would mislead.

    By default those are the `wired` signals. A stand-in PLC gets its wired signals from its clients.
    """

    def __init__(
        self,
        served: Simulation,
        project: Project,
        wired: Collection[str],
        movable: Collection[str] | None = None,
        rig: Rig | None = None,
    ) -> None:
        self._served = served
        self._project = project
        self._wired = wired
        self._rig = rig
        self._movable = movable
        self._signals = project_signals(project)
        self._releases: dict[str, asyncio.TimerHandle] = {}

    def obey(self, line: str) -> str:
        """Carries out one line and returns the reply, if any. Raises `InputError`."""
        verb, rest = _first_word(line)
        if not verb or verb.startswith("#"):
            return ""
        actions: dict[str, Callable[[str], str]] = {
            "set": self.set,
            "press": self._press,
            "inject": self._inject,
            "clear": self._clear,
            "show": self._show,
            "help": lambda rest: _HELP,
        }
        try:
            return actions[find_name(verb, actions, "a command")](rest)
        except ValueError as error:
            raise InputError(f"{line.strip()[:200]!r}: {error}") from None

    def set(self, text: str) -> str:
        """Takes `TAG VALUE` or `TAG=VALUE`. Raises `ValueError`."""
        name, setting = _first_word(text.replace("=", " ", 1))
        if not setting:
            raise ValueError("give a signal and a value, as in TT-2=130")
        signal = self._signal(name, ("", *BUTTONS), "an input or a button")
        self._drive(signal.name, *parse_setting(setting, signal.name, self._project))
        return ""

    def describe(self, name: str) -> str:
        """A signal and its present value."""
        signal, value = self._signals[name], self._served.values.get(name)
        if value is None:
            return f"{name} = {'bad' if signal.direction == 'in' else 'not written yet'}"
        if signal.kind == "analog":
            device = self._project.inputs[name]
            return f"{name} = {value:.6g} {device.unit}".rstrip() + f" ({device.to_current(value):z.2f} mA)"
        return f"{name} = {value:.0f} %" if signal.kind == "percent" else f"{name} = {value:g}"

    def is_continuous(self, name: str) -> bool:
        return self._signals[name].kind in ("analog", "percent")

    def _press(self, text: str) -> str:
        name = self._signal(text, BUTTONS, "a button").name
        self._drive(name, 1.0)
        hold = seconds(max(SECOND // 2, 5 * self._project.scan))
        self._releases[name] = asyncio.get_running_loop().call_later(hold, self._drive, name, 0.0)
        return ""

    def _inject(self, text: str) -> str:
        fault = parse_fault(text, self._project, self._rig)
        self._served.inject(fault)
        return f"injected {fault}"

    def _clear(self, text: str) -> str:
        known = [*targets(self._project), *self._served.endpoints, SOLVER]
        tag = find_name(text, known, "an input or output, a link or the solver")
        self._served.clear(tag)
        return f"{tag} has no faults now"

    def _show(self, text: str) -> str:
        return "\n".join(map(self.describe, self._wired))

    def _drive(self, name: str, value: Value, at_loop: bool = False) -> None:
        if release := self._releases.pop(name, None):
            release.cancel()
        self._served.drive(name, value, at_loop=at_loop)

    def _signal(self, text: str, attributes: Collection[str], what: str) -> Signal:
        fitting = {
            n: s for n, s in self._signals.items() if s.direction == "in" and s.attribute in attributes
        }
        signal = fitting[find_name(text, fitting, what)]
        if self._movable is not None and signal.name not in self._movable:
            raise ValueError(
                f"{signal.name} comes from its point under bench; write to that, or make it manual"
            )
        if self._movable is None and signal.name not in self._wired:
            raise ValueError(f"the rig has no point for {signal.name}; add one under io")
        return signal


def _first_word(text: str) -> tuple[str, str]:
    text = text.strip()
    first = text.split(maxsplit=1)[0] if text else ""
    return first, text.removeprefix(first).lstrip()


def parse_setting(text: str, signal: str, project: Project) -> tuple[Value, bool]:
    """Read a typed value for an input or a button, and whether it is a loop current. Raises `ValueError`."""
    device = project.inputs.get(signal)
    if text.casefold() == "bad":
        return None, False
    if device is None or not device.analog:
        if text not in ("0", "1"):
            raise ValueError(f"{signal} is a contact; write 0, 1 or bad")
        return float(text), False
    folded, at_loop = text.casefold(), device.is_loop_current(text)
    try:
        number = parse_number(folded[:-2] if at_loop else folded.removesuffix(device.unit.casefold()))
    except ValueError:
        unit = device.unit or "the input's unit"
        raise ValueError(
            f"{text!r} is not a value; write a number in {unit} (17.5), a current (3.5 mA) or bad"
        ) from None
    within_reason(number, text)
    return (device.from_current(number) if at_loop else number), at_loop
