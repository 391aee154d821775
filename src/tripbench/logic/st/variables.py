"""The variables of a compiled program, by path."""

from collections.abc import Iterator, Mapping
from itertools import product
from typing import NamedTuple

from tripbench.logic.st.datatypes import Layout, Member, Type
from tripbench.logic.st.standard_blocks import TIMERS
from tripbench.logic.st.tree import ProgramTree

Route = tuple[int, ...]  # a slot in the globals, then one in each instance's frame on the way


class Variable(NamedTuple):
    """One elementary or enumerated value that can be set and watched."""

    name: str  # the whole path as declared: `PT_1A`, `tank.level`, `table[1,2]`, `delay.Q`
    type: str  # `BOOL`, `INT`, `REAL`, `TIME`... (a subrange or alias gives its base); an enumeration's name
    section: str  # of the outermost variable: `VAR`, `VAR_INPUT`, `VAR_OUTPUT`, `VAR_IN_OUT`, `VAR_GLOBAL`
    address: str | None  # in upper case, as `%IX0.1`
    constant: bool = False
    values: tuple[str, ...] = ()  # an enumeration's names; empty for other types
    qualified: str | None = None  # the path after its list or program: `GVL.PT_1A`, `MAIN.delay.Q`

    @property
    def spellings(self) -> list[str]:
        """The names by which a rig, a trace or a command can refer to it."""
        return [each for each in (self.name, self.address, self.qualified) if each]


class Slot(NamedTuple):
    variable: Variable
    type: Type
    route: Route


def _key(path: str) -> str:
    return "".join(path.split()).upper()


def _root(path: str) -> str:
    return _key(path).partition(".")[0].partition("[")[0]


class Variables(Mapping[str, Variable]):
    """Variables by path, in any letter case. A global that the main program hides is named `GVL.name`."""

    def __init__(self, tree: ProgramTree) -> None:
        self._slots: dict[str, Slot] = {}
        self.timers: list[tuple[Member, Route]] = []  # each timer, with its declaration
        self.layouts: dict[Route, Layout] = {}  # of each program and block instance
        self.paths: dict[Route, str] = {}  # of the same; empty for the only program
        self._hidden: dict[str, str] = {}  # the paths of hidden globals, by their own names
        several = len(tree.entries) > 1
        for entry in tree.entries:
            self._owner = None if several else entry.name  # what qualifies the variables being added
            self._add_members(f"{entry.name}." if several else "", entry.type, (entry.offset, 0), None)
        local = set(map(_root, self._slots))
        for key, member in tree.globals.members.items():
            path, self._owner = member.name, tree.global_lists.get(key)
            if member.section != "PROGRAM":
                if key in local:
                    path, self._owner = f"{self._owner}.{path}", None
                    self._hidden[key] = path
                self._add(path, member.type, (member.offset,), member, member)
            elif member not in tree.entries:
                self._add_members(f"{path}.", member.type, (member.offset, 0), None)

    def _add_members(self, prefix: str, of: Type, route: Route, root: Member | None) -> None:
        if of.layout and of.kind == "block":
            self.layouts[route[:-1]], self.paths[route[:-1]] = of.layout, prefix[:-1]
        for member in of.layout.members.values() if of.layout else ():
            if of.layout and not of.layout.hides(member):
                inner = (*route[:-1], route[-1] + member.offset)
                self._add(prefix + member.name, member.type, inner, member, root or member)

    def _add(self, path: str, of: Type, route: Route, member: Member, root: Member) -> None:
        if of.element:
            indexes = product(*(range(low, high + 1) for low, high in of.bounds))
            for count, index in enumerate(indexes):
                inner = (*route[:-1], route[-1] + count * len(of.element.initial))
                self._add(f"{path}[{','.join(map(str, index))}]", of.element, inner, member, root)
        elif of.layout:
            if of.layout.routine in TIMERS:
                self.timers.append((member, route))
            self._add_members(f"{path}.", of, (*route, 0) if of.kind == "block" else route, root)
        else:
            address = None if member.type.compound else member.address
            names = tuple(name for name, _ in of.values.values()) if of.values else ()
            constant, qualified = root.constant or member.constant, self._owner and f"{self._owner}.{path}"
            variable = Variable(path, of.name, root.section, address, constant, names, qualified)
            self._slots.setdefault(_key(path), Slot(variable, of, route))

    def hidden_by(self, path: str) -> str | None:
        """If the main program's variable at this path hides a global, return the global's path."""
        return self._hidden.get(_root(path))

    def slots(self) -> Iterator[Slot]:
        return iter(self._slots.values())

    def slot(self, path: str) -> Slot:
        return self._slots[_key(path)]

    def __getitem__(self, path: str) -> Variable:
        return self.slot(path).variable

    def __iter__(self) -> Iterator[str]:
        return (slot.variable.name for slot in self._slots.values())

    def __len__(self) -> int:
        return len(self._slots)
