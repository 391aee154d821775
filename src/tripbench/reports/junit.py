"""A stored run as JUnit XML. Whatever is not a pass or a skip shows red."""

import re
from collections import defaultdict
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from tripbench.records.model import Run, TestResult
from tripbench.records.summary import CUT_SHORT, NEVER_REACHED, never_reached, sif_and_kind
from tripbench.reports.figures import show_measured, show_required
from tripbench.reports.files import check_writable, save_run_report
from tripbench.reports.outcome import run_outcome
from tripbench.reports.wording import MAY_BE_FORCED

_NOT_IN_XML = re.compile("[^\t\n\x20-\x7e\xa0-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")
_ELEMENTS = {"fail": "failure", "skipped": "skipped"}
_COUNTS = {"failures": "failure", "errors": "error", "skipped": "skipped"}
_WHOLE_RUN = "run"


def write_junit(run: Run, path: Path) -> None:
    check_writable(path)
    save_run_report(path, render_junit(run), run.id)


def render_junit(run: Run) -> bytes:
    cases: dict[str, list[Element]] = defaultdict(list)
    for test in run.tests:
        cases[test.sif].append(_case(test.sif, test.id, test.verdict, test.message, test))
    for name in never_reached(run):
        sif = sif_and_kind(name, run)[0] or ""
        cases[sif].append(_case(sif, name, "never reached", NEVER_REACHED))
    for name, message in _run_errors(run):
        cases[_WHOLE_RUN].append(_case(_WHOLE_RUN, name, "error", message))
    all_passed = all(test.verdict == "pass" for test in run.tests)
    if run.end and not run.complete and _WHOLE_RUN not in cases and all_passed:
        cases[_WHOLE_RUN].append(_case(_WHOLE_RUN, "complete", "skipped", run.end.message))
    root = Element("testsuites", name=_text(run.start.project_id))
    for sif, members in cases.items():
        suite = SubElement(
            root, "testsuite", name=_text(sif), timestamp=f"{run.start.started:%Y-%m-%dT%H:%M:%S}"
        )
        suite.append(_properties(run))
        suite.extend(members)
        _count(suite)
    _count(root)
    indent(root)
    content: bytes = tostring(root, encoding="utf-8", xml_declaration=True)
    return content + b"\n"


def _text(text: str) -> str:
    """XML cannot hold most control characters, even escaped, so they are spelt out."""
    return _NOT_IN_XML.sub(lambda found: found[0].encode("unicode_escape").decode(), text)


def _run_errors(run: Run) -> list[tuple[str, str]]:
    """Return the name and message of each error of the whole run. The tests may all have passed."""
    if run.end is None:
        return [("verdict", f"{CUT_SHORT} {MAY_BE_FORCED}" if run.may_be_forced else CUT_SHORT)]
    errors = [
        (f"restoration/{point.point}", f"{', '.join(point.signals)} was not restored. {point.note}".strip())
        for point in run.end.restoration
        if not point.ok
    ]
    outcome, verdicts = run_outcome(run), {test.verdict for test in run.tests}
    if verdicts <= {"skipped"}:
        errors.append(("verdict", f"No test gave a result. {run.end.message}".strip()))
    elif outcome.verdict != "pass" and outcome.verdict not in verdicts and not errors:
        errors.append(("verdict", f"{outcome.headline}: {run.end.message}"))
    elif outcome.verdict == "pass" and run.start.purpose == "proof-test" and not run.complete:
        errors.append(("verdict", f"The proof test is incomplete. {run.end.message}".strip()))
    return errors


def _case(suite: str, name: str, verdict: str, message: str, test: TestResult | None = None) -> Element:
    case = Element("testcase", classname=_text(suite), name=_text(name.removeprefix(f"{suite}/")))
    case.set("time", f"{test.duration if test else 0:.3f}")
    if verdict != "pass":
        result = SubElement(case, _ELEMENTS.get(verdict, "error"), message=_text(message))
        if verdict != "skipped":
            result.set("type", verdict)
            result.text = _text(message)
    if test:
        SubElement(case, "system-out").text = _text("\n".join(_evidence(test)))
    return case


def _evidence(test: TestResult) -> list[str]:
    lines = [test.title, *filter(None, [test.message])]
    lines += [f"{m.name} of {m.subject}: {show_measured(m)} ({show_required(m)})" for m in test.measurements]
    lines += [f"Not covered: {gap}" for gap in test.not_covered]
    if test.verdict != "pass":
        lines += [f"{time:.3f} s  {text}" for time, text in test.steps]
    return lines


def _properties(run: Run) -> Element:
    properties = Element("properties")
    for name, value in {
        "run": run.id,
        "verdict": run_outcome(run).headline,
        "purpose": run.start.purpose,
        "simulated": str(run.start.simulated).lower(),
        "head": run.head,
    }.items():
        SubElement(properties, "property", name=name, value=_text(value))
    return properties


def _count(parent: Element) -> None:
    cases = list(parent.iter("testcase"))
    parent.set("tests", str(len(cases)))
    for attribute, element in _COUNTS.items():
        parent.set(attribute, str(sum(case.find(element) is not None for case in cases)))
    parent.set("time", f"{sum(float(case.attrib['time']) for case in cases):.3f}")
