"""`tripbench sil`: SIL verification."""

import hashlib
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from tripbench.cli.options import Json, ProjectPath
from tripbench.cli.output import print_json
from tripbench.errors import InputError

if TYPE_CHECKING:
    from tripbench.reliability.sil import SifResult
    from tripbench.reports.document import Cell
    from tripbench.spec.project import Project


def command(
    project_path: ProjectPath,
    method: Annotated[
        str | None,
        typer.Option("--method", metavar="M", help="isa, doe, iec61508 or exact. By default, the project's."),
    ] = None,
    sifs: Annotated[
        list[str] | None, typer.Option("--sif", metavar="TAG", help="Only this SIF. May be repeated.")
    ] = None,
    report: Annotated[
        Path | None, typer.Option("--report", metavar="FILE", help="Write an HTML report.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Calculate each SIF's PFD, SIL and spurious trip rate, and compare them with its targets."""
    from tripbench.reliability.sil import verify_sif
    from tripbench.reports.files import check_html_path, save
    from tripbench.reports.html import render_html
    from tripbench.reports.sil.view import sil_document
    from tripbench.reports.text import render_text
    from tripbench.spec.loading import load_project

    project = load_project(project_path)
    if report:
        check_html_path(report)
    chosen = None if method is None else method.lower()
    results = [verify_sif(project, tag, method=chosen) for tag in _selected(project, sifs)]
    if as_json:
        document = {result.tag: _to_json(result) for result in results}
        print_json(
            {"method": chosen or project.method, "architecture": project.architecture, "sifs": document}
        )
    else:
        print("\n".join(line for line, _ in render_text(sil_document(project, results))))
    if report:
        save(report, render_html(sil_document(project, results, _name_and_hash(project_path))))
    if refusals := [f"{project_path}: {each.tag}: {each.refused}" for each in results if each.refused]:
        raise InputError("\n".join(refusals))
    raise typer.Exit(1 if any(result.falls_short for result in results) else 0)


def _name_and_hash(path: Path) -> "Cell":
    from tripbench.reports.document import Cell

    try:
        return Cell(path.name, f"SHA-256 {hashlib.sha256(path.read_bytes()).hexdigest()}")
    except OSError as error:
        raise InputError(f"{path}: cannot be read again for the report ({error.strerror})") from error


def _selected(project: "Project", wanted: list[str] | None) -> list[str]:
    from tripbench.files.problems import Problems

    if not project.sifs:
        raise InputError("the project has no SIFs, so there is nothing to verify")
    tags = {tag.casefold(): tag for tag in project.sifs}
    for tag in wanted or ():
        if tag.casefold() not in tags:
            raise InputError(f"--sif {tag}: no such SIF; {Problems('').suggest(tag, project.sifs)}")
    return list(dict.fromkeys(tags[tag.casefold()] for tag in wanted or project.sifs))


def _to_json(result: "SifResult") -> dict[str, Any]:
    figures = (
        *("pfd", "pfd_exact", "rrf", "sil_pfd", "sil_architecture", "sil_systematic", "sil", "limited_by"),
        *("meets_target", "spurious_per_year", "meets_spurious_limit"),
        *("missing", "refused", "unjustified", "warnings", "notes"),
    )
    cut_sets = result.tree.cut_sets()[0] if result.tree else []
    return {
        **{name: getattr(result, name) for name in figures},
        "target_sil": result.target.sil,
        "required_pfd": result.target.required_pfd,
        "subsystems": [
            {
                "kind": each.kind,
                "name": each.name,
                "pfd": each.pfd,
                "share": result.share(each),
                "hft": each.hft,
                "sil_architecture": each.sil_architecture,
                "spurious_per_year": each.spurious_per_year,
            }
            for each in result.subsystems
        ],
        "cut_sets": [cut._asdict() for cut in cut_sets],
    }
