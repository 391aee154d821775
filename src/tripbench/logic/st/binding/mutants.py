"""Small changes to a program's typed tree, and the signals that each of them is connected to."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from tripbench.logic.st import tree
from tripbench.logic.st.binding.flow import Flow, Read
from tripbench.logic.st.datatypes import BOOL
from tripbench.logic.st.program import Program
from tripbench.spec.scaling import Wire
from tripbench.units import show_duration

_OPERATORS = {"AND": "OR", "OR": "AND", "XOR": "OR", "bit_AND": "bit_OR", "bit_OR": "bit_AND"}
_OPERATORS |= {"<": ">", ">": "<", "<=": ">=", ">=": "<=", "=": "<>", "<>": "="}
_OPERATORS |= {"+": "-", "-": "+", "*": "+", "/": "*", "DIV": "*", "min": "max", "max": "min"}
_OFF_BY_ONE = {"<": "<=", "<=": "<", ">": ">=", ">=": ">"}
_SPELLINGS = {"bit_AND": "AND", "bit_OR": "OR", "DIV": "/", "min": "MIN", "max": "MAX"}
_LONGEST_QUOTE = 60  # characters
_NEAR = 40  # references before and after, among which a wrong variable is chosen

_Change = tuple[str, str, tree.Node]  # its kind, its description, and the new node


class Mutant(NamedTuple):
    kind: str  # `operator`, `term`, `constant`, `variable` or `instance`
    description: str  # starts with the file, line and column
    statement: tree.Statement  # the outermost one that holds the change
    old: tree.Node
    new: tree.Node

    def applied_to(self, program: Program) -> Program:
        return Program(tree.rewrite(program.tree, lambda node: self.new if node is self.old else node))


def mutants_of(program: Program) -> Iterator[Mutant]:
    """Yield each mutant of the program's statements. Every one keeps the types right, so it compiles."""
    for routine in program.tree.routines:
        if routine.layout is program.tree.globals:
            continue
        fixed = set(_not_values(routine))
        nodes = {node: statement for statement in routine.body for node in tree.walk(statement)}
        references = [node for node in nodes if isinstance(node, tree.Reference)]
        position = {node: index for index, node in enumerate(references)}
        negated = {n.operands[0] for n in nodes if isinstance(n, tree.Operation) and n.operator == "NOT"}
        for node, statement in nodes.items():
            changes: list[_Change] = []
            if isinstance(node, tree.Reference) and (node not in fixed or node.type.kind == "block"):
                changes += _of_reference(node, _nearest_first(references, position[node]), node in negated)
            elif isinstance(node, tree.Operation) and node not in fixed:
                changes += _of_operation(node)
            elif isinstance(node, tree.Constant) and node not in fixed:
                changes += _of_constant(node)
            for kind, text, new in changes:
                yield Mutant(kind, f"{node.place}: {text}", statement, node, new)


def _not_values(routine: tree.Routine) -> Iterator[tree.Node]:
    """Yield the variables that are written or passed by reference, and the step that a FOR loop implies."""
    for node in tree.walk(routine):
        match node:
            case tree.Assignment(target=tree.Reference() as target):
                yield target
            case tree.Argument() if node.parameter.by_reference or node.parameter.section == "VAR_OUTPUT":
                yield node.value
            case tree.Loop(advance=tree.Assignment() as advance):
                yield from tree.walk(advance)


def _nearest_first(references: list[tree.Reference], index: int) -> list[tree.Reference]:
    near = range(max(index - _NEAR, 0), min(index + _NEAR, len(references)))
    return [references[each] for each in sorted(near, key=lambda each: abs(each - index))]


def _quote(node: tree.Node) -> str:
    text = " ".join(node.place.text().split())
    return f"`{text}`" if len(text) <= _LONGEST_QUOTE else f"`{text[: _LONGEST_QUOTE - 3]}...`"


