"""Follows one scan through every block instance, to learn what reads and writes each variable.

Both sides of each branch are followed, and an index may be any element. So the flow shows whatever can
happen, and some things that cannot.
"""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias, cast

from tripbench.logic.st import tree
from tripbench.logic.st.backend.conditions import is_logic
from tripbench.logic.st.datatypes import Layout, Member, new_frame
from tripbench.logic.st.operations import COMPARISONS, OPERATIONS
from tripbench.logic.st.program import Program

ALL_BITS = -1
Cell: TypeAlias = tuple[Any, ...]  # a variable's route; in a function, the call is part of the route
Effects: TypeAlias = list["Cell | Effects"]  # what a value can change, directly or through other values
_FOLDED = {"AND", "OR", "NOT", "XOR", "cast", "wrap", "bit", *COMPARISONS}


class Read(NamedTuple):
    place: tree.Place
    bits: int
    as_switch: bool  # tested bit by bit, compared with a constant, or used as an index
    path: tuple[Member, ...]  # as in `tree.Reference`
    effects: Effects


class Term(NamedTuple):
    place: tree.Place
    pou: str
    instance: str  # a block's path, or where a function is called; empty in the main program


@dataclass
class _Call:
    """One call of a routine."""

    layout: Layout
    frame: Cell
    name: str
    first_byte: int
    control: Effects  # of the conditions under which the present statement runs
    reachable: bool = True  # as far as `literals` show
    literals: dict[Member, Any] = field(default_factory=dict)  # the inputs that were given constants
    aliases: dict[Member, list[Cell]] = field(default_factory=dict)  # the variables passed by reference
    conditional: bool = False
    returns: int = 0  # RETURN, EXIT and CONTINUE statements so far
    callee: list[Cell] = field(default_factory=list)

    def literal(self, node: tree.Reference) -> Any:
        return None if node.instance else self.literals.get(node.path[0])


