"""What today's Tripbench makes of a release's files, and its public surface, as plain data."""

import json
import os
from dataclasses import asdict

import typer
from starlette.routing import WebSocketRoute

import tripbench as package
from tests.support.tools import tripbench
from tripbench import drivers
from tripbench.cli.main import _build_app
from tripbench.console.app import create_app
from tripbench.console.context import Console
from tripbench.console.live.routes import router as live
from tripbench.drivers.registry import load_rig
from tripbench.records.store import open_store
from tripbench.spec.loading import load_project, project_to_data
from tripbench.spec.procedure_loading import load_procedures
from tripbench.spec.procedure_steps import StepReader
from tripbench.spec.rig_loading import rig_to_data

AS_OF = "2026-01-01"


def command(folder, *arguments, exits=(0,), typed=""):
    done = tripbench(*arguments, cwd=folder, input=typed)
    assert done.returncode in exits, done.stdout + done.stderr
    return json.loads(done.stdout) if "--json" in arguments else done.stdout + done.stderr


def without_new_keys(now, then):
    if isinstance(now, dict) and isinstance(then, dict):
        return {key: without_new_keys(value, then[key]) for key, value in now.items() if key in then}
    if isinstance(now, list) and isinstance(then, list) and len(now) == len(then):
        return list(map(without_new_keys, now, then))
    return now


def plain(data):
    return json.loads(json.dumps(data, default=str))


def read_files(folder):
    project = load_project(folder / "project.yaml")
    steps = load_procedures(folder / "procedures.yaml", StepReader(project, lambda fault: False))
    found = {
        "project.yaml": project_to_data(project),
        "procedures.yaml": [
            vars_of(each) | {"steps": [{type(step).__name__: vars_of(step)} for step in each.steps]}
            for each in steps
        ],
    }
    for name in ("rig.yaml", "bench.rig.yaml", "mapping.yaml"):
        found[name] = rig_to_data(load_rig(folder / name, project))
    beside = json.dumps(f"{folder}{os.sep}")[1:-1]
    return json.loads(json.dumps(found, default=str).replace(beside, ""))


def vars_of(record):
    return record._asdict() if isinstance(record, tuple) else asdict(record)


def read_store(path):
    with open_store(path, create=False) as store:
        runs = sorted((store.run(each.id) for each in store.runs()), key=lambda run: run.start.started)
        project = runs[0].start.project_id
        return plain(
            {
                "runs": [asdict(run) for run in runs],
                "history": [event._asdict() for event in store.history(project)],
                "classifications": [asdict(each) for each in store.classifications(project)],
                "deferrals": [asdict(each) for each in store.deferrals(project)],
            }
        )


def key_paths(data, path=""):
    if isinstance(data, dict):
        return {
            p for key, value in data.items() for p in (f"{path}/{key}", *key_paths(value, f"{path}/{key}"))
        }
    return {p for each in data for p in key_paths(each, path)} if isinstance(data, list) else set()


def json_keys(folder):
    """Runs a test, so give it a copy of a release's store."""
    commands = (
        "sil plant.yaml",
        "check plant.yaml",
        f"monitor plant.yaml --as-of {AS_OF}",
        f"due plant.yaml --as-of {AS_OF}",
        "records verify plant.yaml",
        "test plant.yaml --kind response-time",
    )
    return sorted(
        path
        for line in commands
        for path in key_paths(command(folder, *line.split(), "--json", exits=(0, 1)), line.split()[0])
    )


def _flags(parent, words):
    yield words
    for parameter in parent.params:
        if parameter.param_type_name == "option":
            yield from (f"{words} {flag}" for flag in (*parameter.opts, *parameter.secondary_opts))
    for name, child in getattr(parent, "commands", {}).items():
        yield from _flags(child, f"{words} {name}")


def surface():
    routes = create_app(Console.__new__(Console)).openapi()["paths"]
    return {
        "commands": sorted(_flags(typer.main.get_command(_build_app([])), "tripbench")),
        "python": sorted(
            [
                *(f"{m.__name__}.{n}" for m in (package, drivers) for n in m.__all__ if hasattr(m, n)),
                *(f"Bench.{name}" for name in dir(package.Bench) if not name.startswith("_")),
            ]
        ),
        "routes": sorted(f"{method.upper()} {path}" for path in routes for method in routes[path])
        + [f"WEBSOCKET {route.path}" for route in live.routes if isinstance(route, WebSocketRoute)],
    }
