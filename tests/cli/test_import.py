import json

import pytest

from tests.support.tools import tripbench
from tripbench.difference.comparing import compare
from tripbench.spec.examples import example_path
from tripbench.spec.loading import load_project, project_from_data, project_to_data
from tripbench.units import seconds

WORKBOOK = example_path("unit-200.xlsx")
FEED, PUMPS, STEAM, BLOWDOWN = "200-XV-2101", ["200-P-201A", "200-P-201B"], "200-XV-2102", "200-BDV-2103"


@pytest.fixture(scope="module")
def unit(tmp_path_factory):
    path = tmp_path_factory.mktemp("import") / "unit.yaml"
    result = tripbench("import", WORKBOOK, "-o", path, "--json")
    assert result.returncode == 1, result.stderr
    return path, json.loads(result.stdout)


@pytest.mark.parametrize(
    ("sif", "sensors", "device", "setting", "effects"),
    [
        (
            "I-1",
            ["200-HS-2001"],
            None,
            (1, None, None, None),
            dict.fromkeys([FEED, *PUMPS, STEAM, BLOWDOWN], 0),
        ),
        (
            "I-2",
            [f"200-PT-2010{x}" for x in "ABC"],
            (0, 300, "psig"),
            (2, 250, None, 230),
            {FEED: 0, STEAM: 0, BLOWDOWN: 30},
        ),
        ("I-3A", ["200-LT-2020"], (0, 100, "%"), (1, None, 17.5, 30), dict.fromkeys(PUMPS, 0)),
        ("I-3B", ["200-LT-2020"], (0, 100, "%"), (1, 90, None, 75), {FEED: 0}),
        ("I-4", [f"200-TT-203{x}" for x in "1234"], (0, 1200, "°F"), (1, 950, None, 980), {STEAM: 0}),
        ("I-5", ["200-PT-2040"], (-10, 5, "inH2O"), (1, None, -6, -4), {FEED: 0, BLOWDOWN: 0}),
        ("I-8", ["200-LSHH-2070"], None, (1, None, None, None), {}),
    ],
)
def test_a_row_of_the_example(unit, sif, sensors, device, setting, effects):
    project = load_project(unit[0])
    (cause,) = project.sifs[sif].causes.values()
    assert list(cause.sensors) == sensors
    assert (cause.votes_needed, cause.above, cause.below, cause.pre_alarm) == setting
    assert {e.tag: seconds(e.after) for e in project.sifs[sif].effects_of(cause)} == effects
    for sensor in map(project.inputs.get, sensors):
        assert ((*sensor.range, sensor.unit) if sensor.analog else None) == device


@pytest.mark.parametrize(
    ("kind", "cell", "text"),
    [
        ("assumed", "B11", "1oo4"),
        ("warning", "F11", "beyond the trip"),
        ("left_out", "B13", "I-6 200-FT-2050 is struck through"),
        ("not_understood", "G14", "'HOLD'"),
        ("not_understood", "G14", "high or low"),
        ("left_out", "I15", "an alarm"),
    ],
)
def test_a_finding_of_the_example(unit, kind, cell, text):
    path, result = unit
    found = [each["message"] for each in result["findings"][kind] if each["cell"].endswith(f"!{cell}")]
    (message,) = [each for each in found if text in each]
    assert f"!{cell}: {message}" in path.with_suffix(".import.txt").read_text("utf-8")


def test_the_example_says_what_it_lacks_and_passes_its_tests(unit):
    path, result = unit
    text = path.read_text("utf-8")
    assert not result["complete"]
    assert result["counts"] == {"sifs": 7, "causes": 7, "inputs": 11, "outputs": 5}
    assert "# INCOMPLETE" in text.partition("format:")[0]
    assert "C&E Unit 200!B10\n      # Note 1: Also alarms at the local panel." in text
    checked, tested = tripbench("check", path), tripbench("test", path)
    assert (checked.returncode, checked.stdout.count("[open-question]")) == (0, 2)
    assert tested.returncode == 0
    assert "PASS, INCOMPLETE" in tested.stdout
    assert "I-7 200-AT-2060" in tested.stdout + tested.stderr


def test_open_questions_survive_an_export(unit, tmp_path):
    exported = tripbench("export", unit[0], "-o", tmp_path / "m.xlsx")
    assert (exported.returncode, "does not carry" in exported.stdout) == (0, False)
    assert tripbench("import", tmp_path / "m.xlsx", "-o", tmp_path / "back.yaml").returncode == 1
    assert load_project(tmp_path / "back.yaml").open_questions == load_project(unit[0]).open_questions


def test_deleting_the_open_questions_is_no_change_of_logic(unit):
    project = load_project(unit[0])
    difference = compare(project, project_from_data(project_to_data(project) | {"open_questions": []}))
    assert ([change.outdates for change in difference.changes], difference.retest) == ([()], {})


@pytest.mark.parametrize("text", ["sifs: [", "sifs: {", "sifs: [a,", 'sifs: "'])
def test_a_project_that_ends_inside_a_bracket_is_a_clean_error(tmp_path, text):
    (path := tmp_path / "cut.yaml").write_text(text)
    result = tripbench("check", path)
    assert result.returncode == 2
    assert "cut.yaml:1: not valid YAML" in result.stderr


def test_the_printed_questions_become_a_mapping_file(tmp_path):
    project, mapping = tmp_path / "unit.yaml", tmp_path / "answers.yaml"
    printed = tripbench("import", WORKBOOK, "-o", project).stdout
    questions = printed[printed.index("format: 1") :].partition("\n\n")[0]
    again = "import", WORKBOOK, "-o", project, "--mapping", mapping
    mapping.write_text(questions)
    assert tripbench(*again, "--force").returncode == 2
    mapping.write_text(questions.replace("<a number>", "40").replace("<high or low>", "high"))
    refused = tripbench(*again)
    assert (refused.returncode, "I-7" in load_project(project).sifs) == (2, False)
    assert "--force" in refused.stderr
    assert tripbench(*again, "--force").returncode == 0
    assert load_project(project).causes["200-AT-2060-HH"].above == 40
    assert "INCOMPLETE" not in project.read_text("utf-8")
    assert tripbench("import", WORKBOOK, "-o", mapping, "--mapping", mapping, "--force").returncode == 2
