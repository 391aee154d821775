"""Condition coverage: which terms of each Boolean expression have decided its result.

A term decides when changing it alone would change the result. Each term has one byte in each block instance
and at each call of a function. A routine's bytes are its own terms' and those of the functions that it calls.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple, TypeGuard

from tripbench.logic.st import tree
from tripbench.logic.st.datatypes import Layout
from tripbench.logic.st.operations import COMPARISONS
from tripbench.logic.st.variables import Route, Variables

AS_FALSE, AS_TRUE = 1, 2  # the bits of a term's byte
_MOST_REMEMBERED = 4096  # sets of values, for one decision
Values = tuple[bool | None, ...]  # of a decision's terms; None if it was not evaluated


def is_logic(node: tree.Node) -> TypeGuard[tree.Operation]:
    return _is(node, "AND", "OR", "XOR", "NOT") and isinstance(node, tree.Value) and node.type.kind == "bool"


def _is(node: tree.Node, *operators: str) -> bool:
    return isinstance(node, tree.Operation) and node.operator in operators


def terms_of(node: tree.Expression) -> list[tree.Expression]:
    return [term for each in node.operands for term in terms_of(each)] if is_logic(node) else [node]


class Decision(NamedTuple):
    """A Boolean expression."""

    root: tree.Expression
    terms: list[tree.Expression]
    offset: int  # of its first term's byte, among its routine's


def _deciding(node: tree.Expression, values: Iterator[tuple[int, bool | None]]) -> tuple[bool | None, int]:
    """Return an expression's value, and the bytes of the terms that decide it."""
    if not is_logic(node):
        number, value = next(values)
        return (None, 0) if value is None else (bool(value), (AS_TRUE if value else AS_FALSE) << 8 * number)
    parts = [_deciding(each, values) for each in node.operands]
    if node.operator in ("AND", "OR"):
        dominant = node.operator == "OR"
        if ruling := [terms for value, terms in parts if value == dominant]:
            return dominant, ruling[0] if len(ruling) == 1 else 0
    if any(value is None for value, _ in parts):
        return None, 0
    odd = sum(bool(value) for value, _ in parts) % 2 == 1
    result = {"AND": True, "OR": False, "NOT": not odd, "XOR": odd}[node.operator]
    return result, sum(terms for _, terms in parts)


class Conditions:
    """Finds a program's decisions, and records what decides them in every running copy."""

    def __init__(self, program: tree.ProgramTree, variables: Variables) -> None:
        self._routines = {routine.layout: routine for routine in program.routines}
        self.decisions: dict[tree.Node, Decision] = {}
        self.calls: dict[tree.FunctionCall, int] = {}  # where the callee's bytes start, in the caller's
        self._bytes: dict[Layout, list[Decision | None]] = {}
        self.starts: dict[Route, int] = {}  # the first byte of each instance
        self._at: list[Any] = []  # for each byte, the decision that starts there
        for route, layout in {(): program.globals, **variables.layouts}.items():
            if layout.kind != "STANDARD":
                self.starts[route] = len(self._at)
                self._at += self._bytes_of(layout)
        self.decided = bytearray(len(self._at))
        # For speed, the values that have nothing more to show. The set is emptied once all is covered.
        self.known: list[Any] = [decision and {()} for decision in self._at]

    def news(self, byte: int, values: Values) -> bytes | None:
        """Return the bytes of the decision at `byte` as these values would change them, or None."""
        if not (known := self.known[byte]) or values in known:
            return None
        old = int.from_bytes(self.decided[byte : byte + len(values)], "little")
        if (new := old | _deciding(self._at[byte].root, enumerate(values))[1]) != old:
            return new.to_bytes(len(values), "little")
        if len(known) < _MOST_REMEMBERED:
            known.add(values)
        return None

    def note(self, byte: int, result: bool, values: Values) -> bool:
        """Record which terms have just decided a decision. Return its result."""
        if new := self.news(byte, values):
            self.decided[byte : byte + len(new)] = new
            if min(new) == AS_FALSE | AS_TRUE:
                self.known[byte].clear()
        return result

    def _bytes_of(self, layout: Layout) -> list[Decision | None]:
        if layout not in self._bytes:
            own = self._bytes[layout] = []
            passed: set[tree.Node] = set()
            for node in tree.walk(self._routines[layout]):
                if isinstance(node, tree.FunctionCall) and node not in self.calls:
                    self.calls[node] = len(own)
                    own += self._bytes_of(node.function)
                passed.update(_not_decisions(node))
                if (root := _decision_at(node)) and root not in passed and root not in self.decisions:
                    decision = self.decisions[root] = Decision(root, terms_of(root), len(own))
                    own += [decision, *[None] * (len(decision.terms) - 1)]
        return self._bytes[layout]


def _decision_at(node: tree.Node) -> tree.Expression | None:
    """A condition, a comparison that is stored or passed, and any logic of several terms are decisions."""
    match node:
        case tree.Branch():
            return node.condition
        case tree.Loop():
            return node.until
        case tree.Assignment() | tree.Argument() if _is(terms_of(node.value)[0], "bit", *COMPARISONS):
            return node.value
    return node if is_logic(node) and len(terms_of(node)) > 1 else None


def _not_decisions(node: tree.Node) -> Iterator[tree.Node]:
    """Yield the parts of a larger decision, the labels of a CASE, and the test of a FOR."""
    if is_logic(node):
        yield from node.operands
    elif isinstance(node, tree.Choice) and node.selector:
        yield from (branch.condition for branch in node.branches if branch.condition)
    elif isinstance(node, tree.Loop) and node.start and node.branch.condition:
        yield node.branch.condition
