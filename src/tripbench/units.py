"""Quantities as people write them. Time is an integer number of nanoseconds throughout Tripbench."""

import math
import re
from collections.abc import Collection
from decimal import Decimal
from typing import Annotated, NamedTuple

from pydantic import BeforeValidator, PlainSerializer, PlainValidator

MILLISECOND = 1_000_000
SECOND = 1_000 * MILLISECOND
MINUTE = 60 * SECOND
HOUR = 60 * MINUTE
DAY = 24 * HOUR
_MONTH = 730 * HOUR
YEAR = 8760 * HOUR

_TIME_UNITS = {
    "y": YEAR,
    "months": _MONTH,
    "d": DAY,
    "h": HOUR,
    "min": MINUTE,
    "s": SECOND,
    "ms": MILLISECOND,
}
_READ_TIME_UNITS = {**_TIME_UNITS, "weeks": 7 * DAY}
_RATE_UNITS = {"/h": 1.0, "/y": 1 / 8760, "FIT": 1e-9}
# A bare "m" is left out on purpose: it could be minutes or months.
_OTHER_SPELLINGS = {
    "y": "a yr yrs year years",
    "months": "mo mth mths month",
    "weeks": "w wk wks week",
    "d": "day days",
    "h": "hr hrs hour hours",
    "min": "mins minute minutes",
    "s": "sec secs second seconds",
    "ms": "msec msecs millisecond milliseconds",
    "%": "percent",
    "FIT": "fit fits",
    "mA": "ma",
}
_SPELLINGS = {word: unit for unit, words in _OTHER_SPELLINGS.items() for word in words.split()}
_LONGEST = 400
_MINUS = re.compile("[\u2212\u2012\u2013\uff0d]")  # Word turns a hyphen after a space into a dash
_QUANTITY = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,3})?) ?(.*)")


class FailureRate(NamedTuple):
    """Failures per hour or, with `per_demand`, per demand."""

    value: float
    per_demand: bool = False


def seconds(duration: float) -> float:
    return duration / SECOND


def hours(duration: float) -> float:
    return duration / HOUR


def with_plain_minus(text: str) -> str:
    return text if text.isascii() else _MINUS.sub("-", text)


def without_unit(text: str, unit: str) -> str:
    """Without an input's own unit at its end. Letter case is ignored."""
    return text[: -len(unit)].rstrip() if unit and text.casefold().endswith(unit.casefold()) else text


def _number_and_unit(text: object) -> tuple[Decimal, str] | None:
    written = " ".join(with_plain_minus(str(text)).split())
    match = _QUANTITY.fullmatch(written) if len(written) <= _LONGEST else None
    if match is None or not math.isfinite(float(match[1])):
        return None
    if re.match(r",\d", match[2]):
        raise ValueError(f"{text!r} has a comma; write {without_comma(written)}")
    unit = re.sub(r"^(?:per |1? ?/ ?)", "/", match[2].lower())
    slash, word = ("/", unit[1:]) if unit.startswith("/") else ("", unit)
    return Decimal(match[1]), slash + _SPELLINGS.get(word, word)


def without_comma(number: str) -> str:
    """What a number that holds a comma may mean, for a message."""
    grouped, decimal = number.replace(",", ""), number.replace(".", "").replace(",", ".")
    if number.count(",") > 1 or re.search(r",\d+\.", number):
        return grouped
    return f"{grouped} or {decimal}" if re.match(r"[-+]?[1-9]\d{0,2},\d{3}(?!\d)", number) else decimal


def parse_number(text: object) -> float:
    parsed = _number_and_unit(text)
    if parsed is None or parsed[1]:
        raise ValueError(f"{text!r} is not a number; write one such as 80 or 17.5, without a unit")
    return float(parsed[0])


def _split(text: object, units: Collection[str], example: str) -> tuple[Decimal, str]:
    parsed = _number_and_unit(text)
    if parsed is None or parsed[1] not in units:
        known = ", ".join(filter(None, units))
        raise ValueError(f"{text!r} needs a number and a unit ({known}); write it as in {example}")
    if parsed[0] < 0:
        raise ValueError(f"{text!r} is negative; write zero or more")
    return parsed


def parse_duration(text: object) -> int:
    amount, unit = _split(text, _READ_TIME_UNITS, "1.5 s")
    duration = round(amount * _READ_TIME_UNITS[unit])
    if duration > 10**9 * YEAR:
        raise ValueError(f"{text!r} is too long; write at most 1e9 y")
    return duration


def parse_fraction(text: object) -> float:
    return float(_split(text, ["%"], "10 %")[0] / 100)


def parse_rate(text: object) -> FailureRate:
    amount, unit = _split(text, [*_RATE_UNITS, "/demand"], "1.0e-6 /h")
    return FailureRate(float(amount) * _RATE_UNITS.get(unit, 1), per_demand=unit == "/demand")


def parse_current(text: object) -> float:
    """A loop current in mA. The unit may be left out, since no other is in use."""
    return float(_split(text, ["mA", ""], "3.6 mA")[0])


def write_duration(duration: int) -> str:
    """Text that `parse_duration` reads back exactly."""
    for unit, size in _TIME_UNITS.items():
        if duration >= size and duration % size == 0:
            return f"{duration // size} {unit}"
    return f"{Decimal(duration) / SECOND:f} s"


def show_duration(duration: float) -> str:
    """A rounded duration for a message."""
    for unit in ("y", "d", "h", "min", "s"):
        size = _TIME_UNITS[unit]
        if abs(duration) >= (size if unit == "s" else 2 * size):
            return f"{duration / size:.4g} {unit}"
    return f"{duration / MILLISECOND:.4g} ms"


def _write_fraction(fraction: float) -> str:
    return f"{Decimal(repr(fraction)).scaleb(2):f} %"


def write_rate(rate: FailureRate) -> str:
    return f"{rate.value!r} {'/demand' if rate.per_demand else '/h'}"


Number = Annotated[float, BeforeValidator(parse_number)]
Current = Annotated[float, BeforeValidator(parse_current)]
Duration = Annotated[
    int,
    PlainValidator(parse_duration, json_schema_input_type=str),
    PlainSerializer(write_duration, when_used="json"),
]
Fraction = Annotated[
    float,
    PlainValidator(parse_fraction, json_schema_input_type=str),
    PlainSerializer(_write_fraction, when_used="json"),
]
Rate = Annotated[
    FailureRate,
    PlainValidator(parse_rate, json_schema_input_type=str),
    PlainSerializer(write_rate, when_used="json"),
]
