"""The type rules for literals, conversions and operators. Each checks its operands and builds a node."""

import re
from fractions import Fraction
from typing import Any

from lark import Token

from tripbench.logic.st.datatypes import ANY_INT, ANY_REAL, BOOL, DINT, LINT, LREAL, TIME, Type
from tripbench.logic.st.frontend.tokens import CompileError, Where
from tripbench.logic.st.operations import COMPARISONS, OPERATIONS, Fault
from tripbench.logic.st.tree import Constant, Expression, Operation, Place
from tripbench.units import SECOND

LOGIC = ("AND", "OR", "XOR")
_UNITS = {"d": 86_400 * SECOND, "h": 3_600 * SECOND, "m": 60 * SECOND, "s": SECOND}
_UNITS |= {"ms": 10**6, "us": 10**3, "ns": 1}
_DURATION = re.compile("".join(rf"(?:(\d+(?:\.\d+)?){unit})?" for unit in _UNITS))


def known(value: Expression) -> Any:
    """Return the value of a constant, or None."""
    return value.value if isinstance(value, Constant) else None


def operation(
    name: str, of: Type, at: Place, *operands: Expression, numbers: tuple[int, ...] = (), wide: bool = False
) -> Expression:
    """Build an operation, or work it out now if its operands are constants."""
    if None in map(known, operands):
        return Operation(at, of, name, operands, numbers, wide=wide)
    try:
        result = OPERATIONS[name](*map(known, operands), *numbers)
    except Fault as fault:
        raise CompileError(at, fault.message) from None
    return _integer(result, at) if of is ANY_INT else Constant(at, of, result, wide=wide)


def _integer(number: int, at: Place) -> Constant:
    if abs(number) >= 1 << 64:
        raise CompileError(at, "this number does not fit in 64 bits")
    return Constant(at, ANY_INT, number)


def literal(token: Token, at: Place, *, wide_reals: bool = False) -> Constant:
    """Read a literal. With `wide_reals`, a real literal makes arithmetic on REALs use 64 bits, as in C."""
    text = token.lower().replace("_", "")
    if token.type == "TRUTH":
        return Constant(at, BOOL, text == "true")
    base, _, digits = text.partition("#")
    if token.type == "DURATION":
        return Constant(at, TIME, _duration(token, digits))
    if "#" not in text and not text.isdigit():
        if float(text) == float("inf"):
            raise CompileError(token, f"{token} is too large for LREAL")
        return Constant(at, ANY_REAL, float(text), wide=wide_reals)
    radix, digits = (int(base), digits) if "#" in text else (10, text)
    if radix not in (2, 8, 10, 16) or not digits or set(digits) - set("0123456789abcdef"[:radix]):
        raise CompileError(token, f"{token} is not a number: write it as 255, 2#1111_1111, 8#377 or 16#FF")
    return _integer(int(digits, radix), at)


def _duration(token: Token, text: str) -> int:
    match = _DURATION.fullmatch(text.lstrip("+-"))
    if not match or not match[0]:
        raise CompileError(token, f"{token} is not a time: write it as T#500ms or T#1h2m3.5s")
    parts = zip(match.groups(), _UNITS.values(), strict=True)
    total = round(sum(Fraction(count) * unit for count, unit in parts if count))
    if total > TIME.span[1]:
        raise CompileError(token, f"{token} is too long for TIME")
    return -total if text.startswith("-") else total


def cast(value: Expression, to: Type, *, wide: bool = False) -> Expression:
    """Give the same number another type."""
    if (value.type.name, value.type.limits, value.wide) == (to.name, to.limits, wide):
        return value
    if isinstance(value, Constant):
        return Constant(value.place, to, value.value, wide=wide)
    return Operation(value.place, to, "cast", (value,), wide=wide)


def _wrap(value: Expression, to: Type) -> Expression:
    low, high = to.span
    if not value.wide and value.type.width and low <= value.type.span[0] and value.type.span[1] <= high:
        return cast(value, to)
    return operation("wrap", to, value.place, value, numbers=to.span)


