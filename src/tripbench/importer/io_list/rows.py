"""Reading an I/O list or register map, row by row."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from tripbench.files.problems import quoted
from tripbench.importer.cells.devices import io_type, position
from tripbench.importer.cells.headings import IO_HEADINGS
from tripbench.importer.cells.quantities import Span, Written, parse_span, range_keys
from tripbench.importer.cells.tags import expand_tags
from tripbench.importer.cells.text import is_blank, parse_flag, tidy, words
from tripbench.importer.findings import Findings
from tripbench.importer.grid import Grid
from tripbench.importer.io_list.columns import Heading, find_heading
from tripbench.wording import first_few

_SPARE = re.compile(
    r"(spare|reserved?|reserva|frei|libre|unused|not used|future)( ?\d+| [ad][io]\b.*| channel)?"
)
_LIVE = re.compile(
    r"nc|ne|dtt|dett|nf|normally(closed|energi[sz]ed)|closed|(deenergi[sz]e|open)totrip|offner"
)
_DEAD = re.compile(r"no|nde?|ett|normally(open|deenergi[sz]ed)|open|(energi[sz]e|close)totrip|schliesser")
_VALVE_POSITION = re.compile(r"n[oc]|(normally)?(open|closed)")


@dataclass
class IoRow:
    """What the list says of one tag."""

    tag: str
    grid: Grid
    heading: Heading
    line: int
    type: str = ""  # AI, DI, DO or AO
    keys: dict[str, Any] = field(default_factory=dict)  # as in a project file
    cells: dict[str, str] = field(default_factory=dict)  # where each key came from
    fails: str = ""  # open or closed, without power
    trips: str = ""  # open or closed, in a trip
    several: bool = False  # the row has other tags too

    def column(self, meaning: str) -> int:
        columns = self.heading.columns.get(meaning, [0])
        return next((c for c in columns if not is_blank(self.grid.text(self.line, c))), columns[0])

    def text(self, meaning: str) -> str:
        text = self.grid.text(self.line, self.column(meaning))
        return "" if is_blank(text) else tidy(text)

    def cell(self, meaning: str = "tag") -> str:
        return self.grid.ref(self.line, self.column(meaning) or self.column("tag"))

    def flag(self, meaning: str) -> bool | None:
        """Raises `ValueError`."""
        return parse_flag(text) if (text := self.text(meaning)) else None

    def span(self, meaning: str) -> Span | None:
        """From one column or two. Raises `ValueError`."""
        parts = meaning, f"{meaning}_low", f"{meaning}_high"
        return parse_span(
            *(Written(self.text(p), self.grid.decimal_at(self.line, self.column(p))) for p in parts)
        )


@dataclass
class IoList:
    grid: Grid
    heading: Heading
    rows: list[IoRow]


def read_io_list(grid: Grid, findings: Findings) -> IoList | None:
    """None if the sheet is not an I/O list. Offer it only sheets that hold no matrix."""
    if (heading := find_heading(grid)) is None:
        return None
    used = {column for columns in heading.columns.values() for column in columns}
    if unread := {column: tidy(text) for column, text in heading.texts.items() if column not in used}:
        findings.left_out(
            grid.ref(heading.row, min(unread)), f"columns not read: {first_few(unread.values())}"
        )
    rows, spares = [], []
    for line in range(heading.row + 1, grid.height + 1):
        row = IoRow("", grid, heading, line)
        if any(_SPARE.fullmatch(words(row.text(meaning))) for meaning in ("tag", "description", "io_type")):
            spares.append(row)
        elif _usable(row, used, findings):
            rows += _read(row, findings)
    if spares:
        findings.left_out(spares[0].cell(), f"spare rows: {first_few(str(row.line) for row in spares)}")
    return IoList(grid, heading, rows)


def _usable(row: IoRow, used: set[int], findings: Findings) -> bool:
    grid, line, tag = row.grid, row.line, row.text("tag")
    filled = {grid.origin(line, column) for column in used if not is_blank(grid.text(line, column))}
    if (line, row.column("tag")) in grid.struck:
        findings.left_out(row.cell(), f"{tag} is struck through")
        return False
    faults = {column: grid.problems[line, column] for column in used if (line, column) in grid.problems}
    faults |= {
        c: "is struck through, but its tag is not; correct it" for c in used if (line, c) in grid.struck
    }
    for column, fault in faults.items():
        findings.not_understood(grid.ref(line, column), fault)
    if faults or not filled or IO_HEADINGS.meaning(tag) == "tag":  # the heading may repeat on each page
        return False
    if len(filled) == 1 and (not tag or " " in tag or not re.search(r"\d", tag)):
        findings.left_out(grid.ref(*min(filled)), f"not a signal: {quoted(tidy(grid.text(*min(filled))))}")
    elif not tag and row.text("description"):
        findings.not_understood(row.cell(), "the row has no tag; give one, or write Spare")
    elif not tag:
        findings.left_out(row.cell(), "a channel with no tag")
    else:
        return True
    return False


def _read(row: IoRow, findings: Findings) -> list[IoRow]:
    written = row.text("tag")
    try:
        tags = [written] if re.fullmatch(r"\w+([-.]\w+)*", written) else expand_tags(written)
    except ValueError:
        tags = [written]  # a project's tag may be any text
    kinds = (io_type(row.grid.text(row.line, column)) for column in row.heading.columns.get("io_type", ()))
    row.type = next(filter(None, kinds), "")
    if description := row.text("description"):
        row.keys["description"] = description
    readers: dict[str, Callable[[IoRow], None]] = {
        "range": _range,
        "contact": _contact,
        "trip_when": _trip_when,
    }
    readers |= {key: partial(_flag, key) for key in ("reverse", "energise_to_trip")}
    for meaning, read in readers.items():
        before = set(row.keys)
        cell = row.cell(meaning if row.text(meaning) else f"{meaning}_low")
        try:
            read(row)
        except ValueError as error:
            findings.not_understood(cell, f"{written}: {error}")
        row.cells |= dict.fromkeys(row.keys.keys() - before, cell)
    row.fails, row.trips = position(row.text("fail")), position(row.text("action"))
    return [replace(row, tag=tag, several=len(tags) > 1) for tag in tags]


def _range(row: IoRow) -> None:
    if row.type in ("DI", "DO"):
        return
    span, unit = row.span("range"), row.text("unit")
    if span and span.unit.casefold() == "ma" and unit.casefold() != "ma":
        raise ValueError("this is the signal's range; give the range that it measures")
    row.keys |= range_keys(span, unit)


def _contact(row: IoRow) -> None:
    text = words(row.text("contact")).replace(" ", "")
    if not text or row.type in ("AI", "AO"):
        return
    if not (_LIVE.fullmatch(text) or _DEAD.fullmatch(text)):
        raise ValueError(f"{quoted(row.text('contact'))} is not a normal state; write NC, NO, NE or NDE")
    row.keys["trip_when"] = int(bool(_DEAD.fullmatch(text)))
    if not _VALVE_POSITION.fullmatch(text):  # said of an output, that is the valve and not its circuit
        row.keys["energise_to_trip"] = bool(row.keys["trip_when"])


def _trip_when(row: IoRow) -> None:
    text = row.text("trip_when")
    if text and (text not in ("0", "1") or row.keys.setdefault("trip_when", int(text)) != int(text)):
        raise ValueError(f"{quoted(text)} must be 0 or 1, and agree with the contact")


def _flag(key: str, row: IoRow) -> None:
    if (value := row.flag(key)) is not None and row.keys.setdefault(key, value) != value:
        raise ValueError(f"{quoted(row.text(key))} contradicts the rest of the row; correct one")
