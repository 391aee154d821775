import zipfile
from datetime import date, datetime

import pytest
from openpyxl import Workbook
from openpyxl.styles import Font

from tests.support.tools import CONFIGS
from tripbench.errors import InputError
from tripbench.files.sheets import read_sheets
from tripbench.spec.history import read_history
from tripbench.spec.loading import load_project

PROJECT = load_project(CONFIGS / "evaporator.yaml")
HEADER = "date,tag,part,event,failure,mode,note,hours"
APRIL_3 = date(2024, 4, 3)


def read(path, **options):
    return read_history(path, PROJECT, today=date(2025, 1, 1), **options).rows


@pytest.fixture
def csv(tmp_path):
    def write(*rows, header=HEADER):
        (tmp_path / "history.csv").write_text("\n".join([header, *rows]))
        return tmp_path / "history.csv"

    return write


def dated(csv, dates):
    return csv(*(f'"{each}",FV-1,,proof-test' for each in dates))


@pytest.mark.parametrize(
    ("dates", "order"),
    [
        (["2024-04-03 14:30"], "mdy"),
        (["2024/4/3"], None),
        (["20240403"], None),
        (["03-Apr-24"], None),
        (["April 3rd, 2024"], None),
        (["03/04/2024", "13/04/2024"], None),
        (["4/3/2024 2:30 PM", "4/13/2024"], None),
        (["03.04.2024"], "dmy"),
        (["04/03/24"], "mdy"),
        (["24/04/03"], "ymd"),
    ],
)
def test_dates(csv, dates, order):
    assert read(dated(csv, dates), order=order)[0].date == APRIL_3


@pytest.mark.parametrize(
    ("dates", "order", "message"),
    [
        (["03/04/2024", "2024-04-13", "05/05/2024"], None, "dmy for 2024-04-03 or mdy for 2024-03-04"),
        (["13/04/24"], None, "dmy for 2024-04-13 or ymd for 2013-04-24"),
        (["13/04/2024", "04/13/2024"], None, ":3: .* another order than this file's '13/04/2024'"),
        (["13/04/2024"], "mdy", "another order than --date-order mdy"),
        (["2025-01-02"], None, "in the future"),
        (["1900-01-01"], None, "before 1950"),
        (["2023-02-29"], None, "not a date"),
        (["45385"], None, "not a date"),
    ],
)
def test_a_date_is_never_guessed(csv, dates, order, message):
    with pytest.raises(InputError, match=message):
        read(dated(csv, dates), order=order)


def test_spelling_follows_the_project(csv):
    failed, bypass = read(
        csv("2024-04-03,fv-1,STEAM-VALVE,Proof Test,du,ftc,Stuck", "2024-04-03,TT-2,,bypass,,,,1.5")
    )
    assert failed == (2, APRIL_3, "FV-1", "steam-valve", "proof-test", "DU", "FTC", "Stuck", None)
    assert bypass.hours == 1.5


def test_every_bad_row_is_named(csv):
    bad = {
        "FV-7,,demand": "did you mean FV-1",
        "TAHH-101,,demand": "is a cause",
        "FV-1,rtd,demand": "has no part",
        "FV-1,,test": "not an event",
        "FV-1,,demand,failed": "not a kind of failure",
        "FV-1,,demand,DU,stuck": "not a failure mode",
        "FV-1,,proof-test,,FTC": "`failure` is empty",
        "FV-1,,demand,,,a,,b": "under no heading",
        "FV-1,,bypass": "needs the time",
        "FV-1,,demand,,,,2": "leave it empty",
    }
    with pytest.raises(InputError) as refusal:
        read(csv(*(f"2024-04-03,{row}" for row in bad)))
    *lines, last = str(refusal.value).splitlines()
    assert last == "Nothing was imported. Bad rows: 10."
    for number, (line, cause) in enumerate(zip(lines, bad.values(), strict=True), 2):
        assert (f"history.csv:{number}:" in line, cause in line) == (True, True), line


