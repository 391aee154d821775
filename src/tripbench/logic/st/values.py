"""Typed pieces of generated code, literals, and conversion between types."""

import re
from fractions import Fraction
from typing import Any, NamedTuple

from lark import Token

from tripbench.logic.st.datatypes import ANY_INT, ANY_REAL, BOOL, DINT, LINT, LREAL, TIME, Type
from tripbench.logic.st.support import Trap, namespace
from tripbench.logic.st.tokens import Mistake, Node, position
from tripbench.units import SECOND

MAX_CODE = 100_000  # characters of Python for one expression
_UNITS = {"d": 86_400 * SECOND, "h": 3_600 * SECOND, "m": 60 * SECOND, "s": SECOND}
_UNITS |= {"ms": 10**6, "us": 10**3, "ns": 1}
_DURATION = re.compile("".join(rf"(?:(\d+(?:\.\d+)?){unit})?" for unit in _UNITS))


class Value(NamedTuple):
    code: str  # safe to use as an operand as it stands
    type: Type
    known: Any = None  # the value, if it is a constant
    loose: bool = False  # held wider than its type: an integer not yet wrapped, or a real not yet rounded


def constant(known: float, of: Type) -> Value:
    return Value(f"({known!r})", of, known)


def computed(code: str, of: Type, at: Node, *operands: Value, loose: bool = False) -> Value:
    """The value of `code`, worked out now if its operands are constants."""
    if len(code) > MAX_CODE:
        raise Mistake(at, "this expression is too long: split it into smaller statements")
    if any(operand.known is None for operand in operands):
        return Value(code, of, None, loose)
    try:
        known = eval(code, namespace())  # operators, helpers and numbers that this compiler wrote
    except Trap as trap:
        raise Mistake(at, trap.message) from None
    if of is ANY_INT and abs(known) >= 1 << 64:
        raise Mistake(at, "this number does not fit in 64 bits")
    return constant(known, of)._replace(loose=loose and of is not ANY_INT)


def literal(token: Token, *, wide_reals: bool = False) -> Value:
    """With `wide_reals` a real keeps 64 bits beside a REAL, and so does whatever is worked out from it."""
    text = token.lower().replace("_", "")
    if token.type == "TRUTH":
        return constant(text == "true", BOOL)
    if token.type == "DURATION":
        return _duration(token, text.partition("#")[2])
    base, _, digits = text.rpartition("#")
    if not base and not digits.isdigit():
        if float(digits) == float("inf"):
            raise Mistake(token, f"{token} is too large for LREAL")
        return constant(float(digits), ANY_REAL)._replace(loose=wide_reals)
    radix = int(base or 10)
    if radix not in (2, 8, 10, 16) or not digits or set(digits) - set("0123456789abcdef"[:radix]):
        raise Mistake(token, f"{token} is not a number: write it as 255, 2#1111_1111, 8#377 or 16#FF")
    return computed(str(int(digits, radix)), ANY_INT, token)


def _duration(token: Token, text: str) -> Value:
    match = _DURATION.fullmatch(text.lstrip("+-"))
    if not match or not match[0]:
        raise Mistake(token, f"{token} is not a time: write it as T#500ms or T#1h2m3.5s")
    parts = zip(match.groups(), _UNITS.values(), strict=True)
    total = round(sum(Fraction(count) * unit for count, unit in parts if count))
    if total > TIME.span[1]:
        raise Mistake(token, f"{token} is too long for TIME")
    return constant(-total if text.startswith("-") else total, TIME)


def wrapped(value: Value, to: Type, at: Node) -> Value:
    low, high = to.span
    if not value.loose and value.type.width and low <= value.type.span[0] and value.type.span[1] <= high:
        return value._replace(type=to)
    code = f"(({value.code}+{-low}&{high - low})-{-low})" if low else f"({value.code}&{high})"
    return computed(code, to, at, value)


def settled(value: Value, at: Node) -> Value:
    """An intermediate result as a 32-bit processor holds it: short integers wrap only when stored."""
    if not value.loose or value.type.kind == "real":
        return value
    short = 0 < value.type.width < 32
    return wrapped(value, DINT if short else value.type, at)._replace(type=value.type, loose=short)


def _widens(value: Value, to: Type) -> bool:
    source = value.type
    if source is ANY_INT and to.kind == "bool":
        return value.known in (0, 1)
    if source.whole and to.kind == "real":
        return True
    alike = (source.whole and to.whole) or source.kind == to.kind == "real"
    return alike and source.width <= to.width


