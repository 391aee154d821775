"""Turns the text of `test`'s flags into parts of a job."""

from collections.abc import Sequence
from datetime import date
from pathlib import Path

from tripbench.errors import InputError
from tripbench.records.store import open_store
from tripbench.spec.project import Project
from tripbench.spec.rig import Rig
from tripbench.testbench.bench.case import Case
from tripbench.testbench.plan.rerun import Rerun


def earlier_run(location: str, resume: str | None, retest: str | None) -> Rerun | None:
    if resume and retest:
        raise InputError("Give --resume or --retest, not both.")
    if not (name := resume or retest):
        return None
    with open_store(location, create=False) as store:
        return Rerun(store.run(name), resumes=bool(resume))


def procedures(
    paths: Sequence[Path], project: Project, rig: Rig | None, *, filtered: bool
) -> list[Case] | None:
    if not paths:
        return None
    if filtered:
        raise InputError(
            "--sif and --kind choose among the generated tests, so they cannot go with --procedure."
        )
    from tripbench.testbench.procedures import load_cases

    cases: dict[str, Case] = {}
    for path in paths:
        for case in load_cases(path, project, rig):
            if cases.setdefault(case.id, case) is not case:
                raise InputError(f"{path}: an earlier file also has the procedure {case.name!r}; rename one.")
    return list(cases.values())


def equipment(texts: Sequence[str]) -> list[dict[str, str]]:
    found = []
    for text in texts:
        name, dated, day = (part.strip() for part in text.rpartition("="))
        try:
            found.append(
                {"name": name, "calibrated": date.fromisoformat(day).isoformat()} if dated else {"name": day}
            )
        except ValueError:
            raise InputError(
                f"--equipment {text!r}: write the calibration date as year-month-day, "
                'as in "Loop calibrator 12=2026-03-01".'
            ) from None
    return found
