# ruff: noqa: N999 (a command's module has its name, and is loaded by that name)
"""`tripbench import`: builds a project from a plant's spreadsheets."""

import os
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from tripbench.cli.output import print_json
from tripbench.errors import InputError

_MOST_SHOWN = 12  # of each kind of finding


def command(
    workbooks: Annotated[
        list[Path],
        typer.Argument(
            metavar="WORKBOOK...", help="XLSX or CSV files: matrices and I/O lists.", show_default=False
        ),
    ],
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", metavar="PROJECT", help="The project file to write.", show_default=False
        ),
    ] = None,
    project: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Instead of -o: make only a rig file, for this project."),
    ] = None,
    mapping: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Answers to an earlier import's questions.")
    ] = None,
    rig_output: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also write a rig file, from the lists' addresses.")
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Overwrite files that exist.")] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print the result as JSON.")] = False,
) -> None:
    """Build a project from a cause-and-effect matrix and an I/O list."""
    from tripbench.importer.answers import Answers, read_answers
    from tripbench.importer.findings import TITLES
    from tripbench.importer.report import counts, header, project_data, report_text
    from tripbench.importer.workbooks import import_lists, import_workbooks
    from tripbench.importer.writing import project_text

    named_after = output or (rig_output if project else None)
    if named_after is None or (output and project):
        raise InputError(
            "give -o PROJECT to write a project, or --project FILE and --rig-output FILE for a rig"
        )
    if output and output.suffix.lower() not in (".yaml", ".yml"):
        raise InputError(f"{output}: a project file is YAML; end its name with .yaml")
    report = named_after.with_suffix(".import.txt")
    _check_targets(
        [*filter(None, [output, report, rig_output])], [*workbooks, *filter(None, [mapping, project])], force
    )
    answers = read_answers(mapping) if mapping else Answers()
    imported = (
        import_lists(workbooks, project, answers)
        if project
        else import_workbooks(workbooks, named_after.stem, answers)
    )
    findings, rig = imported.findings, None
    if rig_output:
        from tripbench.drivers.registry import protocol_named
        from tripbench.importer.rig.wiring import rig_text

        rig = rig_text(
            imported.project,
            imported.io_lists,
            findings,
            protocol_named,
            address_base=answers.address_base,
            solver=answers.solver,
        )
    texts = {report: report_text(imported)}
    if output:
        texts[output] = project_text(
            project_data(imported, report.name), header(imported, report.name), imported.comments
        )
    if rig_output and rig:
        texts[rig_output] = rig
    _write(texts)
    if as_json:
        files = {
            "project": output and str(output),
            "report": str(report),
            "rig": str(rig_output) if rig else None,
        }
        found = {
            kind: [{"cell": each.cell, "message": each.message} for each in findings.of(kind)]
            for kind in TITLES
        }
        print_json(
            {"complete": findings.complete, "files": files, "counts": counts(imported), "findings": found}
        )
    else:
        print(f"{report_text(imported, _MOST_SHOWN)}Wrote {', '.join(map(str, texts))}")
    raise typer.Exit(0 if findings.complete else 1)


def _check_targets(targets: list[Path], sources: list[Path], force: bool) -> None:
    from tripbench.reports.files import check_writable

    if len({target.resolve() for target in targets}) < len(targets):
        raise InputError(f"{targets[-1]}: the project or its report goes there; give the rig another name")
    for target in targets:
        for source in sources:
            with suppress(OSError):
                if target.samefile(source):
                    raise InputError(f"{target}: this file is being read; write to another name")
        if os.path.lexists(target) and not force:
            raise InputError(f"{target} already exists, so nothing was written; use another name, or --force")
        check_writable(target)


def _write(texts: dict[Path, str]) -> None:
    from tripbench.reports.files import write_whole

    for path, text in texts.items():
        try:
            write_whole(path, text.encode())
        except OSError as error:
            raise InputError(
                f"{path}: cannot write there ({error.strerror}); close it if it is open"
            ) from error
