"""Spreadsheets in which users' text stays text: an XLSX writer, and cells for CSV."""

import io
import math
import re
import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime
from functools import cache
from typing import Any

import openpyxl
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Alignment, Border, Font, PatternFill, Side
from openpyxl.utils import get_column_letter

from tripbench.errors import InputError
from tripbench.files.tables import as_text

Value = str | int | float | bool | date | datetime | None

_MOST_CHARACTERS = 32_767  # in one cell; this and the next two are Excel's limits
MOST_ROWS = 1_048_576
_LONGEST_SHEET_NAME = 31
_LINE_HEIGHT, _TALLEST_ROW = 15, 409  # points
_RULE = Border(bottom=Side("thin", color="D3D9E0"))
_CUT = " … [cut: too long for a cell]"
_ILLEGAL = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
# Excel reads _x0041_ as "A", unless its first underscore is itself escaped.
_LOOKS_ESCAPED = re.compile("_(?=x[0-9A-Fa-f]{4}_)")
_LOOKS = {  # text colour, fill, bold, size
    "title": ("000000", None, True, 14),
    "bold": ("000000", None, True, 11),
    "header": ("FFFFFF", "33414F", True, 11),
    "good": ("14602E", "E3F3E7", True, 11),
    "warn": ("7A4B00", "FFF2CC", True, 11),
    "bad": ("A01818", "FBE4E4", True, 11),
}


@dataclass(frozen=True, slots=True)
class Cell:
    """A value with a look (title, bold, header, good, warn or bad) or an Excel number format."""

    value: Value
    look: str = ""
    number_format: str = ""


def cell_text(text: str) -> str:
    """`text` as a cell can hold it: illegal characters are spelt out, and a cut is marked."""
    text = _ILLEGAL.sub(lambda found: f"[U+{ord(found[0]):04X}]", text)
    if len(text) * 2 <= _MOST_CHARACTERS:  # Excel counts in UTF-16, where a character takes one or two
        return text
    units = text.encode("utf-16-le")
    if len(units) <= _MOST_CHARACTERS * 2:
        return text
    return units[: (_MOST_CHARACTERS - len(_CUT)) * 2].decode("utf-16-le", "ignore") + _CUT


def csv_cell(value: Value) -> str:
    """A CSV field. Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    if value is None:
        return ""
    if isinstance(value, date):
        return value.isoformat()
    if not isinstance(value, str):
        return str(value)
    return cell_text(as_text(value))


class Sheet:
    """Rows go in from top to bottom. Make one with `Workbook.sheet`."""

    def __init__(self, sheet: Any, widths: Sequence[float]) -> None:
        self._sheet = sheet
        self._widths = widths
        self._rows = 0
        self._styles: dict[tuple[str, str, bool], Any] = {}
        self._waiting: list[list[Any]] | None = []  # panes can be frozen only before a row is written
        self._filtered: tuple[int, int] | None = None

    def line(self, text: str, look: str = "") -> None:
        """A title or remark that runs on across the columns."""
        self._append([self._cell(Cell(text, look), wrap=False)])

    def header(self, names: Sequence[str], *, main: bool = True) -> None:
        """Column headings. A sheet's first `main` ones stay in view, repeat in print and get filters."""
        self.row(Cell(name, "header") for name in names)
        if main and self._waiting is not None:
            self._sheet.freeze_panes = f"A{self._rows + 1}"
            self._sheet.print_title_rows = f"{self._rows}:{self._rows}"
            self._filtered = self._rows, len(names)
            self._flush()

    def row(self, cells: Iterable[Value | Cell] = ()) -> None:
        """Numbers and dates stay numbers and dates. A time with a zone is written in UTC."""
        given = [cell if isinstance(cell, Cell) else Cell(cell) for cell in cells]
        lines = max(map(lines_needed, given, self._widths), default=1)
        if lines > 1:  # not every program fits a row to its wrapped text
            self._sheet.row_dimensions[self._rows + 1].height = min(lines * _LINE_HEIGHT + 2, _TALLEST_ROW)
        self._append([self._cell(cell) for cell in given])

    def finish(self) -> None:
        self._flush()
        if self._filtered:
            row, columns = self._filtered
            self._sheet.auto_filter.ref = f"A{row}:{get_column_letter(columns)}{self._rows}"

    def _append(self, cells: list[Any]) -> None:
        self._rows += 1
        if self._rows > MOST_ROWS:
            raise InputError(f"The sheet {self._sheet.title} needs more than Excel's {MOST_ROWS:,} rows.")
        if self._waiting is None:
            self._sheet.append(cells)
        else:
            self._waiting.append(cells)

    def _flush(self) -> None:
        for cells in self._waiting or ():
            self._sheet.append(cells)
        self._waiting = None

    def _cell(self, given: Cell, *, wrap: bool = True) -> Any:
        value, number_format = given.value, given.number_format
        if isinstance(value, float) and not math.isfinite(value):
            value = str(value)
        if isinstance(value, str):
            value = cell_text(_LOOKS_ESCAPED.sub("_x005F_", value)) or None
            number_format = "@" if value and value[0] in "=+-@" else ""  # stays text even once edited
        elif isinstance(value, datetime):
            value = value.astimezone(UTC).replace(tzinfo=None) if value.tzinfo else value
            number_format = number_format or "yyyy-mm-dd hh:mm:ss"
        elif isinstance(value, date):
            number_format = number_format or "yyyy-mm-dd"
        cell: Any = WriteOnlyCell(self._sheet)
        cell.value = value
        if isinstance(value, str):
            cell.data_type = "s"
        key = given.look, number_format, wrap
        if key not in self._styles:  # looking a style up costs more than writing the cell
            cell.font, cell.fill = _look(given.look)
            cell.alignment = Alignment(vertical="top", wrap_text=wrap)
            cell.border = _RULE if wrap else Border()
            cell.number_format = number_format or "General"
            self._styles[key] = cell._style
        cell._style = self._styles[key]
        return cell