def _of_operation(node: tree.Operation) -> Iterator[_Change]:
    name, operands = node.operator, node.operands
    if name == "NOT":
        yield "term", f"{_quote(node)} loses its NOT", operands[0]
    if len(operands) < 2 or node.numbers:
        return
    others = [_OPERATORS.get(name)]
    if name == "XOR" and node.type.kind != "bool":
        others = ["bit_OR"]
    elif operands[0].type.integer:  # on a real number, no test could tell < from <=
        others.append(_OFF_BY_ONE.get(name))
    for other in filter(None, others):
        text = f"{_SPELLINGS.get(name, name)} becomes {_SPELLINGS.get(other, other)} in {_quote(node)}"
        yield "operator", text, replace(node, operator=other)
    if name in ("AND", "OR", "XOR"):
        for term in operands:
            rest = tuple(each for each in operands if each is not term)
            yield "term", f"{_quote(term)} is dropped from {_quote(node)}", replace(node, operands=rest)


def _of_constant(node: tree.Constant) -> Iterator[_Change]:
    value, of = node.value, node.type
    wrong: dict[Any, str] = {}
    if of.kind == "bool":
        wrong = {not value: str(not value).upper()}
    elif of.kind == "time":
        wrong = {each: show_duration(each) for each in (value // 2, value * 2) if each > 0}
    elif of.kind == "real":
        wrong = {each: f"{each:.6g}" for each in ((value * 0.9, value * 1.1) if value else (1.0,))}
    elif of.values:
        wrong = dict([(number, name) for name, number in of.values.values() if number != value][:1])
    elif of.integer:
        low, high = of.limits or of.span
        wrong = {each: str(each) for each in (value - 1, value + 1) if low <= each <= high}
    for each, text in wrong.items():
        yield "constant", f"{_quote(node)} becomes {text}", replace(node, value=each)


def _of_reference(node: tree.Reference, near: list[tree.Reference], negated: bool) -> Iterator[_Change]:
    if node.type.kind == "bool" and not negated:
        yield "term", f"{_quote(node)} is negated", tree.Operation(node.place, BOOL, "NOT", (node,))
    for other in near:
        # `Q => x` can read an output only while its block is being called.
        usable = other.type.same_as(node.type) and not isinstance(other.instance, tree.Subject)
        if usable and _quote(other).upper() != _quote(node).upper():
            # The instance of `a.Q` is a reference too, and has its own mutant.
            if node.instance and other.instance and other.path == node.path:
                continue
            kind = "instance" if node.type.kind == "block" else "variable"
            yield kind, f"{_quote(node)} becomes {_quote(other)}", other
            return


class Connections:
    """Which signals reach each statement, and which it can move."""

    def __init__(self, program: Program, wires: Mapping[str, Wire]) -> None:
        self._flow = flow = Flow(program)
        self._reads: dict[tuple[str, int], list[Read]] = defaultdict(list)
        self._fed_by: dict[tuple[str, int], set[str]] = defaultdict(set)
        self._outputs: dict[object, list[str]] = defaultdict(list)
        for read in (read for reads in flow.reads.values() for read in reads):
            self._reads[_key(read.place)].append(read)
        for name, wire in wires.items():
            cell = program.variables.slot(wire.point.address).route
            if wire.signal.direction == "out":
                self._outputs[cell].append(name)
                continue
            for each in (cell, *flow.downstream(flow.reads.get(cell, ()))):
                for read in flow.reads.get(each, ()):
                    self._fed_by[_key(read.place)].add(name)
        self._unused = {
            statement
            for routine in program.tree.routines
            if flow.complete and self._never_runs(routine)
            for statement in routine.body
        }

    def runs(self, statement: tree.Statement) -> bool:
        """Return false for a statement of a block or function that the program never calls."""
        return statement not in self._unused

    def inputs(self, statement: tree.Statement) -> set[str]:
        return {name for place in _places(statement) for name in self._fed_by.get(place, ())}

    def outputs(self, statement: tree.Statement) -> list[str]:
        """Return the signals that what the statement reads can move, nearest first."""
        reads = [read for place in _places(statement) for read in self._reads.get(place, ())]
        return [name for cell in self._flow.downstream(reads) for name in self._outputs.get(cell, ())]

    def _never_runs(self, routine: tree.Routine) -> bool:
        written = set(_not_values(routine))
        read = [
            node
            for node in tree.walk(routine)
            if isinstance(node, tree.Reference) and node not in written and not node.type.compound
        ]
        return bool(read) and not any(_key(node.place) in self._reads for node in read)


def _key(place: tree.Place) -> tuple[str, int]:
    return place.file, place.offset


def _places(node: tree.Node) -> list[tuple[str, int]]:
    return [_key(each.place) for each in tree.walk(node) if isinstance(each, tree.Value)]