def _in_register(value: Expression) -> Expression:
    """Wrap an intermediate result as a 32-bit processor does. A short integer wraps only when stored."""
    if not value.wide or value.type.kind == "real":
        return value
    short = 0 < value.type.width < 32
    return cast(_wrap(value, DINT if short else value.type), value.type, wide=short)


def _widens(value: Expression, to: Type) -> bool:
    source = value.type
    if source is ANY_INT and to.kind == "bool":
        return known(value) in (0, 1)
    alike = (source.integer and to.integer) or source.kind == to.kind == "real"
    return (source.integer and to.kind == "real") or (alike and source.width <= to.width)


def _as_number_beside(value: Expression, other: Type) -> Expression:
    """Treat a numbered enumeration as its number where it meets an integer, as vendors do."""
    return cast(value, ANY_INT) if value.type.numbered and other.integer else value


def coerce(value: Expression, to: Type, at: Where) -> Expression:
    """Make the implicit conversion of an assignment."""
    value = _as_number_beside(value, to)
    source = value.type
    if not source.same_as(to) and not _widens(value, to):
        elementary = source.width and to.width and not source.values and not to.values
        hint = f": convert it with {source.name}_TO_{to.name}" if elementary else ""
        raise CompileError(at, f"expected {to.name}, but this is {source.name}{hint}")
    if to.has_instances:
        raise CompileError(at, "a function block instance cannot be copied: pass it as VAR_IN_OUT")
    if to.integer and isinstance(value, Constant) and (source is ANY_INT or to.limits):
        low, high = to.limits or to.span
        if not low <= value.value <= high:
            raise CompileError(at, f"{value.value} is outside the range of {to.name}, {low}..{high}")
    if to.compound or to.values:
        return value
    value = convert(value, to)
    return operation("subrange", to, value.place, value, numbers=to.limits) if to.limits else value


def convert(value: Expression, to: Type, at: Place | None = None, tick: int = SECOND) -> Expression:
    """Convert between elementary types. As a number, a TIME counts in units of `tick` ns."""
    source, at = value.type, at or value.place
    if source.kind == to.kind == "time" or (source.integer and to.integer):
        return _wrap(_in_register(value) if to.width > max(source.width, 32) else value, to)
    value = _in_register(value)
    if to.kind == "bool":
        return value if source.kind == "bool" else operation("<>", to, at, value, numbers=(0,))
    if to.kind == "real":
        if source.kind == "time":
            value = operation("/", LREAL, at, cast(value, LREAL), numbers=(tick,))
        elif source.kind != "real":
            value = operation("to_real", LREAL, at, value)
        exact = to.width != 32 or (source.same_as(to) and not value.wide)
        return cast(value, to) if exact else operation("single", to, at, value)
    if to.kind == "time":
        of = LREAL if source.kind == "real" else LINT
        value = operation("*", of, at, value, numbers=(tick,), wide=True)
    if source.kind == "real":
        value = operation("nearest", LINT, at, value, wide=True)
        value = value if to.span[0] else operation("max", LINT, at, value, numbers=(0,), wide=True)
    elif source.kind == "time":
        value = operation("DIV", LINT, at, value, numbers=(tick,), wide=True)
    return _wrap(cast(value, LINT, wide=True), to)


def common_type(values: list[Expression], at: Place) -> Type:
    """Return the type to which all these operands are converted."""
    types = [value.type for value in values]
    if all(each.numeric for each in types):
        if reals := [each for each in types if each.kind == "real"]:
            widest = max(reals, key=lambda each: each.width)
            return widest if widest.width or len(reals) == len(types) else ANY_REAL
        widest = max(types, key=lambda each: (each.width, each.kind == "signed"))
        literals = [value.value for value in values if value.type is ANY_INT and isinstance(value, Constant)]
        for candidate in (widest, DINT, LINT):
            low, high = candidate.span
            if candidate.width >= widest.width and all(low <= each <= high for each in literals):
                return candidate.base
        return widest.base
    lead = next(each for each in types if not each.numeric)
    for value in values:
        if not value.type.same_as(lead) and not _widens(value, lead):
            names = f"{lead.name} and {value.type.name}"
            raise CompileError(at, f"{names} cannot be combined: convert one of them")
    return lead


