"""Real proof-test runs that release 0.1.0 recorded still earn the same credit, and can be resumed.

Release 0.1.0 wrote 0.1.0-proof-tests/, and gave the expected values. generate_proof_tests.py says how.
"""

import json
import shutil
from pathlib import Path

import pytest

from tests.released.reading import command, without_new_keys
from tests.released.technician import Technician
from tests.support.tools import TRIPBENCH
from tripbench.drivers.registry import load_rig
from tripbench.records.store import open_store
from tripbench.spec.loading import load_project
from tripbench.spec.rig_loading import rig_to_data

HERE = Path(__file__).resolve().parent
SAMPLE = HERE / "0.1.0-proof-tests"
ANSWERS, HASHES = (json.loads((SAMPLE / name).read_text("utf-8")) for name in ("answers.json", "hashes.json"))
FIRST, *_, PAUSED = (answer for line, answer in ANSWERS.items() if line.startswith("records show"))
SENTENCES = {"advice", "notes", "reason", "warnings"}  # which `due` and `monitor` are free to word anew


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(SAMPLE, tmp_path / "plant")


def figures(data, number=float):
    """Keeps how many sentences there are, but not their words. Each float goes through `number`."""
    if isinstance(data, dict):
        return {
            key: count_of(value) if key in SENTENCES else figures(value, number)
            for key, value in data.items()
        }
    if isinstance(data, list):
        return [figures(each, number) for each in data]
    return number(data) if isinstance(data, float) else data


def count_of(sentences):
    return len(sentences) if isinstance(sentences, list) else int(bool(sentences))


@pytest.mark.parametrize("line", ANSWERS)
def test_a_command_gives_the_same_answer(folder, line):
    then = ANSWERS[line]
    now = without_new_keys(command(folder, *line.split(), "--json", exits=(0, 1)), then)
    if line.startswith("records"):
        assert now == then
    else:
        assert figures(now) == figures(then, lambda value: pytest.approx(value, rel=1e-9, abs=0))


@pytest.mark.parametrize("name", HASHES)
def test_a_project_keeps_its_hash(tmp_path, name):
    arguments = "test", HERE / "0.1.0" / name, "--kind", "power-up", "--db", "new.db", "--json"
    assert command(tmp_path, *arguments, exits=(0, 3))["project_hash"] == HASHES[name]


def test_a_wired_rig_is_still_the_one_that_was_recorded(folder):
    """Otherwise no run on it could be resumed."""
    rig = load_rig(folder / "wired.rig.yaml", load_project(folder / "plant.yaml"))
    with open_store(folder / "tripbench.db", create=False) as store:
        assert store.run(FIRST["run"]).start.rig == rig_to_data(rig)


@pytest.mark.system
def test_a_paused_run_is_resumed_and_credited_as_one(folder):
    line = f"test plant.yaml --rig manual.rig.yaml --resume {PAUSED['run']} --json"
    resumed = Technician().attend([*TRIPBENCH, *line.split()], folder)
    *carried_over, last = resumed["tests"]
    assert without_new_keys(carried_over, PAUSED["tests"][:3]) == PAUSED["tests"][:3]
    assert [test["verdict"] for test in carried_over] == ["pass", "fail", "pass"]  # the last is as left
    assert (last["id"], last["verdict"]) == ("SIF-3/trip-point/LAHH-3/LS-3", "pass")
    assert (resumed["verdict"], resumed["complete"]) == ("fail", True)
    assert command(folder, "records", "verify", "plant.yaml", "--json")["intact"]

    schedule = command(folder, "due", "plant.yaml", "--json", exits=(0, 1))
    tested = {piece["tag"]: piece["last_test"] for piece in schedule["sifs"]["SIF-3"]["pieces"]}
    assert tested["XV-3"] == "2025-06-10"
    assert tested["LS-3"] == tested["SIF-3"] > "2025-06-10"
    failures = command(folder, "monitor", "plant.yaml", "--json", exits=(0, 1))["failures"]
    assert [(each["mode"], each["repaired"]) for each in failures if each["tag"] == "XV-3"] == [("LCP", True)]
