"""Flags that hold a time or a day."""

from datetime import date

from tripbench.errors import InputError


def time_limit(text: str | None, flag: str = "--for") -> int | None:
    from tripbench.field.kinds import parse_time

    try:
        return None if text is None else parse_time(text)
    except ValueError as error:
        raise InputError(f"{flag}: {error}") from None


def parse_day(flag: str, text: str) -> date:
    try:
        return date.fromisoformat(text.strip())
    except ValueError:
        raise InputError(f"{flag} {text!r} is not a date. Write year-month-day, as in 2026-01-31.") from None
