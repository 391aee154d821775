"""The plugin as a user gets it: through its entry point, in a pytest of its own."""

import signal
import subprocess
import sys

import pytest
from junitparser import JUnitXml
from pymodbus.client import ModbusTcpClient

from tests.support.tools import CONFIGS, TRIPBENCH, free_port, port_is_open, wait_until
from tripbench.records.store import open_store

HEAD = """
import asyncio, contextlib, pathlib, pytest, time
from tripbench import Bench
pytestmark = [pytest.mark.asyncio, pytest.mark.sif("sif-101")]

async def trip(bench: Bench, within="2 s"):
    await bench.set("TT-2", "125 °C")
    await bench.expect("FV-1", "safe", within=within)

@pytest.fixture
def broken_afterwards(bench):
    yield
    raise OSError("no printer")
"""
TRIPS = "async def test_trips(bench): await trip(bench)\n"
OUTCOMES = """
@pytest.mark.skip(reason="not today")
async def test_marked_skip(bench): pass
async def test_passes(bench): await trip(bench)
async def test_asserts(bench): await trip(bench); assert 1 == 2
async def test_raises(bench): await trip(bench); {}["key"]
async def test_starts_healthy(bench): await bench.expect("FV-1", "normal")
async def test_late(bench): await trip(bench, "1 ms")
async def test_swallows(bench):
    with contextlib.suppress(AssertionError): await trip(bench, "1 ms")
async def test_fails_then_skips(bench):
    with contextlib.suppress(AssertionError): await trip(bench, "1 ms")
    pytest.skip("never mind")
async def test_no_response(bench):
    await bench.set("TT-2", 50)
    await bench.expect("FV-1", "normal", within="1 s")
async def test_skips(bench): await trip(bench); pytest.skip("no air")
@pytest.mark.xfail(reason="known")
async def test_xfails(bench): await trip(bench, "1 ms")
async def test_checks_nothing(bench): await bench.set("TT-2", 50); assert True
async def test_forgets_await(bench): await trip(bench); bench.expect("FV-1", "normal")
async def test_misspells(bench): await bench.set("TT-9", 50)
async def test_needs_person(bench): await bench.ask("Horn on?", answer=True)
async def test_teardown(bench, broken_afterwards): await trip(bench)
async def test_other_verbs(bench):
    await bench.inject("TT-3:frozen")
    await bench.ramp("TT-2", 110, over="5 s")
    await bench.expect("TT-2", above=100)
    await bench.expect_not("FV-1", "safe", for_="1 h")
    await bench.wait("1 s")
    await bench.press("SIF-101.manual_trip")
    await bench.expect("FV-1.safe", "made", within="4 s")
async def test_unrelated(): pass
"""
RED, SKIP = "red", "skip"
EXPECTED = {
    "marked_skip": ("skipped", SKIP),
    "passes": ("pass", None),
    "asserts": ("fail", RED),
    "raises": ("error", RED),
    "starts_healthy": ("pass", None),
    "late": ("fail", RED),
    "swallows": ("fail", RED),
    "fails_then_skips": ("fail", RED),
    "no_response": ("inconclusive", RED),
    "skips": ("skipped", SKIP),
    "xfails": ("skipped", SKIP),
    "checks_nothing": ("skipped", SKIP),
    "forgets_await": ("error", RED),
    "misspells": ("error", RED),
    "needs_person": ("skipped", SKIP),
    "teardown": ("error", RED),
    "other_verbs": ("pass", None),
}

pytestmark = pytest.mark.system


class Suite:
    def __init__(self, folder):
        self.folder = folder
        (folder / "plant.yaml").write_bytes((CONFIGS / "evaporator.yaml").read_bytes())
        (folder / "pytest.ini").write_text("[pytest]\ntripbench_project = plant.yaml\n")
        rig = (CONFIGS / "evaporator.rig.yaml").read_text().replace("5020", str(free_port()))
        (folder / "rig.yaml").write_text(rig.replace("250 ms", "5 s"))

    def start(self, tests, *options):
        (self.folder / "test_plant.py").write_text(HEAD + tests, "utf-8")
        command = [sys.executable, "-m", "pytest", "--strict-markers", "--junitxml=out.xml", *options]
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
        return subprocess.Popen(command, cwd=self.folder, text=True, **pipes)

    def run(self, tests, *options, typed=""):
        with self.start(tests, *options) as process:
            said = process.communicate(typed, timeout=120)[0]
        return process.returncode, said

    def stored(self):
        with open_store(str(self.folder / "tripbench.db"), create=False) as store:
            return store.run("last")

    def verdicts(self):
        return {test.id.partition("::test_")[2]: test.verdict for test in self.stored().tests}


@pytest.fixture
def suite(tmp_path):
    return Suite(tmp_path)


