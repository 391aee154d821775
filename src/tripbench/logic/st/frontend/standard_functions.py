"""The standard functions: numeric, selection, comparison, bit and conversion functions."""

import re
from collections.abc import Callable
from functools import partial, reduce
from itertools import chain, pairwise, repeat
from typing import NamedTuple

from tripbench.logic.st.datatypes import ANY_INT, BOOL, DINT, ELEMENTARY, Type
from tripbench.logic.st.frontend import rules
from tripbench.logic.st.frontend.rules import as_integer, coerce, convert, narrow, operation
from tripbench.logic.st.frontend.tokens import CompileError
from tripbench.logic.st.operations import MATHS
from tripbench.logic.st.tree import Expression, Operation, Place
from tripbench.units import MILLISECOND, SECOND

Values = list[Expression]
_CONVERSION = re.compile(r"(?:({0})_)?(TO|BCD_TO|TO_BCD|TRUNC)(?:_({0}))?".format("|".join(ELEMENTARY)))


class Function(NamedTuple):
    build: Callable[[Values, Place], Expression]
    inputs: tuple[str, ...] = ("IN",)
    extends_from: int | None = None  # more inputs may follow: IN<this>, and on


def _in_common_type(values: Values, at: Place, *, ordered: bool = False) -> tuple[Type, Values]:
    of = rules.common_type(values, at)
    if of.has_instances or (ordered and of.compound):
        raise CompileError(at, f"this function does not work on {of.name}")
    return of, values if of is ANY_INT or of.compound or of.values else [convert(v, of) for v in values]


def _pick(operator: str, values: Values, at: Place) -> Expression:
    of, values = _in_common_type(values, at, ordered=True)
    return operation(operator, of, at, *values)


def _select(values: Values, at: Place) -> Expression:
    of, choices = _in_common_type(values[1:], at)
    return Operation(at, of, "select", (*choices, coerce(values[0], BOOL, at)))


def _multiplex(values: Values, at: Place) -> Expression:
    of, choices = _in_common_type(values[1:], at)
    index = Operation(at, DINT, "index", (as_integer(values[0], at),), (0, len(choices) - 1))
    return Operation(at, of, "select", (*choices, index))


def _absolute(values: Values, at: Place) -> Expression:
    value = narrow(values[0])
    if not value.type.numeric:
        raise CompileError(at, f"ABS does not work on {value.type.name}")
    return narrow(operation("abs", value.type.base, at, value, wide=value.type.integer))


def _maths(name: str, values: Values, at: Place) -> Expression:
    value = narrow(rules.as_real(values[0], at))
    return rules.real_operation(name, value.type, at, value)


def _move_bits(name: str, values: Values, at: Place) -> Expression:
    value, count = narrow(values[0]), as_integer(values[1], at)
    of, operator = value.type.base, "rotate" if name in ("ROL", "ROR") else "shift"
    if not of.integer or (operator == "rotate" and not of.width):
        raise CompileError(at, f"expected a bit string such as a WORD, but this is {of.name}")
    if operator == "rotate":
        value = operation("bit_AND", of, at, value, numbers=((1 << of.width) - 1,), wide=True)
    left = count if name.endswith("L") else operation("negate", count.type, at, count, wide=True)
    return narrow(operation(operator, of, at, value, left, numbers=(of.width or 64,), wide=True))


def _arithmetic(operator: str, values: Values, at: Place) -> Expression:
    return reduce(lambda left, right: narrow(rules.binary(operator, left, right, at)), map(narrow, values))


def _compare(operator: str, values: Values, at: Place) -> Expression:
    pairs = pairwise(map(narrow, values))
    return rules.logic("AND", [rules.binary(operator, left, right, at) for left, right in pairs], at)


def _truncate(values: Values, at: Place) -> Expression:
    return operation("truncate", ANY_INT, at, narrow(rules.as_real(values[0], at)), wide=True)


