"""Reads a plant's history of tests, demands and failures from a CSV file or a workbook."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from itertools import groupby
from pathlib import Path
from typing import NamedTuple, TypeVar

from tripbench.errors import InputError
from tripbench.files.dates import DateOrder, Dates
from tripbench.files.problems import Problems, quoted
from tripbench.files.tables import Table, read_table
from tripbench.spec.assets import Assets, failure_mode
from tripbench.spec.project import Project
from tripbench.wording import first_few

# Without `failure`, a misspelt heading would turn every failed test into a passed one.
_REQUIRED = ("date", "tag", "event", "failure")
_COLUMNS = ("date", "tag", "part", "event", "failure", "mode", "note", "hours")
_EVENTS = ("proof-test", "demand", "spurious-trip", "diagnostic", "replacement", "bypass")
_FIRST_YEAR = 1950
_MOST_EXPLAINED = 100
_Value = TypeVar("_Value")


class HistoryRow(NamedTuple):
    line: int
    date: date
    tag: str  # tag and part as the project spells them today
    part: str
    event: str
    failure: str
    mode: str
    note: str
    hours: float | None


@dataclass(frozen=True, slots=True)
class HistoryFile:
    name: str
    rows: list[HistoryRow]
    unread_columns: list[str]


def read_history(
    path: Path, project: Project, *, today: date, order: DateOrder | None = None, sheet: str | None = None
) -> HistoryFile:
    """Read a history file and check it against the project. Raises `InputError` that names every bad row."""
    unreadable: dict[int, str] = {}
    is_workbook = path.suffix.lower() in (".xlsx", ".xlsm", ".xls")
    if is_workbook:
        from tripbench.files.sheets import read_sheet_table

        on_sheet = read_sheet_table(path, _REQUIRED, sheet)
        unreadable = dict(on_sheet.problems_in(_COLUMNS))
        table: Table = on_sheet
    elif sheet:
        raise InputError(f"{path}: this is not an .xlsx workbook; leave out --sheet")
    else:
        table = read_table(path, _REQUIRED)
    rows = list(table.rows(unreadable.__setitem__))
    dates = Dates((row.cells[table.index("date")] for row in rows), order)
    if is_workbook and dates.half_converted():
        raise InputError(
            f"{path}: the dates after the 12th of a month are text and the others are not, so the "
            "spreadsheet has probably swapped day and month in those; import the original file, or make "
            "them all dates"
        )
    reader = _Reader(table, project, dates, today)
    for line, problem in unreadable.items():
        reader.refuse(line, problem)
    good = [read for row in rows if row.line not in unreadable and (read := reader.row(*row))]
    reader.raise_if_any()
    if not good:
        raise InputError(f"{path}: there are no rows under the header, so there is nothing to import")
    return HistoryFile(path.name, good, [name for name in table.columns if name.casefold() not in _COLUMNS])


class _Reader:
    def __init__(self, table: Table, project: Project, dates: Dates, today: date) -> None:
        self._table, self._dates, self._today = table, dates, today
        self._problems = Problems(str(table.path))
        self._assets = Assets(project, self._problems)
        present = {name.casefold() for name in table.columns}
        self._places = [table.index(name) if name in present else None for name in _COLUMNS]
        self._bad: set[int] = set()
        self._count = 0

    def row(self, line: int, cells: list[str]) -> HistoryRow | None:
        when, tag, part, event, failure, mode, note, hours = (
            "" if place is None else cells[place] for place in self._places
        )

        def checked(read: Callable[..., _Value], *texts: str) -> _Value | None:
            try:
                return read(*texts)
            except ValueError as error:
                self.refuse(line, str(error))
                return None

        day = checked(self._date, when)
        tag = checked(self._assets.tag, tag) or ""
        part = (checked(self._assets.part, tag, part) or "") if tag else ""
        event = checked(_event, event) or ""
        failure, mode = checked(_failure, failure) or "", checked(failure_mode, mode) or ""
        length = checked(self._hours, event, hours) if event else None
        if day is None or line in self._bad:
            return None
        if mode and not failure:
            self.refuse(line, f"the failure mode is {mode} but `failure` is empty; write DU, DD or S")
        return HistoryRow(line, day, tag, part, event, failure, mode, note, length)

    def refuse(self, line: int, problem: str) -> None:
        self._bad.add(line)
        self._count += 1
        if self._count <= _MOST_EXPLAINED:
            self._problems.add((), problem, line=line)

    def raise_if_any(self) -> None:
        if self._bad:
            which = f" ({_ranges(sorted(self._bad))})" if self._count > _MOST_EXPLAINED else ""
            raise InputError(
                f"{self._problems.error()}\nNothing was imported. Bad rows: {len(self._bad):,}{which}."
            )

    def _date(self, text: str) -> date:
        day = self._dates.read(text)
        if day > self._today:
            raise ValueError(f"{quoted(text)} is in the future ({day}); history holds only what has happened")
        if day.year < _FIRST_YEAR:
            raise ValueError(f"{quoted(text)} is before {_FIRST_YEAR}; check the year")
        return day

    def _hours(self, event: str, text: str) -> float | None:
        if event != "bypass":
            if text:
                raise ValueError("`hours` is how long a bypass was on; leave it empty for any other event")
            return None
        if not text or (hours := self._table.number(text)) <= 0:
            raise ValueError("a bypass needs the time that it was on, above 0, in an `hours` column")
        return hours


def _event(text: str) -> str:
    event = re.sub(r"[-_–\s]+", "-", text.lower())
    if event not in _EVENTS:
        raise ValueError(f"{quoted(text)} is not an event; choose from {first_few(_EVENTS)}")
    return event


def _failure(text: str) -> str:
    if text.upper() not in ("", "DU", "DD", "S"):
        raise ValueError(f"{quoted(text)} is not a kind of failure; write DU, DD or S, or leave it empty")
    return text.upper()


def _ranges(lines: list[int]) -> str:
    """Write sorted line numbers briefly, as in "2 to 5, 9"."""
    runs = [[line for _, line in run] for _, run in groupby(enumerate(lines), lambda at: at[1] - at[0])]
    return ", ".join(str(run[0]) if len(run) == 1 else f"{run[0]} to {run[-1]}" for run in runs)