def as_number_beside(value: Value, other: Type) -> Value:
    """Vendors let a numbered enumeration stand for its number where it meets an integer."""
    return value._replace(type=ANY_INT) if value.type.numbered and other.whole else value


def coerce(value: Value, to: Type, at: Node) -> Value:
    """The conversion that assignment makes unasked."""
    value = as_number_beside(value, to)
    source = value.type
    if not source.same_as(to) and not _widens(value, to):
        plain = source.width and to.width and not source.values and not to.values
        hint = f": convert it with {source.name}_TO_{to.name}" if plain else ""
        raise Mistake(at, f"expected {to.name}, but this is {source.name}{hint}")
    if to.has_instances:
        raise Mistake(at, "a function block instance cannot be copied: pass it as VAR_IN_OUT")
    if to.whole and value.known is not None and (source is ANY_INT or to.limits):
        low, high = to.limits or to.span
        if not low <= value.known <= high:
            raise Mistake(at, f"{value.known} is outside the range of {to.name}, {low}..{high}")
    if to.compound or to.values:
        return value
    result = convert(value, to, at)
    if to.limits:
        return computed(f"limit({to.limits[0]},{result.code},{to.limits[1]})", to, at, result)
    return result


def convert(value: Value, to: Type, at: Node, tick: int = SECOND) -> Value:
    """An explicit conversion between elementary types. As a number, a TIME counts in `tick` ns."""
    source = value.type
    if source.kind == to.kind == "time" or (source.whole and to.whole):
        return wrapped(settled(value, at) if to.width > max(source.width, 32) else value, to, at)
    value = settled(value, at)
    code = value.code
    if to.kind == "bool":
        return value if source.kind == "bool" else computed(f"({code}!=0)", to, at, value)
    if to.kind == "real":
        if source.kind != "real":
            code = f"({code}/{tick})" if source.kind == "time" else f"float({code})"
        exact = to.width != 32 or (source.same_as(to) and not value.loose)
        return computed(code if exact else f"single({code})", to, at, value)
    if to.kind == "time":
        code = f"({code}*{tick})"
    if source.kind == "real":
        code = f"round(finite({code},{position(at)}))"
        code = code if to.span[0] else f"max({code},0)"
    elif source.kind == "time":
        code = f"quotient({code},{tick})"
    return wrapped(computed(code, LINT, at, value, loose=True), to, at)


def common_type(values: list[Value], at: Node) -> Type:
    """The type in which these operands meet."""
    types = [value.type for value in values]
    if all(each.numeric for each in types):
        if reals := [each for each in types if each.kind == "real"]:
            widest = max(reals, key=lambda each: each.width)
            return widest if widest.width or len(reals) == len(types) else ANY_REAL
        widest = max(types, key=lambda each: (each.width, each.kind == "signed"))
        literals = [value.known for value in values if value.type is ANY_INT and value.known is not None]
        for candidate in (widest, DINT, LINT):
            low, high = candidate.span
            if candidate.width >= widest.width and all(low <= each <= high for each in literals):
                return plain(candidate)
        return plain(widest)
    lead = next(each for each in types if not each.numeric)
    for value in values:
        if not value.type.same_as(lead) and not _widens(value, lead):
            raise Mistake(at, f"{lead.name} and {value.type.name} cannot be combined: convert one of them")
    return lead


def plain(of: Type) -> Type:
    """The type without a subrange's limits."""
    return Type(of.name, of.kind, of.width) if of.limits else of


def as_argument(value: Value, at: Node) -> Value:
    """An argument has its type's own width."""
    return convert(value, plain(value.type), at) if value.loose and value.type is not ANY_INT else value


def as_real(value: Value, at: Node) -> Value:
    if not value.type.numeric:
        raise Mistake(at, f"expected a number, but this is {value.type.name}")
    return value if value.type.kind == "real" else convert(value, LREAL, at)._replace(type=ANY_REAL)


def as_whole(value: Value, at: Node) -> Value:
    if not value.type.whole and not value.type.values:
        raise Mistake(at, f"expected an integer, but this is {value.type.name}")
    return settled(value, at)


def real_operand(value: Value, of: Type, at: Node) -> Value:
    return value if value.type.kind == "real" and value.loose else convert(value, of, at)


def real_result(code: str, of: Type, at: Node, *operands: Value) -> Value:
    loose = any(operand.loose for operand in operands)
    rounded = of.width == 32 and not loose
    return computed(f"single({code})" if rounded else f"({code})", of, at, *operands, loose=loose)
