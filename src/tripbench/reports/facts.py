"""Labelled lines about a run and its SRS.

The stored project is read as plain data, so an old record still prints if the rules for project files change.
"""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, TypeAlias

from tripbench.records.model import Run
from tripbench.reports.coverage import coverage_summary
from tripbench.reports.figures import show_moment
from tripbench.reports.project_file import ProjectCheck
from tripbench.reports.wording import NOT_COMPARED

Facts: TypeAlias = list[tuple[str, str]]
Data: TypeAlias = Mapping[str, Any]

_SOLVERS = {"emulator": "Tripbench's emulator, not an installed logic solver", "plc": "The PLC on the rig"}
_LINK_KEYS = ("host", "port", "unit", "baud", "url")


def _given(*facts: tuple[str, object]) -> Facts:
    return [(label, str(value)) for label, value in facts if value]


def _times(owner: Data) -> str:
    budget = ", ".join(f"{part} {time}" for part, time in (owner.get("budget") or {}).items())
    return "; ".join(filter(None, (owner.get("response_time"), budget and f"budget: {budget}")))


def _cause(cause: Data, inputs: Data) -> str:
    sensors = cause["sensors"]
    unit = inputs.get(sensors[0], {}).get("unit", "")
    parts = [f"{cause.get('vote', f'1oo{len(sensors)}')} of {', '.join(sensors)}"]
    for key in ("above", "below", "tolerance", "deadband", "pre_alarm"):
        if key in cause:
            label = f"trips at or {key}" if key in ("above", "below") else key.replace("_", "-")
            parts.append(f"{label} {cause[key]:.10g} {unit}".strip())
    labels = {"delay": "delay", "startup_override": "start-up override", "enabled_when": "enabled by"}
    parts += [f"{label} {cause[key]}" for key, label in labels.items() if key in cause]
    if "effects" in cause:
        parts.append(f"acts on {', '.join(cause['effects'])}")
    return "; ".join(parts)


def _effects(entries: Iterable[Data], outputs: Data) -> Iterator[tuple[str, str]]:
    for entry in entries:
        if "effects" in entry:
            yield from _effects(entry["effects"], outputs)
            continue
        output = outputs.get(entry["tag"], {})
        parts = (
            output.get("description"),
            "energise to trip" if output.get("energise_to_trip") else "de-energise to trip",
            "after" in entry and f"after {entry['after']}",
            "max_travel" in output and f"travel at most {output['max_travel']}",
            _times(entry) and f"response time {_times(entry)}",
        )
        yield f"Effect {entry['tag']}", "; ".join(part for part in parts if part)


def requirements(project: Data, tag: str) -> Facts:
    """What the SRS asks of one SIF."""
    sif = project.get("sifs", {}).get(tag, {})
    inputs = project.get("inputs", {})
    return _given(
        ("Target", sif.get("sil") and f"SIL {sif['sil']}"),
        ("Response time", _times(sif)),
        ("Proof-test interval", sif.get("test_interval")),
        *((f"Cause {name}", _cause(cause, inputs)) for name, cause in sif.get("causes", {}).items()),
        *_effects(sif.get("effects", ()), project.get("outputs", {})),
    )


def summary(run: Run, check: ProjectCheck | None) -> Facts:
    start = run.start
    unchanged = check.text if check and not check.changed else ""  # a change is a warning instead
    files = start.program and f"{', '.join(start.program.files)}, run by {_SOLVERS['emulator']}"
    rig = "Virtual: simulated field, virtual time" if start.rig is None else start.rig.get("name", "Unnamed")
    return _given(
        ("Started", show_moment(start.started)),
        ("Ended", show_moment(run.end.ended) if run.end else "No end was recorded"),
        ("Logic under test", _SOLVERS.get(start.logic, start.logic)),
        ("Program files", files),
        ("Program coverage", coverage_summary(run)),
        ("Rig", rig),
        ("Run", run.id),
        ("Retest of run", start.retest_of),
        ("Resumes run", start.resumes),
        ("Signed by", "; ".join(f"{one.name} ({one.role})" for one in run.signatures)),
        ("Project file", NOT_COMPARED if run.signatures and not check else unchanged),
    )


def links(run: Run) -> Facts:
    return [
        (name, ", ".join([link["protocol"], *(f"{key} {link[key]}" for key in _LINK_KEYS if key in link)]))
        for name, link in (run.start.rig or {}).get("links", {}).items()
    ]


def equipment(run: Run) -> Facts:
    def details(item: Mapping[str, str]) -> str:
        listed = (
            f"{key.replace('_', ' ')} {value}" for key, value in item.items() if key != "name" and value
        )
        return ", ".join(listed) or "no calibration date recorded"

    return [(item.get("name", "Unnamed"), details(item)) for item in run.start.equipment]


def provenance(run: Run) -> Facts:
    return _given(
        ("Run", run.id),
        ("Project id", run.start.project_id),
        ("Tested with", f"Tripbench {run.start.version}"),
        ("Project hash", run.project_hash),
        ("Rig hash", run.rig_hash),
        ("Program hash", run.start.program and run.start.program.hash),
        ("Chain head", run.head),
    )
