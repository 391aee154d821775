"""Turns a client's writes into reset and bypass commands that behave like a wired button."""

import time
from collections.abc import Callable

from tripbench.units import MILLISECOND, SECOND

_MOST_WAITING = 4  # turns


class Commands:
    """Only a change is a command, so a DCS that writes 1 on every cycle holds the button and resets once.

    The scan takes one move of each button at a time, in order. Presses that would queue up there are
    refused, so that an operator's trip never waits long behind them.
    """

    def __init__(self, scan: int, send: Callable[..., None]) -> None:
        self._turn = max(4 * scan, 100 * MILLISECOND)  # in which each button may move once
        self._send = send
        self._this_turn: set[str] = set()
        self._free_at = self._quiet_until = 0
        self.held: set[str] = set()
        self.running = False

    def write(self, signal: str, on: bool, client: str) -> bool:
        """Take a client's write to a command point. Returns False if it is refused."""
        if on == (signal in self.held):
            return self.running
        now = time.perf_counter_ns()
        if self.running and on and self._free_at - now > _MOST_WAITING * self._turn:
            return self._refuse(signal, client, "commands are coming faster than the scan takes them", now)
        if on:
            self.held.add(signal)
        else:
            self.held.remove(signal)
        if on and not self.running:  # it stays held, so repeating it cannot clear the power-up trip
            return self._refuse(signal, client, "the emulator is not scanning", now)
        if signal in self._this_turn:
            self._this_turn.clear()
            self._free_at = max(self._free_at, now) + self._turn
        self._this_turn.add(signal)
        self._send("command", signal, on, client)
        return self.running

    def _refuse(self, signal: str, client: str, reason: str, now: int) -> bool:
        if now >= self._quiet_until:
            self._quiet_until = now + SECOND
            self._send("refused", signal, reason, client)
        return False
