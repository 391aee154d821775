"""Reads a CSV file, whatever its separator and decimal mark."""

import csv
import io
import math
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from tripbench.errors import InputError
from tripbench.files.problems import quoted
from tripbench.files.text import MEGABYTE, read_text
from tripbench.units import with_plain_minus
from tripbench.wording import first_few

_LARGEST = 100 * MEGABYTE
_MOST_LINES, _LONGEST_HEADER = 5_000_000, 1_000_000
HEADER_WITHIN = 100  # lines
_SEPARATORS = ",;\t|"
_PLAIN = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d{1,3})?")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}(?P<group>[.,'’\s])\d{3}((?P=group)\d{3})*((?!(?P=group))[.,]\d+)?")
EITHER_MARK = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")  # 1,234 is a thousand times more in some countries
_FORMULA = ("=", "+", "-", "@")


class Row(NamedTuple):
    line: int
    cells: list[str]  # trimmed, one for each column


def as_text(cell: str) -> str:
    """Guard a cell for a CSV file: put an apostrophe before text that a spreadsheet would run."""
    return f"'{cell}" if cell.startswith(("\t", "\r", "\n")) or cell.lstrip().startswith(_FORMULA) else cell


def _without_apostrophe(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and cell[1:].startswith(_FORMULA) else cell


def read_table(path: Path, required: Sequence[str]) -> "Table":
    """Read the table under the first line that names the required columns. Raises `InputError`."""
    text = read_text(path, limit=_LARGEST)
    if text.count("\n") > _MOST_LINES:
        raise InputError(f"{path}: beyond the limit of {_MOST_LINES:,} lines; split it into smaller files")
    wanted = {name.casefold() for name in required}
    start = 0
    for number, line in enumerate(text.split("\n", HEADER_WITHIN)[:HEADER_WITHIN], 1):
        start += len(line) + 1
        if len(line) > _LONGEST_HEADER:
            raise InputError(
                f"{path}:{number}: beyond the limit of {_LONGEST_HEADER:,} characters in a header; "
                "remove the columns that are not needed"
            )
        for separator in _SEPARATORS:
            names = _header_cells(line, separator)
            if wanted <= {name.casefold() for name in names}:
                return Table(path, Row(number, names), separator, text[start:])
    raise InputError(
        f"{path}: found no header row; one of the first {HEADER_WITHIN} lines must name these columns, "
        f"with commas, semicolons or tabs between columns: {first_few(required)}"
    )


def _header_cells(line: str, separator: str) -> list[str]:
    try:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True))]
    except csv.Error:
        return []


class Table:
    def __init__(self, path: Path, header: Row, separator: str, body: str) -> None:
        self.path = path
        self.header_line = header.line
        self.columns = [_without_apostrophe(name) for name in header.cells if name]
        self._header = header.cells
        self._separator = separator
        self._body = body
        counts = Counter(name.casefold() for name in self.columns)
        for name in self.columns:
            if counts[name.casefold()] > 1:
                raise InputError(f"{path}:{header.line}: the column {quoted(name)} is there twice; keep one")

    def index(self, column: str) -> int:
        """Return the position of a column in each row. Case is ignored."""
        return [name.casefold() for name in self.columns].index(column.casefold())

    def rows(self, on_bad_row: Callable[[int, str], None] | None = None) -> Iterator[Row]:
        """Yield each row that is not empty. A malformed row goes to `on_bad_row`, or raises `InputError`."""
        width = len(self._header)
        for line, cells in self._records():
            if not any(cells) or cells == self._header:
                continue
            if len(cells) != len(self.columns) or len(cells) != width:
                if not (problem := self._stray(cells) or self._split_number(cells)):
                    padded = cells + [""] * width
                    cells = [cell for name, cell in zip(self._header, padded, strict=False) if name]
                elif on_bad_row:
                    on_bad_row(line, problem)
                    continue
                else:
                    raise InputError(f"{self.path}:{line}: {problem}")
            yield Row(line, cells)

    def number(self, cell: str) -> float:
        """Read a cell as a number. Raises `ValueError` with the cause and the remedy."""
        number = float(self.numeral(cell))
        if not math.isfinite(number):
            raise ValueError(f"{quoted(cell)} is too large; check its exponent")
        return number

    def numeral(self, cell: str) -> str:
        """Rewrite a number with a decimal point and no thousands separator. Raises `ValueError`."""
        text = with_plain_minus(cell)
        if either := EITHER_MARK.fullmatch(text):
            mark = self._decimal_mark
            if mark is None and (self._separator, either[1]) != (",", "."):
                raise ValueError(
                    f"{quoted(cell)} could be {text.replace(either[1], '')} or a decimal; save the file "
                    f"without thousands separators, and write a decimal as {text}0"
                )
            if mark not in (None, either[1]):
                text = text.replace(either[1], "")
        elif not _PLAIN.fullmatch(text):
            if not (grouped := _GROUPED.fullmatch(text)):
                raise ValueError(f"{quoted(cell)} is not a number; write one such as 80 or 17.5")
            text = text.replace(grouped["group"], "")
        return text.replace(",", ".")

    @cached_property
    def _decimal_mark(self) -> str | None:
        """The mark that the file's other numbers use, if they agree."""
        marks: set[str] = set()
        for _, cells in self._records():
            for cell in cells:
                text = with_plain_minus(cell)
                if EITHER_MARK.fullmatch(text):
                    continue
                if grouped := _GROUPED.fullmatch(text):
                    text = text.replace(grouped["group"], "")
                if _PLAIN.fullmatch(text):
                    marks.update(mark for mark in ".," if mark in text)
        return marks.pop() if len(marks) == 1 else None

    def _records(self) -> Iterator[tuple[int, list[str]]]:
        # Strict, or an unclosed quotation mark would swallow the rows after it.
        reader = csv.reader(
            io.StringIO(self._body), delimiter=self._separator, skipinitialspace=True, strict=True
        )
        line = self.header_line + 1
        try:
            for cells in reader:
                yield line, [cell.strip() for cell in cells]
                line = self.header_line + reader.line_num + 1
        except csv.Error:
            raise InputError(
                f"{self.path}:{line}: a quotation mark is out of place or never closed, or a cell is longer "
                f"than {csv.field_size_limit():,} characters; correct the row"
            ) from None

    @cached_property
    def _usual_width(self) -> int:
        """The number of cells in most rows. Some programs add a separator to every row but the header."""
        return max(len(self._header), min(len(cells) for _, cells in self._records() if any(cells)))

    def _split_number(self, cells: list[str]) -> str | None:
        """Report a row in which a comma seems to have split a number, moving the later cells right."""
        if self._separator == "," and len(cells) > len(self._header) and len(cells) > self._usual_width:
            for left, right in pairwise(cells):
                if left.lstrip("-+").isdigit() and right[:1].isdigit():
                    return (
                        "this row has more cells than the header, so a comma may have split a number; "
                        "write numbers as 1200 or 92.5, or remove the commas at the row's end"
                    )
        return None

    def _stray(self, cells: list[str]) -> str | None:
        for position, cell in enumerate(cells):
            if cell and not (position < len(self._header) and self._header[position]):
                remedy = f", or put quotation marks around a cell that holds {self._separator!r}"
                return (
                    f"{quoted(cell)} is under no heading; name its column{remedy if self._separator else ''}"
                )
        return None
