"""Draws a workbook or a CSV file from text, and states what one means."""

import csv
import re
from dataclasses import dataclass, field
from typing import NamedTuple

from openpyxl import Workbook
from openpyxl.styles import Alignment, Font


class Trip(NamedTuple):
    """One cause. `effects` holds tags, each with its delay in seconds after an @ if it has one."""

    sif: str | None  # None where the sheet gives no number
    sensors: str
    effects: str
    vote: int = 1
    above: float | None = None
    below: float | None = None
    delay: float = 0
    pre_alarm: float | None = None


@dataclass
class Sheet:
    """Cells are parted by |. A cell that starts with ' stays text, and ¶ breaks a line in a cell."""

    title: str
    text: str
    merged: str = ""
    rotated: str = ""
    struck: str = ""
    formats: dict = field(default_factory=dict)
    hidden: bool = False

    def rows(self):
        lines = self.text.strip("\n").rstrip().split("\n")
        return [[cell.strip().replace("¶", "\n") for cell in line.split("|")] for line in lines]


def _typed(cell):
    if re.fullmatch(r"-?\d+(\.\d+)?", cell):
        return float(cell) if "." in cell else int(cell)
    return cell.removeprefix("'") or None


def _cells(page, areas):
    for area in areas.split():
        for row in page[area if ":" in area else f"{area}:{area}"]:
            yield from row


class Book:
    def __init__(self, *sheets):
        self.sheets = sheets

    def write(self, stem):
        book = Workbook()
        book.remove(book.active)
        for sheet in self.sheets:
            page = book.create_sheet(sheet.title)
            for row in sheet.rows():
                page.append([_typed(cell) for cell in row])
            for cell in _cells(page, sheet.rotated):
                cell.alignment = Alignment(text_rotation=90)
            for cell in _cells(page, sheet.struck):
                cell.font = Font(strike=True)
            for areas, number_format in sheet.formats.items():
                for cell in _cells(page, areas):
                    cell.number_format = number_format
            for area in sheet.merged.split():
                page.merge_cells(area)
            page.sheet_state = "hidden" if sheet.hidden else "visible"
        book.active = next(index for index, sheet in enumerate(self.sheets) if not sheet.hidden)
        book.save(path := stem.with_suffix(".xlsx"))
        return path


class Csv(NamedTuple):
    text: str
    separator: str = ","
    encoding: str = "utf-8-sig"

    def write(self, stem):
        path = stem.with_suffix(".csv")
        with path.open("w", encoding=self.encoding, newline="") as file:
            csv.writer(file, delimiter=self.separator).writerows(Sheet("", self.text).rows())
        return path


@dataclass
class Layout:
    files: list
    trips: list
    ranges: dict = field(default_factory=dict)  # tag: (low, high, unit)
    reported: str = ""  # patterns of the cells that the import must name
    exit_code: int = 0
    in_doubt: str = ""  # sensors of the reported rows, which may be left out or imported in part
