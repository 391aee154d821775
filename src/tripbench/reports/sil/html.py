"""A SIL verification as a web page."""

import hashlib
import math
from collections.abc import Sequence
from datetime import date
from pathlib import Path
from typing import NamedTuple

from tripbench._version import __version__
from tripbench.errors import InputError
from tripbench.reliability.sil import SifResult
from tripbench.reports.files import save
from tripbench.reports.sil.view import basis, figure, level, sif_view, summary
from tripbench.reports.templating import render_page
from tripbench.spec.project import Project
from tripbench.units import YEAR, hours

_LEFT, _WIDTH, _TOP, _HEIGHT = 50, 600, 10, 170


class _PfdChart(NamedTuple):
    """In the picture's own coordinates."""

    points: str
    decades: list[tuple[float, str]]
    bands: list[tuple[float, str]]
    years: list[tuple[float, str]]
    average: float
    limit: float | None
    peak: str


def write_sil_report(path: Path, project: Project, source: Path, results: Sequence[SifResult]) -> None:
    views = [sif_view(project, result) for result in results]
    tones = {view.tone for view in views}
    page = render_page(
        "sil.html",
        project=project,
        sifs=[(view, _pfd_chart(view.result, hours(project.mission_time))) for view in views],
        summary=summary(results),
        tone=next(tone for tone in ("fail", "unsure", "skipped", "pass") if tone in tones),
        basis=basis(project, results[0].method),
        source=source.name,
        digest=_digest(source),
        version=__version__,
        today=date.today(),
        figure=figure,
        level=level,
    )
    save(path, page)


def _digest(source: Path) -> str:
    try:
        return hashlib.sha256(source.read_bytes()).hexdigest()
    except OSError as error:
        raise InputError(f"{source}: cannot be read again for the report ({error.strerror})") from error


def _pfd_chart(result: SifResult, mission: float) -> _PfdChart | None:
    if result.tree is None or result.tree.pfd < 1e-300:
        return None
    curve = result.tree.over_time(steps=400)
    peak, target = max(pfd for _, pfd in curve), result.target
    limits = [10.0**-target.sil if target.sil else None, target.required_pfd]
    limit = min((each for each in limits if each and each < 1), default=None)
    top = min(0, math.floor(math.log10(max(peak, limit or 0))) + 1)
    bottom = math.floor(math.log10(min(result.tree.pfd, limit or 1))) - 1

    def y(pfd: float) -> float:
        return round(_TOP + _HEIGHT * (top - math.log10(max(pfd, 10.0**bottom))) / (top - bottom), 1)

    def x(time: float) -> float:
        return round(_LEFT + _WIDTH * time / mission, 1)

    return _PfdChart(
        points=" ".join(f"{x(time)},{y(pfd)}" for time, pfd in curve),
        decades=[(y(10.0**n), f"1e{n}") for n in range(top, bottom - 1, -1 - (top - bottom) // 10)],
        bands=[(y(10 ** -(sil + 0.5)), f"SIL {sil}") for sil in (1, 2, 3, 4) if bottom < -sil <= top],
        years=[(x(mission * n / 10), f"{mission * n / 10 / hours(YEAR):.3g}") for n in range(11)],
        average=y(result.tree.pfd),
        limit=y(limit) if limit else None,
        peak=figure(peak),
    )
