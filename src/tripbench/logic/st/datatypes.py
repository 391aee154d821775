"""Data types, and their layout in memory.

Each block instance and each function call has a frame: a list with one slot for each elementary value.
Structures and arrays take a run of slots. An instance takes one slot, which holds its own frame.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, NamedTuple

Frame = list[Any]


@dataclass(frozen=True, eq=False)
class Type:
    name: str
    kind: str  # bool, signed, unsigned, bits, real, time, enumeration, array, structure or block
    width: int = 0  # in bits; 0 for a literal that has not yet been given a type
    initial: tuple[Any, ...] = (0,)
    size: int = 1  # in slots, counting the frames of the instances in it
    limits: tuple[int, int] | None = None  # of a subrange
    values: dict[str, tuple[str, int]] = field(default_factory=dict)  # by name in upper case
    numbered: bool = False  # an enumeration that states its numbers or its base type
    bounds: tuple[tuple[int, int], ...] = ()
    element: Type | None = None
    layout: Layout | None = None
    has_instances: bool = False

    @property
    def integer(self) -> bool:
        return self.kind in ("signed", "unsigned", "bits")

    @property
    def numeric(self) -> bool:
        return self.integer or self.kind == "real"

    @property
    def compound(self) -> bool:
        return self.kind in ("array", "structure", "block")

    @property
    def span(self) -> tuple[int, int]:
        count = 1 << (self.width or 64)
        return (-count // 2, count // 2 - 1) if self.kind in ("signed", "time") else (0, count - 1)

    @property
    def base(self) -> Type:
        """The type without a subrange's limits."""
        return Type(self.name, self.kind, self.width) if self.limits else self

    def same_as(self, other: Type) -> bool:
        if self.element and other.element:
            return self.bounds == other.bounds and self.element.same_as(other.element)
        alike = self.kind == other.kind and self.width == other.width and self.layout is other.layout
        return alike and self.values == other.values and (not self.values or self.name == other.name)


@dataclass(eq=False)
class Member:
    name: str
    type: Type
    section: str
    offset: int
    constant: bool = False
    address: str | None = None
    by_reference: bool = False  # the slot holds (frame, offset) for the length of a call


@dataclass(eq=False)
class Layout:
    """The variables of a structure, a POU or the globals."""

    name: str
    kind: str  # STRUCT, PROGRAM, FUNCTION_BLOCK, FUNCTION, STANDARD or GLOBALS
    routine: str = ""  # a unique name for its code; for a standard block, a key of `ROUTINES`
    members: dict[str, Member] = field(default_factory=dict)  # by name in upper case
    image: Frame = field(default_factory=list)  # the initial value of each slot
    size: int = 1

    @property
    def parameters(self) -> list[Member]:
        return [m for m in self.members.values() if m.section in ("VAR_INPUT", "VAR_IN_OUT", "VAR_OUTPUT")]

    def hides(self, member: Member) -> bool:
        """Whether a member cannot be reached from outside an instance."""
        internal = self.kind == "STANDARD" and member.section == "VAR"
        return internal or member.by_reference or member.section == "VAR_TEMP"

    def add(self, name: str, of: Type, section: str, *, by_reference: bool = False) -> Member:
        member = Member(name, of, section, len(self.image), by_reference=by_reference)
        self.members[name.upper()] = member
        self.image += (None,) if by_reference else of.initial
        self.size += 1 if by_reference else of.size
        return member

    def instance_type(self) -> Type:
        frame = InitialFrame(tuple(self.image))
        return Type(self.name, "block", 0, (frame,), self.size, layout=self, has_instances=True)


class InitialFrame(NamedTuple):
    """The initial values of an instance's frame, as they are held in the image of its owner."""

    image: tuple[Any, ...]


def new_frame(image: Frame | tuple[Any, ...], frames: list[Frame]) -> Frame:
    """Build a frame from its initial values. Add it, and each frame inside it, to `frames`."""
    frames.append([new_frame(v.image, frames) if isinstance(v, InitialFrame) else v for v in image])
    return frames[-1]


BOOL = Type("BOOL", "bool", 1, (False,))
REAL = Type("REAL", "real", 32, (0.0,))
LREAL = Type("LREAL", "real", 64, (0.0,))
TIME = Type("TIME", "time", 64)
ANY_INT = Type("an integer", "signed")
ANY_REAL = Type("a real number", "real")
ELEMENTARY = {
    name: Type(name, kind, 8 << index)
    for kind, names in (
        ("signed", "SINT INT DINT LINT"),
        ("unsigned", "USINT UINT UDINT ULINT"),
        ("bits", "BYTE WORD DWORD LWORD"),
    )
    for index, name in enumerate(names.split())
} | {"BOOL": BOOL, "REAL": REAL, "LREAL": LREAL, "TIME": TIME}
DINT, LINT = ELEMENTARY["DINT"], ELEMENTARY["LINT"]
