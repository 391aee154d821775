"""The symbol table: every name that a program declares.

A declaration is entered as a function, which is called when the name is first used. So the order of the
declarations does not matter, and this module need not import the ones that check them.
"""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar, cast

from lark import Token

from tripbench.logic.st.datatypes import ELEMENTARY, Layout, Member, Type
from tripbench.logic.st.frontend.parser import unsupported
from tripbench.logic.st.frontend.tokens import CompileError, Listing, Parsed
from tripbench.logic.st.standard_blocks import BLOCKS
from tripbench.logic.st.tree import Routine
from tripbench.wording import nearest

T = TypeVar("T")
MAX_CHAIN = 50
_BUSY, _FAILED = object(), object()


class Unit(NamedTuple):
    name: Token
    kind: str  # TYPE, or a kind of POU
    resolve: Callable[[], Any]  # checks the declaration, and returns its Type or Layout


class Symbols:
    """Each dictionary of names is keyed in upper case."""

    def __init__(self, listing: Listing) -> None:
        self.listing = listing
        self.globals = Layout("the configuration", "GLOBALS", "scan")
        self.units: dict[str, Unit] = {}  # the types and POUs
        self.variables: dict[Layout, dict[str, tuple[Token, Callable[[], Member]]]] = {self.globals: {}}
        self.bodies: dict[Layout, Callable[[], Routine]] = {}
        self.global_lists: dict[str, str] = {}  # the list that declares each global, for `GVL.name`
        self.enumerations: dict[str, list[Token]] = {}  # the named types that have each value
        self.addresses: dict[str, str] = {}  # the variable at each fixed address
        self.called: set[Layout] = set()
        self.slots_declared = 0
        self._results: dict[object, Any] = {}
        self._chain = 0

    def _once(self, key: object, at: Parsed, if_circular: str, make: Callable[[], T]) -> T:
        """Return `make()`, which runs only the first time. An error in it is reported only once."""
        if key not in self._results:
            if self._chain >= MAX_CHAIN:
                raise CompileError(at, f"declarations and calls may be nested {MAX_CHAIN} deep at most")
            self._results[key], made = _BUSY, _FAILED
            self._chain += 1
            with self.listing.collecting():
                made = make()
            self._chain -= 1
            self._results[key] = made
        if self._results[key] is _BUSY or self._results[key] is _FAILED:
            raise CompileError(at, if_circular if self._results[key] is _BUSY else "")
        return cast(T, self._results[key])

    def kind_of(self, name: Token) -> str | None:
        return unit.kind if (unit := self.units.get(name.upper())) else None

    def unit(self, name: Token) -> Any:
        """Return the Type of a declared type, or the Layout of a POU."""
        return self._once(name.upper(), name, f"{name} contains itself", self.units[name.upper()].resolve)

    def type_named(self, name: Token) -> Type:
        if kind := self.kind_of(name):
            if kind == "FUNCTION":
                raise CompileError(name, f"{name} is a function, not a type")
            return cast(Type, self.unit(name) if kind == "TYPE" else self.unit(name).instance_type())
        if found := ELEMENTARY.get(name.upper()) or BLOCKS.get(name.upper()):
            return found
        raise self.unknown(name, "type")

    def enumeration_with(self, name: Token, hint: Type | None) -> Type | None:
        """Return the enumeration that has this value. If several have, it must be `hint`."""
        key = name.upper()
        if hint and key in hint.values:
            return hint
        owners = [of for of in map(self.type_named, self.enumerations.get(key, ())) if key in of.values]
        if len(owners) > 1:
            choices = " or ".join(f"{of.name}#{name}" for of in owners)
            raise CompileError(name, f"{name} is ambiguous: write {choices}")
        return owners[0] if owners else None

    def member(self, layout: Layout, name: Token) -> Member | None:
        key, declared = name.upper(), self.variables[layout]
        if key in layout.members or key not in declared:
            return layout.members.get(key)
        return self._once((layout, key), name, f"{name} depends on itself", declared[key][1])

    def resolve_variables(self, layout: Layout) -> None:
        """Resolve every variable, and put the layout's members in the order of their declarations."""
        for name, _ in self.variables[layout].values():
            with self.listing.collecting():
                self.member(layout, name)
        layout.members = {key: layout.members[key] for key in self.variables[layout] if key in layout.members}

    def routine(self, layout: Layout, at: Parsed) -> Routine:
        circular = f"{layout.name} calls itself: recursion is not supported"
        return self._once(layout, at, circular, self.bodies[layout])

    def steps_to_call(self, callee: Layout, call: Parsed) -> int:
        """Check the body of a POU that is called, and return the steps in one call of it."""
        if callee.kind == "STANDARD":
            return 1
        if len(callee.members) < len(self.variables[callee]):  # a declaration has an error
            raise CompileError(call)
        self.called.add(callee)
        return self.routine(callee, call).steps

    def unknown(self, name: Token, what: str, layout: Layout | None = None) -> CompileError:
        known = {key: key for key in (*ELEMENTARY, *BLOCKS, *self.units)} if what == "type" else {}
        known |= {key: member.name for key, member in (layout.members if layout else {}).items()}
        hint = f": did you mean {close}?" if (close := nearest(name, known.values())) else ""
        return CompileError(name, unsupported(name) or f"{name} is not a known {what}{hint}")
