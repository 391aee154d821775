"""Reading a table from a sheet of a workbook."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from tripbench.errors import InputError
from tripbench.files.sheets import Sheet, read_sheets
from tripbench.files.tables import HEADER_WITHIN, Row, Table
from tripbench.wording import first_few


def read_sheet_table(path: Path, required: Sequence[str], name: str | None = None) -> "SheetTable":
    """The table on the named sheet, or on the only visible one that has the required columns."""
    sheets = read_sheets(path)
    chosen = [s for s in sheets if (s.name.casefold() == name.casefold() if name else not s.hidden)]
    if not chosen:
        raise InputError(f"{path}: has no such sheet; choose from {first_few(s.name for s in sheets)}")
    wanted = {column.casefold() for column in required}
    found = [(sheet, header) for sheet in chosen if (header := _header(sheet, wanted))]
    if not found:
        raise InputError(
            f"{path}: found no header row; one of a sheet's first {HEADER_WITHIN} rows must name these "
            f"columns: {first_few(required)}"
        )
    if len(found) > 1:
        names = first_few(sheet.name for sheet, _ in found)
        raise InputError(f"{path}: several sheets have the columns ({names}); name one with --sheet")
    return SheetTable(path, *found[0])


def _header(sheet: Sheet, wanted: set[str]) -> Row | None:
    rows = sheet.rows[:HEADER_WITHIN]
    return next((row for row in rows if wanted <= {cell.casefold() for cell in row.cells}), None)


class SheetTable(Table):
    """A cell that is merged down several rows gives its value to each of them."""

    def __init__(self, path: Path, sheet: Sheet, header: Row) -> None:
        super().__init__(path, header, "", "")
        self.sheet = sheet
        self._decimal_mark = "."

    def problems_in(self, columns: Sequence[str]) -> Iterator[tuple[int, str]]:
        """The row and the problem of each unreadable or struck cell under these headings."""
        used = {name.casefold() for name in columns}
        for (line, column), problem in self.sheet.problems.items():
            if line > self.header_line and self._header[column - 1].casefold() in used:
                yield line, problem
        for line, column in self.sheet.struck:
            if line > self.header_line and self._header[column - 1].casefold() in used:
                yield line, "this is struck through; delete it, or remove the line through it"

    def _records(self) -> Iterator[tuple[int, list[str]]]:
        tall = {
            (cells.top, cells.left): cells.bottom for cells in self.sheet.merged if cells.bottom > cells.top
        }
        carried: dict[int, tuple[int, str]] = {}  # by column: down to which row, and what
        for line, cells in self.sheet.rows:
            if line > self.header_line:
                filled = []
                for column, cell in enumerate(cells, 1):
                    if bottom := tall.get((line, column)):
                        carried[column] = bottom, cell
                    until, value = carried.get(column, (0, ""))
                    filled.append(value if line <= until else cell)
                yield line, filled
