"""A run as the JSON document that `test` and `records show` print."""

import json
import math
import re
from collections.abc import Iterable
from dataclasses import asdict
from functools import partial
from textwrap import indent
from typing import Any

from tripbench.records.encoding import content_hash
from tripbench.records.model import Classification, Measurement, Restored, Run, Signature, TestResult
from tripbench.spec.loading import project_to_data
from tripbench.spec.project import Project

CUT_SHORT = "The run has no recorded end: it was cut short, or is still going."
NEVER_REACHED = "The run did not reach this test."


def never_reached(run: Run) -> list[str]:
    """The ids of planned tests that have no result."""
    reached = {test.id for test in run.tests}
    return [test_id for test_id in run.start.planned if test_id not in reached]


def sif_and_kind(test_id: str, run: Run) -> tuple[str | None, str | None]:
    """Read from an id of the form SIF/kind/case. A SIF's tag may itself hold a slash."""
    words = test_id.split("/")
    for count in range(len(words) - 1, 0, -1):
        if (sif := "/".join(words[:count])) in run.start.project.get("sifs", ()):
            return sif, words[count]
    return None, None


def project_changed(run: Run, project: Project) -> bool:
    """Comments and layout do not count."""
    return content_hash(project_to_data(project)) != run.project_hash


def signature_to_json(signature: Signature) -> dict[str, Any]:
    return asdict(signature) | {"when": signature.when.isoformat()}


def classification_to_json(classification: Classification) -> dict[str, Any]:
    document = asdict(classification) | {"when": classification.when.isoformat()}
    return {"project": document.pop("project_id"), **document}


def run_to_json(run: Run) -> dict[str, Any]:
    start, end = run.start, run.end
    return {
        "run": run.id,
        "verdict": run.verdict,
        "complete": run.complete,
        "simulated": start.simulated,
        "message": end.message if end else CUT_SHORT,
        "project": start.project_id,
        "purpose": start.purpose,
        "logic": start.logic,
        "program": asdict(start.program) if start.program else None,
        "coverage": asdict(run.coverage) if run.coverage else None,
        "selection": start.selection,
        "faults": start.faults,
        "started": start.started.isoformat(),
        "ended": end.ended.isoformat() if end else None,
        "head": run.head,
        "project_hash": run.project_hash,
        "signatures": [signature_to_json(each) for each in run.signatures],
        "classifications": [classification_to_json(each) for each in run.classifications],
        "notes": end.notes if end else [],
        # Null, not empty: a run with no end may have left points forced.
        "restoration": None if run.restoration is None else [_plain(point) for point in run.restoration],
        "tests": [*map(_test, run.tests), *(_unreached(test_id, run) for test_id in never_reached(run))],
    }


def procedure_file(tests: Iterable[TestResult]) -> str:
    """Return a procedure file that repeats these tests' failures, or nothing if none has its steps."""
    quote = partial(json.dumps, ensure_ascii=False)
    lines: list[str] = []
    for test in tests:
        if test.procedure:
            name = re.sub(r"[^A-Za-z0-9]+", "-", test.id).strip("-")[-55:].lstrip("-")
            lines += [
                f"  {quote(f'{len(lines) // 4 + 1}-{name}')}:",
                f"    title: {quote(f'The steps that failed {test.id} give the right result')}",
                f"    sif: {quote(test.sif)}",
            ]
            lines.append(f"    steps:\n{indent(test.procedure, 6 * ' ')}")
    return "\n".join(["format: 1", "procedures:", *lines, ""]) if lines else ""


def _test(test: TestResult) -> dict[str, Any]:
    return {
        "id": test.id,
        "sif": test.sif,
        "kind": test.kind,
        "title": test.title,
        "verdict": test.verdict,
        "message": test.message,
        "started": test.started.isoformat(),
        "duration": test.duration,
        "not_covered": test.not_covered,
        "measurements": [_plain(measurement) for measurement in test.measurements],
        "procedure": procedure_file([test]) or None,
    }


def _unreached(test_id: str, run: Run) -> dict[str, Any]:
    sif, kind = sif_and_kind(test_id, run)
    return {
        "id": test_id,
        "sif": sif,
        "kind": kind,
        "title": None,
        "verdict": "aborted",
        "message": NEVER_REACHED,
        "started": None,
        "duration": None,
        "not_covered": [],
        "measurements": [],
        "procedure": None,
    }


def _plain(record: Measurement | Restored) -> dict[str, Any]:
    """JSON has no infinity or NaN."""
    return {
        key: None if isinstance(value, float) and not math.isfinite(value) else value
        for key, value in asdict(record).items()
    }
