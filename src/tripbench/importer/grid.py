"""One sheet of a workbook, or a CSV file, as text. Rows and columns count from 1."""

import csv
import io
import re
from collections import Counter
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TypeAlias

from openpyxl.utils.cell import get_column_letter

from tripbench.errors import InputError
from tripbench.files.sheets import Sheet, read_sheets
from tripbench.files.text import MEGABYTE, read_text
from tripbench.importer.cells.headings import language_of
from tripbench.importer.cells.quantities import decimal_marks

At: TypeAlias = tuple[int, int]  # row, column

_LARGEST_CSV, _MOST_CELLS, _MOST_COLUMNS = 30 * MEGABYTE, 10_000_000, 16_384
_LONGEST_CELL = 4_000  # characters; longer text is reported, not searched
_WORKBOOKS = (".xlsx", ".xlsm", ".xls", ".xlsb", ".ods")


@dataclass
class Grid:
    source: str  # the file's name
    name: str  # the sheet's; empty for a CSV file
    rows: list[list[str]]  # all of one length. A merged cell's text is in every cell that it covers
    hidden: bool = False
    separator: str = ""  # of a CSV file
    origins: dict[At, At] = field(default_factory=dict)  # for merged cells: the top left one
    struck: set[At] = field(default_factory=set)
    revised: dict[At, str] = field(default_factory=dict)  # partly struck: all the text. `rows` has the rest
    comments: dict[At, str] = field(default_factory=dict)
    problems: dict[At, str] = field(default_factory=dict)  # cells that read as empty but are not
    numbers: set[At] = field(default_factory=set)  # stored as numbers, so written with a decimal point
    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: set[int] = field(default_factory=set)
    turned: bool = False  # rows and columns are swapped; `ref` still gives the real cell
    stated_decimal: str | None = None  # from the mapping file

    @property
    def height(self) -> int:
        return len(self.rows)

    @property
    def width(self) -> int:
        return len(self.rows[0]) if self.rows else 0

    @property
    def key(self) -> str:
        """By which the mapping file knows it."""
        return self.name or self.source

    @property
    def title(self) -> str:
        return f"[{self.source}]{self.name}" if self.name else self.source

    def text(self, row: int, column: int) -> str:
        inside = 0 < row <= self.height and 0 < column <= self.width
        return self.rows[row - 1][column - 1] if inside else ""

    def origin(self, row: int, column: int) -> At:
        return self.origins.get((row, column), (row, column))

    def ref(self, row: int, column: int) -> str:
        """The cell as Excel names it: `[unit.xlsx]Matrix!B7`, or `unit.csv!B7`."""
        row, column = self.origin(row, column)
        if self.turned:
            row, column = column, row
        return f"{self.title}!{get_column_letter(column)}{row}"

    def decimal_at(self, row: int, column: int) -> str | None:
        """The decimal mark with which to read this cell; None if the sheet does not show it."""
        return "." if self.origin(row, column) in self.numbers else self.decimal

    @property
    def decimal(self) -> str | None:
        """The decimal mark of the numbers that are typed as text."""
        return self.stated_decimal or self._usual_decimal

    @cached_property
    def _usual_decimal(self) -> str | None:
        texts = {
            text
            for row, cells in enumerate(self.rows, 1)
            for column, text in enumerate(cells, 1)
            if ("." in text or "," in text) and self.origin(row, column) not in self.numbers
        }
        marks = decimal_marks(texts)
        language = language_of({text for cells in self.rows[:100] for text in cells[:100]})
        if language == "en" and self.separator != ";":  # semicolons suggest a European spreadsheet
            marks.add(".")
        elif language in ("de", "fr") and not marks:  # Spanish is written both ways
            marks.add(",")
        return marks.pop() if len(marks) == 1 else None

    def transposed(self) -> "Grid":
        return replace(
            self,
            rows=[list(cells) for cells in zip(*self.rows, strict=True)],
            origins={(c, r): (left, top) for (r, c), (top, left) in self.origins.items()},
            struck={(c, r) for r, c in self.struck},
            revised={(c, r): text for (r, c), text in self.revised.items()},
            comments={(c, r): text for (r, c), text in self.comments.items()},
            problems={(c, r): text for (r, c), text in self.problems.items()},
            numbers={(c, r) for r, c in self.numbers},
            hidden_rows=self.hidden_columns,
            hidden_columns=self.hidden_rows,
            turned=not self.turned,
        )


