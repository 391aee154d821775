"""Reads a file of procedures, and reports all its problems at once."""

from pathlib import Path
from typing import Any

from tripbench.files.problems import Place, Problems, quoted
from tripbench.files.yaml_reader import read_yaml
from tripbench.spec.building import section, top_section
from tripbench.spec.procedure import Check, Expect, Procedure, Ramp, Set, Step, Wait
from tripbench.spec.procedure_steps import StepReader
from tripbench.spec.project import Project
from tripbench.spec.tags import Names

_MOST_STEPS = 1000
NOTHING_TO_TIME = "no step before it gives a stimulus to time from; add one, or remove within"


def load_procedures(path: Path, reader: StepReader) -> list[Procedure]:
    data, problems = read_yaml(path)
    if data is None:
        problems.add((), "the file is empty; start it with format: 1, then procedures:")
        raise problems.error()
    top = _keys(top_section(data, problems), ("format", "procedures"), (), problems)
    entries = section(top.get("procedures"), ("procedures",), problems)
    if entries == {}:
        problems.add(("procedures",), "is missing or empty; add a procedure's name, with its steps under it")
    names, procedures = Names(problems), []
    for name, entry in (entries or {}).items():
        place = ("procedures", name)
        names.define(name, "procedure", place)
        if (keys := section(entry, place, problems)) is not None:
            procedures.append(_procedure(name, keys, reader, place, problems))
    problems.raise_if_any()
    return procedures


def find_sif(project: Project, name: object) -> str:
    """Return the tag of the named SIF, or of the only SIF if `name` is None. Raises `ValueError`."""
    if name is None and len(project.sifs) == 1:
        return next(iter(project.sifs))
    for tag in project.sifs:
        if isinstance(name, str) and tag.casefold() == name.strip().casefold():
            return tag
    cause = "the project has several SIFs, so name one" if name is None else f"there is no SIF {quoted(name)}"
    raise ValueError(f"{cause}; {Problems('').suggest(name if isinstance(name, str) else '', project.sifs)}")


def _keys(given: dict[str, Any], known: tuple[str, ...], place: Place, problems: Problems) -> dict[str, Any]:
    for key in given:
        if key not in known:
            problems.add((*place, key), f"unknown key; {problems.suggest(key, known)}")
    return given


def _procedure(
    name: str, keys: dict[str, Any], reader: StepReader, place: Place, problems: Problems
) -> Procedure:
    _keys(keys, ("title", "sif", "steps"), place, problems)
    sif, title = "", keys.get("title") or name
    try:
        sif = find_sif(reader.project, keys.get("sif"))
    except ValueError as error:
        problems.add((*place, "sif"), str(error))
    if not isinstance(title, str):
        problems.add((*place, "title"), f"found {quoted(title)}; put the text in quotes")
    steps = _steps(keys.get("steps"), reader, (*place, "steps"), problems)
    return Procedure(name, sif, str(title).strip(), steps)


def _steps(data: object, reader: StepReader, place: Place, problems: Problems) -> tuple[Step, ...]:
    if not isinstance(data, list) or not 0 < len(data) <= _MOST_STEPS:
        problems.add(place, f"write a list of 1 to {_MOST_STEPS:,} steps, each starting with a dash")
        return ()
    steps = [reader.read(entry, (*place, index), problems) for index, entry in enumerate(data)]
    if problems.clean(place) and not any(isinstance(step, Check) for step in steps):
        problems.add(place, "nothing is checked, so it could only pass; add an expect or a question")
    stimulated = False
    bad: dict[str, bool] = {}
    for index, step in enumerate(steps):
        if isinstance(step, Expect) and step.within and not stimulated:
            problems.add((*place, index, "within"), NOTHING_TO_TIME)
        elif isinstance(step, Ramp) and bad.get(step.signal):
            problems.add((*place, index, "ramp"), f"{step.signal} is bad here; set it to a value first")
        elif isinstance(step, Set):
            bad[step.signal] = step.value is None
        stimulated |= not isinstance(step, Wait | Check)
    return tuple(step for step in steps if step)
