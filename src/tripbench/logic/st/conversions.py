"""The standard functions that convert between types: `INT_TO_REAL`, `TRUNC`, `WORD_BCD_TO_UINT` and so on."""

import re
from collections.abc import Callable
from functools import partial

from tripbench.logic.st.datatypes import ANY_INT, DINT, ELEMENTARY, Type
from tripbench.logic.st.tokens import Mistake, Node, position
from tripbench.logic.st.values import Value, as_argument, as_real, as_whole, coerce, computed, convert
from tripbench.units import MILLISECOND, SECOND

_TYPE = "|".join(ELEMENTARY)
_NAME = re.compile(rf"(?:({_TYPE})_)?(TO|BCD_TO|TO_BCD|TRUNC)(?:_({_TYPE}))?")


def conversion_named(name: str, from_codesys: bool) -> Callable[[list[Value], Node], Value] | None:
    if not (match := _NAME.fullmatch(name)):
        return None
    source, verb, to = ELEMENTARY.get(match[1]), match[2], ELEMENTARY.get(match[3])
    if verb == "TO" and to:
        # The standard leaves the unit open: matiec counts a TIME in seconds, and CODESYS in milliseconds.
        return partial(_conversion, source, to, MILLISECOND if from_codesys else SECOND)
    if not all(of.whole for of in (to, None if verb == "TRUNC" else source) if of):
        return None
    if verb == "TRUNC" and to:
        return lambda values, at: convert(truncate(values, at), to, at)
    if (verb == "BCD_TO" and to) or (verb == "TO_BCD" and (source or to)):
        return partial(_bcd, verb == "TO_BCD", source, to or ANY_INT)
    return None


def truncate(values: list[Value], at: Node) -> Value:
    value = as_argument(as_real(values[0], at), at)
    return computed(f"int(finite({value.code},{position(at)}))", ANY_INT, at, value, loose=True)


def _conversion(source: Type | None, to: Type, tick: int, values: list[Value], at: Node) -> Value:
    value = values[0]
    if value.type.values:
        value = value._replace(type=DINT)
    elif source:
        value = coerce(value, source, at)
    if value.type.compound:
        raise Mistake(at, f"{value.type.name} cannot be converted to {to.name}")
    return convert(as_argument(value, at), to, at, tick)


def _bcd(encode: bool, source: Type | None, to: Type, values: list[Value], at: Node) -> Value:
    value = coerce(values[0], source, at) if source else as_argument(as_whole(values[0], at), at)
    code = f"to_bcd({value.code})" if encode else f"from_bcd({value.code},{position(at)})"
    return as_argument(computed(code, to, at, value, loose=True), at)
