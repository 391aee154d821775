"""The typed tree: a checked program, as a front end builds it and a back end reads it.

Names are resolved, constant expressions are worked out, and every conversion is a node. Arithmetic is exact
on integers and has 64 bits on reals. A value loses bits only in a `wrap` or a `single` operation.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from itertools import repeat
from typing import Any, NamedTuple, TypeAlias, TypeVar, dataclass_transform

from tripbench.logic.st.datatypes import Layout, Member, Type

MAX_STEPS = 2_000_000  # in one scan; a step is about one statement
N = TypeVar("N", bound="Node")


class Place(NamedTuple):
    """Where a node came from. For an operator this is its sign, where an error or a fault is reported."""

    file: str
    line: int
    column: int
    offset: int  # sorts the places of one program
    excerpt: Callable[[Any, Any], str]  # the front end's: returns the text from `first` to `last`
    first: Any
    last: Any

    def text(self) -> str:
        """Return a whole expression as it was written, or the first line of a statement."""
        return self.excerpt(self.first, self.last)

    def __str__(self) -> str:
        return f"{self.file}:{self.line}:{self.column}"


@dataclass_transform(frozen_default=True, field_specifiers=(field,))
class _Frozen:
    def __init_subclass__(cls) -> None:
        dataclass(frozen=True, eq=False)(cls)


class Node(_Frozen):
    """Nodes cannot be changed, and compare by identity."""

    place: Place


class Value(Node):
    type: Type
    wide: bool = field(default=False, kw_only=True)  # not yet wrapped or rounded to the type's width


class Constant(Value):
    value: Any


class Reference(Value):
    """A variable, or a part of one."""

    path: tuple[Member, ...]  # the variable, and then each structure member on the way to the part
    instance: Reference | Subject | None = None  # that holds the variable; None for a local or a global
    offset: int = 0  # in slots, from the start of the variable to the part
    indexes: tuple[Expression, ...] = ()  # each adds to the offset at run time
    read_only: str = ""  # why the program may not write it


class Subject(Value):
    """The instance of the enclosing `BlockCall`, or the selector of the enclosing `Choice`."""


class Operation(Value):
    operator: str  # a key of `OPERATIONS`, which defines it
    operands: tuple[Expression, ...]
    numbers: tuple[int, ...] = ()  # more operands, which the user did not write: bounds, masks and units


class Argument(Node):
    parameter: Member
    value: Expression  # a `Reference` for a VAR_IN_OUT, or for a function's VAR_OUTPUT


class FunctionCall(Value):
    function: Layout
    arguments: tuple[Argument, ...]


class Assignment(Node):
    target: Reference | None  # None for a function that is called as a statement
    value: Expression


class BlockCall(Node):
    instance: Reference
    arguments: tuple[Argument, ...]
    outputs: tuple[Assignment, ...]  # run after the block


class Jump(Node):
    word: str  # EXIT, CONTINUE or RETURN


class Branch(Node):
    condition: Expression | None  # None for ELSE, and for REPEAT
    body: tuple[Statement, ...]


class Choice(Node):
    """IF or CASE. Runs the first branch whose condition holds."""

    selector: Expression | None
    branches: tuple[Branch, ...]


class Loop(Node):
    """FOR, WHILE or REPEAT. Runs its branch for as long as the branch's condition holds."""

    branch: Branch
    steps: int  # that each pass counts towards MAX_STEPS
    start: Assignment | None = None  # FOR: runs before the first pass
    advance: Assignment | None = None  # FOR: runs after each pass
    until: Expression | None = None  # REPEAT: is tested after each pass
    until_steps: int = 0


class Routine(Node):
    """The code of one POU. The routine of the globals is the scan, which calls the programs."""

    layout: Layout
    body: tuple[Statement, ...]
    steps: int  # in one call, counting each loop once


class ProgramTree(Node):
    globals: Layout
    global_lists: dict[str, str]  # the list that declares each global, by the global's name in upper case
    routines: tuple[Routine, ...]
    entries: tuple[Member, ...]  # the program instances that each scan runs, in order
    interval: int | None  # of the task, in ns


Expression: TypeAlias = Constant | Reference | Subject | Operation | FunctionCall
Statement: TypeAlias = Assignment | BlockCall | Jump | Choice | Loop


def _children(node: Node) -> Iterator[tuple[str, tuple[Node, ...]]]:
    for name, value in vars(node).items():
        nodes = value if isinstance(value, tuple) else (value,)
        if nodes and isinstance(nodes[0], Node):
            yield name, nodes


def walk(node: Node) -> Iterator[Node]:
    """Yield a node and everything under it, parents first. A node that is used twice is yielded twice."""
    waiting = [node]
    while waiting:
        yield (node := waiting.pop())
        waiting += reversed([child for _, nodes in _children(node) for child in nodes])


def rewrite(node: N, change: Callable[[Any], Any]) -> N:
    """Return the tree with each node replaced by `change(node)`, children first. The original is kept."""
    changed: dict[str, Any] = {}
    for name, old in _children(node):
        if (new := (*map(rewrite, old, repeat(change)),)) != old:
            changed[name] = new if getattr(node, name) is old else new[0]
    result: N = change(replace(node, **changed) if changed else node)
    return result