class Flow:
    def __init__(self, program: Program) -> None:
        self.reads: defaultdict[Cell, list[Read]] = defaultdict(list)
        self.moved: defaultdict[Cell, int] = defaultdict(int)  # the bits that the program itself decides
        self.written: set[Cell] = set()
        self.terms: dict[int, Term] = {}  # by coverage byte, except those that literals make constant
        self._program, self._conditions = program, program.conditions
        self._bodies = {routine.layout: routine.body for routine in program.tree.routines}
        self._assigned = {member for routine in program.tree.routines for member in _assigned(routine)}
        self._memory = new_frame(program.tree.globals.image, [])
        try:
            self._run(_Call(program.tree.globals, (), "", 0, []))
            self.complete = True
        except RecursionError:
            self.complete = False

    def initial(self, cell: Cell) -> Any:
        """Return a variable's value at power-up, or None for a function's own variable."""
        value: Any = self._memory
        for step in cell:
            if not isinstance(step, int):
                return None
            value = value[step]
        return value

    def downstream(self, reads: Iterable[Read]) -> Iterator[Cell]:
        """Yield each variable that these reads can change, nearest first."""
        waiting: deque[Cell | Effects] = deque(read.effects for read in reads)
        seen: set[Cell | int] = set()
        while waiting:
            item = waiting.popleft()
            if (key := id(item) if isinstance(item, list) else item) not in seen:
                seen.add(key)
                if isinstance(item, list):
                    waiting += item
                else:
                    yield item
                    waiting += (read.effects for read in self.reads.get(item, ()))

    def _run(self, call: _Call) -> None:
        self._statements(self._bodies[call.layout], call)

    def _statements(self, body: Iterable[tree.Statement | None], call: _Call) -> None:
        for node in body:
            match node:
                case tree.Assignment(target=None):
                    self._value(node.value, call, [])
                case tree.Assignment(target=tree.Reference() as target):
                    effects = _effects_under(call)
                    self._store(self._cells(target, call, effects), node.value, call, effects)
                case tree.BlockCall():
                    self._block_call(node, call)
                case tree.Choice():
                    self._branches(node.selector, node.branches, call)
                case tree.Loop():
                    self._statements([node.start], call)
                    self._branches(node.until, [node.branch], call)
                    self._statements([node.advance], call)
                case tree.Jump():
                    call.returns += 1

    def _branches(self, test: tree.Expression | None, branches: Iterable[tree.Branch], call: _Call) -> None:
        before, reachable, returns = (call.control, call.conditional), call.reachable, call.returns
        call.control, call.conditional, open_ = _effects_under(call), True, reachable
        if test:
            self._value(test, call, call.control, as_switch=True)
        for branch in branches:
            call.reachable, holds = open_, None
            if branch.condition:
                self._value(branch.condition, call, call.control)
                holds = _fold(branch.condition, call.literal)
            call.reachable, open_ = open_ and holds is not False, open_ and not holds
            self._statements(branch.body, call)
        call.reachable = reachable
        if call.returns == returns:  # otherwise these conditions decide whether the rest runs
            call.control, call.conditional = before

    def _store(self, starts: list[Cell], value: tree.Expression, call: _Call, effects: Effects) -> None:
        cells, bits, plain = _spread(starts, value), ALL_BITS, _unwrapped(value)
        own: tree.Expression | None = None
        if isinstance(plain, tree.Operation) and plain.operator == "with_bit":
            (own, value), (bits,) = plain.operands, plain.numbers
        self._value(value, call, effects)
        effects += cells
        self.written.update(cells)
        for cell in cells:
            initial = self.initial(cell)

            def unchanged(node: tree.Reference, initial: Any = initial) -> Any:
                itself = not node.type.compound and self._cells(node, call, None) == starts
                return initial if itself else None

            stored = None if initial is None else _fold(value, unchanged)
            keeps = stored is not None and stored == (bool(initial & bits) if own else initial)
            # A value that is put back before anything reads it cannot be forced from outside.
            first = not call.conditional and isinstance(value, tree.Constant) and cell not in self.reads
            if first or not keeps:
                self.moved[cell] |= bits

    def _cells(self, node: tree.Reference, call: _Call, effects: Effects | None) -> list[Cell]:
        """Return the first cell of each thing that a reference may mean. Its indexes lead to `effects`."""
        variable, offsets = node.path[0], [node.offset]
        for index in node.indexes:
            scaled = cast(tree.Operation, index)
            (stride,), (low, high) = scaled.numbers, cast(tree.Operation, scaled.operands[0]).numbers
            offsets = [offset + stride * count for offset in offsets for count in range(high - low + 1)]
            if effects is not None:
                self._value(index, call, effects)
        if isinstance(node.instance, tree.Reference):
            starts = [(*frame, variable.offset) for frame in self._cells(node.instance, call, effects)]
        elif node.instance:
            starts = [(*frame, variable.offset) for frame in call.callee]
        elif variable in call.aliases:
            starts = call.aliases[variable]
        else:
            starts = [
                (*(() if variable.section in ("VAR_GLOBAL", "PROGRAM") else call.frame), variable.offset)
            ]
        return [(*start[:-1], start[-1] + offset) for start in starts for offset in offsets]

    def _value(
        self,
        node: tree.Expression,
        call: _Call,
        effects: Effects,
        bits: int = ALL_BITS,
        as_switch: bool = False,
    ) -> None:
        self._list_terms(node, call)
        match node:
            case tree.Reference():
                read = Read(node.place, bits, as_switch, node.path, effects)
                for cell in _spread(self._cells(node, call, effects), node):
                    self.reads[cell].append(read)
            case tree.Operation():
                name, fixed = node.operator, [c.value for c in node.operands if isinstance(c, tree.Constant)]
                if name in ("bit", "bit_AND"):
                    bits, as_switch = (*node.numbers, *fixed, ALL_BITS)[0], True
                elif name not in ("cast", "wrap"):
                    bits, as_switch = ALL_BITS, name == "index" or (name in COMPARISONS and bool(fixed))
                for operand in node.operands:
                    self._value(operand, call, effects, bits, as_switch)
            case tree.FunctionCall():
                first = call.first_byte + (self._conditions.calls[node] if self._conditions else 0)
                name = f"{call.name} at {node.place.line}:{node.place.column}".strip()
                self._call(node.function, (*call.frame, node), name, first, node.arguments, call)
                if result := node.function.members.get(node.function.name.upper()):
                    for cell in _spread([(*call.frame, node, result.offset)], node):
                        self.reads[cell].append(Read(node.place, ALL_BITS, False, (result,), effects))

    def _list_terms(self, node: tree.Expression, call: _Call) -> None:
        if self._conditions and call.reachable and node in self._conditions.decisions:
            first = call.first_byte + self._conditions.decisions[node].offset
            for byte, term in enumerate(_free_terms(node, call.literal), first):
                if term:
                    self.terms[byte] = Term(term.place, call.layout.name, call.name)

    def _block_call(self, node: tree.BlockCall, call: _Call) -> None:
        layout, outer = cast(Layout, node.instance.type.layout), call.control
        call.control = _effects_under(call)
        call.callee = self._cells(node.instance, call, call.control)
        for frame in call.callee:
            first = self._conditions.starts.get(frame, 0) if self._conditions else 0
            self._call(layout, frame, self._program.variables.paths[frame], first, node.arguments, call)
        self._statements(node.outputs, call)
        call.control = outer

    def _call(
        self, layout: Layout, frame: Cell, name: str, byte: int, given: Iterable[tree.Argument], caller: _Call
    ) -> None:
        call = _Call(layout, frame, name, byte, _effects_under(caller), caller.reachable)
        for argument in given:
            parameter, value, effects = argument.parameter, argument.value, _effects_under(caller)
            if parameter.by_reference or parameter.section == "VAR_OUTPUT":
                call.aliases[parameter] = self._cells(cast(tree.Reference, value), caller, call.control)
                continue
            self._value(value, caller, effects)
            for cell in _spread([(*frame, parameter.offset)], value):
                effects.append(cell)
                self.moved[cell] = ALL_BITS
            if parameter not in self._assigned:
                call.literals[parameter] = _fold(value, caller.literal)
        if layout.kind != "STANDARD":
            self._run(call)
            return
        for member in layout.parameters:
            if member.section == "VAR_OUTPUT":
                call.control.append((*frame, member.offset))
                self.moved[*frame, member.offset] = ALL_BITS
            else:  # with no bits, since these inputs are often left unset on purpose
                read = Read(self._program.tree.place, 0, False, (member,), call.control)
                self.reads[*frame, member.offset].append(read)


