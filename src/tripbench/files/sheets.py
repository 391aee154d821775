"""Reads an XLSX workbook as text, within size limits. Formulas and macros are never run."""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime, time
from pathlib import Path
from typing import Any, NamedTuple
from xml.parsers import expat
from zipfile import ZipFile, ZipInfo

from openpyxl import load_workbook
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.utils.cell import coordinate_to_tuple, get_column_letter, range_boundaries

from tripbench.errors import InputError
from tripbench.files.tables import HEADER_WITHIN, Row, Table
from tripbench.files.text import MEGABYTE, as_seen, refuse_unread_format
from tripbench.wording import first_few

_LARGEST, _LARGEST_EXPANDED = 30 * MEGABYTE, 200 * MEGABYTE
_MOST_PARTS, _MOST_CELLS, _DEEPEST = 5_000, 10_000_000, 100
_LAST_COLUMN = 16_384
_TRUE = ("1", "true")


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


@dataclass
class _Survey:
    """What a first pass over the XML found in one sheet. Rows and columns count from 1."""

    rows: int = 0  # as far as there are values
    columns: int = 0
    unsaved: list[tuple[int, int]] = field(default_factory=list)  # formulas with no result
    merged: list[str] = field(default_factory=list)  # ranges, such as A1:B2
    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: set[int] = field(default_factory=set)
    unstruck: dict[tuple[int, int], str] = field(default_factory=dict)  # the rest of a partly struck text
    comments: dict[tuple[int, int], str] = field(default_factory=dict)  # in a part of their own
    comment_part: str = ""  # in a part that lists a sheet's relations


def read_sheets(path: Path) -> list[Sheet]:
    """Read every sheet. Raises `InputError`. The caller must report `problems` in the cells that it uses."""
    try:
        surveys = _survey(path)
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


def _sheet(source: Any, found: _Survey) -> Sheet:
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


def _survey(path: Path) -> dict[str, _Survey]:
    """Check the size limits, and note what openpyxl does not report, for each file in the archive."""
    if path.stat().st_size > _LARGEST:
        raise _too_much(path, f"{_LARGEST // MEGABYTE} MB")
    refuse_unread_format(path, path.read_bytes())
    with ZipFile(path) as archive:
        members = archive.infolist()
        if len(members) > _MOST_PARTS:
            raise _too_much(path, f"{_MOST_PARTS:,} parts")
        if sum(member.file_size for member in members) > _LARGEST_EXPANDED:  # no more than this is unpacked
            raise _too_much(path, f"{_LARGEST_EXPANDED // MEGABYTE} MB once unpacked")
        if sum(_rough_cells(archive, member) for member in members) > _MOST_CELLS:
            raise _too_much(path, f"{_MOST_CELLS:,} cells")
        found = {}
        for member in members:
            reader = _XmlReader(path)
            with archive.open(member) as content:
                try:
                    reader.parser.ParseFile(content)
                except expat.ExpatError:
                    if reader.has_cells:  # anything else may be a picture
                        raise
            found[member.filename] = reader.survey
    comments = {name.rpartition("/")[2]: each.comments for name, each in found.items() if each.comments}
    for name, each in found.items():
        if each.comment_part and (sheet := found.get(name.replace("_rels/", "").removesuffix(".rels"))):
            sheet.comments = comments.get(each.comment_part, {})
    if sum(each.rows * each.columns for each in found.values()) > _MOST_CELLS:
        raise _too_much(path, f"{_MOST_CELLS:,} cells, counted from A1 to each sheet's last value")
    return found


def _rough_cells(archive: ZipFile, member: ZipInfo) -> int:
    """Estimate the number of cells with a value, never too high. It is much faster than parsing."""
    with archive.open(member) as content:
        return sum(block.count(b"</c>") for block in iter(lambda: content.read(MEGABYTE), b""))


def _too_much(path: Path, limit: str) -> InputError:
    return InputError(f"{path}: beyond the limit of {limit}; copy what is needed into a new workbook")


class _XmlReader:
    def __init__(self, path: Path) -> None:
        self.survey = _Survey()
        self.has_cells = False
        self._path = path
        self._depth = self._row = self._column = 0
        self._formula = self._result = self._text = self._in_value = False
        self._comment: tuple[int, int] | None = None
        self._runs: list[str] = []  # of the cell's text, less those that are struck through
        self._run_struck = self._any_struck = False
        self.parser = expat.ParserCreate()
        self.parser.StartDoctypeDeclHandler = self._refuse_doctype
        self.parser.StartElementHandler = self._start
        self.parser.EndElementHandler = self._end
        self.parser.CharacterDataHandler = self._characters

    def _refuse_doctype(self, *_: object) -> None:
        raise InputError(
            f"{self._path}: holds an XML document type, which can expand without limit; save it again"
        )

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        self._depth += 1
        if self._depth > _DEEPEST:
            raise _too_much(self._path, f"{_DEEPEST} levels of XML")
        name = tag.rpartition(":")[2]
        if name == "sheetData":
            self.has_cells = True
        elif not self.has_cells:
            self._outside_cells(name, attributes)
        elif name == "r":
            self._run_struck = False
        elif name == "strike" and attributes.get("val", "1") in _TRUE:
            self._run_struck = self._any_struck = True
        elif name == "c":
            self._column = coordinate_to_tuple(attributes["r"])[1] if "r" in attributes else self._column + 1
            self._formula, self._result, self._text = False, False, attributes.get("t") == "str"
            self._runs, self._run_struck, self._any_struck = [], False, False
        elif name in ("v", "t"):
            self._in_value = True
            self._result |= self._text  # a formula's result may be empty text
        elif name == "f":
            self._formula = True
        elif name == "row" and self._depth == 3:
            self._row, self._column = int(attributes.get("r", self._row + 1)), 0
            if attributes.get("hidden") in _TRUE:
                self.survey.hidden_rows.add(self._row)
        elif name == "mergeCell":
            self.survey.merged.append(attributes["ref"])

    def _outside_cells(self, name: str, attributes: dict[str, str]) -> None:
        if name == "col" and attributes.get("hidden") in _TRUE:
            first, last = max(int(attributes["min"]), 1), min(int(attributes["max"]), _LAST_COLUMN)
            self.survey.hidden_columns.update(range(first, last + 1))
        elif name == "comment" and "ref" in attributes:
            self._comment = coordinate_to_tuple(attributes["ref"])
        elif name == "t":
            self._in_value = self._comment is not None
        elif name == "Relationship" and attributes.get("Type", "").endswith("/comments"):
            self.survey.comment_part = attributes.get("Target", "").rpartition("/")[2]

    def _characters(self, text: str) -> None:
        self._result |= self._in_value
        if self._in_value and self._comment:
            self.survey.comments[self._comment] = (self.survey.comments.get(self._comment, "") + text)[:2000]
        elif self._in_value and not self._run_struck:
            self._runs.append(text)

    def _end(self, tag: str) -> None:
        self._depth -= 1
        self._in_value = False
        if self.has_cells and (self._result or self._formula) and tag.rpartition(":")[2] == "c":
            self.survey.rows = max(self.survey.rows, self._row)
            self.survey.columns = max(self.survey.columns, self._column)
            if self._any_struck:
                self.survey.unstruck[self._row, self._column] = "".join(self._runs)
            if not self._result:
                self.survey.unsaved.append((self._row, self._column))