def test_beyond_a_hundred_the_bad_rows_are_listed_by_number(csv):
    with pytest.raises(InputError, match=r"Bad rows: 151 \(2 to 151, 153\)"):
        read(dated(csv, ["x"] * 150 + ["2024-04-03", "x"]))


def test_a_misspelt_failure_column_cannot_make_passes(csv):
    with pytest.raises(InputError, match="must name these columns"):
        read(csv("2024-04-03,FV-1,proof-test,DU", header="date,tag,event,failures"))


def workbook(path, *rows, change=lambda sheet: None):
    book = Workbook()
    for row in [["Test log"], [], ["Date", "Tag", "Event", "Failure"], *rows]:
        book.active.append(row)
    change(book.active)
    book.save(path / "history.xlsx")
    return path / "history.xlsx"


def rewritten(path, old, new):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    assert old in parts["xl/worksheets/sheet1.xml"]
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in parts.items():
            archive.writestr(name, content.replace(old, new) if "sheet1" in name else content)
    return path


ROW = [datetime(2024, 4, 3), "FV-1", "proof-test", "DU"]


def test_a_workbook_with_merged_cells_and_a_wrong_stated_size(tmp_path):
    path = workbook(
        tmp_path, ROW, ["2024-04-03 09:00", "TT-2", "demand"], change=lambda s: s.merge_cells("D4:D5")
    )
    rows = read(rewritten(path, b'ref="A1:D5"', b'ref="A1:A1"'))
    assert [(r.line, r.date, r.tag, r.failure) for r in rows] == [
        (4, APRIL_3, "FV-1", "DU"),
        (5, APRIL_3, "TT-2", "DU"),
    ]


def test_cells_that_would_read_as_no_failure_are_reported(tmp_path):
    def strike(sheet):
        sheet["B6"].font = Font(strike=True)

    path = workbook(tmp_path, [*ROW[:3], "=Z9"], [*ROW[:3], "#N/A"], ROW, change=strike)
    with pytest.raises(
        InputError, match=r"(?s)D4 has a formula with no saved result.*D5 shows #N/A.*:6: .*struck"
    ):
        read(path)


@pytest.mark.parametrize("result", ["DU", ""])
def test_a_formulas_saved_result_is_read(tmp_path, result):
    path = rewritten(workbook(tmp_path, [*ROW[:3], "=Z9"]), b'<c r="D4">', b'<c r="D4" t="str">')
    assert read(rewritten(path, b"</f>", f"</f><v>{result}</v>".encode()))[0].failure == result


def test_dates_that_a_spreadsheet_half_converted_are_refused(tmp_path):
    with pytest.raises(InputError, match="swapped day and month"):
        read(workbook(tmp_path, ROW, ["13/03/2024", *ROW[1:]]))


def test_one_of_several_sheets_must_be_named(tmp_path):
    path = workbook(tmp_path, ROW, change=lambda sheet: sheet.parent.copy_worksheet(sheet))
    with pytest.raises(InputError, match="name one with --sheet"):
        read(path)
    assert len(read(path, sheet="sheet copy")) == 1


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (b"<worksheet", b'<!DOCTYPE a [<!ENTITY a "a">]><worksheet', "document type"),
        (b'<row r="4"', b'<row r="99999999"', "10,000,000 cells"),
        (b"<sheetData>", b"<sheetData>" + b"<a>" * 101, "100 levels"),
        (b"</sheetData>", b"", "damaged"),
    ],
    ids=["entities", "sparse", "deep", "cut"],
)
def test_a_workbook_beyond_the_limits_is_refused(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        read_sheets(rewritten(workbook(tmp_path, ROW), old, new))


def test_a_workbook_that_expands_too_far_is_not_unpacked(tmp_path):
    with zipfile.ZipFile(
        path := workbook(tmp_path, ROW), "a", zipfile.ZIP_DEFLATED, compresslevel=1
    ) as archive:
        for number in range(201):
            archive.writestr(f"padding{number}", bytes(1_000_000))
    with pytest.raises(InputError, match="200 MB once unpacked"):
        read_sheets(path)
