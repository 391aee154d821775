"""Turns a file of procedures into tests."""

from dataclasses import asdict
from functools import partial
from pathlib import Path

from tripbench.field.faults import NoLink, parse_fault
from tripbench.records.encoding import content_hash
from tripbench.spec.procedure import Inject, Procedure
from tripbench.spec.procedure_loading import load_procedures
from tripbench.spec.procedure_steps import StepReader
from tripbench.spec.project import Project
from tripbench.spec.rig import Rig
from tripbench.testbench.bench.case import Case
from tripbench.testbench.bench.session import Session
from tripbench.testbench.procedures.needs import require
from tripbench.testbench.procedures.performer import Performer

KIND = "procedure"


def step_reader(project: Project, rig: Rig | None = None) -> StepReader:
    def on_link(fault: str) -> bool:
        try:
            return parse_fault(fault, project, rig).place == "link"
        except NoLink:  # the same file may be right for another rig
            return True

    return StepReader(project, on_link)


def load_cases(path: Path, project: Project, rig: Rig | None = None) -> list[Case]:
    """A test for each procedure in the file. With `rig`, link faults are checked too. Raises `InputError`."""
    return list(map(_case, load_procedures(path, step_reader(project, rig))))


def _case(procedure: Procedure) -> Case:
    steps = [[type(step).__name__, asdict(step)] for step in procedure.steps]
    return Case(
        procedure.sif,
        KIND,
        procedure.name,
        procedure.title,
        partial(_perform, procedure),
        once=_breaks_a_link(procedure),
        digest=content_hash({"steps": steps}),
    )


def _breaks_a_link(procedure: Procedure) -> bool:
    """Return whether it injects a link fault. Virtual time has no links, so it cannot be rehearsed."""
    return any(isinstance(step, Inject) and step.on_link for step in procedure.steps)


async def _perform(procedure: Procedure, bench: Session) -> None:
    for step in procedure.steps:
        require(bench, step)
    performer = Performer(bench)
    for step in procedure.steps:
        await performer.perform(step)
