import csv
import io
from dataclasses import replace
from datetime import UTC, date, datetime

import openpyxl
from icalendar import Calendar

from tests.support.tools import CONFIGS
from tripbench.records.model import HistoryEvent
from tripbench.records.schedule.standing import make_schedule
from tripbench.reports.calendar import render_calendar
from tripbench.reports.schedule_sheet import render_csv, render_xlsx
from tripbench.spec.loading import load_project

AWKWARD = "=1+1; a, b \\ c\nEND:VEVENT\n" + "°C圧" * 40


def schedule(tested, as_of=date(2024, 4, 1)):
    events = [HistoryEvent("p", tested, "SIF-101", "", "proof-test")]
    made = make_schedule(load_project(CONFIGS / "evaporator.yaml"), [], events, [], as_of)
    sif = made.sifs["SIF-101"]
    return replace(
        made,
        sifs={
            sif.tag: replace(
                sif, description=AWKWARD, pieces=[*sif.pieces, replace(sif.pieces[0], tag="=A1")]
            )
        },
    )


def test_a_later_export_updates_the_same_event():
    files = [render_calendar(schedule(date(2024, n, 1)), datetime(2024, n, 2, tzinfo=UTC)) for n in (2, 3)]
    [first], [second] = (Calendar.from_ical(file).walk("VEVENT") for file in files)
    assert (first["UID"], first["SEQUENCE"] < second["SEQUENCE"]) == (second["UID"], True)
    assert (first.start, second.start) == (date(2024, 5, 1), date(2024, 5, 30))
    assert AWKWARD in first["DESCRIPTION"]
    assert max(len(line.decode().encode()) for line in files[0].split(b"\r\n")) <= 75


def test_a_late_test_stays_in_view():
    [event] = Calendar.from_ical(render_calendar(schedule(date(2023, 6, 1)))).walk("VEVENT")
    assert (event.start, event["SUMMARY"]) == (date(2024, 4, 1), "Proof test of SIF-101 (overdue)")


def test_sheets_keep_text_as_text_and_dates_as_dates():
    made = schedule(date(2024, 2, 1))
    row = openpyxl.load_workbook(io.BytesIO(render_xlsx(made)))["SIFs"][3]
    assert (row[1].value, row[1].data_type, row[4].value.date()) == (AWKWARD, "s", date(2024, 5, 1))
    rows = list(csv.DictReader(io.StringIO(render_csv(made).decode("utf-8-sig"))))
    assert (rows[-1]["Tag"], rows[1]["Due"]) == ("'=A1", "2024-05-01")


def test_a_windows_path_stays_on_one_line_of_the_calendar():
    made = schedule(date(2024, 2, 1))
    sifs = {tag: replace(sif, description=r"see D:\New") for tag, sif in made.sifs.items()}
    [event] = Calendar.from_ical(render_calendar(replace(made, sifs=sifs))).walk("VEVENT")
    assert r"see D:\New" in event["DESCRIPTION"].replace("\u2060", "").splitlines()
