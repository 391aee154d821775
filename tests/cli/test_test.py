import json
import signal
import subprocess
import time
from pathlib import Path

import pytest

from tests.support.tools import CONFIGS, TRIPBENCH, free_port, port_is_open, tripbench, wait_until
from tripbench.records.store import open_store

EVAPORATOR = CONFIGS / "evaporator.yaml"


@pytest.fixture
def run(tmp_path):
    def run(*arguments):
        done = tripbench("test", *arguments, "--json", "--db", tmp_path / "store.db")
        return done.returncode, json.loads(done.stdout) if done.stdout else done.stderr

    return run


@pytest.fixture
def served(tmp_path):
    """The evaporator with a quick valve, and its rack on a free port."""
    port = free_port()
    project, rig = tmp_path / "plant.yaml", tmp_path / "rig.yaml"
    project.write_text(EVAPORATOR.read_text("utf-8").replace(" travel: 3 s", " travel: 200 ms"), "utf-8")
    rig.write_text((CONFIGS / "evaporator.rig.yaml").read_text().replace("5020", str(port)))
    return project, rig, port


def test_a_virtual_run_is_complete_and_is_stored(run, tmp_path):
    code, result = run(EVAPORATOR, "--report", tmp_path / "report.html")
    assert (code, result["verdict"], result["complete"], result["simulated"]) == (0, "pass", True, True)
    timed = next(test for test in result["tests"] if test["kind"] == "response-time")
    assert "in time" in timed["title"]
    assert timed["duration"] > 3
    assert result["started"] <= timed["started"] <= result["ended"]
    [time] = [m for m in timed["measurements"] if m["name"] == "response_time"]
    assert (time["unit"], time["low"], time["high"], time["limit"]) == (
        "s",
        3.02,
        3.02,
        6,
    )  # a scan and the travel
    assert "<svg" in (tmp_path / "report.html").read_text("utf-8")
    stored = tripbench("records", "show", result["run"], "--json", "--db", tmp_path / "store.db")
    assert json.loads(stored.stdout) == result | {"project_changed": None}


def test_a_failure_exits_1_and_fail_fast_stops_there(run):
    code, result = run(EVAPORATOR, "--inject", "FV-1:stuck", "--fail-fast", "--kind", "Response-Time")
    assert (code, result["verdict"], result["complete"]) == (1, "fail", False)
    assert [test["verdict"] for test in result["tests"]] == ["fail", "aborted"]


@pytest.mark.system
def test_a_pass_that_cannot_be_printed_does_not_exit_0(tmp_path):
    command = [*TRIPBENCH, "test", EVAPORATOR, "--kind", "voting", "--json", "--db", tmp_path / "store.db"]
    with Path("/dev/full").open("wb") as full:
        done = subprocess.run(
            command, stdin=subprocess.DEVNULL, stdout=full, stderr=subprocess.PIPE, check=False
        )
    assert (done.returncode, b"could not be printed: No space left" in done.stderr) == (3, True)


def test_a_run_that_tests_nothing_is_an_error(run):
    code, result = run(EVAPORATOR, "--kind", "partial-stroke")
    assert (code, result["verdict"]) == (3, "error")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--sif", "SIF-110"], "did you mean SIF-101"),
        (["--kind", "vote"], "voting"),
        (["--report", "a.doc"], ".html"),
    ],
)
def test_bad_usage_exits_2_before_anything_is_stored(run, tmp_path, arguments, words):
    code, message = run(EVAPORATOR, *arguments)
    assert code == 2
    assert words in message
    assert not (tmp_path / "store.db").exists()


@pytest.mark.system
def test_over_modbus_what_the_rack_lacks_is_skipped_and_the_rest_passes(run, served):
    project, rig, _ = served
    code, result = run(project, "--rig", rig, "--kind", "power-up,voting,loss-of-signal,bypass,response-time")
    verdicts = {(test["kind"], test["verdict"]) for test in result["tests"]}
    passed = {(kind, "pass") for kind in ("power-up", "voting", "loss-of-signal", "response-time")}
    assert verdicts == {*passed, ("bypass", "skipped")}
    assert (code, result["verdict"], result["complete"]) == (0, "pass", False)


@pytest.mark.system
def test_an_incomplete_proof_test_exits_3(run, served):
    project, rig, _ = served
    code, result = run(project, "--rig", rig, "--kind", "valve-stroke,bypass", "--purpose", "proof-test")
    assert (code, result["verdict"], result["complete"]) == (3, "pass", False)


@pytest.mark.system
def test_an_interrupted_run_is_recorded_as_aborted(served, tmp_path):
    project, rig, port = served
    command = [*TRIPBENCH, "test", project, "--rig", rig, "--json", "--db", tmp_path / "store.db"]
    with subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE) as process:
        wait_until(lambda: port_is_open(port), "the simulated rack")
        process.send_signal(signal.SIGTERM)
        result = json.loads(process.communicate(timeout=60)[0])
    assert (process.returncode, result["verdict"], result["complete"]) == (3, "aborted", False)


@pytest.mark.system
def test_a_bench_that_is_held_up_repeats_the_test_and_blames_nobody(served, tmp_path):
    project, rig, _ = served
    store = tmp_path / "store.db"
    command = [*TRIPBENCH, "test", project, "--rig", rig, "--kind", "trip-point", "--json", "--db", store]

    def tests_stored():
        with open_store(store, create=False) as opened:
            return [run for run in opened.runs() if run.counts]

    with subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE) as process:
        wait_until(lambda: port_is_open(served[2]) and tests_stored(), "the first test")
        process.send_signal(signal.SIGSTOP)
        time.sleep(0.9)  # the emulator runs on, and its inputs go stale after 500 ms
        process.send_signal(signal.SIGCONT)
        result = json.loads(process.communicate(timeout=120)[0])
    assert (process.returncode, result["verdict"]) == (0, "pass"), result["message"]