def _effects_under(call: _Call) -> Effects:
    """Start the effects of a statement. They are also effects of the conditions that it runs under."""
    effects: Effects = []
    call.control.append(effects)
    return effects


def _spread(starts: list[Cell], of: tree.Value) -> list[Cell]:
    if not of.type.compound:
        return starts
    return [(*start[:-1], start[-1] + slot) for start in starts for slot in range(len(of.type.initial))]


def _unwrapped(node: tree.Expression) -> tree.Expression:
    while isinstance(node, tree.Operation) and node.operator in ("cast", "wrap"):
        node = node.operands[0]
    return node


def _assigned(routine: tree.Routine) -> Iterator[Member]:
    """Yield the routine's own variables that it may write."""
    for node in tree.walk(routine):
        target = node.target if isinstance(node, tree.Assignment) else None
        if isinstance(node, tree.Argument) and node.parameter.section != "VAR_INPUT":
            target = cast(tree.Reference, node.value)
        if target and not target.instance:
            yield target.path[0]


def _fold(node: tree.Expression, known: Callable[[tree.Reference], Any]) -> Any:
    """Return an expression's value if the variables that are `known` settle it, or else None."""
    if isinstance(node, tree.Constant):
        return node.value
    if not isinstance(node, tree.Operation):
        return known(node) if isinstance(node, tree.Reference) else None
    name, values = node.operator, [_fold(operand, known) for operand in node.operands]
    if name in ("AND", "bit_AND") and 0 in values:
        return False if name == "AND" else 0
    if name == "OR" and True in values:
        return True
    if name == "select" and len(set(values[:-1])) == 1:
        return values[0]
    if None in values or name not in _FOLDED:
        return None
    return OPERATIONS[name](*values, *node.numbers)


def _free_terms(
    node: tree.Expression, known: Callable[[tree.Reference], Any], free: bool = True
) -> Iterator[tree.Expression | None]:
    """Yield each term, or None for one that is constant or is masked by a constant."""
    free = free and _fold(node, known) is None
    if is_logic(node):
        for operand in node.operands:
            yield from _free_terms(operand, known, free)
    else:
        yield node if free else None
