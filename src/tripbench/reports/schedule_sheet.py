"""Writes the proof-test schedule as a workbook, a CSV file or a calendar."""

import csv
import io
from collections.abc import Callable
from pathlib import Path

from tripbench.errors import InputError
from tripbench.records.schedule.model import Piece, Schedule, SifStanding, Standing
from tripbench.reports import xlsx
from tripbench.reports.calendar import render_calendar
from tripbench.reports.document import Cell, Document, Paragraph, Row, Section, Table, Title, Tone, Value
from tripbench.reports.files import check_writable, save
from tripbench.reports.workbook import csv_cell

_DATES = {"Status": 17, "Last test": 9, "Due": 9, "Grace until": 9, "Interval (days)": 8}
_SIFS = {"SIF": 10, "Description": 32, **_DATES, "Deferral": 50}
_PLACE = {"SIF": 10, "Tag": 10, "Part": 17, "Subsystem": 9, "Test": 10}
_PIECES = {**_PLACE, **_DATES, "Needs": 43, "Deferral": 50}


def _dates(standing: Standing) -> list[Value | Cell]:
    bad = standing.status == "failed" or standing.timing == "overdue"
    tone: Tone = "bad" if bad else "good" if standing.status == "ok" else "warn"
    days = standing.interval_hours and round(standing.interval_hours / 24, 1)
    return [Cell(standing.label, tone=tone), standing.last_test, standing.due, standing.grace_until, days]


def _piece_row(sif: SifStanding, piece: Piece) -> Row:
    deferral = sif.deferral.summary if sif.deferral and piece.timing != "ok" else None
    what = [sif.tag, piece.tag, piece.part, piece.subsystem, piece.test]
    return [*what, *_dates(piece), "; ".join(piece.needs), deferral]


def render_xlsx(schedule: Schedule) -> bytes:
    name, sifs = f"{schedule.name}, as of {schedule.as_of}", schedule.sifs.values()
    sif_rows = [(s.tag, s.description, *_dates(s), s.deferral.summary if s.deferral else None) for s in sifs]
    piece_rows = [_piece_row(sif, piece) for sif in sifs for piece in sif.pieces]
    top: list[Title | Paragraph] = [Title(f"Proof tests of {name}"), *map(Paragraph, schedule.notes)]
    sheets = {"SIFs": Table(_SIFS, sif_rows), "Parts": Table(_PIECES, piece_rows)}
    sections = [Section(title, [*top, table]) for title, table in sheets.items()]
    return xlsx.render_xlsx(Document(name, sections, footer=[name], sheets=list(sheets)))


def render_csv(schedule: Schedule) -> bytes:
    writer = csv.writer(text := io.StringIO())
    writer.writerow([*_PIECES, "As of"])
    for sif in schedule.sifs.values():
        writer.writerows(map(csv_cell, [*_piece_row(sif, piece), schedule.as_of]) for piece in sif.pieces)
    return text.getvalue().encode("utf-8-sig")  # Excel reads UTF-8 only after a byte-order mark


_FORMATS: dict[str, Callable[[Schedule], bytes]] = {
    ".ics": render_calendar,
    ".xlsx": render_xlsx,
    ".csv": render_csv,
}


def check_schedule_path(path: Path) -> None:
    if path.suffix.lower() not in _FORMATS:
        raise InputError(f"{path}: the name must end in one of {', '.join(_FORMATS)}.")
    check_writable(path)


def write_schedule(schedule: Schedule, path: Path) -> None:
    save(path, _FORMATS[path.suffix.lower()](schedule))
