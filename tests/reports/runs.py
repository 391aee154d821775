"""Runs to render, and ways to read the page."""

import subprocess
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from html.parser import HTMLParser

import openpyxl

from tests.support.tools import CONFIGS, need_program
from tripbench.records.model import (
    Change,
    Classification,
    Finding,
    Measurement,
    Restored,
    Run,
    RunEnd,
    RunStart,
    Signature,
    TestResult,
    Trace,
)
from tripbench.reports.html import render_html
from tripbench.reports.run_report import run_document
from tripbench.reports.view import build_view
from tripbench.reports.write import write_report
from tripbench.spec.loading import load_project, project_to_data

NOON = datetime(2026, 3, 2, 12, tzinfo=UTC)


def result(name="voting/TAHH-101", verdict="pass", sif="SIF-101", **changes):
    test = TestResult(f"{sif}/{name}", sif, name.split("/")[0], f"Check {name}", verdict, "", NOON, 4.2)
    return replace(test, **changes)


def trip(low=3.02, high=3.04, limit=6.0):
    changes = [
        Change("TT-2", 0, 0.002, 125),
        Change("FV-1", 0.02, 0.04, 0),
        Change("FV-1.normal", 0.1, 0.12, 0),
        Change("FV-1.safe", low, high, 1),
    ]
    before = {"TT-2": 60, "FV-1": 1, "FV-1.normal": 1, "FV-1.safe": 0}
    return Trace("TAHH-101 closes FV-1", before, changes, limit)


def timed(low=3.02, high=3.04, verdict="pass", name="response-time/TAHH-101", **changes):
    return result(
        name,
        verdict,
        measurements=[Measurement("response_time", "FV-1", "s", low, high, 6.0, verdict=verdict)],
        traces=[trip(low, high)],
        steps=[(0.0, "Drove TT-2 to 125 °C"), (high, "FV-1.safe became 1")],
        **changes,
    )


def run_of(tests, verdict="pass", *, complete=True, restoration=(), **changes):
    """A run of the evaporator. With no verdict it has no end."""
    project = project_to_data(load_project(CONFIGS / "evaporator.yaml"))
    planned = [test.id for test in tests]
    start = RunStart("evaporator", "fat", False, NOON, "9.8.7", project, None, "emulator", planned)
    end = verdict and RunEnd(verdict, complete, "", NOON + timedelta(minutes=5), list(restoration))
    return Run("run-0001", replace(start, **changes), tests, end, "a1" * 32, "b2" * 32, "c3" * 32)


def run_with_text_everywhere(text):
    test = result(
        text,
        "fail",
        text,
        message=text,
        measurements=[Measurement(text, text, text, 1, 2, 3, note=text)],
        steps=[(0, text)],
        traces=[Trace(text, {text: 0}, [Change(text, 1, 2, 1)], 3)],
        not_covered=[text],
        findings=[Finding(text, "final", text)],
        retest_of=text,
    )
    sif = {"description": text, "causes": {text: {"sensors": [text]}}, "effects": [{"tag": text}]}
    run = run_of(
        [test],
        project={"name": text, "sifs": {text: sif}},
        rig={"name": text, "links": {text: {"protocol": text}}},
        planned=[test.id, f"{text}/later"],
        logic=text,
        selection=text,
        faults=[text],
        people={text: text},
        equipment=[{"name": text, "calibrated": text}],
    )
    end = RunEnd("fail", False, text, NOON, [Restored(text, [text], 0, 1, False, text)], [text])
    judged = Classification(project_id=text, failure="S", who=text, why=text, when=NOON, test=test.id)
    signed = Signature(text, "tester", text, NOON, run.head, run.project_hash)
    return replace(run, id=text, end=end, classifications=[judged], signatures=[signed])


def repaired_run(**changes):
    """A valve that failed as found, passed as left, and was then classified and signed for."""
    found = timed(8.0, 8.02, "fail", message="FV-1 was late", findings=[Finding("FV-1", "final", "DOP")])
    left = timed(name="response-time/TAHH-101/as-left", retest_of="run-0001")
    left = replace(left, measurements=[replace(left.measurements[0], stage="as-left")])
    leak = Measurement("leakage", "FV-1", "l/min", 0.4, 0.4, 1, verdict="pass", by_person=True)
    skipped = result("bypass/TT-2", "skipped", message="No bypass is wired")
    run = run_of(
        [found, left, result("valve-stroke/FV-1", measurements=[leak]), skipped],
        "fail",
        equipment=[{"name": "Loop calibrator", "calibrated": "2026-01-05"}],
        restoration=[Restored("plc coil 4", ["TT-2.bypass"], 0, 1, ok=False)],
        **changes,
    )
    first = Classification(
        project_id="evaporator", failure="S", who="Engineer name", why="First look", when=NOON, test=found.id
    )
    return replace(
        run,
        classifications=[first, replace(first, failure="DU", why="Stem packing")],
        signatures=[Signature(run.id, "witness", "Witness name", NOON, run.head, run.project_hash)],
    )


def pdf_pages(run, folder):
    """Each page's words as Poppler reads them, in the order drawn."""
    write_report(run, folder / "report.pdf")
    text = subprocess.check_output([need_program("pdftotext"), "-raw", folder / "report.pdf", "-"])
    return [" ".join(page.split()) for page in text.decode().split("\f")[:-1]]


def workbook_of(run, folder):
    write_report(run, folder / "report.xlsx")
    return openpyxl.load_workbook(folder / "report.xlsx")


class Page(HTMLParser):
    def __init__(self, run, **options):
        super().__init__()
        self.elements, self.texts = [], []
        self.source = render_html(run_document(build_view(run, **options))).decode()
        self.feed(self.source)
        self.text = " ".join(" ".join(self.texts).split())

    def handle_starttag(self, tag, attrs):
        self.elements.append((tag, dict(attrs)))

    def handle_data(self, data):
        if self.lasttag not in ("style", "title"):
            self.texts.append(data)

    def with_class(self, name):
        return [attributes for _, attributes in self.elements if attributes.get("class") == name]
