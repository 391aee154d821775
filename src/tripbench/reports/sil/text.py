"""A SIL verification for the terminal."""

from collections.abc import Iterator, Sequence

from tripbench.reliability.sil import SifResult
from tripbench.reports.sil.view import SifView, TextTable, basis, figure, sif_view, summary
from tripbench.spec.project import Project
from tripbench.units import HOUR, show_duration
from tripbench.wording import printable

_WIDEST = 100


def render_text(project: Project, results: Sequence[SifResult]) -> str:
    lines = [project.name, ", ".join(f"{name}: {text}" for name, text in basis(project, results[0].method))]
    for result in results:
        lines += ["", *_sif(sif_view(project, result))]
    lines += ["", summary(results)]
    return "\n".join(printable(line).rstrip() for line in lines)


def _sif(view: SifView) -> Iterator[str]:
    yield f"{view.result.tag}  {view.verdict}  {view.description}"
    facts = view.facts
    if view.result.tree:
        time, peak = max(view.result.tree.over_time(), key=lambda point: round(point[1], 9))
        facts = [*facts, ("Peak PFD", f"{figure(peak)} by exact, after {show_duration(time * HOUR)}")]
    for name, text in [*facts, *view.remarks]:
        yield f"  {name:<16} {text}"
    for table in view.tables:
        yield from ("", f"  {table.title}", *(f"    {line}" for line in _table(table)))


def _table(table: TextTable) -> Iterator[str]:
    """A table too wide for a terminal gives each row a line of names and values."""
    rows = [table.headings, *table.rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    if sum(widths) + 2 * len(widths) <= _WIDEST:
        for row in rows:
            yield "  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True))
        return
    for name, *cells in table.rows:
        given = zip(table.headings[1:], cells, strict=True)
        yield name
        yield "  " + "; ".join(f"{heading}: {cell}" for heading, cell in given if cell != "-")
