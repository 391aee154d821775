"""The AND that ties two rows of a matrix together, in a line of its own or in one of their cells."""

from tripbench.importer.answers import IGNORE
from tripbench.importer.cells.prose import hangs_on_and, is_and, is_or
from tripbench.importer.cells.tags import tags_in
from tripbench.importer.cells.text import is_blank
from tripbench.importer.layout.blocks import Block
from tripbench.importer.layout.row import Row


def connective(block: Block, line: int) -> int:
    """The column of the AND or OR that is all that a line says; else 0."""
    grid, number = block.grid, block.columns.of.get("sif")
    said = {
        column: text
        for column, text in enumerate(grid.rows[line - 1], 1)
        if text and not is_blank(text) and grid.origin(line, column)[0] == line
    }
    joiners = [c for c, text in said.items() if is_and(text) or is_or(text)]
    others = (c for c in said if c not in joiners and c != number)
    return joiners[0] if joiners and all(block.columns.prose.get(c) == IGNORE for c in others) else 0


def join_by_cells(rows: list[Row]) -> None:
    """An AND in a cause's own row may tie it to the row above or the row below."""
    for index, row in enumerate(rows):
        grid, columns = row.block.grid, row.block.columns
        places = list(columns.prose)
        if "vote" in columns.of and not row.more and len(tags_in(row.raw("tag"))) < 2:
            places.append(columns.of["vote"])
        for column in places:
            if hangs_on_and(grid.text(row.line, column)) and (row.line, column) not in grid.struck:
                near = rows[max(index - 1, 0) : index + 2]
                same = [each for each in near if each.text("sif") == row.text("sif")]
                for each in same if len(same) > 1 else near:
                    if each is row or not each.joined_at:
                        each.joined_at = grid.ref(row.line, column)
