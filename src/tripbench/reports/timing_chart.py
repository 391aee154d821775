"""The timing chart of one trip: a lane for each signal, against the time since the stimulus."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

from tripbench.records.model import Trace
from tripbench.reports.document import Cell, Chart, Table
from tripbench.reports.drawing import Box, Label, Line, Plot, Shape, Tick, ticks_between
from tripbench.reports.figures import show_interval, show_value

_PITCH, _SWING = 32, 18  # from one lane to the next, and from a lane's lowest level to its highest
_MOST_LANES = 26  # on one page


class Hold(NamedTuple):
    """A period in which a signal did not change. Its level is from 0 to 1, or None for bad quality."""

    start: float
    end: float
    level: float | None


class Lane(NamedTuple):
    signal: str
    holds: list[Hold]
    windows: list[tuple[float, float]]  # each change happened somewhere inside its window
    values: str  # "1 → 0"
    when: str


class Layout(NamedTuple):
    """Times are positions from 0 to 1 along the axis."""

    lanes: list[Lane]
    ticks: list[Tick]
    limit: Tick | None


def _lane(signal: str, trace: Trace, across: Callable[[float], float]) -> Lane:
    changes = sorted((c for c in trace.changes if c.signal == signal), key=lambda c: c.low)
    values = [trace.before.get(signal), *(change.value for change in changes)]
    known = {value for value in values if value is not None and math.isfinite(value)}
    scale = {0.0, 1.0} if known <= {0, 1} else known
    bottom, top = min(scale), max(scale)

    def level(value: float | None) -> float | None:
        if value is None or value not in known:
            return None
        return (value - bottom) / (top - bottom) if top > bottom else 0.5

    windows = [(across(change.low), across(change.high)) for change in changes]
    starts, ends = [0.0, *(end for _, end in windows)], [*(start for start, _ in windows), 1.0]
    holds = [Hold(a, max(a, b), level(value)) for a, b, value in zip(starts, ends, values, strict=True)]
    shown = [show_value(value) for value in values]
    if not changes:
        return Lane(signal, holds, windows, f"stayed {shown[0]}", "no change seen")
    when = show_interval(changes[-1].low, changes[-1].high, "s", trace.limit)
    if len(changes) == 1:
        return Lane(signal, holds, windows, " → ".join(shown), f"at {when}")
    summary = f"{shown[0]} → {shown[-1]} in {len(changes)} changes"
    return Lane(signal, holds, windows, summary, f"last at {when}")


def lay_out(trace: Trace) -> Layout:
    first = min([0.0, *(change.low for change in trace.changes)])
    last = max([0.001, trace.limit or 0.0, *(change.high for change in trace.changes)])
    margin = (last - first) * 0.06
    start, span = first - margin, last - first + 2 * margin

    def across(time: float) -> float:
        return (time - start) / span

    signals = dict.fromkeys([*trace.before, *(change.signal for change in trace.changes)])
    return Layout(
        [_lane(signal, trace, across) for signal in signals],
        [(across(time), f"{time:.6g}") for time in ticks_between(start, start + span, 7)],
        None if trace.limit is None else (across(trace.limit), f"Limit {trace.limit:.10g} s"),
    )


def _shapes(layout: Layout) -> Iterator[Shape]:
    plot = Plot(122, 22, 440, _PITCH * len(layout.lanes))
    lanes = [Plot(122, 29 + _PITCH * number, 440, _SWING) for number in range(len(layout.lanes))]
    yield from (Box("lane", *area) for area in lanes)
    yield from plot.x_axis(layout.ticks, "seconds from sending the stimulus")
    for lane, area in zip(layout.lanes, lanes, strict=True):
        right, floor = area.at(1)
        yield Label("name", area.left - 8, floor - 5, lane.signal, 1, area.left - 10)
        for start, end in lane.windows:
            x, width = area.at(start)[0], (end - start) * area.width
            yield Box("window", x, area.top, max(width, 1), _SWING)
            for foot in range(5 - _SWING, math.ceil(width), 5) if width > 3 else ():
                ends = max(foot, 0), min(foot + _SWING, width)
                yield Line("thin", [(x + each, floor + foot - each) for each in ends])
        for start, end, level in lane.holds:
            pen, up = ("dotted", 0.5) if level is None else ("thick", level)
            yield Line(pen, [area.at(start, up), area.at(end, up)])
        yield Label("text", right + 10, floor - 11, lane.values, room=148)
        yield Label("faint", right + 10, floor + 1, lane.when, room=148)
    if layout.limit:
        yield from plot.vertical("limit", *layout.limit, "failing")


def timing_charts(trace: Trace, test_id: str, anchor: str, verdict: Cell) -> Iterator[Chart]:
    """Yield the chart, in several parts with the same axis if its lanes do not fit on one page."""
    layout = lay_out(trace)
    limit = layout.limit[1] if layout.limit else None
    for first in range(0, len(layout.lanes), _MOST_LANES):
        lanes = layout.lanes[first : first + _MOST_LANES]
        rows = [(test_id, trace.title, lane.signal, lane.values, lane.when, limit) for lane in lanes]
        columns = {"Test": 28, "Trip": 28, "Signal": 15, "Values": 15, "When": 17, "SRS": 10}
        words = f"Timing chart: {trace.title}." + "".join(f" {n.signal} {n.values}, {n.when}." for n in lanes)
        caption = Cell(trace.title + (" (continued)" if first else ""), test_id, "bold", link=anchor)
        shapes, table = _shapes(layout._replace(lanes=lanes)), Table(columns, rows, sheet="Timing")
        yield Chart(shapes, _PITCH * len(lanes) + 56, words, caption, verdict, as_table=table)