def _convert(source: Type | None, to: Type, tick: int, values: Values, at: Place) -> Expression:
    value = values[0]
    if value.type.values:
        value = rules.cast(value, DINT)
    elif source:
        value = coerce(value, source, at)
    if value.type.compound:
        raise CompileError(at, f"{value.type.name} cannot be converted to {to.name}")
    return convert(narrow(value), to, at, tick)


def _bcd(operator: str, source: Type | None, to: Type, values: Values, at: Place) -> Expression:
    value = coerce(values[0], source, at) if source else narrow(as_integer(values[0], at))
    return narrow(operation(operator, to, at, value, wide=True))


def _typed(function: Function, of: Type, values: Values, at: Place) -> Expression:
    """Build `ADD_INT` as `ADD` on INTs. A selector, a shift count or an exponent keeps its own type."""
    untyped = ("IN2",) if function is _FUNCTIONS["EXPT"] else ("G", "K", "N")
    named = zip(chain(function.inputs, repeat("IN")), values, strict=False)
    return function.build([value if name in untyped else coerce(value, of, at) for name, value in named], at)


_PAIR = ("IN1", "IN2")
_ARITHMETIC = {"ADD": "+", "MUL": "*", "SUB": "-", "DIV": "/", "MOD": "MOD", "EXPT": "**", "ADD_TIME": "+"}
_ARITHMETIC |= {"SUB_TIME": "-", "MUL_TIME": "*", "MULTIME": "*", "DIV_TIME": "/", "DIVTIME": "/"}
_COMPARISONS = {"GT": ">", "GE": ">=", "EQ": "=", "LE": "<=", "LT": "<"}
_FUNCTIONS = {
    "ABS": Function(_absolute),
    "TRUNC": Function(_truncate),
    "MOVE": Function(lambda values, at: narrow(values[0])),
    "SEL": Function(_select, ("G", "IN0", "IN1")),
    "MUX": Function(_multiplex, ("K", "IN0", "IN1"), 2),
    "LIMIT": Function(partial(_pick, "limit"), ("MN", "IN", "MX")),
    "NE": Function(partial(_compare, "<>"), _PAIR),
    **{name: Function(partial(_compare, sign), _PAIR, 3) for name, sign in _COMPARISONS.items()},
    **{name: Function(partial(_pick, name.lower()), _PAIR, 3) for name in ("MIN", "MAX")},
    **{name: Function(partial(_maths, name)) for name in MATHS},
    **{name: Function(partial(rules.logic, name), _PAIR, 3) for name in rules.LOGIC},
    **{name: Function(partial(_move_bits, name), ("IN", "N")) for name in ("SHL", "SHR", "ROL", "ROR")},
    **{
        name: Function(partial(_arithmetic, sign), _PAIR, 3 if name in ("ADD", "MUL") else None)
        for name, sign in _ARITHMETIC.items()
    },
}


def standard_function(name: str, from_codesys: bool) -> Function | None:
    """Return the standard function with this name in upper case, if there is one."""
    if name in _FUNCTIONS:
        return _FUNCTIONS[name]
    if match := _CONVERSION.fullmatch(name):
        source, verb, to = ELEMENTARY.get(match[1]), match[2], ELEMENTARY.get(match[3])
        if verb == "TO" and to:
            # The standard leaves the unit open: matiec counts a TIME in seconds, and CODESYS in milliseconds.
            return Function(partial(_convert, source, to, MILLISECOND if from_codesys else SECOND))
        if verb == "TRUNC" and to and to.integer:
            return Function(lambda values, at: convert(_truncate(values, at), to))
        bcd = (verb == "BCD_TO" and to) or (verb == "TO_BCD" and (source or to))
        if bcd and all(of.integer for of in (source, to) if of):
            operator = "to_bcd" if verb == "TO_BCD" else "from_bcd"
            return Function(partial(_bcd, operator, source, to or ANY_INT))
    general, _, of = name.partition("_")
    if general in _FUNCTIONS and of in ELEMENTARY:
        return _FUNCTIONS[general]._replace(build=partial(_typed, _FUNCTIONS[general], ELEMENTARY[of]))
    return None
