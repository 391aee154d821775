"""The chart of a SIF's PFD over its mission time."""

import math
from collections.abc import Iterator

from tripbench.reliability.sil import SifResult
from tripbench.reports.drawing import Label, Line, Plot, Shape
from tripbench.units import YEAR, hours

HEIGHT = 216
_PLOT = Plot(50, 10, 575, 170)


def pfd_shapes(result: SifResult, mission_hours: float) -> Iterator[Shape]:
    if result.tree is None:
        return
    curve, average, target = result.tree.over_time(steps=400), result.tree.pfd, result.target
    limits = [10.0**-target.sil if target.sil else None, target.required_pfd]
    limit = min((each for each in limits if each and each < 1), default=None)
    top = min(0, math.floor(math.log10(max(limit or 0, *(pfd for _, pfd in curve)))) + 1)
    bottom = math.floor(math.log10(min(average, limit or 1))) - 1

    def up(pfd: float) -> float:
        return (math.log10(max(pfd, 10.0**bottom)) - bottom) / (top - bottom)

    decades = range(top, bottom - 1, -1 - (top - bottom) // 10)
    yield from _PLOT.y_axis((up(10.0**n), f"1e{n}") for n in decades)
    years = [(n / 10, f"{mission_hours * n / 10 / hours(YEAR):.3g}") for n in range(11)]
    yield from _PLOT.x_axis(years, "years in service")
    for sil in (sil for sil in (1, 2, 3, 4) if bottom < -sil <= top):
        yield Label("faint", 688, _PLOT.at(1, up(10 ** -(sil + 0.5)))[1] + 4, f"SIL {sil}")
    yield Line("thin", [_PLOT.at(time / mission_hours, up(pfd)) for time, pfd in curve])
    yield from _PLOT.horizontal("average", up(average), "average")
    yield from _PLOT.horizontal("limit", up(limit), "") if limit else ()
