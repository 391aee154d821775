"""Straight lines through as-found stroke times and trip points, and the day on which each meets its limit."""

from collections import defaultdict
from dataclasses import dataclass, replace
from datetime import date
from statistics import linear_regression

from tripbench.reliability.equipment import Layout
from tripbench.reliability.observations import Evidence, Reading
from tripbench.units import DAY, seconds

FEWEST_POINTS = 3


@dataclass(frozen=True, slots=True)
class Trend:
    tag: str
    quantity: str  # stroke_time or trip_point
    cause: str
    unit: str
    minimum: float | None
    limit: float | None
    points: list[tuple[date, float]]
    fitted: int = 0  # how many of the last points came after the latest repair or replacement
    per_year: float | None = None
    fitted_last: float | None = None  # the line's value on the day of the last point
    meets_limit: date | None = None  # None if it does not within the mission time

    @property
    def name(self) -> str:
        return f"{self.tag} {self.quantity.replace('_', ' ')}{f' for {self.cause}' if self.cause else ''}"

    def allows(self, value: float) -> bool:
        return _is_within(self.minimum, value, self.limit)


def _is_within(minimum: float | None, value: float, limit: float | None) -> bool:
    return (minimum is None or value >= minimum) and (limit is None or value <= limit)


def trends(layout: Layout, evidence: Evidence) -> list[Trend]:
    """Those that meet their limit soonest come first."""
    series: defaultdict[tuple[str, str, str], list[Reading]] = defaultdict(list)
    renewed: defaultdict[str, date] = defaultdict(lambda: date.min)
    for event in evidence.events:
        if event.kind == "replacement":
            tag = layout.tag_today(event.tag)
            for each in layout.devices_of.get(tag, [tag]):
                if each in layout.devices and event.part in ("", *layout.devices[each].parts):
                    renewed[each] = max(renewed[each], event.day)
    for reading in evidence.readings:
        tag = layout.tag_today(reading.tag)
        if tag not in layout.devices or reading.day < (layout.devices[tag].installed or date.min):
            continue
        if reading.low is None or reading.high is None:
            continue
        if not reading.as_left:
            series[tag, reading.quantity, reading.cause].append(reading)
        elif _is_within(reading.minimum, (reading.low + reading.high) / 2, reading.limit):
            renewed[tag] = max(renewed[tag], reading.day)
    horizon = layout.project.mission_time / DAY
    found = [
        _fit(_as_found(layout, tag, readings), renewed[tag], horizon)
        for (tag, quantity, _), readings in series.items()
        if quantity != "final_time" or (tag, "travel_time", "") not in series
    ]
    return sorted(found, key=lambda trend: (trend.meets_limit or date.max, trend.name))


def _as_found(layout: Layout, tag: str, readings: list[Reading]) -> Trend:
    """A day's first reading is the one as found: a valve is freer on its second stroke."""
    readings = sorted(readings, key=lambda reading: reading.day)
    last = readings[-1]
    points: dict[date, float] = {}
    if last.quantity == "trip_point":
        for each in readings:
            if (each.minimum, each.limit) == (last.minimum, last.limit):  # a new setpoint starts afresh
                points.setdefault(each.day, ((each.low or 0.0) + (each.high or 0.0)) / 2)
        return Trend(tag, "trip_point", last.cause, last.unit, last.minimum, last.limit, list(points.items()))
    for each in readings:
        points.setdefault(each.day, each.high or 0.0)
    output = layout.project.outputs.get(tag)
    limit = seconds(output.max_travel) if output and output.max_travel else last.limit
    return Trend(tag, "stroke_time", "", "s", None, limit, list(points.items()))


def _fit(trend: Trend, renewed: date, horizon: float) -> Trend:
    points = [point for point in trend.points if point[0] > renewed]
    for index in range(len(points) - 1, 0, -1):
        if trend.allows(points[index][1]) and not trend.allows(points[index - 1][1]):
            points = points[index:]  # it came back within its limits, so somebody mended it
            break
    beyond = next((day for day, value in points if not trend.allows(value)), None)
    trend = replace(trend, fitted=len(points), meets_limit=beyond)
    if len(points) < FEWEST_POINTS:
        return trend
    last = points[-1][0]
    slope, level = linear_regression([(day - last).days for day, _ in points], [value for _, value in points])
    edge = trend.limit if slope > 0 else trend.minimum
    if beyond is None and slope and edge is not None:
        days = max(0.0, (edge - level) / slope)
        if days <= horizon:
            beyond = date.fromordinal(min(last.toordinal() + int(days + 1e-6), date.max.toordinal()))
    return replace(trend, per_year=slope * 365, fitted_last=level, meets_limit=beyond)
