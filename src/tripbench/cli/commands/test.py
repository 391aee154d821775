"""`tripbench test`: generate, run and record the tests."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from tripbench.cli.flag_values import time_limit
from tripbench.cli.options import Arm, Database, Inject, Json, LogicPaths, OptionalRigPath, ProjectPath, Seed
from tripbench.cli.output import note, print_json
from tripbench.cli.store import store_location
from tripbench.cli.streams import outlasting_closed_output
from tripbench.errors import InputError, TripbenchError

if TYPE_CHECKING:
    from tripbench.testbench.plan.job import Job


class _Purpose(StrEnum):
    FAT = "fat"
    SAT = "sat"
    COMMISSIONING = "commissioning"
    PROOF_TEST = "proof-test"


def command(
    project_path: ProjectPath,
    rig_path: OptionalRigPath = None,
    logic_paths: LogicPaths = None,
    sifs: Annotated[
        list[str] | None, typer.Option("--sif", metavar="TAG", help="Test only this SIF. May be repeated.")
    ] = None,
    kinds: Annotated[
        list[str] | None,
        typer.Option("--kind", metavar="KIND", help="Only this kind of test. May be repeated."),
    ] = None,
    procedure_paths: Annotated[
        list[Path] | None,
        typer.Option("--procedure", metavar="FILE", help="Run these procedures instead. May be repeated."),
    ] = None,
    purpose: Annotated[
        _Purpose | None,
        typer.Option("--purpose", case_sensitive=False, help="What the run is for. [default: fat]"),
    ] = None,
    plan: Annotated[
        bool, typer.Option("--plan", help="Show the steps and their duration; touch nothing.")
    ] = False,
    resume: Annotated[
        str | None,
        typer.Option("--resume", metavar="RUN", help="Go on with a run that was paused or cut short."),
    ] = None,
    retest: Annotated[
        str | None, typer.Option("--retest", metavar="RUN", help="Run only what did not pass in that run.")
    ] = None,
    due: Annotated[
        bool, typer.Option("--due", help="Proof-test the SIFs that are due, or go on doing so.")
    ] = False,
    arm: Arm = False,
    fail_fast: Annotated[bool, typer.Option("--fail-fast", help="Stop at the first failure.")] = False,
    long: Annotated[bool, typer.Option("--long", help="Allow waits of over 60 s in real time.")] = False,
    serial: Annotated[bool, typer.Option("--serial", help="Never run two tests at the same time.")] = False,
    tester: Annotated[str | None, typer.Option("--tester", metavar="NAME", help="For the record.")] = None,
    witness: Annotated[str | None, typer.Option("--witness", metavar="NAME", help="For the record.")] = None,
    equipment: Annotated[
        list[str] | None,
        typer.Option("--equipment", metavar="NAME=DATE", help="Test equipment, and when it was calibrated."),
    ] = None,
    inject: Inject = None,
    seed: Seed = 0,
    explore: Annotated[
        str | None,
        typer.Option(
            "--explore", metavar="TIME", help="How long to take random steps for each SIF, as in 5min."
        ),
    ] = None,
    report: Annotated[
        Path | None, typer.Option("--report", metavar="FILE", help="Also write a report.")
    ] = None,
    junit: Annotated[
        Path | None, typer.Option("--junit", metavar="FILE", help="Also write JUnit XML.")
    ] = None,
    as_json: Json = False,
    db: Database = None,
) -> None:
    """Generate the project's tests, run them and record the evidence.

    With no rig they run against the emulator, or your --logic, and a simulated field, in virtual time.
    """
    from tripbench.cli.logic import load_logic_under_test
    from tripbench.cli.testing import flags
    from tripbench.drivers.registry import load_rig, with_device_types
    from tripbench.field.faults import parse_fault
    from tripbench.spec.loading import load_project
    from tripbench.testbench.plan.job import Job

    if due:
        clashes = {
            "--resume": resume,
            "--retest": retest,
            "--procedure": procedure_paths,
            "--report": report,
            "--junit": junit,
            "--purpose": purpose not in (None, _Purpose.PROOF_TEST),
        }
        if clash := next((flag for flag, given in clashes.items() if given), None):
            raise InputError(
                f"--due makes one proof-test run for each SIF and goes on by itself; leave out {clash}. "
                "`tripbench report RUN` renders each run."
            )
        purpose = _Purpose.PROOF_TEST
    if (exploration_time := time_limit(explore, "--explore")) == 0:
        raise InputError("--explore: give a time above zero, or name the kinds to run with --kind.")
    project = load_project(project_path)
    rig = load_rig(rig_path, project) if rig_path else None
    project, program = load_logic_under_test(logic_paths, project, rig)
    rig = None if rig and rig.only_maps else rig
    location = store_location(db, project_path)
    earlier = flags.earlier_run(location, resume, retest)
    if earlier and purpose and purpose.value != earlier.run.start.purpose:
        raise InputError(
            f"{earlier.flag}: that run's purpose was {earlier.run.start.purpose}; leave out --purpose."
        )
    if rig and (not plan or earlier or due):  # those compare the rig with a recorded one
        rig = with_device_types(rig, must_answer=bool(resume))
    job = Job(
        project,
        rig,
        purpose=earlier.run.start.purpose if earlier else (purpose or _Purpose.FAT).value,
        sifs=sifs or (),
        kinds=kinds or (),
        cases=flags.procedures(procedure_paths or (), project, rig, filtered=bool(sifs or kinds)),
        faults=[parse_fault(text, project, rig) for text in inject or ()],
        program=program,
        seed=seed,
        exploration_time=exploration_time,
        armed=arm,
        long=long,
        fail_fast=fail_fast,
        serial=serial,
        earlier=earlier,
        paths=(project_path, rig_path),
        people={role: name for role, name in (("tester", tester), ("witness", witness)) if name},
        equipment=flags.equipment(equipment or ()),
    )
    with outlasting_closed_output() as results:
        if due:
            from tripbench.cli.testing.campaign import run_campaign

            code = run_campaign(job, location, plan=plan, as_json=as_json)
        else:
            code = _plan(job, as_json) if plan else _run(job, location, report, junit, as_json)
    raise typer.Exit(code or (TripbenchError.exit_code if results.lost else 0))


def _plan(job: "Job", as_json: bool) -> int:
    import asyncio

    from tripbench.cli.testing.plan import show_plan
    from tripbench.testbench.plan.preview import plan_to_json, still_to_do

    plan = asyncio.run(still_to_do(job))
    if as_json:
        print_json(plan_to_json(plan))
    else:
        show_plan(plan)
    return 0


def _run(job: "Job", location: str, report: Path | None, junit: Path | None, as_json: bool) -> int:
    from tripbench.cli.testing.failures import save_procedures
    from tripbench.cli.testing.run_text import exit_code, show_run
    from tripbench.cli.testing.running import run_job
    from tripbench.records.summary import run_to_json
    from tripbench.reports.files import check_writable
    from tripbench.reports.junit import write_junit
    from tripbench.reports.write import check_report_path, write_report

    files = [(report, check_report_path, write_report), (junit, check_writable, write_junit)]
    for path, check, _ in files:
        if path:
            check(path)
    run = run_job(job, location)
    code = exit_code(run)
    if as_json:
        print_json(run_to_json(run))
    else:
        show_run(run)
    save_procedures(run, location)
    for path, _, write in files:
        if path:
            try:
                write(run, path)
                note(f"Wrote {path}")
            except TripbenchError as error:
                note(str(error))
                code = code or TripbenchError.exit_code
    return code
