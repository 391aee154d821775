import re
import subprocess
from dataclasses import replace

import pytest

from tests.reports.runs import pdf_pages, repaired_run, result, run_of, run_with_text_everywhere, timed
from tests.support.tools import need_program
from tripbench.records.model import Trace

pytestmark = pytest.mark.system  # pdftotext reads the pages


def test_every_page_is_marked_and_numbered(tmp_path):
    pages = pdf_pages(run_of([timed(name=f"response-time/{n}") for n in range(12)], simulated=True), tmp_path)
    assert len(pages) > 3
    for number, page in enumerate(pages, 1):
        for expected in ("SIMULATED RUN", "Run run-0001", "c3" * 32, f"Page {number} of {len(pages)}"):
            assert expected in page


def test_charts_are_not_pictures_and_every_font_is_embedded(tmp_path):
    assert "FV-1.safe 0 → 1 at 8.000 to 8.020 s Limit 6 s" in " ".join(pdf_pages(repaired_run(), tmp_path))

    def listed(*command):
        return subprocess.check_output([*command, tmp_path / "report.pdf"], text=True).splitlines()[2:]

    assert listed(need_program("pdfimages"), "-list") == []
    assert [line.split()[-5] for line in listed(need_program("pdffonts"))] == ["yes", "yes"]


def test_a_character_is_printed_or_else_spelt_out(tmp_path):
    known = "20 °C ± 5 µs ≤ Prüfung Łódź ΔP Давление"
    page = pdf_pages(run_of([result(verdict="fail", message=f"{known} e\u0301 水 א \0")]), tmp_path)[0]
    assert f"{known} é [U+6C34] [U+05D0] [U+0000]" in page


def test_markup_stays_text(tmp_path):
    def printed(text):
        return "".join(pdf_pages(run_with_text_everywhere(text), tmp_path)).replace(" ", "").count(text)

    assert printed("<b>&lt;)\\") == printed("Qz" * 4) > 40


def test_nothing_is_lost_or_off_the_page_however_long(tmp_path):
    words = [f"w{n}x" for n in range(3000)]
    lanes = {f"lane{n}x": 0 for n in range(70)}
    test = result(verdict="fail", message=" ".join([*words, "Ж" * 900]), traces=[Trace("Wide", lanes, [], 1)])
    test = replace(test, steps=[(n, f"step{n}x") for n in range(401)])
    text = " ".join(pdf_pages(run_of([test], "fail"), tmp_path))
    assert re.findall(r"w\d+x", text) == words * 2  # in the punch list and in the appendix
    assert text.count("Ж") == 1800
    assert re.findall(r"lane\d+x", text) == list(lanes)
    assert re.findall(r"step\d+x", text) == [step for _, step in test.steps]
    boxes = subprocess.check_output(["pdftotext", "-bbox", tmp_path / "report.pdf", "-"], encoding="utf-8")
    assert max(map(float, re.findall(r'xMax="([\d.]+)"', boxes))) < 552
    assert max(map(float, re.findall(r'yMax="([\d.]+)">(?:w|lane|step)\d', boxes))) < 790