def read_grids(path: Path) -> list[Grid]:
    """Every sheet, hidden ones too. Raises `InputError`."""
    if path.suffix.lower() in _WORKBOOKS:
        grids = [_from_sheet(path, sheet) for sheet in read_sheets(path)]
    else:
        grids = [_from_csv(path)]
    for grid in grids:
        for row, cells in enumerate(grid.rows, 1):
            if max(map(len, cells), default=0) > _LONGEST_CELL:
                for column in [n for n, text in enumerate(cells, 1) if len(text) > _LONGEST_CELL]:
                    grid.problems[row, column] = f"holds more than {_LONGEST_CELL:,} characters; shorten it"
                    cells[column - 1] = ""
    return grids


def _from_sheet(path: Path, sheet: Sheet) -> Grid:
    height, width = (sheet.rows[-1].line, len(sheet.rows[0].cells)) if sheet.rows else (0, 0)
    given = dict(sheet.rows)
    grid = Grid(
        path.name,
        sheet.name,
        [given.get(row) or [""] * width for row in range(1, height + 1)],
        hidden=sheet.hidden,
        struck=set(sheet.struck),
        comments=sheet.comments,
        problems=dict(sheet.problems),
        numbers=set(sheet.formats),
        hidden_rows=sheet.hidden_rows,
        hidden_columns=sheet.hidden_columns,
    )
    for (row, column), style in sheet.formats.items():
        grid.rows[row - 1][column - 1] = _as_shown(grid.text(row, column), style)
    for (row, column), rest in sheet.unstruck.items():
        if rest.strip():
            grid.revised[row, column] = grid.text(row, column)
            grid.rows[row - 1][column - 1] = rest.strip()
            grid.struck.discard((row, column))
        else:
            grid.struck.add((row, column))
    covered = 0
    for left, top, right, bottom in sheet.merged:
        if not (text := grid.text(top, left)) and (top, left) not in grid.problems:
            continue
        rows, columns = range(top, min(bottom, height) + 1), range(left, min(right, width) + 1)
        if (covered := covered + len(rows) * len(columns)) > _MOST_CELLS // 10:
            raise InputError(f"{path}: beyond the limit of {_MOST_CELLS // 10:,} merged cells; unmerge some")
        for row in rows:
            for column in columns:
                grid.rows[row - 1][column - 1] = text
                grid.origins[row, column] = top, left
                if (top, left) in grid.struck:
                    grid.struck.add((row, column))
                if (top, left) in grid.problems:
                    grid.problems[row, column] = grid.problems[top, left]
    return grid


def _as_shown(number: str, style: str) -> str:
    """A number with the unit that its format adds. 90 % is stored as 0.9."""
    style = style.partition(";")[0]
    if "%" in re.sub(r'"[^"]*"|\\.', "", style):
        return f"{float(number) * 100:.12g} %"
    unit = "".join(a + b for a, b in re.findall(r'"([^"]*)"|\\(.)', re.split(r"[0#?]", style)[-1])).strip()
    return f"{number} {unit}" if unit and style != "General" else number


def _from_csv(path: Path) -> Grid:
    text = read_text(path, limit=_LARGEST_CSV)
    stated = re.match(r'"?sep=(.)"?\n', text)
    separator = stated[1] if stated else max(",;\t|", key=lambda each: _fit(text[:200_000], each))
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=True)
    rows: list[list[str]] = []
    width = 0
    try:
        for cells in reader:
            rows.append([cell.strip() for cell in cells])
            width = max(width, len(cells))
            if len(rows) * max(width, 10) > _MOST_CELLS or width > _MOST_COLUMNS:
                raise InputError(
                    f"{path}: beyond the limit of {_MOST_CELLS:,} cells or {_MOST_COLUMNS:,} "
                    "columns; split it"
                )
    except csv.Error:
        raise InputError(
            f"{path}: row {len(rows) + 1}: a quotation mark is out of place or never closed; correct the row"
        ) from None
    rows = [cells + [""] * (width - len(cells)) for cells in rows[bool(stated) :]]
    return Grid(path.name, "", rows, separator=separator)


def _fit(sample: str, separator: str) -> int:
    """How many cells this separator finds in rows of the commonest length."""
    try:
        lengths = Counter(len(cells) for cells in csv.reader(io.StringIO(sample), delimiter=separator))
    except csv.Error:
        return 0
    return max(((length - 1) * count for length, count in lengths.items()), default=0)
