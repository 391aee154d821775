"""Combines an operator's commands with the wired buttons for reset, bypass and manual trip."""

from collections import deque
from collections.abc import Container

from tripbench.logic.contract import Event
from tripbench.runtime.messages import Command
from tripbench.spec.project import Project
from tripbench.spec.signals import BUTTONS, Value, project_signals


class Buttons:
    """A button is pressed if either source presses it. A wire with bad quality overrides any command."""

    def __init__(self, project: Project, wired: Container[str]) -> None:
        self._signals = {n: s for n, s in project_signals(project).items() if s.attribute in BUTTONS}
        self._wire: dict[str, Value] = {name: None if name in wired else 0.0 for name in self._signals}
        self._commanded: set[str] = set()
        self._momentary: set[str] = set()
        self.commands: deque[Command] = deque()  # another thread appends

    def merge(self, now: int, changes: dict[str, Value]) -> list[Event]:
        """Replace wired values in `changes` by what the logic is to see, and add commanded ones.

        Returns an event for each command that it took.
        """
        wired = changes.keys() & self._signals.keys()
        for name in wired:
            self._wire[name] = changes[name]
            if changes[name] is None and self._signals[name].attribute != "manual_trip":
                self._commanded.discard(name)
        moved, self._momentary = self._momentary, set()
        self._commanded -= moved
        events = []
        # One move for each button in a scan, so that the logic sees every edge.
        while self.commands and self.commands[0].signal not in moved:
            command = self.commands.popleft()
            moved.add(command.signal)
            events.append(Event(now, self._signals[command.signal].tag, *self._apply(command)))
        for name in wired | moved:
            wire = self._wire[name]
            changes[name] = None if wire is None else float(bool(wire) or name in self._commanded)
        return events

    def _apply(self, command: Command) -> tuple[str, str]:
        name, wire = command.signal, self._wire[command.signal]
        button = self._signals[name].attribute
        state = "pressed" if command.momentary else "on" if command.value else "off"
        action = f"{button.replace('_', ' ').capitalize()} {state} by {command.who}"
        if command.value and button != "manual_trip" and wire is None:
            return "command_refused", f"{action} is refused: its wired button has bad quality"
        if command.value and button == "reset" and wire:
            return "command_refused", f"{action} is refused: its wired button is held"
        if command.value:
            self._commanded.add(name)
        else:
            self._commanded.discard(name)
        if command.momentary:
            self._momentary.add(name)
        if not command.value and wire != 0:
            action += f", but its wired button {'is still on' if wire else 'has bad quality'}"
        return "command", action
