import json

import pytest

from tests.support.tools import CONFIGS, tripbench

PROJECT = """
format: 1
inputs: {PS: {type: digital}}
outputs: {XV: {}}
sifs: {S: {response_time: 1 s, causes: {C: {sensors: [PS]}}, effects: [XV]}}
"""
RIG = """
format: 1
solver: plc
links: {plc: {protocol: modbus-tcp, host: 127.0.0.1, port: 5021}}
bench:
  PS: {link: plc, address: coil 0}
  S.reset: {link: plc, address: coil 1}
  XV: {link: plc, address: discrete 0}
"""


@pytest.mark.system
def test_every_defect_of_a_bundled_project_is_caught():
    done = tripbench("mutate", CONFIGS / "evaporator.yaml", "--json")
    report = json.loads(done.stdout)
    assert (done.returncode, report["survived"], report["share_caught"]) == (0, 0, 1)
    assert len(report["defects"]) == report["caught"] + report["no_difference"]
    assert all(each["test"] for each in report["defects"] if each["result"] == "caught")
    assert "Seeding" in done.stderr


@pytest.mark.system
def test_a_rig_that_lacks_a_signal_gives_exit_1_and_says_what_it_cannot_see(tmp_path):
    (tmp_path / "project.yaml").write_text(PROJECT)
    (tmp_path / "rig.yaml").write_text(RIG)
    done = tripbench("mutate", tmp_path / "project.yaml", "--rig", tmp_path / "rig.yaml")
    assert done.returncode == 1
    assert "S has no manual trip\n    Likely reason: the rig cannot drive S.manual_trip." in done.stdout
    assert "100 %" not in done.stdout
    assert {path.name for path in tmp_path.iterdir()} == {"project.yaml", "rig.yaml"}


@pytest.mark.system
def test_a_rig_that_only_maps_variables_stands_for_the_virtual_one(tmp_path):
    (tmp_path / "project.yaml").write_text(PROJECT)
    (tmp_path / "maps.yaml").write_text("format: 1\nvariables: {PS: switch}")
    done = tripbench("mutate", tmp_path / "project.yaml", "--rig", tmp_path / "maps.yaml")
    assert (done.returncode, "(100 %)" in done.stdout) == (0, True)


def test_an_unknown_sif_is_refused():
    done = tripbench("mutate", CONFIGS / "separator.yaml", "--sif", "SIF-3")
    assert (done.returncode, done.stdout) == (2, "")
    assert "did you mean" in done.stderr


PROGRAM = """PROGRAM p
VAR_INPUT PS, S_reset, S_manual_trip : BOOL; END_VAR VAR_OUTPUT XV : BOOL; END_VAR
VAR held : BOOL := TRUE; END_VAR
XV := PS AND NOT S_manual_trip AND (XV OR S_reset AND NOT held);
held := S_reset;
END_PROGRAM"""


@pytest.mark.system
def test_the_mutants_of_a_program_are_caught_unless_the_rig_lacks_their_signal(tmp_path):
    for name, text in {"project.yaml": PROJECT, "rig.yaml": RIG, "p.st": PROGRAM}.items():
        (tmp_path / name).write_text(text)
    command = ("mutate", tmp_path / "project.yaml", "--logic", tmp_path / "p.st", "--json")
    done = tripbench(*command)
    report = json.loads(done.stdout)
    assert (done.returncode, report["survived"], report["unusable_tests"]) == (0, 0, [])
    assert report["caught"] > 15

    done = tripbench(*command, "--rig", tmp_path / "rig.yaml")
    survivors = [each for each in json.loads(done.stdout)["defects"] if each["result"] == "survived"]
    [dropped] = [
        each for each in survivors if "p.st:4:10: `NOT S_manual_trip` is drop" in each["description"]
    ]
    assert (done.returncode, dropped["message"]) == (1, "the rig cannot drive S.manual_trip")
    assert "S.manual_trip to pressed" in dropped["example"]
