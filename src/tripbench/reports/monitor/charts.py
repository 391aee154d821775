"""The charts of `monitor`."""

import math
from collections.abc import Callable, Iterable, Iterator
from datetime import date
from typing import NamedTuple

from tripbench.reliability.performance import Performance
from tripbench.reliability.trends import Trend
from tripbench.reports.document import Block, Cell, Chart, Paragraph
from tripbench.reports.drawing import Box, Label, Line, Plot, Shape, Tick, dot, ticks_between
from tripbench.reports.figures import show_rate
from tripbench.reports.monitor.view import is_near_limit, outlook, show_sil

_MOST_ROWS, _PITCH = 40, 22


class _Row(NamedTuple):
    name: str
    assumed: float | None  # by the design
    updated: float
    bars: dict[str, float | None]  # where each bar ends, by its pen
    text: str
    pen: str


class TrendLayout(NamedTuple):
    """Positions run from 0 to 1, rightwards and upwards. The console draws from this too."""

    days: list[Tick]
    levels: list[Tick]
    limits: list[Tick]
    points: list[tuple[float, float, bool]]  # with whether the line was fitted to each
    line: tuple[float, float, float, float] | None
    today: float


def _decades(values: Iterable[float | None]) -> tuple[Callable[[float], float], list[Tick]]:
    powers = [math.log10(value) for value in values if value]
    low, high = math.ceil(min(powers)) - 1, math.ceil(max(powers))

    def across(value: float) -> float:
        return min(1.0, max(0.0, (math.log10(value) - low) / (high - low))) if value else 0.0

    shown = range(low, high + 1, math.ceil((high - low) / 10))
    return across, [((power - low) / (high - low), f"1e{power}" if power else "1") for power in shown]


def _scale_chart(every: list[_Row], axis: str, key: str, sil_bands: bool = False) -> Iterator[Chart]:
    """Yield a chart of the first rows against one logarithmic scale, unless there are no rows."""
    if not (rows := every[:_MOST_ROWS]):
        return
    values = (value for row in rows for value in (row.assumed, row.updated, *row.bars.values()))
    across, ticks = _decades([2e-5, 1.0] if sil_bands else values)
    plot = Plot(160, 6, 430, 14 + _PITCH * len(rows))
    shapes = list(plot.x_axis(ticks, axis))
    for sil in range(5) if sil_bands else ():
        shapes.append(Label("faint", plot.at(across(10 ** -(sil + 0.5)))[0], 15, show_sil(sil), 0.5))
    for number, row in enumerate(rows):
        y = 31 + _PITCH * number
        shapes.append(Label("name", plot.left - 8, y + 4, row.name, 1, plot.left - 10))
        for pen, end in row.bars.items():
            shapes.append(Box(pen, plot.left, y - 6, across(end or 0) * plot.width, 12))
        if row.assumed is not None:
            x = plot.at(across(row.assumed))[0]
            shapes.append(Line("thick", [(x, y - 9), (x, y + 9)]))
        shapes.append(dot(row.pen, plot.at(across(row.updated))[0], y))
        shapes.append(Label(row.pen, plot.at(1)[0] + 10, y + 4, row.text, room=120))
    if len(every) > len(rows):
        key += f" These are the worst {len(rows)}; the table has {len(every) - len(rows):,} more."
    description = " ".join([f"{axis}.", *(f"{row.name}: {row.text}." for row in rows)])
    yield Chart(shapes, plot.height + 42, description, key=key)


def rates_chart(performance: Performance) -> Iterator[Chart]:
    """Chart each part's observed failure rate against the assumed one, the worst first."""
    rated = [(name, part) for name, part in performance.parts.items() if part.assumed and part.hours]
    rated.sort(key=lambda p: (p[1].verdict != "worse", -(p[1].updated or 0) / (p[1].assumed or 1)))
    rows = []
    for name, part in rated:
        pen = {"worse": "failing", "confirmed": "passing"}.get(part.verdict or "", "text")
        bars = {"pale": part.upper_90, "dark": part.upper_70}
        text = f"{part.verdict}, {part.du_failures:,} DU"
        rows.append(_Row(name, part.assumed, part.updated or 0, bars, text, pen))
    key = "The line is the assumed rate, and the dot the updated one."
    key += " The dark bar ends at the 70 % upper bound, and the pale bar at 90 %."
    return _scale_chart(rows, "dangerous undetected failures per hour", key)


