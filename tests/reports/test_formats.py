"""What HTML, PDF and XLSX must all say."""

from dataclasses import replace

import pytest

from tests.reports.runs import Page, pdf_pages, repaired_run, run_of, timed, workbook_of
from tripbench.records.model import Coverage, ProgramUnderTest, Unreached


@pytest.fixture(params=["html", pytest.param("pdf", marks=pytest.mark.system), "xlsx"])
def read(request, tmp_path):
    def text(run):
        if request.param == "html":
            return Page(run).text
        if request.param == "pdf":
            return " ".join(pdf_pages(run, tmp_path))
        cells = (cell for sheet in workbook_of(run, tmp_path) for row in sheet.values for cell in row)
        return " ".join(" ".join(str(cell) for cell in cells if cell is not None).split())

    return text


def test_a_repaired_and_signed_run_reads_in_order(read):
    rest = read(repaired_run())
    for expected in (
        *("FAIL", "1 passed, 1 failed, 1 skipped, 1 passed as left", "NOT RESTORED", "No bypass is wired"),
        "FV-1 was late As left: PASS. Classified: dangerous undetected.",
        "FV-1 (final element, DOP) DOP: delayed operation",
        *("at most 6 s 8.000 to 8.020 s", "entered by a person", "Whole test FAIL PASS"),
        "Response time of FV-1 at most 6 s 8.000 to 8.020 s FAIL 3.020 to 3.040 s PASS",
        *("Loop calibrator calibrated 2026-01-05", "TT-2.bypass plc coil 4 0 1"),
        *("Safe superseded First look", "Dangerous undetected Stem packing Engineer name"),
        *("Tester not signed", "Witness Witness name 2026-03-02 12:00:00 UTC", "Approver not signed"),
        "Drove TT-2 to 125 °C",
    ):
        assert expected in rest
        rest = rest.partition(expected)[2]


def test_a_retest_and_a_resumed_run_name_the_earlier_run(read):
    test = timed(retest_of="run-0000")
    test = replace(test, measurements=[replace(test.measurements[0], stage="as-left")])
    text = read(run_of([test], retest_of="run-0000"))
    assert "PASS, SELECTED TESTS ONLY" in text
    assert "Retest of run run-0000" in text
    assert "at most 6 s see run run-0000 3.020 to 3.040 s PASS" in text
    assert "Resumes run run-0000" in read(run_of([timed()], resumes="run-0000"))


def test_a_run_that_was_cut_short_claims_nothing(read):
    text = read(run_of([], None, planned=["SIF-101/manual-trip"]))
    for expected in (
        "ABORTED",
        "NEVER REACHED",
        "still going",
        "Not recorded: the run has no end",
        "c3" * 32,
    ):
        assert expected in text
    assert "PASS" not in text
    assert "SIMULATED" not in text


def test_code_that_no_test_reached_is_listed(read):
    run = run_of([timed()], program=ProgramUnderTest("Main", "d4" * 32, ["main.st"], {}))
    coverage = Coverage(10, 9, 4, 4, [Unreached("main.st", 7, "statement", "Main", "Trip := FALSE;")])
    text = read(replace(run, end=replace(run.end, coverage=coverage)))
    assert "9 of 10 statements" in text
    assert "main.st:7 A statement in Main Trip := FALSE;" in text


def test_a_retest_of_what_was_never_measured_is_as_found(read):
    assert "every value is as found" in read(run_of([timed(retest_of="run-0000")], retest_of="run-0000"))
