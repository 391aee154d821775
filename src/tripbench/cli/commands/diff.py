"""`tripbench diff`: what changed between two projects, and what to run again."""

import os
import shlex
import subprocess
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from tripbench.cli.options import Json
from tripbench.cli.output import print_json
from tripbench.wording import count_of

if TYPE_CHECKING:
    from tripbench.difference.comparing import Difference

_MOST_REASONS = 8  # printed for one SIF; the JSON has them all
_LONGEST_COMMAND = 8000  # characters; the Windows command prompt takes little more


def command(
    old_path: Annotated[Path, typer.Argument(metavar="OLD", help="The earlier project file.")],
    new_path: Annotated[Path, typer.Argument(metavar="NEW", help="The later project file.")],
    as_json: Json = False,
) -> None:
    """Say what changed between two projects, and which SIFs need retesting. Exits 1 if they differ."""
    from tripbench.difference.comparing import compare
    from tripbench.spec.loading import load_project

    old, new = load_project(old_path), load_project(new_path)
    if (old.name, new.name) == (old_path.stem, new_path.stem):  # named only by their files
        old = old.model_copy(update={"name": new.name, "id": new.name if old.id == old.name else old.id})
    found = compare(old, new)
    commands = _commands(found, new_path, len(new.sifs))
    if as_json:
        print_json({"differs": bool(found.changes), **asdict(found), "commands": commands})
    else:
        _print(found, commands)
    if found.changes:
        raise typer.Exit(1)


def _commands(found: "Difference", path: Path, sif_count: int) -> list[str]:
    def line(name: str, *flags: str) -> str:
        join = subprocess.list2cmdline if os.name == "nt" else shlex.join
        return join(["tripbench", name, str(path), *flags])

    lines = []
    if any("check" in change.outdates for change in found.changes):
        lines.append(line("check"))
    if found.retest:
        selected = line("test", *(word for tag in found.retest for word in ("--sif", tag)))
        whole_plant = len(found.retest) == sif_count or len(selected) > _LONGEST_COMMAND
        lines.append(line("test") if whole_plant else selected)
    if found.recalculate:
        lines.append(line("sil"))
    return lines


def _print(found: "Difference", commands: list[str]) -> None:
    count = len(found.changes)
    print(f"{count_of(count, 'change')}:" if count else "Nothing differs.")
    for change in found.changes:
        print(f"  {change.text}")
    for remark in found.notes:
        print(f"Note: {remark}")
    if count:
        print("\nRetest:" if found.retest else "\nNo SIF needs retesting.")
    for sif, reasons in found.retest.items():
        print(f"  {sif}", *reasons[:_MOST_REASONS], sep="\n    ")
        if len(reasons) > _MOST_REASONS:
            print(f"    and {len(reasons) - _MOST_REASONS} more")
    if found.recalculate:
        print(f"\nVerify the SIL again: {', '.join(found.recalculate)}")
    if commands:
        print("\nRun:", *commands, sep="\n  ")