def pfd_chart(performance: Performance) -> Iterator[Chart]:
    """Chart each SIF's design and updated PFD, starting with the SIF nearest to missing its target."""
    known = [(tag, sif) for tag, sif in performance.sifs.items() if sif.pfd_updated is not None]
    known.sort(key=lambda s: (not s[1].falls_short, -(s[1].pfd_updated or 0) * 10 ** (s[1].sil_target or 0)))
    rows = []
    for tag, sif in known:
        bars = {"allowed": 10.0**-sif.sil_target if sif.sil_target else None}
        text = f"{show_rate(sif.pfd_updated)}, {show_sil(sif.sil_updated)}"
        pen = "failing" if sif.falls_short else "text"
        rows.append(_Row(tag, sif.pfd_design, sif.pfd_updated or 0, bars, text, pen))
    key = "The line is the design PFD, and the dot the updated one. Green is what the target SIL allows."
    key += " Architecture and systematic capability can limit a SIF to a lower SIL than its PFD gives."
    return _scale_chart(rows, "average probability of failure on demand", key, sil_bands=True)


def trend_chart(trend: Trend, as_of: date) -> TrendLayout:
    first, last = trend.points[0][0].toordinal(), trend.points[-1][0].toordinal()
    end = max(as_of.toordinal(), first + 4)
    if trend.meets_limit:  # far enough to show the crossing, unless that would squash the readings
        end = max(end, min(trend.meets_limit.toordinal(), last + 3 * (last - first)))
    line = []
    if trend.per_year is not None and trend.fitted_last is not None:
        start = trend.points[-trend.fitted][0].toordinal()
        stop = min(end, max(last, trend.meets_limit.toordinal())) if trend.meets_limit else end
        line = [(day, trend.fitted_last + trend.per_year * (day - last) / 365) for day in (start, stop)]
    limits = [limit for limit in (trend.minimum, trend.limit) if limit is not None]
    values = [*limits, *(value for _, value in trend.points), *(value for _, value in line)]
    margin = (max(values) - min(values)) / 8 or abs(values[0]) / 10 or 1.0
    low, high = min(values) - margin, max(values) + margin

    def across(day: int) -> float:
        return 0.03 + 0.94 * (day - first) / (end - first)

    def up(value: float) -> float:
        return (value - low) / (high - low)

    days = [first + (end - first) * quarter // 4 for quarter in range(5)]
    unfitted = len(trend.points) - trend.fitted
    return TrendLayout(
        days=[(across(day), str(date.fromordinal(day))) for day in days],
        levels=[(up(level), f"{level:g}") for level in ticks_between(low, high, 5)],
        limits=[(up(limit), f"limit {limit:g} {trend.unit}") for limit in limits],
        points=[(across(d.toordinal()), up(v), n >= unfitted) for n, (d, v) in enumerate(trend.points)],
        line=(across(line[0][0]), up(line[0][1]), across(line[1][0]), up(line[1][1])) if line else None,
        today=across(as_of.toordinal()),
    )


def _trend_shapes(trend: Trend, as_of: date) -> Iterator[Shape]:
    layout, plot = trend_chart(trend, as_of), Plot(60, 18, 560, 130)
    yield from plot.y_axis((up, f"{label} {trend.unit}") for up, label in layout.levels)
    yield from plot.x_axis(layout.days)
    yield from plot.vertical("dotted", layout.today, "as of", "faint")
    for up, label in layout.limits:
        yield from plot.horizontal("limit", up, label, "failing")
    if layout.line:
        yield Line("thin", [plot.at(*layout.line[:2]), plot.at(*layout.line[2:])])
    yield from (dot("text" if fitted else "hollow", *plot.at(x, y)) for x, y, fitted in layout.points)


def trend_charts(performance: Performance) -> Iterator[Block]:
    trends, as_of = performance.trends, performance.as_of
    for trend in trends[:_MOST_ROWS]:
        caption = Cell(trend.name, outlook(trend, as_of), "warn" if is_near_limit(trend, as_of) else "bold")
        hollow = "Hollow points are from before a repair or replacement. The line ignores them."
        key = hollow if trend.fitted < len(trend.points) else ""
        yield Chart(_trend_shapes(trend, as_of), 170, f"{caption.text}: {caption.note}", caption, key=key)
    if not trends:
        yield Paragraph("No proof test has measured a stroke time or a trip point.", "quiet")
    elif len(trends) > _MOST_ROWS:
        yield Paragraph(
            f"Of {len(trends):,} trends, these meet their limits soonest. --json has them all.", "quiet"
        )
