"""Reading an XLSX workbook as text, within limits. Nothing in it is calculated or run."""

import warnings
from dataclasses import dataclass
from datetime import date, datetime, time
from pathlib import Path
from typing import Any, NamedTuple

from openpyxl import load_workbook
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.utils.cell import get_column_letter, range_boundaries

from tripbench.errors import InputError
from tripbench.files.sheet_survey import Survey, survey
from tripbench.files.tables import Row
from tripbench.files.text import as_seen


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
    """Raises `InputError`. A caller must report the `problems` of any cell that it uses."""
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
