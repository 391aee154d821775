"""Checks whether the project file has changed since a run."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from tripbench.difference.comparing import compare
from tripbench.errors import InputError
from tripbench.records.model import Run
from tripbench.records.summary import project_changed
from tripbench.spec.loading import load_project, project_from_data
from tripbench.spec.project import Project
from tripbench.wording import first_few

_MOST_FILES_SEARCHED = 50  # in a folder


class ProjectCheck(NamedTuple):
    changed: bool
    text: str


def _candidates(folders: Iterable[Path]) -> Iterator[Path]:
    for folder in dict.fromkeys(folder.resolve() for folder in folders):
        with suppress(OSError):
            found = [path for path in folder.iterdir() if path.suffix.lower() in (".yaml", ".yml")]
            yield from sorted(filter(Path.is_file, found))[:_MOST_FILES_SEARCHED]


def _compare(run: Run, path: Path, now: Project) -> ProjectCheck:
    if not project_changed(run, now):
        return ProjectCheck(False, f"{path.name} was unchanged when this report was made.")
    try:
        changes = compare(project_from_data(run.start.project), now).changes
        places = list(dict.fromkeys(change.sif or change.tag or change.key for change in changes))
        where = first_few(places, 12) or "the order or spelling of its entries"
    except InputError:
        where = "ways that this version cannot list"
    return ProjectCheck(
        True,
        f"{path.name} has changed since this {'signed ' if run.signatures else ''}run. It differs in {where}."
        f" The results{' and signatures' if run.signatures else ''} stand only for the project as it was.",
    )


def check_project(run: Run, given: Path | None, folders: Iterable[Path]) -> ProjectCheck | None:
    """Compare the run with the `given` file, or else with its project in `folders`. None means not found."""
    if given:
        project = load_project(given)
        if project.id != run.start.project_id:
            raise InputError(
                f"{given}: this is the project {project.id!r}, but run {run.id} is of"
                f" {run.start.project_id!r}. Give that project's file."
            )
        return _compare(run, given, project)
    checks = []
    for path in _candidates(folders):
        with suppress(InputError):  # a rig, a procedure, or something else altogether
            if (project := load_project(path)).id == run.start.project_id:
                checks.append(_compare(run, path, project))
    # An untouched copy must not hide a change in the file that is in use.
    checks.sort(key=lambda check: not check.changed)
    if not checks:
        return None
    return ProjectCheck(checks[0].changed, " ".join(check.text for check in checks))
