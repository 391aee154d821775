"""A rig's `variables`: which variable of a Structured Text program each signal uses, and its scaling."""

from collections.abc import Mapping
from typing import Literal

from tripbench.files.problems import Place, Problems
from tripbench.spec.base import Model
from tripbench.spec.building import build
from tripbench.spec.signals import Signal
from tripbench.units import Number


class MappedVariable(Model):
    name: str = ""  # a variable, a member's path or a % address; by default, the signal's own name
    raw: tuple[Number, Number] | None = None  # the values at 4 mA and 20 mA
    unit: Literal["mA", "engineering"] | None = None
    invert: bool = False


def load_variable(entry: object, place: Place, signal: Signal, problems: Problems) -> MappedVariable | None:
    keys = entry if isinstance(entry, Mapping | MappedVariable) else {"name": entry}
    if (mapped := build(MappedVariable, keys, place, problems)) is None:
        return None
    if signal.kind == "text":
        problems.add(place, "first_out is a tag, which no test reads; map each cause's .active instead")
    elif entry is None:
        problems.add(place, "is empty; give a variable, as in tank.level or '%IW2'")
    if mapped.raw and signal.kind == "boolean":
        problems.add((*place, "raw"), "scales a number, but this signal is 0 or 1; remove it, or use invert")
    elif mapped.raw and mapped.raw[0] == mapped.raw[1]:
        problems.add((*place, "raw"), "the two ends are equal; give the values at 4 mA and 20 mA")
    if mapped.unit and (mapped.raw or signal.kind != "analog"):
        problems.add((*place, "unit"), "applies only to an analog input with no raw; remove it")
    if mapped.invert and signal.kind != "boolean":
        problems.add((*place, "invert"), "applies to a signal that is 0 or 1; swap the ends of raw instead")
    return mapped
