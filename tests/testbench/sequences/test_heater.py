"""A fired heater's program, with realistic errors and with correct variations.

In each entry of the two JSON files, `new` replaces `old` in `correct.st`.
"""

import asyncio
import json
from pathlib import Path

import pytest

from tests.support.benches import SEQUENCE_KINDS, SIMPLE_KINDS
from tests.support.tools import tripbench
from tripbench.cli.logic import load_logic_under_test
from tripbench.drivers.registry import load_rig
from tripbench.field.plant import Field
from tripbench.records.summary import procedure_file
from tripbench.spec.loading import load_project
from tripbench.testbench.bench.executor import Executor
from tripbench.testbench.bench.session import Session
from tripbench.testbench.plan.job import Job
from tripbench.testbench.plan.plan import make_plan
from tripbench.testbench.procedures import load_cases
from tripbench.testbench.rigs.virtual import VirtualRig

HEATER = Path(__file__).parent / "heater"
CORRECT = (HEATER / "correct.st").read_text(encoding="utf-8")
ERRORS, VARIANTS = (
    {entry["name"]: entry for entry in json.loads((HEATER / name).read_text(encoding="utf-8"))}
    for name in ("errors.json", "variants.json")
)
LAGGING = [
    "reset must be held 500 ms",
    "first-order filter 100 ms",
    "three-sample median filter",
    "cascade one scan later",
]

# Errors that no test of one cause in a healthy plant finds: the test that must, and what its steps must name.
FOUND_BY = {
    "FT-102A bypass also masks LT-106A": (
        "SIF-5/combination/LAHH-106/LT-106A",
        "FT-102A.bypass to requested",
    ),
    "PT-105 bypass blocks SIF-6 manual trip": ("SIF-6/combination/manual-trip", "PT-105.bypass to requested"),
    "a reset press during the override extends it": (
        "SIF-2/combination/FALL-102/FT-102A",
        "SIF-2.reset to pressed",
    ),
    "one timer shared by firebox and fan, longer preset wins": (
        "SIF-4/combination/PAHH-105/PT-105",
        "XS-107 to 0",
    ),
    "flame timer not called while disabled": ("SIF-3/combination/BALL-104/BS-104A", "ZS-109 to 0"),
    "held reset holds the firebox timer at zero": (
        "SIF-4/combination/PAHH-105/PT-105",
        "SIF-4.reset to pressed",
    ),
    "first-out: SIF-5 blocked while SIF-1 is tripped": (
        "SIF-5/combination/LAHH-106/LT-106B",
        "PT-101A to 8.6",
    ),
    "steam only if F&G was first out": ("SIF-6/combination/XA-108/XS-108", "SIF-5.manual_trip to pressed"),
    "PAHH-101 wrongly gated by ZS-109": ("SIF-1/combination/PAHH-101/PT-101C", "ZS-109 to 0"),
    "firebox trip gated by fan running": ("SIF-4/combination/PAHH-105/PT-105", "XS-107 to 0"),
    "low flow ignored in the zero cut-off band": ("SIF-2/sweep/FALL-102/FT-102A", "FT-102A to 0 t/h"),
    "ZS-109 going off clears the SIF-3 latch": ("SIF-3/combination/PALL-101/PT-101A", "ZS-109 to 0"),
    "reset held 10 s forces the gas on": ("SIF-1/duration/each", "SIF-1.reset to pressed"),
    "SIF-4 reset reopens the gas over SIF-1": ("SIF-1/combination/manual-trip", "SIF-4.reset to pressed"),
    "SIF-1 latch lost after 30 s": ("SIF-1/duration/each", "wait"),
    "pump stop is a 60 s pulse": ("SIF-2/duration/each", "wait"),
    "TT-103A bypass never expires in the vote": (
        "SIF-2/duration/each",
        "TT-103A.bypass to requested and wait",
    ),
    "SIF-3 causes XORed": ("SIF-3/combination/PALL-101/PT-101A", "BS-104A to 0"),
    "gas reopens when SIF-1 and SIF-4 are both tripped": (
        "SIF-1/combination/manual-trip",
        "SIF-1.manual_trip",
    ),
    "both level bypasses granted if asked in one scan": (
        "SIF-5/combination/LAHH-106/states",
        "and LT-106B.bypass",
    ),
    "F&G contact debounced 800 ms": ("SIF-6/duration/shortest", "XS-108 to 0 and go on after 500 ms"),
    "partner's fault ignored while LT-106A is bypassed": (
        "SIF-5/combination/LAHH-106/states",
        "LT-106A.bypass",
    ),
    "both level transmitters failed: hold last state": (
        "SIF-5/combination/LAHH-106/states",
        "LT-106B to 3.1 mA",
    ),
    "a fault clears the high alarm and restarts the firebox delay": (
        "SIF-4/combination/PAHH-105/PT-105",
        "21.5 mA",
    ),
}
FOUND_OTHERWISE = {
    "SIF-5 masked for 60 s after power-up",
    "INT scan counter for the vent wraps after 27 min",
    "pilot valve on for the first scan",
}


def program(tmp_path, entry):
    assert entry["old"] in CORRECT
    (tmp_path / "program.st").write_text(CORRECT.replace(entry["old"], entry["new"]), encoding="utf-8")
    return tmp_path / "program.st"


