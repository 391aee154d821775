"""Writes XLSX sheets row by row, and CSV fields. Users' text stays text, and never becomes a formula."""

import io
import math
import re
import textwrap
from collections.abc import Mapping, Sequence
from datetime import UTC, date, datetime
from typing import Any

import openpyxl
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Alignment, Border, Font, PatternFill, Side
from openpyxl.utils import get_column_letter

from tripbench.errors import InputError
from tripbench.files.tables import as_text
from tripbench.reports.document import Cell, Row, Value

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


def cell_text(text: str) -> str:
    """Return text that a cell can hold. Illegal characters are spelt out, and a cut is marked."""
    text = _ILLEGAL.sub(lambda found: f"[U+{ord(found[0]):04X}]", text)
    if len(text) * 2 <= _MOST_CHARACTERS:  # Excel counts in UTF-16, where a character takes one or two
        return text
    units = text.encode("utf-16-le")
    if len(units) <= _MOST_CHARACTERS * 2:
        return text
    return units[: (_MOST_CHARACTERS - len(_CUT)) * 2].decode("utf-16-le", "ignore") + _CUT


def csv_cell(given: Value | Cell) -> str:
    """Return a CSV field. Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    value = _unpack(given)[0]
    return cell_text(as_text(value)) if isinstance(value, str) else "" if value is None else str(value)


class Sheet:
    """Rows go in from top to bottom. Make one with `Workbook.sheet`."""

    def __init__(self, sheet: Any, widths: Sequence[float]) -> None:
        self._sheet, self._widths, self._rows = sheet, widths, 0
        self._styles: dict[tuple[str, str, bool], Any] = {}
        self._waiting: list[list[Any]] | None = []  # rows held back until `flush`
        self._headings: list[str] = []
        self._filter = ""  # the columns of the first table, such as A2:F, until another table starts

    def line(self, text: str, look: str = "") -> None:
        """Add a title or remark that runs on across the columns."""
        self._append([self._cell(text, look, "", wrap=False)])

    def subheading(self, text: str) -> None:
        self._headings, self._filter = [], ""
        self.row([])
        self._append([self._cell(each, "header", "") for each in (text, "")])

    def header(self, widths: Mapping[str, float]) -> None:
        """Start a table, unless the last one has these headings.

        A sheet's first table sets the columns' widths. Its headings stay in view and get filters.
        """
        if list(widths) == self._headings:
            return
        self._headings, self._filter = list(widths), ""
        if self._waiting is not None:
            self._widths, row = list(widths.values()), self._rows + 1
            self._sheet.freeze_panes, self._sheet.print_title_rows = f"A{row + 1}", f"{row}:{row}"
            self._filter = f"A{row}:{get_column_letter(len(widths))}"
        self._row([(name, "header", "") for name in widths])
        self.flush()

    def row(self, cells: Row) -> None:
        """Add a row. Numbers and dates keep their types. A time with a zone is written in UTC."""
        self._row([_unpack(cell) for cell in cells])

    def flush(self) -> None:
        """Write the rows that were held back. Widths and panes cannot be set after this."""
        if self._waiting is not None:
            for number, width in enumerate(self._widths, 1):
                self._sheet.column_dimensions[get_column_letter(number)].width = width
            for cells in self._waiting:
                self._sheet.append(cells)
        self._waiting = None

    def _row(self, cells: list[tuple[Value, str, str]]) -> None:
        bold = [look in _LOOKS for _, look, _ in cells]
        lines = max(map(lines_needed, (cell[0] for cell in cells), self._widths, bold), default=1)
        if lines > 1:  # not every program fits a row to its wrapped text
            self._sheet.row_dimensions[self._rows + 1].height = min(lines * _LINE_HEIGHT + 2, _TALLEST_ROW)
        self._append([self._cell(*cell) for cell in cells])
        if self._filter:
            self._sheet.auto_filter.ref = f"{self._filter}{self._rows}"

    def _append(self, cells: list[Any]) -> None:
        self._rows += 1
        if self._rows > MOST_ROWS:
            raise InputError(f"The sheet {self._sheet.title} needs more than Excel's {MOST_ROWS:,} rows.")
        if self._waiting is None:
            self._sheet.append(cells)
        else:
            self._waiting.append(cells)

    def _cell(self, value: Value, look: str, number_format: str, *, wrap: bool = True) -> Any:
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
        key = look, number_format, wrap
        if key not in self._styles:  # looking a style up costs more than writing the cell
            colour, fill, bold, size = _LOOKS.get(look, ("000000", None, False, 11))
            cell.font = Font(name="Calibri", color=colour, bold=bold, size=size)
            cell.fill = PatternFill("solid", fgColor=fill) if fill else PatternFill()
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

    def sheet(self, name: str, widths: Sequence[float] = (30, 105), after: Sheet | None = None) -> Sheet:
        """Add a sheet, with its columns' widths in characters. The name is made legal and unique."""
        place = self._sheets.index(after) + 1 if after else len(self._sheets)
        raw: Any = self._book.create_sheet(self._free_name(name), place)
        set_up_printing(raw, paper=9)  # A4
        raw.oddHeader.center.text = _margin_text(self._banner) or None
        raw.oddFooter.left.text = _margin_text(self._footer) or None
        self._sheets.insert(place, sheet := Sheet(raw, widths))
        if self._banner:
            sheet.line(self._banner, "bad")
        return sheet

    def to_bytes(self) -> bytes:
        """Return the finished file. Call it once."""
        for sheet in self._sheets:
            sheet.flush()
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


def set_up_printing(sheet: Any, paper: int) -> None:
    """Print in landscape, one page wide, with page numbers. `paper` is Excel's code for the size."""
    sheet.page_setup.orientation, sheet.page_setup.fitToHeight = "landscape", 0
    sheet.page_setup.paperSize, sheet.sheet_properties.pageSetUpPr.fitToPage = paper, True
    sheet.oddFooter.right.text = "&A, page &P of &N"


def _unpack(cell: Value | Cell) -> tuple[Value, str, str]:
    """Return the value, the look and the number format."""
    if not isinstance(cell, Cell):
        return cell, "", ""
    text = "\n".join(filter(None, (cell.text, cell.note)))
    return text if cell.value is None else cell.value, cell.tone, cell.number_format


def lines_needed(value: Value, width: float, bold: bool = False) -> int:
    if not isinstance(value, str):
        return 1
    room = max(1, int(width * (0.85 if bold else 0.95)))
    lines = value[:5000].splitlines()
    return sum(1 if len(line) <= room else len(textwrap.wrap(line, room)) for line in lines)


def _margin_text(text: str) -> str:
    return cell_text(text)[:100].replace("&", "&&")  # a lone & starts a code, and 255 characters is the most
