"""Reads an XLSX workbook as text, within size limits. Formulas and macros are never run."""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime, time
from pathlib import Path
from typing import Any, NamedTuple

from openpyxl import load_workbook
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.utils.cell import get_column_letter, range_boundaries

from tripbench.errors import InputError
from tripbench.files.sheet_survey import Survey, survey
from tripbench.files.tables import HEADER_WITHIN, Row, Table
from tripbench.files.text import as_seen
from tripbench.wording import first_few


class Merged(NamedTuple):
    """Cells joined into one. The value is in the top left one."""

    left: int
    top: int
    right: int
    bottom: int


@dataclass(frozen=True, slots=True)
class Sheet:
    """Rows and columns count from 1, as in a spreadsheet. Hidden rows and columns are read too."""

    name: str
    hidden: bool
    rows: list[Row]  # those with a value or a problem. Dates are ISO 8601, and numbers have a decimal point
    merged: list[Merged]
    struck: set[tuple[int, int]]  # by row and column: cells that are struck through as a whole
    problems: dict[tuple[int, int], str]  # by row and column: cells that read as empty but are not
    unstruck: dict[tuple[int, int], str]  # where only some of a cell's text is struck through: the rest
    formats: dict[tuple[int, int], str]  # of the cells that are stored as numbers
    comments: dict[tuple[int, int], str]
    hidden_rows: set[int]
    hidden_columns: set[int]


def read_sheets(path: Path) -> list[Sheet]:
    """Read every sheet. Raises `InputError`. The caller must report `problems` in the cells that it uses."""
    try:
        surveys = survey(path)
        with path.open("rb") as file, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            book = load_workbook(file, read_only=True, data_only=True, keep_links=False, rich_text=True)
            sheets: list[Any] = list(book.worksheets)
            return [_sheet(each, surveys.pop(each._worksheet_path)) for each in sheets]
    except InputError:
        raise
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file; check the name and the folder") from None
    except PermissionError:
        raise InputError(f"{path}: cannot be read; check its permissions, and close it in Excel") from None
    except Exception as error:  # openpyxl has no error of its own for a damaged file
        raise InputError(
            f"{path}: this is not an XLSX workbook, or it is damaged or has a password; "
            "save it as .xlsx with no password"
        ) from error


def _sheet(source: Any, found: Survey) -> Sheet:
    problems = {
        (row, column): f"cell {get_column_letter(column)}{row} has a formula with no saved result; "
        "open the workbook in a spreadsheet and save it"
        for row, column in found.unsaved
    }
    rows, troubled = [], {row for row, _ in problems}
    struck, formats = set(), {}
    # The survey's bounds, since those that a sheet states are often wrong.
    grid = source.iter_rows(max_row=found.rows, max_col=found.columns) if found.rows else ()
    for line, cells in enumerate(grid, 1):
        texts = [_text(cell.value) for cell in cells]
        for column, cell in enumerate(cells, 1):
            if cell.value is None:
                continue
            if cell.data_type == "n":
                formats[line, column] = cell.number_format
            elif isinstance(cell.value, CellRichText):
                kept = [run for run in cell.value if not (isinstance(run, TextBlock) and run.font.strike)]
                if len(kept) < len(cell.value):
                    found.unstruck[line, column] = "".join(map(str, kept))
            if cell.data_type == "e":
                problems[line, column] = (
                    f"cell {get_column_letter(column)}{line} shows {cell.value}; correct it"
                )
                texts[column - 1] = ""
                troubled.add(line)
            elif texts[column - 1] and cell.has_style and cell.font.strike:
                struck.add((line, column))
        if any(texts) or line in troubled:
            rows.append(Row(line, texts))
    merged = [Merged(*(bound or 1 for bound in range_boundaries(cells))) for cells in found.merged]
    return Sheet(
        name=source.title,
        hidden=source.sheet_state != "visible",
        rows=rows,
        merged=merged,
        struck=struck,
        problems=problems,
        unstruck=found.unstruck,
        formats=formats,
        comments=found.comments,
        hidden_rows=found.hidden_rows,
        hidden_columns=found.hidden_columns,
    )


def _text(value: object) -> str:
    if isinstance(value, datetime):
        return value.date().isoformat() if value.time() == time() else value.isoformat(" ")
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, float):
        return f"{value:.15g}"
    return "" if value is None else as_seen(str(value)).strip()


def read_sheet_table(path: Path, required: Sequence[str], name: str | None = None) -> "SheetTable":
    """Read the named sheet, or the only visible one with the required columns. Raises `InputError`."""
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
        """Yield the row and a message for each unreadable or struck-through cell in these columns."""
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