def shortfalls(tmp_path, entry, *, only="", kinds=(), procedure=None, first=False):
    """The results that are neither a pass nor a skip, of the tests whose ids contain `only`."""
    project = load_project(HEATER / entry.get("project", "project.yaml"))
    rig = load_rig(HEATER / entry.get("rig", "rig.yaml"), project)
    project, logic = load_logic_under_test([program(tmp_path, entry)], project, rig)
    plan = make_plan(
        Job(project, program=logic, kinds=kinds, cases=procedure and load_cases(procedure, project))
    )
    cases = [case for case in plan.cases if only in case.id]
    assert cases

    async def run():
        bench = Session(project, VirtualRig(project, plan.profile, logic, Field(project)), long=True)
        executor, found = Executor(bench, project.sifs), []
        await executor.recovery.start(())
        for case in cases:
            if not (first and found) and (result := await executor.run(case)).verdict not in (
                "pass",
                "skipped",
            ):
                found.append(result)
        return found

    return asyncio.run(run())


UNCHANGED = {"old": "END_PROGRAM", "new": "END_PROGRAM"}


def test_every_error_that_the_simple_tests_miss_is_tried_here():
    missed = {
        name for name, e in ERRORS.items() if not e["caught_by_0.1.0"] and e["kind"] != "leftover-force"
    }
    assert missed == FOUND_BY.keys() | FOUND_OTHERWISE


@pytest.mark.parametrize("name", FOUND_BY)
def test_an_error_is_found_reduced_and_saved_as_a_procedure(tmp_path, name):
    test, condition = FOUND_BY[name]
    (failed,) = shortfalls(tmp_path, ERRORS[name], only=test)
    steps = failed.message.partition("It needs each of these steps: ")[2]
    assert (failed.verdict, condition in steps, "(7)" in steps) == ("fail", True, False), failed.message
    saved = tmp_path / "failure.yaml"
    saved.write_text(procedure_file([failed]), encoding="utf-8")
    assert [result.verdict for result in shortfalls(tmp_path, ERRORS[name], procedure=saved)] == ["fail"]
    assert shortfalls(tmp_path, UNCHANGED, procedure=saved) == []


def test_a_failure_after_power_up_is_charged_to_its_own_sif_and_the_others_still_pass(tmp_path):
    (failed,) = shortfalls(
        tmp_path, ERRORS["SIF-5 masked for 60 s after power-up"], only="combination/power-up"
    )
    assert (failed.id, failed.sif) == ("SIF-5/combination/power-up", "SIF-5")
    assert "(1) restart the solver and reset; (2) set LT-106" in failed.message


def test_random_steps_on_one_sif_charge_a_failure_to_the_sif_that_is_wrong(tmp_path):
    found = shortfalls(tmp_path, ERRORS["FT-102A bypass also masks LT-106A"], only="exploration")
    assert {result.findings[0].tag for result in found} == {"SIF-5"}
    assert any(result.sif != "SIF-5" and "It points at SIF-5." in result.message for result in found)


def test_an_output_that_is_on_for_only_the_first_scan_fails(tmp_path):
    (failed,) = shortfalls(tmp_path, ERRORS["pilot valve on for the first scan"], kinds=["power-up"])
    assert "XV-102 must be safe" in failed.message


def test_a_timer_in_minutes_is_not_blamed_on_the_setpoint(tmp_path):
    (failed,) = shortfalls(
        tmp_path, ERRORS["firebox delay in minutes"], only="trip-point/PAHH-105", first=True
    )
    assert "look at the setpoint" not in failed.message


def test_the_command_saves_a_procedure_that_fails_again(tmp_path):
    logic = program(tmp_path, ERRORS["SIF-1 latch lost after 30 s"])
    common = [
        "test",
        HEATER / "project.yaml",
        "--rig",
        HEATER / "rig.yaml",
        "--logic",
        logic,
        "--db",
        tmp_path / "a.db",
    ]
    done = tripbench(*common, "--sif", "SIF-1", "--kind", "duration", "--fail-fast", "--json")
    (saved,) = tmp_path.glob("failures-*.yaml")
    (failed,) = [test for test in json.loads(done.stdout)["tests"] if test["verdict"] == "fail"]
    assert (done.returncode, str(saved) in done.stderr) == (1, True)
    assert failed["procedure"] == saved.read_text(encoding="utf-8")
    assert tripbench(*common, "--procedure", saved).returncode == 1


@pytest.mark.system
def test_a_scan_counter_that_wraps_is_found(tmp_path):
    entry = ERRORS["INT scan counter for the vent wraps after 27 min"]
    (failed,) = shortfalls(tmp_path, entry, only="SIF-6/duration/together")
    assert "XV-101V must stay safe" in failed.message
    assert "27.3" in failed.message  # 32,768 scans of 50 ms


@pytest.mark.system
@pytest.mark.parametrize("name", [name for name, entry in ERRORS.items() if entry["caught_by_0.1.0"]])
def test_the_simpler_errors_are_still_found(tmp_path, name):
    assert [result.verdict for result in shortfalls(tmp_path, ERRORS[name], first=True)] == ["fail"]


@pytest.mark.system
@pytest.mark.parametrize("name", [name for name, entry in VARIANTS.items() if entry["right"] == "passes"])
def test_a_correct_program_passes(tmp_path, name):
    """The combinations take most of the time, so only the programs that lag get those of every SIF."""
    entry, quick = VARIANTS[name], [kind for kind in SIMPLE_KINDS + SEQUENCE_KINDS if kind != "combination"]
    found = shortfalls(tmp_path, entry, kinds=quick)
    found += shortfalls(tmp_path, entry, kinds=["combination"], only="" if name in LAGGING else "/states")
    assert [f"{result.id}: {result.message}" for result in found] == []
