"""A section that is written once appears in every format."""

import io
import subprocess
from datetime import date

import openpyxl
import pytest

from tests.support.tools import CONFIGS, need_program
from tripbench.reliability.sil import verify_sif
from tripbench.reports import document as doc
from tripbench.reports.document import Cell, Paragraph, Section, Table
from tripbench.reports.drawing import Box, Label, Line, dot
from tripbench.reports.sil.view import sil_document
from tripbench.reports.text import render_text
from tripbench.reports.write import render
from tripbench.spec.loading import load_project


def every_kind_of_block():
    shapes = [Line("limit", [(0, 0), (9, 9)]), Box("lane", 0, 0, 9, 9), dot("hollow", 5, 5)]
    chart = doc.Chart([*shapes, Label("text", 0, 20, "Contact")], 30, "Rung 7", Cell("Rung 7"))
    permits = Table({"Permit": 50, "Hours": 50}, [("Hot work", 2.5)], layout="form")
    blocks = [Paragraph("Ask first"), permits, Section("Rungs", [doc.facts([("Routine", "Main")]), chart])]
    verdict = doc.Callout("NOT DONE", "bad", [Paragraph("One is open")], [Paragraph("Close it")])
    return doc.Document("Form", [doc.Title("Unit 7"), verdict, doc.Contents(), Section("Permits", blocks)])


def workbook(document):
    return openpyxl.load_workbook(io.BytesIO(render(document, ".xlsx")))


@pytest.fixture(params=[".html", pytest.param(".pdf", marks=pytest.mark.system), ".xlsx", "terminal"])
def read(request):
    def text(document):
        if request.param == "terminal":
            return "\n".join(line for line, _ in render_text(document))
        if request.param == ".xlsx":
            return str([list(sheet.values) for sheet in workbook(document)])
        content = render(document, request.param)
        if request.param == ".pdf":
            content = subprocess.check_output([need_program("pdftotext"), "-raw", "-", "-"], input=content)
        return content.decode()

    return text


def test_every_block_appears(read):
    text = read(every_kind_of_block())
    front = ("Unit 7", "NOT DONE", "One is open", "Close it")
    for expected in (*front, "Ask first", "Hours", "Hot work", "2.5", "Rungs", "Routine", "Main", "Rung 7"):
        assert expected in text


def test_the_sil_report_suits_every_format(read):
    project = load_project(CONFIGS / "evaporator.yaml")
    text = read(sil_document(project, [verify_sif(project, "SIF-101")]))
    for expected in ("1 SIF meets its target", "5.01e-03 by doe", "common cause of TT-2, TT-3"):
        assert expected in text


def test_repeated_sections_share_one_table_in_a_workbook():
    def sif(tag, hours):
        columns, row = {"Took": 50, "Due": 50}, (Cell(f"{hours} h", value=hours), date(2030, 1, 2))
        return Section(tag, [Table(columns, [row], sheet="Times", sheet_only=["Due"])], key=("SIF", tag))

    def document():
        blocks = [Section("Results", [sif("SIF-1", 1.5), sif("SIF-2", 3)])]
        return doc.Document("", blocks, sheets=["Front", "Results", "Last"])

    book = workbook(document())
    assert book.sheetnames == ["Front", "Results", "Times", "Last"]
    assert [row[:2] for row in book["Times"].values] == [("SIF", "Took"), ("SIF-1", 1.5), ("SIF-2", 3)]
    assert (book["Times"]["C3"].value.date(), book["Times"].auto_filter.ref) == (date(2030, 1, 2), "A1:C3")
    assert book["Last"]["A1"].value == "None recorded."
    page = render(document(), ".html").decode()
    assert ("1.5 h" in page, "2030-01-02" in page) == (True, False)


def test_a_terminal_gets_the_verdict_last_and_no_control_codes():
    blocks = [doc.Callout("FAIL", "bad", []), Paragraph("a\x1b[2Jb")]
    assert render_text(doc.Document("", blocks)) == [("a [2Jb", ""), ("", ""), ("FAIL", "bad")]
