"""Saves the steps that repeat a run's failures."""

from pathlib import Path

from tripbench.cli.output import note
from tripbench.records.model import Run
from tripbench.records.summary import procedure_file


def save_procedures(run: Run, location: str) -> None:
    """Write them beside the store, or in the current folder if that is on a server."""
    if text := procedure_file(run.tests):
        folder = Path(location).parent if Path(location).is_file() else Path()
        path = folder / f"failures-{run.id}.yaml"
        try:
            path.write_text(text, encoding="utf-8")
        except OSError as error:
            note(f"Cannot write {path}: {error.strerror}. `records show --json` has the same steps.")
        else:
            note(f"Wrote {path}. To repeat the failures on any rig, give it to `test --procedure`.")
