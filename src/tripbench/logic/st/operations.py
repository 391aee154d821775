"""What each operator of the typed tree computes. The front end works out constants with these functions.

A function that can stop the program takes `at`, the number by which a back end knows the place.
"""

import math
import operator
from array import array
from collections.abc import Callable
from functools import partial, reduce
from typing import Any


class Fault(Exception):
    """Stops the program, as a division by zero does."""

    def __init__(self, at: int, message: str) -> None:
        self.at, self.message = at, message


def divisor(value: Any, at: int = 0) -> Any:
    if not value:
        raise Fault(at, "division by zero")
    return value


def finite(value: float, at: int = 0) -> float:
    if not math.isfinite(value):
        raise Fault(at, f"{value} cannot be converted to a whole number or a time")
    return value


def quotient(left: int, right: int) -> int:
    return left // right if (left < 0) == (right < 0) else -(-left // right)


def _index(value: int, low: int, high: int, at: int = 0) -> int:
    if not low <= value <= high:
        raise Fault(at, f"index {value} is outside {low}..{high}")
    return value - low


def _power(base: float, exponent: float) -> float:
    try:
        return math.pow(base, exponent)
    except OverflowError:
        return -math.inf if base < 0 and exponent % 2 else math.inf
    except ValueError:
        return math.nan if base else math.inf


def _as_ieee(function: Callable[[float], float], value: float) -> float:
    """Call a function of `math`. Where Python raises an error, return what IEEE 754 gives."""
    try:
        return function(value)
    except OverflowError:
        return math.inf
    except ValueError:
        return math.nan if value else -math.inf


def _from_bcd(value: int, at: int = 0) -> int:
    if not f"{value:x}".isdigit():
        raise Fault(at, f"16#{value:X} is not a BCD number")
    return int(f"{value:x}")


MATHS = {name.upper(): getattr(math, name) for name in ("sqrt", "exp", "sin", "cos", "tan", "asin", "acos")}
MATHS |= {"ATAN": math.atan, "LN": math.log, "LOG": math.log10}
COMPARISONS = {"=": operator.eq, "<>": operator.ne, "<": operator.lt, ">": operator.gt}
COMPARISONS |= {"<=": operator.le, ">=": operator.ge}
OPERATIONS: dict[str, Callable[..., Any]] = {
    "cast": lambda value: value,  # changes only the type
    "wrap": lambda value, low, high: (value - low & high - low) + low,
    "single": lambda value: array("f", [value])[0],  # rounds to 32 bits
    "to_real": float,
    "nearest": lambda value: round(finite(value)),
    "truncate": lambda value: int(finite(value)),
    "subrange": lambda value, low, high: min(max(value, low), high),
    "index": _index,  # checks the bounds, and counts from 0
    "from_bcd": _from_bcd,
    "to_bcd": lambda value: int(str(value), 16),
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "negate": operator.neg,
    "power": _power,
    "/": lambda left, right: left / divisor(right),
    "DIV": lambda left, right: quotient(left, divisor(right)),
    "MOD": lambda left, right: left - quotient(left, right) * right if right else 0,
    **{name: partial(_as_ieee, function) for name, function in MATHS.items()},
    "abs": abs,
    "min": min,
    "max": max,
    **COMPARISONS,
    "limit": lambda low, value, high: (value if value < high else high) if value > low else low,
    "between": lambda value, low, high: low <= value <= high,
    # AND and OR stop at the first term that decides, and `if` evaluates one side. The rest evaluate all.
    "AND": lambda *terms: all(terms),
    "OR": lambda *terms: any(terms),
    "if": lambda condition, yes, no: yes if condition else no,
    "select": lambda *choices_then_index: choices_then_index[choices_then_index[-1]],
    "XOR": lambda *terms: reduce(operator.xor, terms),  # on BOOLs or on words
    "bit_AND": lambda *words: reduce(operator.and_, words),
    "bit_OR": lambda *words: reduce(operator.or_, words),
    "NOT": operator.not_,
    "bit_NOT": operator.invert,
    "bit": lambda word, mask: word & mask != 0,
    "with_bit": lambda word, bit, mask: mask * bit | word & ~mask,
    "shift": lambda word, left, width: word << min(left, width) if left >= 0 else word >> min(-left, width),
    "rotate": lambda word, left, width: word << left % width | word >> -left % width,
}
