"""`tripbench due`: the proof-test schedule."""

from pathlib import Path
from typing import Annotated

import typer

from tripbench.cli.flag_values import parse_day
from tripbench.cli.options import Database, Json, ProjectPath
from tripbench.cli.output import note, print_json
from tripbench.cli.schedule_text import show_schedule
from tripbench.cli.store import store_location
from tripbench.errors import InputError


def command(
    project_path: ProjectPath,
    as_of: Annotated[
        str | None,
        typer.Option("--as-of", metavar="DATE", help="As it stands on this day, as in 2026-01-31."),
    ] = None,
    outputs: Annotated[
        list[Path] | None,
        typer.Option(
            "--output", "-o", metavar="FILE", help="Also write .ics, .xlsx or .csv. May be repeated."
        ),
    ] = None,
    deferred: Annotated[
        str | None, typer.Option("--defer", metavar="SIF", help="Record that this SIF's test is put off.")
    ] = None,
    until: Annotated[
        str | None, typer.Option("--until", metavar="DATE", help="The deferral's last day.")
    ] = None,
    reason: Annotated[str | None, typer.Option("--reason", metavar="TEXT", help="Why it is put off.")] = None,
    by: Annotated[str | None, typer.Option("--by", metavar="NAME", help="Who decided that.")] = None,
    as_json: Json = False,
    db: Database = None,
) -> None:
    """Show when each SIF and part is to be proof-tested. Exits 1 if any is overdue or has failed."""
    from tripbench.records.schedule.store import defer, read_schedule, schedule_to_json
    from tripbench.spec.loading import load_project

    given = [flag is not None for flag in (deferred, until, reason, by)]
    if any(given) and not all(given):
        raise InputError("A deferral needs all of --defer SIF, --until DATE, --reason TEXT and --by NAME.")
    if any(given) and as_of is not None:
        raise InputError("A deferral is recorded as of today; leave out --as-of.")
    day = None if as_of is None else parse_day("--as-of", as_of)
    if outputs:
        from tripbench.reports.schedule_sheet import check_schedule_path, write_schedule

        for path in outputs:
            check_schedule_path(path)
    project, location = load_project(project_path), store_location(db, project_path)
    if deferred is None:
        schedule = read_schedule(project, location, day)
    else:
        tag = next((tag for tag in project.sifs if tag.casefold() == deferred.strip().casefold()), None)
        if tag is None:
            raise InputError(f"--defer {deferred}: that is no SIF of this project.")
        schedule = defer(project, location, tag, parse_day("--until", until or ""), reason or "", by or "")
        note(f"Recorded the deferral of {tag}.")
    if as_json:
        print_json(schedule_to_json(schedule))
    else:
        show_schedule(schedule)
    for path in outputs or ():
        write_schedule(schedule, path)
        note(f"Wrote {path}")
    raise typer.Exit(int(schedule.falls_short))
