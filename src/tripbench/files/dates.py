"""Reads dates as people write them. It never guesses whether the day or the month comes first."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import date, datetime
from typing import Literal

from tripbench.files.problems import quoted

DateOrder = Literal["dmy", "mdy", "ymd"]

_ORDERS: tuple[DateOrder, ...] = ("dmy", "mdy", "ymd")
_NAMES = "january february march april may june july august september october november december"
_MONTHS = {name[:length]: n for n, name in enumerate(_NAMES.split(), 1) for length in (3, 4, None)}
_TIME = re.compile(r"(t|,?\s+)\d\d?:\d\d(:\d\d([.,]\d+)?)?\s*([ap]m)?\s*(z|utc|[-+]\d\d(:?\d\d)?)?$")
_FIELD = r"([0-9]{1,4}|[a-z]{3,9})(?:st|nd|rd|th)?"
_FIELDS = re.compile(r"[-/.,\s]+".join([_FIELD] * 3) + r"\.?")
_COMPACT = re.compile(r"([0-9]{4})([0-9]{2})([0-9]{2})")


def readings(text: str) -> dict[DateOrder, date]:
    """Return the date that the text means in each possible order. An unambiguous date fits every order."""
    bare = _TIME.sub("", text[:100].lower())
    if not (match := _FIELDS.fullmatch(bare) or _COMPACT.fullmatch(bare)):
        return {}
    found = {}
    for order in _ORDERS:
        day, month, year = (match[order.index(letter) + 1] for letter in "dmy")
        if len(year) in (2, 4) and len(day) <= 2:
            with suppress(ValueError):
                full_year = int(year) if len(year) == 4 else datetime.strptime(year, "%y").year
                found[order] = date(full_year, _MONTHS.get(month) or int(month), int(day))
    if found and (len(match[1]) == 4 or any(field in _MONTHS for field in match.groups())):
        # 03-Apr-24 is how Excel shows a day first.
        plain = found.get("dmy") or found.get("mdy") or found["ymd"]
        return dict.fromkeys(_ORDERS, plain)
    return found


class Dates:
    """Reads each of a file's dates in the one order that fits them all, or in the order given."""

    def __init__(self, texts: Iterable[str], order: DateOrder | None) -> None:
        self._readings = {text: readings(text) for text in dict.fromkeys(texts)}
        self._orders = {order} if order else set(_ORDERS)
        self._reason = f"--date-order {order}"
        for text, found in self._readings.items():
            fitting = self._orders & found.keys()
            if fitting and fitting != self._orders:
                self._orders, self._reason = fitting, f"this file's {quoted(text)}"

    def read(self, text: str) -> date:
        """Return the date for one of the file's texts. Raises `ValueError` if it is invalid or ambiguous."""
        found = self._readings[text]
        if not found:
            raise ValueError(f"{quoted(text)} is not a date; write it as in 2024-03-31")
        fitting = {order: day for order, day in found.items() if order in self._orders}
        if not fitting:
            raise ValueError(
                f"{quoted(text)} has its day and month in another order than {self._reason}; "
                "write the dates as in 2024-03-31"
            )
        if len(set(fitting.values())) > 1:
            raise ValueError(
                f"{quoted(text)} is ambiguous, and no other date in the file settles it; give --date-order "
                + " or ".join(f"{order} for {day}" for order, day in fitting.items())
            )
        return next(iter(fitting.values()))

    def half_converted(self) -> bool:
        """Whether a spreadsheet seems to have swapped day and month.

        One that expects the other order converts 03/04/2024 wrongly, and leaves 13/04/2024 as text.
        """
        plain = [
            found["ymd"]
            for found in self._readings.values()
            if len(found) == len(_ORDERS) and len(set(found.values())) == 1
        ]
        left = [found for found in self._readings.values() if 0 < len(found) < len(_ORDERS)]
        return (
            bool(left)
            and not any("dmy" in found and "mdy" in found for found in left)
            and all(day.day <= 12 for day in plain)
            and any(day.day != day.month for day in plain)
        )