def narrow(value: Expression) -> Expression:
    """Wrap or round a value to its type's own width, as passing it to a function does."""
    return convert(value, value.type.base) if value.wide and value.type is not ANY_INT else value


def as_real(value: Expression, at: Place) -> Expression:
    if not value.type.numeric:
        raise CompileError(at, f"expected a number, but this is {value.type.name}")
    return value if value.type.kind == "real" else cast(convert(value, LREAL), ANY_REAL)


def as_integer(value: Expression, at: Where) -> Expression:
    if not value.type.integer and not value.type.values:
        raise CompileError(at, f"expected an integer, but this is {value.type.name}")
    return _in_register(value)


def real_operation(operator: str, of: Type, at: Place, *operands: Expression) -> Expression:
    """Build an operation on reals. A REAL result is rounded to 32 bits, unless an operand was not."""
    wide = any(operand.wide for operand in operands)
    result = operation(operator, of, at, *operands, wide=wide or of.width == 32)
    return result if wide else narrow(result)


def unary(operator: str, value: Expression, at: Place) -> Expression:
    of = value.type.base
    if operator == "NOT" and of.kind == "bool":
        return operation("NOT", of, at, value)
    if operator == "NOT" and of is ANY_INT:  # not worked out yet: its width depends on where the result goes
        return Operation(at, of, "bit_NOT", (value,))
    if operator == "NOT" and of.integer:
        return narrow(operation("bit_NOT", of, at, value, wide=True))
    if operator != "NOT" and (of.numeric or of.kind == "time"):
        wide = value.wide or of.kind != "real"
        return operation("negate" if operator == "-" else "cast", of, at, value, wide=wide)
    raise CompileError(at, f"{operator} does not work on {of.name}")


def logic(operator: str, values: list[Expression], at: Place) -> Expression:
    of = common_type(values, at)
    if of.kind != "bool" and not of.integer:
        raise CompileError(at, f"{operator} does not work on {of.name}")
    terms = values if of is ANY_INT else [convert(value, of) for value in values]
    return operation(f"bit_{operator}" if of.integer and operator != "XOR" else operator, of, at, *terms)


def binary(operator: str, left: Expression, right: Expression, at: Place) -> Expression:
    pair = left, right = _as_number_beside(left, right.type), _as_number_beside(right, left.type)
    if operator == "**":
        left, right = as_real(left, at), as_real(right, at)
        return real_operation("power", left.type if left.type.width else right.type, at, left, right)
    compares = operator in COMPARISONS
    if not compares and "time" in (left.type.kind, right.type.kind):
        return _time_arithmetic(operator, left, right, at)
    of = common_type([left, right], at)
    if of.compound or not (compares or (of.integer if operator == "MOD" else of.numeric)):
        raise CompileError(at, f"{operator} does not work on {of.name}")
    if of.kind == "real":
        left, right = (each if each.type.kind == "real" and each.wide else convert(each, of) for each in pair)
    else:  # a sum or a product wraps to the same bits whether or not its operands were wrapped first
        exact = operator not in ("+", "-", "*")
        left, right = (_in_register(v) if exact or max(v.type.width, 32) < of.width else v for v in pair)
    if compares:
        return operation(operator, BOOL, at, left, right)
    if of.kind == "real":
        return real_operation(operator, of, at, left, right)
    return operation("DIV" if operator == "/" else operator, of, at, left, right, wide=True)


def _time_arithmetic(operator: str, left: Expression, right: Expression, at: Place) -> Expression:
    if operator == "*" and left.type.numeric:
        left, right = right, left
    if operator in ("+", "-") and left.type.kind == right.type.kind:
        return operation(operator, TIME, at, left, right, wide=True)
    if operator not in ("*", "/") or not right.type.numeric:
        raise CompileError(at, f"{operator} does not work on {left.type.name} and {right.type.name}")
    left, right = _in_register(left), _in_register(right)
    if right.type.kind == "real":
        exact = operation(operator, LREAL, at, cast(left, LREAL), right)
        return operation("nearest", TIME, at, exact, wide=True)
    return operation("DIV" if operator == "/" else operator, TIME, at, left, right, wide=True)
