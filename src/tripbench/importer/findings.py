"""What an import assumed, left out, doubts or could not understand, each with its cell."""

from collections.abc import Iterator
from typing import Literal, NamedTuple, TypeAlias

_Kind: TypeAlias = Literal["not_understood", "warning", "assumed", "left_out"]
TITLES: dict[_Kind, str] = {
    "not_understood": "Not understood",
    "warning": "Warnings",
    "assumed": "Assumed",
    "left_out": "Left out",
}


class Finding(NamedTuple):
    kind: _Kind
    cell: str  # as `Grid.ref` gives it
    message: str
    answer: tuple[str, ...] = ()  # keys of the mapping file that would settle it, then the values on offer


class Findings:
    """In the order found, without repeats."""

    def __init__(self) -> None:
        self._found: dict[Finding, None] = {}

    def assumed(self, cell: str, message: str) -> None:
        self._found[Finding("assumed", cell, message)] = None

    def left_out(self, cell: str, message: str) -> None:
        self._found[Finding("left_out", cell, message)] = None

    def warning(self, cell: str, message: str) -> None:
        self._found[Finding("warning", cell, message)] = None

    def not_understood(self, cell: str, message: str, answer: tuple[str, ...] = ()) -> None:
        """Makes the import incomplete."""
        self._found[Finding("not_understood", cell, message, answer)] = None

    def extend(self, other: "Findings") -> None:
        self._found |= other._found

    def of(self, kind: _Kind) -> list[Finding]:
        return [finding for finding in self._found if finding.kind == kind]

    @property
    def complete(self) -> bool:
        return not self.of("not_understood")

    def __iter__(self) -> Iterator[Finding]:
        return iter(self._found)
