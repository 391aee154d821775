import csv
import json
import os
import subprocess
import time

import pytest

from tests.runtime.rack import HOT, PROJECT, healthy_slave, write_rig
from tests.support.mosquitto import Mosquitto, on
from tests.support.tools import CONFIGS, TRIPBENCH, free_port, tripbench, wait_until

slave = pytest.fixture(healthy_slave)


@pytest.fixture
def broker(tmp_path):
    with Mosquitto(tmp_path) as broker:
        yield broker


def mqtt(broker, keys=""):
    return f"mqtt: {{host: 127.0.0.1, port: {broker.port}, topic: t, {keys}}}"


@pytest.mark.system
def test_mosquitto_sees_a_trip_an_outage_and_the_will(tmp_path, slave, broker):
    broker.start()
    heard = broker.subscribe()
    command = [*TRIPBENCH, "run", PROJECT, "--rig", write_rig(tmp_path, slave.port, extra=mqtt(broker))]
    with subprocess.Popen(command, stdin=subprocess.PIPE, text=True) as run:

        def state(key):
            return (on(heard, "t/state") or [{}])[-1].get(key)

        try:
            print("reset all\nbypass TT-3 on", file=run.stdin, flush=True)
            wait_until(lambda: on(heard, "t/bypasses/TT-3") and state("bypassed") == ["TT-3"], "the bypass")
            slave.set("input", 0, HOT)
            wait_until(lambda: len(on(heard, "t/trips/SIF-101")) == 3, "the trip")
            assert on(heard, "t/trips/SIF-101")[-1]["message"] == "Tripped by TAHH-101"
            broker.kill()
            slave.set("input", 1, 0)
            broker.start()
            returned, heard = time.monotonic(), broker.subscribe()
            wait_until(lambda: state("faulted") == ["TT-3"], "the state")
            assert time.monotonic() - returned < 5
            assert state("sifs") == {"SIF-101": {"tripped": True, "first_out": "TAHH-101"}}
            slave.set("input", 0, 0)
            assert wait_until(lambda: on(heard, "t/faults/TT-2"), "the fault")[0]["event"] == "fault"
        finally:
            run.kill()
    wait_until(lambda: state("status") == "lost", "the will")
    assert broker.retained("t/state") == (None, {"status": "lost"})


@pytest.mark.system
def test_a_run_with_no_broker_goes_on_and_reports_the_loss(tmp_path, slave, broker):
    done = tripbench(
        "run", PROJECT, "--rig", write_rig(tmp_path, slave.port, extra=mqtt(broker)), "--for", "0.1s"
    )
    assert done.returncode == 0
    assert "broker_down" in done.stderr
    assert "messages_lost" in done.stderr
    assert "did not reach the broker" in done.stdout


@pytest.mark.system
def test_results_are_published_and_the_password_stays_out_of_the_record(tmp_path, broker):
    broker.secure("sis", "s3cret-Pa55")
    broker.start()
    heard = broker.subscribe()
    keys = "tls: true, ca_file: broker.pem, user: sis, password_env: PW"
    rig = write_rig(tmp_path, free_port(), extra=mqtt(broker, keys))
    flags = ["--kind", "power-up", "--json", "--db", tmp_path / "t.db"]
    done = tripbench("test", PROJECT, "--rig", rig, *flags, env=os.environ | {"PW": "s3cret-Pa55"})
    run = json.loads(done.stdout)
    (end,) = wait_until(lambda: on(heard, f"t/runs/{run['run']}"), "the verdict")
    results = [(m["run"], m["id"], m["verdict"]) for topic, m in heard if topic.startswith("t/results/")]
    assert results == [(run["run"], test["id"], test["verdict"]) for test in run["tests"]] != []
    for final in (end, broker.retained("t/test")[1]):
        assert (final["status"], final["verdict"], final["simulated"]) == ("finished", "pass", True)
    assert {state["verdict"] for state in on(heard, "t/test") if state["status"] == "running"} == {None}
    stored = b"".join(path.read_bytes() for path in tmp_path.glob("t.db*"))
    assert b"s3cret" not in stored + (done.stdout + done.stderr).encode()


def test_the_map_is_printed_without_running():
    done = tripbench("run", PROJECT, "--rig", CONFIGS / "evaporator.outlets.rig.yaml", "--map")
    rows = {(row[0], row[1]): row[2:] for row in csv.reader(done.stdout.splitlines())}
    assert rows["dcs", "TT-3"] == ["input 30006", "float32", "discrete 30006", "", "°C"]
    assert rows["dcs", "SIF-101.reset"][3] == "coil 102"
    assert rows["dcs", "TT-3.bypass"][3] == ""
    assert rows["dcs", "SIF-101.first_out"][4] == "0 none; 1 TAHH-101; 32000 manual_trip; 32001 power_up"
    assert rows["hmi", "TT-3"][0] == "nsu=urn:tripbench:emulator;s=TT-3"
    assert {name for server, name in rows if server == "dcs"} == {n for server, n in rows if server == "hmi"}