class Workbook:
    """`banner` heads every sheet and printed page; `footer` is printed beside the page number."""

    def __init__(self, *, banner: str = "", footer: str = "") -> None:
        self._book = openpyxl.Workbook(write_only=True)
        self._book.properties.creator = "Tripbench"
        self._banner, self._footer = banner, footer
        self._sheets: list[Sheet] = []

    def sheet(self, name: str, widths: Sequence[float] = ()) -> Sheet:
        """A new sheet, with its columns' widths in characters. The name is made legal and unique."""
        raw: Any = self._book.create_sheet(self._free_name(name))
        for number, width in enumerate(widths, 1):
            raw.column_dimensions[get_column_letter(number)].width = width
        raw.page_setup.orientation, raw.page_setup.fitToHeight = "landscape", 0
        raw.page_setup.paperSize = 9  # A4
        raw.sheet_properties.pageSetUpPr.fitToPage = True
        raw.oddHeader.center.text = _margin_text(self._banner) or None
        raw.oddFooter.left.text = _margin_text(self._footer) or None
        raw.oddFooter.right.text = "&A, page &P of &N"
        self._sheets.append(sheet := Sheet(raw, widths))
        if self._banner:
            sheet.line(self._banner, "bad")
        return sheet

    def to_bytes(self) -> bytes:
        """The finished file. Call it once."""
        for sheet in self._sheets:
            sheet.finish()
        self._book.save(buffer := io.BytesIO())
        return buffer.getvalue()

    def _free_name(self, wanted: str) -> str:
        legal = re.sub(r"[\\/?*:\[\]'\s]", " ", cell_text(wanted)).strip() or "Sheet"
        taken = {name.casefold() for name in self._book.sheetnames}
        name, number = legal[:_LONGEST_SHEET_NAME], 1
        while name.casefold() in taken:
            number += 1
            name = f"{legal[: _LONGEST_SHEET_NAME - len(str(number)) - 1]} {number}"
        return name


def lines_needed(cell: Cell, width: float) -> int:
    if not isinstance(cell.value, str):
        return 1
    room = max(1, int(width * (0.85 if cell.look else 0.95)))
    lines = cell.value[:5000].splitlines()
    return sum(1 if len(line) <= room else len(textwrap.wrap(line, room)) for line in lines)


def _margin_text(text: str) -> str:
    return cell_text(text)[:100].replace("&", "&&")  # a lone & starts a code, and 255 characters is the most


@cache
def _look(name: str) -> tuple[Font, PatternFill]:
    colour, fill, bold, size = _LOOKS[name] if name else ("000000", None, False, 11)
    font = Font(name="Calibri", color=colour, bold=bold, size=size)
    return font, PatternFill("solid", fgColor=fill) if fill else PatternFill()
