"""A first pass over a workbook's XML. It enforces size limits, and notes what openpyxl does not report."""

from dataclasses import dataclass, field
from pathlib import Path
from xml.parsers import expat
from zipfile import ZipFile, ZipInfo

from openpyxl.utils.cell import coordinate_to_tuple

from tripbench.errors import InputError
from tripbench.files.text import MEGABYTE, refuse_unread_format

_LARGEST, _LARGEST_EXPANDED = 30 * MEGABYTE, 200 * MEGABYTE
_MOST_PARTS, _MOST_CELLS, _DEEPEST = 5_000, 10_000_000, 100
_LAST_COLUMN = 16_384
_TRUE = ("1", "true")


@dataclass
class Survey:
    """What the first pass found in one sheet. Rows and columns count from 1."""

    rows: int = 0  # as far as there are values
    columns: int = 0
    unsaved: list[tuple[int, int]] = field(default_factory=list)  # formulas with no result
    merged: list[str] = field(default_factory=list)  # ranges, such as A1:B2
    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: set[int] = field(default_factory=set)
    unstruck: dict[tuple[int, int], str] = field(default_factory=dict)  # the rest of a partly struck text
    comments: dict[tuple[int, int], str] = field(default_factory=dict)  # in a part of their own
    comment_part: str = ""  # in a part that lists a sheet's relations


def survey(path: Path) -> dict[str, Survey]:
    """Return a survey of each file in the workbook's archive, by name. Raises `InputError` over a limit."""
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
            reader = _Reader(path)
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


class _Reader:
    def __init__(self, path: Path) -> None:
        self.survey = Survey()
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