@pytest.mark.parametrize("mode", ["strict", "auto"])
def test_pytest_and_the_record_both_give_each_real_outcome(suite, mode):
    code, said = suite.run(OUTCOMES, f"--asyncio-mode={mode}")
    shown = {
        case.name.removeprefix("test_"): None if case.is_passed else SKIP if case.is_skipped else RED
        for cases in JUnitXml.fromfile(str(suite.folder / "out.xml"))
        for case in cases
    }
    assert {name: (verdict, shown[name]) for name, verdict in suite.verdicts().items()} == EXPECTED, said
    assert code == 1
    assert "FAIL: 3 passed, 4 failed, 1 inconclusive, 4 in error, 5 skipped." in said


def test_a_run_that_checked_nothing_fails_pytest(suite):
    code, said = suite.run("async def test_idle(bench): pass\n")
    assert (code, suite.stored().verdict) == (1, "error"), said


def test_a_test_that_pytest_only_sets_up_has_not_passed(suite):
    _, said = suite.run(TRIPS, "--setup-only")
    assert (suite.verdicts(), suite.stored().verdict) == ({"trips": "skipped"}, "error"), said


def test_stopping_early_leaves_a_closed_record(suite):
    code, said = suite.run(f"async def test_raises(bench): 1 / 0\n{TRIPS}", "-x")
    assert (code, suite.verdicts()["raises"], suite.stored().end.complete) == (1, "error", False), said
    assert suite.verdicts().get("trips", "aborted") == "aborted"


def test_a_person_answers_when_output_is_not_captured(suite):
    code, said = suite.run('async def test_air(bench): await bench.ask("Air", min=5)\n', "-s", typed="5.5\n")
    assert code == 0, said
    assert suite.stored().tests[0].measurements[0].low == 5.5


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_session_on_a_real_time_rig_ends_its_run(suite, stop):
    hangs = "async def test_hangs(bench): pathlib.Path('here').touch(); await bench.wait('50 s')\n"
    with suite.start(TRIPS + hangs, "--tripbench-rig=rig.yaml") as process:
        wait_until(lambda: (suite.folder / "here").exists() or process.poll() is not None, "the test", 90)
        process.send_signal(stop)
        said = process.communicate(timeout=40)[0]
    assert (process.returncode, suite.verdicts()) == (2, {"trips": "pass", "hangs": "aborted"}), said
    assert suite.stored().end.verdict == "aborted"


def test_xdist_runs_in_virtual_time_and_is_refused_on_a_rig(suite):
    code, said = suite.run(TRIPS, "-n1", "--tripbench-rig=rig.yaml")
    assert (code, "add -n 0" in said) == (1, True), said
    code, said = suite.run(TRIPS + TRIPS.replace("test_trips", "test_again"), "-n2")
    assert (code, suite.stored().verdict) == (0, "pass"), said


def test_it_does_nothing_unless_its_own_fixture_is_used(suite):
    own = "@pytest.fixture\ndef bench(): return 5\nasync def test_own(bench): assert bench == 5\n"
    code, said = suite.run(own)
    assert (code, list(suite.folder.glob("*.db"))) == (0, []), said


def test_importing_it_is_light():
    script = "import sys, tripbench.pytest_plugin; sys.exit('pydantic' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0


def test_a_plc_needs_arming_and_ctrl_c_in_a_bypass_leaves_nothing_forced(suite):
    port, rig = free_port(), suite.folder / "rig.yaml"
    rig.write_text(
        (CONFIGS / "separator.rig.yaml").read_text().replace("5021", str(port)).replace("250 ms", "5 s")
    )
    options = [
        f"--tripbench-project={CONFIGS / 'separator.yaml'}",
        "--tripbench-db=tripbench.db",
        "--tripbench-rig=rig.yaml",
    ]
    tests = """
@pytest.mark.sif("SIF-1")
async def test_hangs(bench):
    await bench.set("PT-1A.bypass", "on")
    pathlib.Path("here").touch()
    time.sleep(100)
"""
    code, said = suite.run(tests, *options)
    assert (code, "Nothing was written" in said, "--tripbench-arm" in said) == (1, True, True), said

    def bypassed():
        with ModbusTcpClient("127.0.0.1", port=port, timeout=10) as client:
            return client.read_coils(0).bits[0]

    command = [*TRIPBENCH, "simulate", CONFIGS / "separator.yaml", "--rig", rig]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL) as plc:
        try:
            wait_until(lambda: port_is_open(port), "the PLC", 90)
            with suite.start(tests, *options, "--tripbench-arm") as process:
                wait_until(
                    lambda: (suite.folder / "here").exists() or process.poll() is not None, "the test", 90
                )
                during = bypassed()
                process.send_signal(signal.SIGINT)
                said = process.communicate(timeout=60)[0]
            assert (during, bypassed(), suite.verdicts()) == (True, False, {"hangs": "aborted"}), said
        finally:
            plc.terminate()
