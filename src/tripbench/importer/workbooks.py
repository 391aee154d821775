"""From spreadsheets to a project: every sheet is a matrix, an I/O list, or reported."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from tripbench.errors import InputError
from tripbench.files.problems import Place
from tripbench.importer.answers import IGNORE, Answers
from tripbench.importer.exported import Exported, read_exported
from tripbench.importer.exported.questions import read_questions
from tripbench.importer.findings import Findings
from tripbench.importer.grid import Grid, read_grids
from tripbench.importer.io_list.devices import ListedDevices
from tripbench.importer.io_list.rows import IoList
from tripbench.importer.sorting import sort_sheets
from tripbench.importer.trips.matrices import read_matrices
from tripbench.spec.loading import load_project, project_from_data
from tripbench.spec.project import Project
from tripbench.wording import first_few


@dataclass
class Imported:
    data: dict[str, Any]  # as the project file has it
    comments: dict[Place, list[str]]
    project: Project
    matrices: list[str]
    io_lists: list[IoList]
    findings: Findings
    carried: list[str] = field(default_factory=list)  # the open questions of a project that was exported


def import_workbooks(paths: Sequence[Path], name: str, answers: Answers) -> Imported:
    """Raises `InputError` if a file cannot be read, or none holds a matrix."""
    findings = Findings()
    grids, carried = [], list[str]()
    for grid in _grids(paths, answers):
        if (questions := read_questions(grid, answers, findings)) is None:
            grids.append(grid)
        else:
            carried += questions
    if exported := read_exported(grids, answers, findings):
        imported = _from_export(exported, grids, name, answers, findings)
    else:
        imported = _from_matrices(paths, grids, name, answers, findings)
    imported.carried = carried
    return imported


def _from_matrices(
    paths: Sequence[Path], grids: list[Grid], name: str, answers: Answers, findings: Findings
) -> Imported:
    sheets = sort_sheets(grids, answers, findings)
    if not sheets.matrices:
        raise InputError(
            f"{first_few(map(str, paths))}: found no cause-and-effect matrix. One needs a row of "
            "headings with "
            "Tag among them, and the tags of the effects over their columns of marks; name other headings "
            "under columns in a mapping file"
        )
    assembly = read_matrices(sheets, answers, findings)
    data = {"format": 1, "name": name, **assembly.data()}
    titles = [blocks[0].grid.title for blocks in sheets.matrices]
    first = titles[0]
    if findings.complete and not any(sif["effects"] for sif in data["sifs"].values()):
        findings.not_understood(first, "no cause trips anything; a colour or a drawn shape is not a mark")
    findings.assumed(
        first,
        "where the spreadsheets do not say, outputs de-energise to trip, switches trip at 0, a faulty sensor "
        "votes to trip, and SIFs latch until a manual reset",
    )
    for place in answers.unused():
        findings.warning(answers.source, f"{place} was not needed; check it, or remove it")
    return Imported(data, assembly.comments, project_from_data(data), titles, sheets.io_lists, findings)


def import_lists(paths: Sequence[Path], project_path: Path, answers: Answers) -> Imported:
    """I/O lists alone, checked against a project that exists. Raises `InputError`."""
    findings, project = Findings(), load_project(project_path)
    io_lists = _lists_beside(project, project_path.name, _grids(paths, answers), answers, findings)
    if not io_lists:
        raise InputError(
            f"{first_few(map(str, paths))}: found no I/O list. One needs a row of headings with Tag "
            "and Address"
        )
    return Imported({}, {}, project, [], io_lists, findings)


def _from_export(
    exported: Exported, grids: list[Grid], name: str, answers: Answers, findings: Findings
) -> Imported:
    data, title = {"format": 1, "name": name} | exported.data, exported.grids[0].title
    project = project_from_data(data)
    others = [grid for grid in grids if all(grid is not used for used in exported.grids)]
    io_lists = _lists_beside(project, title, others, answers, findings)
    comments: dict[Place, list[str]] = {
        ("sifs", sif, "causes", tag): [exported.cells[tag]] for tag, sif in project.sif_of.items()
    }
    return Imported(data, comments, project, [title], io_lists, findings)


def _lists_beside(
    project: Project, source: str, grids: list[Grid], answers: Answers, findings: Findings
) -> list[IoList]:
    sheets = sort_sheets(grids, answers, findings)
    for blocks in sheets.matrices:
        grid = blocks[0].grid
        offer = ("sheets", grid.key, IGNORE)
        findings.not_understood(grid.title, f"this matrix was not read: the logic comes from {source}", offer)
    ListedDevices(sheets.io_lists, findings).check(project, source)
    return sheets.io_lists


def _grids(paths: Sequence[Path], answers: Answers) -> list[Grid]:
    grids = [grid for path in dict.fromkeys(paths) for grid in read_grids(path) if grid.rows]
    for grid in grids:
        grid.stated_decimal = answers.decimal
    return grids
