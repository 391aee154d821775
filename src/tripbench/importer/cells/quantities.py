"""Numbers with units, ranges and times, as they are typed into cells. Each raises `ValueError`."""

import math
import re
from collections.abc import Iterable
from typing import Any, NamedTuple

from tripbench.files.problems import quoted
from tripbench.files.tables import EITHER_MARK
from tripbench.importer.cells.text import tidy
from tripbench.units import parse_duration

_NUMBER = r"[-+]?(?:\d{1,3}(?:[ '’]\d{3})+(?:[.,]\d+)?(?!\d)|\d+(?:[.,]\d+)*|[.,]\d+)(?:[eE][-+]?\d{1,3})?"
_UNIT = r"(?:[^\W\d]|[%°º\"'/])(?:[^\W\d]|[%°º\"'/.·²³ -]|(?<=[A-Za-z])[23](?![\d.,])|\([gaGA]\))*?"
_QUANTITY = re.compile(rf"({_NUMBER})\.? ?({_UNIT})?")
_TO = r"(?:~|\.{2,3}|…|-|÷|/|(?i:to|bis|à|a|hasta)(?= ))"
_RANGE = re.compile(rf"({_NUMBER}) ?({_UNIT})?? ?{_TO} ?({_NUMBER}) ?({_UNIT})?")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d+)?")
_ASIDE = re.compile(r"\((?![gaGA]\))[^()]*\)")
_SECONDS = re.compile(r"(?i)^(sek(unden?)?|seg(undos?)?|secondes?|secs?|s)\.?$")


class Written(NamedTuple):
    text: str
    decimal: str | None  # the mark with which to read it


class Quantity(NamedTuple):
    value: float
    unit: str


class Span(NamedTuple):
    low: float
    high: float
    unit: str


def _parse_numeral(text: str, decimal: str | None) -> float:
    """`decimal` is the sheet's decimal mark, which only a number such as 1,200 needs."""
    digits = re.sub("[ '’]", "", text)
    if either := EITHER_MARK.fullmatch(digits):
        if decimal is None:
            raise ValueError(
                f"{quoted(text)} could be {digits.replace(either[1], '')} or a decimal; write it another "
                "way, or give decimal_mark in the mapping file"
            )
        if either[1] != decimal:
            digits = digits.replace(either[1], "")
    elif grouped := _GROUPED.fullmatch(digits):
        digits = digits.replace(grouped[1], "")
    try:
        number = float(digits.replace(",", "."))
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        raise ValueError(f"{quoted(text)} is not a number; write one such as 80 or 17.5")
    return number


def asides(text: str) -> list[str]:
    """The remarks in brackets, which reading a number passes over."""
    return [aside[1:-1] for aside in _ASIDE.findall(text)]


def without_asides(text: str) -> str:
    return tidy(_ASIDE.sub(" ", tidy(text))).replace("[", "").replace("]", "")[:200]


def parse_quantity(text: str, decimal: str | None) -> Quantity:
    """`250 psig`, `92,5 %`. A remark in brackets is passed over."""
    if not (match := _QUANTITY.fullmatch(without_asides(text))):
        raise ValueError(f"{quoted(text)} is not one number with its unit; write it as in 80 barg")
    return Quantity(_parse_numeral(match[1], decimal), (match[2] or "").strip())


def parse_range(text: str, decimal: str | None) -> Span:
    """`0 ~ 300 psig`, `-10 to 5`, `0-100%`, `0…16 bar`. The ends are in the order written."""
    if not (match := _RANGE.fullmatch(without_asides(text))):
        raise ValueError(f"{quoted(text)} is not a range; write it as in 0 to 100 barg")
    first, last = (match[2] or "").strip(), (match[4] or "").strip()
    if first and last and not same_unit(first, last):
        raise ValueError(f"{quoted(text)} has two units; use one")
    return Span(_parse_numeral(match[1], decimal), _parse_numeral(match[3], decimal), last or first)


def parse_span(whole: Written, low: Written, high: Written) -> Span | None:
    """A range from one cell, or from one for each end. None if all three are empty."""
    span = parse_range(*whole) if whole.text else None
    if low.text or high.text:
        if not (low.text and high.text):
            raise ValueError("the range has only one end; give both")
        first, last = parse_quantity(*low), parse_quantity(*high)
        if span and (span.low, span.high) != (first.value, last.value):
            raise ValueError("the row gives two different ranges; correct one")
        span = span or Span(first.value, last.value, last.unit or first.unit)
    if span and span.low == span.high:
        raise ValueError("the ends of the range are equal; correct one")
    return span


def range_keys(span: Span | None, unit: str) -> dict[str, Any]:
    """An input's keys, from its range and what the column of units says."""
    keys: dict[str, Any] = {}
    if span:
        if span.unit and unit and not same_unit(span.unit, unit):
            raise ValueError(f"the range is in {span.unit}, but the unit is {unit}; correct one")
        keys["range"] = sorted([span.low, span.high])
        if span.low > span.high:
            keys["reverse"] = True
        unit = unit or span.unit
    return keys | {"unit": unit} if unit else keys


def parse_time(text: str, decimal: str | None, unit: str = "") -> int:
    """In nanoseconds. `unit` is that of a bare number."""
    value, written = parse_quantity(text, decimal)
    return parse_duration(f"{value!r} {_SECONDS.sub('s', written or unit)}")


def same_unit(one: str, other: str) -> bool:
    """Whether two spellings name one unit: `°C` and `deg C`, `bar(g)` and `barg`."""
    first, second = (
        re.sub(r"deg(rees?)?|grad|[\s().°º^]", "", unit.casefold())
        .translate(str.maketrans("²³ü", "23g"))
        .replace("/hr", "/h")
        .replace("percent", "%")
        for unit in (one, other)
    )
    return first == second


def decimal_marks(texts: Iterable[str]) -> set[str]:
    """The decimal marks that these cells' numbers are sure to use."""
    marks: set[str] = set()
    for text in texts:
        bare = without_asides(text).lstrip("<>=≤≥ ")
        if match := _RANGE.fullmatch(bare):
            numbers = [match[1], match[3]]
        elif (match := _QUANTITY.fullmatch(bare)) and len(match[2] or "") < 10:
            numbers = [match[1]]
        else:
            continue
        for number in numbers:
            if grouped := _GROUPED.fullmatch(number):
                number = number.replace(grouped[1], "")
            if number.count(".") + number.count(",") == 1:
                marks.update(mark for mark in ".," if mark in number)
    return marks


def uses_grouping(text: str, decimal: str | None) -> str:
    """The number in a text, such as 1,200, that another country would read as a decimal."""
    numbers = (
        EITHER_MARK.fullmatch(number.lstrip("-+")) for number in re.findall(_NUMBER, without_asides(text))
    )
    return next((match[0] for match in numbers if match and match[1] != decimal), "")
