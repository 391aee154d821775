"""Arguments and flags that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

ProjectPath = Annotated[Path, typer.Argument(metavar="PROJECT", help="The project file.", show_default=False)]
Folder = Annotated[Path, typer.Argument(metavar="DIR", help="Made if it does not exist.", show_default=False)]
RigPath = Annotated[Path, typer.Option("--rig", metavar="FILE", help="The rig file.", show_default=False)]
OptionalRigPath = Annotated[Path | None, typer.Option("--rig", metavar="FILE", help="The rig file.")]
LogicPaths = Annotated[
    list[Path] | None,
    typer.Option(
        "--logic",
        metavar="FILE",
        help="Run this Structured Text file or folder as the logic. May be repeated.",
    ),
]
Arm = Annotated[bool, typer.Option("--arm", help="Allow writing to real equipment.")]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON document on standard output.")]
Database = Annotated[
    str | None,
    typer.Option(
        "--db",
        envvar="TRIPBENCH_DB",
        metavar="PATH_OR_URL",
        help="The record store. By default, tripbench.db beside the project file.",
    ),
]
Inject = Annotated[
    list[str] | None,
    typer.Option("--inject", metavar="TAG:FAULT", help="Inject a simulated fault. May be repeated."),
]
Seed = Annotated[int, typer.Option("--seed", help="Makes random faults and steps repeatable.")]
Duration = Annotated[
    str | None, typer.Option("--for", metavar="TIME", help="Stop after this long, as in 10s.")
]
Port = Annotated[
    int | None,
    typer.Option(
        "--port",
        metavar="N",
        min=0,
        max=65535,
        help="The console's port. By default, the first free from 8600.",
    ),
]
