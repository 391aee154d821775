"""The evaporator on Modbus, from the rig file to the valve."""

import json

import pytest

from tests.runtime.rack import PROJECT
from tests.support.tools import CONFIGS, free_port, tripbench

pytestmark = pytest.mark.system


def test_generated_tests_pass_on_the_rtu_example(tmp_path):
    project, rig = tmp_path / "plant.yaml", tmp_path / "rig.yaml"
    project.write_text(PROJECT.read_text("utf-8").replace(" travel: 3 s", " travel: 200 ms"), "utf-8")
    text = (CONFIGS / "evaporator.rtu.rig.yaml").read_text("utf-8")
    rig.write_text(text.replace("5030", str(free_port())).replace("500 ms", "2 s"))
    result = tripbench("test", project, "--rig", rig, "--kind", "voting", "--kind", "valve-stroke", "--json")
    assert result.returncode == 0, result.stdout + result.stderr
    verdicts = {(test["kind"], test["verdict"]) for test in json.loads(result.stdout)["tests"]}
    assert verdicts == {("voting", "pass"), ("valve-stroke", "pass")}
