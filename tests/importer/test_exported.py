import io
from datetime import date

import openpyxl
import pytest
from openpyxl.comments import Comment

from tests.importer.sheets import at, fill, strike
from tripbench.importer.answers import Answers
from tripbench.importer.report import project_data
from tripbench.importer.workbooks import import_workbooks
from tripbench.reports.matrix import matrix_workbook
from tripbench.spec.examples import example_path
from tripbench.spec.loading import load_project


@pytest.fixture
def book():
    project = load_project(example_path("separator.yaml"))
    return openpyxl.load_workbook(io.BytesIO(matrix_workbook(project, date(2030, 1, 31))))


def read_back(book, folder):
    book.save(folder / "m.xlsx")
    return import_workbooks([folder / "m.xlsx"], "m", Answers())


@pytest.mark.parametrize("state", ["visible", "hidden"])
def test_open_questions_stay_open(book, state, tmp_path):
    sheet = book.create_sheet("Open questions")
    fill(sheet, "Open questions\n\nOpen question\nI-7 has no setpoint\nSettled")
    strike("A5")(sheet)
    sheet.sheet_state = state
    imported = read_back(book, tmp_path)
    assert at(imported) == ["A4"]
    assert project_data(imported, "m.import.txt")["open_questions"] == ["I-7 has no setpoint"]


@pytest.mark.parametrize(
    ("edits", "cell"),
    [
        ({"L9": "P"}, "B9"),
        ({"Z8": "Remarks", "Z9": "Only while P-3 runs"}, "Z9"),
        ({"Z8": "New pump", "Z9": "Stop"}, "Z8"),
        ({"A14": "SIF-1 also closes XV-2"}, "A14"),
    ],
)
def test_added_logic_that_is_not_applied_is_asked(book, edits, cell, tmp_path):
    for place, text in edits.items():
        book["Matrix"][place] = text
    assert at(read_back(book, tmp_path))[0] == cell


@pytest.mark.parametrize(("text", "asked"), [("Should also stop K-1", ["K9"]), ("Checked", [])])
def test_a_comment(book, text, asked, tmp_path):
    book["Matrix"]["K9"].comment = Comment(text, "")
    assert at(read_back(book, tmp_path)) == asked
