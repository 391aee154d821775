"""The demo's story. Each step checks that what it tells of really happened."""

import itertools
import shutil
from dataclasses import replace
from pathlib import Path

from tripbench.cli.monitor_text import show_performance
from tripbench.cli.output import console
from tripbench.cli.testing.run_text import headline
from tripbench.cli.testing.running import run_job
from tripbench.console.live.loopback import free_port
from tripbench.drivers.registry import load_rig
from tripbench.errors import InputError, TripbenchError
from tripbench.field.faults import parse_fault
from tripbench.records.evidence import monitor_project
from tripbench.records.model import Run
from tripbench.reports.monitor.html import write_monitor
from tripbench.reports.write import write_report
from tripbench.spec.examples import example_path
from tripbench.spec.loading import load_project
from tripbench.spec.rig import Rig
from tripbench.testbench.plan.job import Job

_SIF, _VALVE, _PART, _FAULT = "SIF-101", "FV-1", "steam-valve", "FV-1:slow=7s"


def run_demo() -> Path:
    """Returns the project file that it leaves behind."""
    folder = _new_folder()
    project = load_project(folder / "evaporator.yaml")
    rig = _on_a_free_port(load_rig(folder / "evaporator.rig.yaml", project))
    store = str(folder / "tripbench.db")
    _say(f"{project.name}: above 120 °C on either of two transmitters, the steam valve must shut within 6 s.")

    _step("1. Test the trip logic in virtual time")
    design = run_job(Job(project), store)
    _outcome(design, "pass", folder / "design-check.html")

    _step("2. Time a trip over Modbus TCP on loopback, in real time")
    timing = Job(project, rig, kinds=["response-time"])
    wired = run_job(timing, store)
    for test in wired.tests:
        _say(f"   {test.id}: {test.message}")
    _outcome(wired, "pass", folder / "over-modbus.html")

    _step(f"3. Proof-test it with a valve that has become slow (--inject {_FAULT})")
    before = monitor_project(project, store, simulated=True).parts[_PART]
    faulty = replace(timing, purpose="proof-test", faults=[parse_fault(_FAULT, project)], fail_fast=True)
    proof = run_job(faulty, store)
    for test in proof.tests:
        _say(f"   {test.message}")
    _outcome(proof, "fail", folder / "report.html")

    _step("4. See what that failure does to the (simulated) statistics")
    performance = monitor_project(project, store, simulated=True)
    show_performance(project, performance, simulated=True)
    after = performance.parts[_PART]
    if after.du_failures != before.du_failures + 1 or (after.updated or 0) <= (before.updated or 0):
        raise TripbenchError(f"The demo went wrong: the failure of {_VALVE} did not reach the statistics.")
    sif = performance.sifs[_SIF]
    if not (sif.pfd_design and sif.pfd_updated and sif.pfd_updated > sif.pfd_design):
        raise TripbenchError(f"The demo went wrong: the failure of {_VALVE} did not reach the PFD of {_SIF}.")
    write_monitor(project, performance, folder / "monitor.html", simulated=True)
    _say(
        f"\nThe estimated failure rate of {_PART} rose from {before.updated:.2e} to "
        f"{after.updated:.2e} per hour, and the PFD of {_SIF} from {sif.pfd_design:.2e} to "
        f"{sif.pfd_updated:.2e}."
    )
    _say(
        f"Open {folder / 'report.html'} for the failed proof test, and {folder / 'monitor.html'} for the "
        "statistics. Start your own plant with: tripbench init DIR"
    )
    return folder / "evaporator.yaml"


def _say(text: str, style: str | None = None) -> None:
    console().print(text, style=style, soft_wrap=True)


def _step(title: str) -> None:
    _say(f"\n{title}", "bold")


def _outcome(run: Run, expected: str, report: Path) -> None:
    write_report(run, report)
    _say(f"   {headline(run)}: {run.end.message if run.end else ''} Report: {report}")
    if run.verdict != expected:
        raise TripbenchError(f"The demo stopped: this run should {expected}. {report} says what happened.")


def _new_folder() -> Path:
    """Never an existing one, which may hold what someone made of an earlier demo."""
    for number in itertools.count(1):
        folder = Path("tripbench-demo" if number == 1 else f"tripbench-demo-{number}")
        try:
            folder.mkdir()
            break
        except FileExistsError:
            continue
        except OSError as error:
            raise InputError(
                f"Cannot make {folder.absolute()} ({error.strerror}). Run from another folder."
            ) from None
    for name in ("evaporator.yaml", "evaporator.rig.yaml"):
        shutil.copyfile(example_path(name), folder / name)
    return folder


def _on_a_free_port(rig: Rig) -> Rig:
    links = {name: link.model_copy(update={"port": free_port()}) for name, link in rig.links.items()}
    return rig.model_copy(update={"links": links})
