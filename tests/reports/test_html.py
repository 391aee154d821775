import os
import subprocess

import pytest

from tests.reports.runs import Page, result, run_of, run_with_text_everywhere, timed
from tests.support.tools import need_program
from tripbench.records.model import Restored
from tripbench.reports.view import MOST_TESTS_IN_FULL
from tripbench.reports.write import write_report


def test_the_page_reads_in_order():
    tests = [
        timed(8.0004, 8.0201, "fail", message="FV-1 was late"),
        result("bypass/TT-2", "skipped", message="No bypass is wired"),
    ]
    run = run_of(
        tests,
        "fail",
        selection="--sif SIF-101",
        people={"witness": "Witness name"},
        equipment=[{"name": "Loop calibrator", "calibrated": "2026-01-05"}],
        restoration=[Restored("plc coil 4", ["TT-2.bypass"], 0, 1, ok=False)],
    )
    rest = Page(run).text
    for expected in (
        *("Batch evaporator", "FAIL", "1 failed, 1 skipped", "--sif SIF-101", "NOT RESTORED"),
        *("No bypass is wired", "FV-1 was late", "at most 6 s 8.000 to 8.021 s ✗ FAIL", "Limit 6 s"),
        *("Witness name", "Loop calibrator calibrated 2026-01-05"),
        *("TT-2.bypass plc coil 4 0 1 ✗ NOT RESTORED", "Tripbench 9.8.7", "a1" * 32, "b2" * 32, "c3" * 32),
        *("Approver not signed", "Drove TT-2 to 125 °C"),
    ):
        assert expected in rest
        rest = rest.partition(expected)[2]


def test_only_a_simulated_run_is_marked():
    assert "SIMULATED" not in Page(run_of([timed()])).source
    assert Page(run_of([timed()], simulated=True)).text.startswith("SIMULATED RUN")
    assert "injected on purpose: FV-1:slow" in Page(run_of([timed()], faults=["FV-1:slow"])).text


def test_every_test_never_reached_is_listed():
    planned = [f"SIF-101/voting/{n}/x" for n in range(30)]
    text = Page(run_of([], None, planned=planned)).text
    assert "ABORTED" in text
    assert all(test in text for test in planned)


def test_the_page_needs_nothing_outside_itself():
    page = Page(run_of([timed(8, 9, "fail"), result()], "fail"))
    ids = {attributes.get("id") for _, attributes in page.elements}
    assert not {"script", "link", "img", "iframe"} & {tag for tag, _ in page.elements}
    assert {attributes["href"] for tag, attributes in page.elements if tag == "a"} <= {f"#{i}" for i in ids}
    assert page.source.count("url(") == page.source.count("url(#")
    assert len(page.with_class("window")) == 4
    assert page.source.count('href="#test-1"') == 3  # from the punch list, its reading and its chart


def test_markup_in_users_text_stays_text():
    markup = "\"'></style></title></svg><em x=1>{{7*7}}&amp;"
    plain = "Qz" * 20
    marked, unmarked = Page(run_with_text_everywhere(markup)), Page(run_with_text_everywhere(plain))
    assert [(tag, *names) for tag, names in marked.elements] == [
        (t, *names) for t, names in unmarked.elements
    ]
    assert marked.text.count(markup) == unmarked.text.count(plain) > 40


def test_a_large_run_says_what_it_left_out():
    run = run_of([timed(name=f"response-time/{n}") for n in range(MOST_TESTS_IN_FULL + 1)])
    page = Page(run)
    assert "This run has 2,001 tests" in page.text
    assert "2001 response-time" in page.text
    assert "Drove TT-2" not in page.text
    assert len(page.source) < 20_000


@pytest.mark.system
def test_every_printed_page_of_a_simulated_run_is_marked(tmp_path):
    chromium, pdftotext = need_program("chromium"), need_program("pdftotext")
    report, printed = tmp_path / "report.html", tmp_path / "report.pdf"
    write_report(run_of([timed(name=f"response-time/{n}") for n in range(8)], simulated=True), report)
    flags = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"]
    flags += ["--disable-background-networking", "--disable-component-update", "--no-pdf-header-footer"]
    flags += [f"--user-data-dir={tmp_path / 'profile'}", f"--print-to-pdf={printed}"]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags.append("--no-sandbox")  # Chromium refuses to start as root without it
    subprocess.run([chromium, *flags, report.as_uri()], check=True, capture_output=True, timeout=200)
    pages = subprocess.check_output([pdftotext, printed, "-"], encoding="utf-8").split("\f")[:-1]
    assert len(pages) > 2
    for number, page in enumerate(pages, 1):
        assert "SIMULATED RUN" in page
        assert "Run run-0001" in page
        assert f"Page {number} of {len(pages)}" in page
