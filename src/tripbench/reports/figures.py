"""Numbers and times as a report prints them. An interval is only ever widened by rounding."""

import math
from datetime import UTC, datetime
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal

from tripbench.records.model import Measurement

_FIGURES = 4
_MOST_PLACES = 12
_QUANTITIES = {"pre_alarm": "Pre-alarm", "final_time": "Final element time"}


def _decimal(value: float | None) -> Decimal | None:
    # Twelve figures drop binary noise, so that 0.1 + 0.2 is not rounded up to 0.301.
    return None if value is None or not math.isfinite(value) else Decimal(f"{value:.12g}")


def _rounded(value: Decimal, places: int, direction: str) -> str:
    whole = value.scaleb(places).to_integral_value(direction) + 0  # adding zero turns -0 into 0
    return f"{whole.scaleb(-places):.{places}f}"


def _rounds_onto_limit(low: Decimal | None, high: Decimal | None, places: int, limit: Decimal) -> bool:
    """Whether rounding would move an end of the interval onto or across the limit."""
    return any(
        end is not None and Decimal(_rounded(end, places, direction)).compare(limit) != end.compare(limit)
        for end, direction in ((low, ROUND_FLOOR), (high, ROUND_CEILING))
    )


def _places(low: Decimal | None, high: Decimal | None, unit: str, limits: tuple[float | None, ...]) -> int:
    size = max((abs(end) for end in (low, high) if end), default=Decimal(1))
    places = 3 if unit == "s" else max(0, _FIGURES - 1 - size.adjusted())
    if unit != "s" and low is not None and high is not None and low != high:
        places = min(max(places, 1 - (high - low).adjusted()), places + 2)
    for limit in map(_decimal, limits):
        while limit is not None and places < _MOST_PLACES and _rounds_onto_limit(low, high, places, limit):
            places += 1
    return places


def show_interval(low: float | None, high: float | None, unit: str, *limits: float | None) -> str:
    """Round the interval outward, keeping enough figures to show which side of each limit it is on."""
    bottom, top = _decimal(low), _decimal(high)
    places = _places(bottom, top, unit, limits)
    start = None if bottom is None else _rounded(bottom, places, ROUND_FLOOR)
    end = None if top is None else _rounded(top, places, ROUND_CEILING)
    if start is None:
        return "not measured" if end is None else f"at most {end} {unit}".strip()
    if end is None:
        return f"more than {start} {unit}".strip()
    return (f"{start} {unit}" if start == end else f"{start} to {end} {unit}").strip()


def show_measured(measurement: Measurement) -> str:
    return show_interval(
        measurement.low, measurement.high, measurement.unit, measurement.minimum, measurement.limit
    )


def show_required(measurement: Measurement) -> str:
    least, most, unit = measurement.minimum, measurement.limit, measurement.unit
    if least is None:
        return "no limit" if most is None else f"at most {most:.10g} {unit}".strip()
    return (
        f"at least {least:.10g} {unit}" if most is None else f"{least:.10g} to {most:.10g} {unit}"
    ).strip()


def show_quantity(measurement: Measurement) -> str:
    return _QUANTITIES.get(measurement.name) or as_label(measurement.name)


def show_rate(rate: float | None) -> str:
    return "-" if rate is None else f"{rate:.2e}"


def show_value(value: float | None, absent: str = "bad") -> str:
    return absent if value is None else f"{value:.7g}"


def show_moment(moment: datetime) -> str:
    if moment.tzinfo is None:
        return f"{moment:%Y-%m-%d %H:%M:%S}"
    return f"{moment.astimezone(UTC):%Y-%m-%d %H:%M:%S} UTC"


def as_label(name: str) -> str:
    """Turn a stored name into a heading. Unlike `str.capitalize`, it keeps abbreviations."""
    return name[:1].upper() + name[1:].replace("_", " ")
