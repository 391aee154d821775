"""Warnings about variables that can move an output, but that neither the program nor a signal sets.

No test moves such a variable. On a PLC, an HMI or an engineering station can.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping

from tripbench.logic.st.binding.flow import Cell, Flow, Read
from tripbench.logic.st.program import Program
from tripbench.logic.st.variables import Slot
from tripbench.spec.scaling import Wire
from tripbench.wording import listed

_MOST_FORCES = 30  # in a warning each; the rest share one
_MOST_LISTED = 50
_OWN_BLOCKS = "TB_"  # the export leaves out each option that is FALSE
_SHARED = {
    "force": "Nothing sets these either, and they can hold or move an output: {}.",
    "input": "No call sets these block inputs, and they can hold or move an output: {}. "
    "Look for a forgotten force; pass a literal to an option that is not used.",
    "setting": "Nothing writes these settings, so they are tested only at zero: {}.",
}


def hidden_forces(flow: Flow, program: Program, wires: Mapping[str, Wire]) -> Iterator[str]:
    if not flow.complete:
        yield "The program is nested too deeply to follow, so forces and undecided terms may be missed."
        return
    slots = {slot.route: slot for slot in program.variables.slots()}
    wired = [(program.variables.slot(wire.point.address).route, wire.signal) for wire in wires.values()]
    outputs = {route: signal for route, signal in wired if signal.direction == "out"}
    driven = {route for route, signal in wired if signal.direction == "in"}
    shared: dict[str, list[str]] = {kind: [] for kind in _SHARED}
    forces = 0
    for kind, cells in _unset(flow, program, slots, driven):
        reads = [read for each in cells.values() for read in each]
        moved = (outputs[cell] for cell in flow.downstream(reads) if cell in outputs)
        if (nearest := next(moved, None)) is None:
            continue
        names, place = [_name(slots[cell], each) for cell, each in cells.items()], reads[0].place
        forces += kind == "force"
        if kind != "force" or forces > _MOST_FORCES:
            shared[kind].append(f"{listed(names, 3)} ({place.file}:{place.line}, affects {nearest.name})")
            continue
        it = "it" if len(names) == 1 else "them"
        how = f"never changes {it}" if flow.written & cells.keys() else f"never writes {it}"
        signals = [signal.name for signal in sorted([nearest, *moved], key=lambda s: bool(s.attribute))]
        yield (
            f"{place.file}:{place.line}: {listed(names)} can hold or move {listed(signals)}, but the "
            f"program {how} and no signal drives {it}. No test covers that. "
            "Look for a forgotten force; declare a fixed option CONSTANT."
        )
    for kind, groups in shared.items():
        if groups:
            rest = f"; and {len(groups) - _MOST_LISTED:,} more" if len(groups) > _MOST_LISTED else ""
            yield _SHARED[kind].format("; ".join(groups[:_MOST_LISTED]) + rest)


def _unset(
    flow: Flow, program: Program, slots: Mapping[Cell, Slot], driven: Collection[Cell]
) -> list[tuple[str, dict[Cell, list[Read]]]]:
    """Return what is read but never set, each with its key in `_SHARED`.

    A variable of a block is one entry for all its instances, and an array is one for all its elements.
    """
    groups: defaultdict[tuple[str, object], dict[Cell, list[Read]]] = defaultdict(dict)
    for cell, reads in flow.reads.items():
        unset = [read for read in reads if read.bits and not read.bits & flow.moved[cell]]
        if not unset or cell not in slots or slots[cell].variable.constant or cell in driven:
            continue
        owner, path = program.variables.layouts.get(cell[:-1]), unset[0].path
        kind = "force" if _is_switch(slots[cell], unset) else "setting"
        if kind == "setting" and flow.initial(cell):
            continue
        if owner and owner.kind == "FUNCTION_BLOCK" and path[0].section == "VAR_INPUT":
            if owner.name.startswith(_OWN_BLOCKS):
                continue
            kind = kind if cell in flow.written else "input"
        groups[kind, path][cell] = unset
    return [(kind, cells) for (kind, _), cells in groups.items()]


def _is_switch(slot: Slot, reads: list[Read]) -> bool:
    """Whether a variable selects what the program does. Any other is a setting, such as a setpoint."""
    if slot.type.kind in ("signed", "unsigned"):
        return any(read.as_switch for read in reads)
    return slot.type.kind in ("bool", "bits", "enumeration")


def _name(slot: Slot, reads: list[Read]) -> str:
    """Return the variable's path, with the bit's number if only one bit is meant."""
    bits, *others = {read.bits for read in reads}
    one = not others and bits > 0 and bits.bit_count() == 1
    return slot.variable.name + (f".{bits.bit_length() - 1}" if one else "")
