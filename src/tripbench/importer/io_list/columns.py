"""Finding the heading of an I/O list or register map."""

import re
from typing import NamedTuple

from tripbench.importer.cells.devices import io_type
from tripbench.importer.cells.headings import IO_HEADINGS
from tripbench.importer.cells.marks import is_cross
from tripbench.importer.cells.tags import tags_in
from tripbench.importer.grid import Grid

_HEADING_WITHIN = 60


class Heading(NamedTuple):
    row: int  # its last
    columns: dict[str, list[int]]  # by meaning
    texts: dict[int, str]  # by column


def find_heading(grid: Grid) -> Heading | None:
    for row in range(1, min(grid.height, _HEADING_WITHIN) + 1):
        if not any(IO_HEADINGS.meaning(text) == "tag" for text in grid.rows[row - 1]):
            continue
        one, two = _heading(grid, row, row), _heading(grid, row, row + 1)
        heading = two if len(two.columns) > len(one.columns) and _goes_on(grid, one) else one
        found = heading.columns.keys()
        typed = any(
            io_type(grid.text(line, column))
            for column in heading.columns.get("io_type", ())
            for line in range(heading.row + 1, min(grid.height, heading.row + 200) + 1)
        )
        if typed or found & {"address", "offset", "node", "range", "range_low", "fail"}:
            return heading
    return None


def lists_addresses(grid: Grid) -> bool:
    """Whether this is plainly a list of points, though a column of ones in it may look like marks."""
    heading = find_heading(grid)
    if heading is None or not heading.columns.keys() & {"address", "offset", "node", "place"}:
        return False
    known = {column for columns in heading.columns.values() for column in columns}
    others = [column for column in range(1, grid.width + 1) if column not in known]
    above = (grid.text(row, column) for row in (heading.row - 1, heading.row) for column in others)
    below = (cells[column - 1] for cells in grid.rows[heading.row :] for column in others)
    return not any(map(tags_in, above)) and not any(is_cross(text) for text in below)


def _goes_on(grid: Grid, heading: Heading) -> bool:
    """Whether the next row is more heading, as Min and Max are under Range."""
    below = grid.text(heading.row + 1, heading.columns["tag"][0])
    return not below or IO_HEADINGS.meaning(below) == "tag"


def _heading(grid: Grid, top: int, bottom: int) -> Heading:
    heading, above = Heading(bottom, {}, {}), ""
    for column in range(1, grid.width + 1):
        own, lower = grid.text(top, column), grid.text(bottom, column)
        above = own or (above if lower else "")
        text = f"{above} {lower}".strip() if lower != above else above
        if text:
            heading.texts[column] = text
            bare = re.sub(r"(?i)\b(?:[01]|zero|one)[- ]based\b|\bbase [01]\b", "", text).strip()
            if meaning := IO_HEADINGS.meaning(bare) or IO_HEADINGS.meaning(lower or above):
                heading.columns.setdefault(meaning, []).append(column)
    return heading
