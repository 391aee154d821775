"""The shapes that charts are made of. x runs rightwards from 0 to `WIDTH`, and y downwards from 0."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple, TypeAlias

WIDTH, FONT_SIZE = 720, 10.5
INK, QUIET, RULE, BRAND, RED, GREEN = "#1b2530", "#55616e", "#d3d9e0", "#17324d", "#a51414", "#14622f"

Tick: TypeAlias = tuple[float, str]  # a position from 0 to 1 along an axis, and its label


class Pen(NamedTuple):
    fill: str = ""
    stroke: str = ""
    width: float = 1
    dash: float = 0
    gap: float = 0
    bold: bool = False  # for labels


PENS = {
    "text": Pen(INK),
    "name": Pen(INK, bold=True),
    "faint": Pen(QUIET),
    "failing": Pen(RED, bold=True),
    "passing": Pen(GREEN, bold=True),
    "grid": Pen(stroke=RULE),
    "axis": Pen(stroke=QUIET),
    "thick": Pen(stroke=BRAND, width=2),
    "thin": Pen(stroke=BRAND),
    "window": Pen(stroke=BRAND),
    "dotted": Pen(stroke=QUIET, width=2, dash=1, gap=3),
    "limit": Pen(stroke=RED, width=1.5, dash=6, gap=3),
    "average": Pen(stroke="#b36b00", width=1.5),
    "hollow": Pen("#ffffff", QUIET),
    "lane": Pen("#f1f4f7"),
    "pale": Pen("#dbe5ef"),
    "dark": Pen("#a9c0d8"),
    "allowed": Pen("#cfe8d6"),
}


class Line(NamedTuple):
    pen: str
    points: Sequence[tuple[float, float]]


class Box(NamedTuple):
    pen: str
    x: float
    y: float
    width: float
    height: float
    radius: float = 0  # of the corners


class Label(NamedTuple):
    pen: str
    x: float
    y: float  # of the baseline
    text: str
    align: float = 0  # 0 for left, 0.5 for centre, 1 for right
    room: float = WIDTH  # longer text is squeezed into this width


Shape: TypeAlias = Line | Box | Label


def dot(pen: str, x: float, y: float) -> Box:
    return Box(pen, x - 3.5, y - 3.5, 7, 7, 3.5)


class Plot(NamedTuple):
    """The area inside a chart's axes. Positions in it run from 0 to 1, rightwards and upwards."""

    left: float
    top: float
    width: float
    height: float

    def at(self, across: float, up: float = 0) -> tuple[float, float]:
        return self.left + across * self.width, self.top + (1 - up) * self.height

    def x_axis(self, ticks: Iterable[Tick], title: str = "") -> Iterator[Shape]:
        middle, bottom = self.at(0.5)
        for across, label in ticks:
            x, top = self.at(across, 1)
            yield from (Line("grid", [(x, top), (x, bottom + 4)]), Label("faint", x, bottom + 16, label, 0.5))
        yield Line("axis", [self.at(0), self.at(1)])
        yield Label("faint", middle, bottom + 30, title, 0.5)

    def y_axis(self, ticks: Iterable[Tick]) -> Iterator[Shape]:
        for up, label in ticks:
            yield Line("grid", [self.at(0, up), self.at(1, up)])
            yield Label("faint", self.left - 6, self.at(0, up)[1] + 4, label, 1, self.left - 6)

    def horizontal(self, pen: str, up: float, label: str, label_pen: str = "text") -> list[Shape]:
        x, y = self.at(1, up)
        return [Line(pen, [self.at(0, up), (x, y)]), Label(label_pen, x + 6, y + 4, label, 0, WIDTH - x - 6)]

    def vertical(self, pen: str, across: float, label: str, label_pen: str) -> list[Shape]:
        x, top = self.at(across, 1)
        return [Line(pen, [(x, top - 3), self.at(across)]), Label(label_pen, x, top - 7, label, 0.5)]


def ticks_between(low: float, high: float, most_steps: int) -> list[float]:
    """Return round values from `low` to `high`, a step of 1, 2 or 5 times a power of ten apart."""
    span = high - low
    decade = 10.0 ** math.floor(math.log10(span / most_steps))
    step = next(decade * size for size in (1, 2, 5, 10) if span / (decade * size) <= most_steps + 0.001)
    return [count * step for count in range(math.ceil(low / step), math.floor(high / step) + 1)]
