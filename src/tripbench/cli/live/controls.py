"""What each key does in the live view."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from tripbench.runtime.emulator import Emulator
from tripbench.runtime.operator_panel import OperatorControls, OperatorDisplay, Row

PANES = ("SIFs", "Inputs", "Outputs")
_MOVES = {"up": -1, "down": 1, "page-up": -10, "page-down": 10, "home": -(10**9), "end": 10**9}
_HINTS = {"SIFs": "r reset  R reset all  t manual trip  ", "Inputs": "b bypass  ", "Outputs": ""}


class _Question(NamedTuple):
    text: str
    action: Callable[[], object]


class Controls:
    """Every action names its tag and waits for `y`, so a stray key moves nothing."""

    def __init__(
        self,
        emulator: Emulator,
        display: OperatorDisplay,
        operator: OperatorControls,
        stop: Callable[[], object],
    ) -> None:
        self._values, self._operator, self._stop = emulator.values, operator, stop
        self._sources = dict(zip(PANES, (display.sifs, display.inputs, display.outputs), strict=True))
        self._selected = dict.fromkeys(PANES, 0)
        self._searching = False
        self.pane = PANES[0]
        self.search = ""
        self.abnormal_only = False
        self.question: _Question | None = None

    def rows(self, pane: str) -> tuple[list[Row], list[Row]]:
        """All of a pane's rows, and those that pass the filters."""
        rows, wanted = self._sources[pane](), self.search.casefold()
        shown = [row for row in rows if row.level != "normal"] if self.abnormal_only else rows
        return rows, [row for row in shown if wanted in f"{row.tag} {row.description}".casefold()]

    def selected(self, pane: str, count: int) -> int:
        return max(0, min(self._selected[pane], count - 1))

    def prompt(self) -> str:
        if self.question:
            return f"{self.question.text}  y confirms, any other key cancels"
        if self._searching:
            return f"Find: {self.search}_   Enter keeps, Esc clears"
        return f"{_HINTS[self.pane]}Tab pane  / find  a abnormal  q quit"

    def press(self, key: str) -> None:
        if self.question:
            question, self.question = self.question, None
            if key in ("y", "Y"):
                question.action()
        elif key == "escape":
            self.search, self._searching = "", False
        elif key == "tab":
            self.pane, self._searching = PANES[(PANES.index(self.pane) + 1) % len(PANES)], False
        elif key in _MOVES:
            self._selected[self.pane] = self.selected(self.pane, len(self.rows(self.pane)[1])) + _MOVES[key]
        elif self._searching:
            self._edit_search(key)
        elif key == "/":
            self.search, self._searching = "", True
        elif key == "a":
            self.abnormal_only = not self.abnormal_only
        else:
            self.question = self._ask(key)

    def _edit_search(self, key: str) -> None:
        if key == "enter":
            self._searching = False
        else:
            self.search = self.search[:-1] if key == "backspace" else (self.search + key)[:100]

    def _ask(self, key: str) -> _Question | None:
        if key == "q":
            return _Question("Stop, and drive every output safe?", self._stop)
        if key == "R":
            return _Question("Reset every SIF?", self._operator.reset_all)
        rows = self.rows(self.pane)[1]
        if not rows:
            return None
        tag = rows[self.selected(self.pane, len(rows))].tag
        match self.pane, key:
            case "SIFs", "r":
                return _Question(f"Reset {tag}?", partial(self._operator.reset, tag))
            case "SIFs", "t":
                on = not self._values[f"{tag}.manual_trip"]
                text = f"Trip {tag}?" if on else f"Release the manual trip of {tag}?"
                return _Question(text, partial(self._operator.trip, tag, on))
            case "Inputs", "b":
                on = not self._values[f"{tag}.bypass"]
                text = f"Bypass {tag}?" if on else f"End the bypass request of {tag}?"
                return _Question(text, partial(self._operator.bypass, tag, on))
        return None
