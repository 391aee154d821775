"""The job that pytest's options and ini keys describe."""

import os
from pathlib import Path
from typing import cast, get_args

import pytest

from tripbench.cli.store import store_location
from tripbench.cli.testing.prompts import TerminalPerson
from tripbench.drivers.registry import load_rig, with_device_types
from tripbench.errors import InputError
from tripbench.records.model import Purpose
from tripbench.spec.loading import load_project
from tripbench.testbench.plan.job import Job


def in_xdist_worker(config: pytest.Config) -> bool:
    return hasattr(config, "workerinput")


def _setting(config: pytest.Config, name: str) -> str:
    return str(config.getoption(f"tripbench_{name}") or config.getini(f"tripbench_{name}"))


def _path(config: pytest.Config, name: str) -> Path | None:
    """An option counts from where pytest was started, and an ini key from its file."""
    from_file = config.inipath and not config.getoption(f"tripbench_{name}")
    base = config.inipath.parent if config.inipath and from_file else config.invocation_params.dir
    return base / text if (text := _setting(config, name)) else None


def read_settings(config: pytest.Config) -> tuple[Job, str]:
    """A job with no cases yet, and where to record it. Raises `InputError`."""
    project_path, rig_path = _path(config, "project"), _path(config, "rig")
    if project_path is None:
        raise InputError(
            "The bench needs a project: give --tripbench-project=FILE, or set tripbench_project."
        )
    if rig_path and in_xdist_worker(config):
        raise InputError("A rig runs one test at a time, so pytest-xdist cannot share it out; add -n 0.")
    purpose = _setting(config, "purpose").casefold() or "fat"
    if purpose not in get_args(Purpose):
        raise InputError(f"{purpose!r} is not a purpose; choose from {', '.join(get_args(Purpose))}")
    project = load_project(project_path)
    has_terminal = config.getoption("capture") == "no" and not in_xdist_worker(config)
    job = Job(
        project,
        with_device_types(load_rig(rig_path, project)) if rig_path else None,
        paths=(project_path, rig_path),
        purpose=cast(Purpose, purpose),
        armed=config.getoption("tripbench_arm"),
        long=config.getoption("tripbench_long"),
        person=TerminalPerson() if has_terminal else None,
    )
    db = _setting(config, "db")
    if db and "://" not in db:
        db = str(_path(config, "db"))
    return job, store_location(db or os.environ.get("TRIPBENCH_DB") or None, project_path)
