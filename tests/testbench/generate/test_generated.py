"""The generated tests pass a solver that is right, and point at what is wrong with one that is not."""

import copy
from dataclasses import replace

import pytest

from tests.support.benches import outputs_only, run_virtually, with_verdict
from tests.support.random_projects import random_project
from tests.support.tools import CONFIGS, project_from_text
from tripbench.logic.solver import Solver
from tripbench.spec.loading import load_project, project_from_data, project_to_data
from tripbench.testbench.generate.kinds import KINDS, generate
from tripbench.testbench.rigs.profiles import profile_of

SEPARATOR = load_project(CONFIGS / "separator.yaml")
EVAPORATOR = load_project(CONFIGS / "evaporator.yaml")
SHORTFALLS = ("fail", "error", "inconclusive", "aborted")


@pytest.mark.parametrize("name", ["evaporator", "separator", "isa-base-case", "starter"])
def test_every_test_of_a_bundled_project_passes(name):
    results = run_virtually(load_project(CONFIGS / f"{name}.yaml"), kinds=())
    assert {result.verdict for result in results.values()} == {"pass"}


@pytest.mark.parametrize("seed", [*range(24), 31, 49, 86, 198, 199])
def test_a_correct_solver_never_fails(seed):
    project = random_project(seed)
    for profile in (None, outputs_only(project)):
        results = run_virtually(project, profile=profile)
        assert with_verdict(results, *SHORTFALLS) == {}
        assert with_verdict(results, "pass")


def programmed(project, change):
    """A solver that was given something else than the requirements."""
    data = copy.deepcopy(project_to_data(project))
    change(data)
    wrong = project_from_data(data)
    return lambda _: Solver(wrong)


def pressure(data):
    return data["sifs"]["SIF-1"]["causes"]["PAHH-1"]


def level(data):
    return data["sifs"]["SIF-2"]["causes"]["LALL-2"]


MISTAKES = {
    "late setpoint": (
        lambda d: pressure(d).update(above=81.5),
        "SIF-1/trip-point/PAHH-1/PT-1A",
        "acts between 81",
    ),
    "early setpoint": (
        lambda d: level(d).update(below=25),
        "SIF-2/trip-point/LALL-2/LT-2A",
        "look at the setpoint",
    ),
    "3oo3": (lambda d: pressure(d).update(vote="3oo3"), "SIF-1/voting/PAHH-1/PT-1A+PT-1B", "must go safe"),
    "1oo3": (
        lambda d: pressure(d).update(vote="1oo3"),
        "SIF-1/voting/PAHH-1/PT-1A+PT-1B",
        "must stay normal",
    ),
    "missing effect": (
        lambda d: d["sifs"]["SIF-1"].update(effects=["XV-1"]),
        "SIF-1/isolation/PAHH-1",
        "P-3 must go safe",
    ),
    "extra effect": (
        lambda d: d["sifs"]["SIF-1"]["effects"].append("XV-2"),
        "SIF-1/isolation/PAHH-1",
        "XV-2 is not an effect",
    ),
    "no deadband": (
        lambda d: pressure(d).update(deadband=0),
        "SIF-1/trip-point/PAHH-1/PT-1A/deadband",
        "must stay",
    ),
    "fault ignored": (
        lambda d: pressure(d).update(on_fault="exclude"),
        "SIF-1/loss-of-signal/PAHH-1/PT-1A/under-range",
        "3.55 mA",
    ),
    "bypass reduces": (
        lambda d: pressure(d).update(on_bypass="reduce"),
        "SIF-1/bypass/PAHH-1/PT-1A/masks/PT-1B",
        "PT-1A.bypass",
    ),
    "second bypass": (
        lambda d: pressure(d).update(max_bypassed=2),
        "SIF-1/bypass/PAHH-1/PT-1A/refused",
        "PT-1B.bypass",
    ),
    "no latch": (
        lambda d: d["sifs"]["SIF-1"].update(reset="auto"),
        "SIF-1/latch-reset/PAHH-1/holds",
        "must stay",
    ),
    "short timer": (lambda d: level(d).update(delay="400 ms"), "SIF-2/delay/LALL-2/shorter", "must stay"),
    "long timer": (lambda d: level(d).update(delay="1100 ms"), "SIF-2/delay/LALL-2/longer", "looks too long"),
}


@pytest.mark.parametrize("sees_all", [True, False], ids=["every signal", "outputs only"])
@pytest.mark.parametrize("mistake", MISTAKES)
def test_a_wrong_solver_fails_the_test_that_is_about_its_mistake(mistake, sees_all):
    change, test, words = MISTAKES[mistake]
    profile = None if sees_all else outputs_only(SEPARATOR)
    results = run_virtually(
        SEPARATOR, logic=programmed(SEPARATOR, change), profile=profile, kinds=[test.split("/")[1]]
    )
    assert words in with_verdict(results, "fail")[test]


@pytest.mark.parametrize(("shortest_demand", "verdict"), [("50 ms", "fail"), ("500 ms", "pass")])
def test_a_timer_may_run_over_by_the_shortest_demand_and_no_more(shortest_demand, verdict):
    project = project_from_data(project_to_data(SEPARATOR) | {"shortest_demand": shortest_demand})
    logic = programmed(project, lambda data: level(data).update(delay="650 ms"))
    assert (
        run_virtually(project, logic=logic, kinds=["delay"])["SIF-2/delay/LALL-2/longer"].verdict == verdict
    )


def test_a_setpoint_within_tolerance_passes_and_is_recorded_as_found():
    results = run_virtually(SEPARATOR, logic=programmed(SEPARATOR, lambda d: pressure(d).update(above=80.7)))
    assert with_verdict(results, *SHORTFALLS) == {}
    [found] = results["SIF-1/trip-point/PAHH-1/PT-1A"].measurements
    assert 80 < found.low < 80.7 <= found.high <= 81
    assert (found.minimum, found.limit) == (79, 81)


def test_a_solver_that_cannot_be_reset_fails_once_and_names_the_mistake():
    def reverse(data):
        level(data)["above"] = level(data).pop("below")

    results = run_virtually(SEPARATOR, logic=programmed(SEPARATOR, reverse), profile=outputs_only(SEPARATOR))
    [message] = with_verdict(results, "fail").values()
    assert "the direction of LALL-2 on LT-2A and LT-2B looks reversed" in message
    assert not with_verdict(results, "pass")


@pytest.mark.parametrize(
    ("fault", "test", "finding"),
    [
        ("FV-1:slow=7s", "response-time/TAHH-101/TT-2", ("FV-1", "final", "DOP")),
        ("FV-1:stuck", "valve-stroke/FV-1", ("FV-1", "final", "FTC")),
        ("FV-1:part-way", "response-time/TAHH-101/TT-3", ("FV-1", "final", "FTC")),
        ("FV-1:normal-switch", "valve-stroke/FV-1", ("FV-1", "final", None)),
        ("TT-2:frozen", "trip-point/TAHH-101/TT-2", ("TT-2", "sensor", "FTF")),
        ("TT-3:offset=-3", "trip-point/TAHH-101/TT-3", ("TT-3", "sensor", "FTF")),
    ],
)
def test_an_injected_fault_is_found_and_charged_to_its_device(fault, test, finding):
    result = run_virtually(EVAPORATOR, faults=[fault], kinds=[test.split("/")[0]])[f"SIF-101/{test}"]
    assert result.verdict == "fail"
    [found] = result.findings
    assert (found.tag, found.subsystem, finding[2] and found.mode) == finding


def test_a_cause_that_another_hides_is_skipped_not_passed():
    project = project_from_text(
        """
        inputs: {PT: {range: [0, 100]}}
        outputs: {XV: {}}
        sifs: {S: {causes: {H: {sensors: [PT], above: 70}, HH: {sensors: [PT], above: 90}}, effects: [XV]}}
        """
    )
    results = run_virtually(project, profile=outputs_only(project), kinds=["trip-point"])
    assert results["S/trip-point/H/PT"].verdict == "pass"
    assert "because H" in with_verdict(results, "skipped")["S/trip-point/HH/PT"]
    assert run_virtually(project, kinds=["trip-point"])["S/trip-point/HH/PT"].verdict == "pass"


@pytest.mark.parametrize("setpoint", ["above: 100", "below: 0"])
def test_a_setpoint_at_the_end_of_the_range_is_tested(setpoint):
    project = project_from_text(
        f"""
        inputs: {{PT: {{range: [0, 100]}}}}
        outputs: {{XV: {{}}}}
        sifs: {{S: {{response_time: 1 s, causes: {{C: {{sensors: [PT], {setpoint}}}}}, effects: [XV]}}}}
        """
    )
    assert {result.verdict for result in run_virtually(project).values()} == {"pass"}


def test_test_ids_are_unique_and_every_kind_is_generated():
    project = project_from_text(
        """
        parts: {valve: {lambda_du: 1e-6 /h, partial_stroke: {interval: 90 d, coverage: 60 %}}}
        inputs: {A: {range: [0, 100]}, B: {range: [0, 100]}}
        outputs: {XV: {parts: [valve], travel: 2 s, max_leak: 1}}
        sifs: {S: {response_time: 5 s, causes: {C: {sensors: [A, B], above: 80, delay: 1 s}}, effects: [XV]}}
        """
    )
    cases = generate(project, profile_of(project, None))
    assert len({case.id for case in cases}) == len(cases)
    assert {case.kind for case in cases} == {name for name, kind in KINDS.items() if kind.by_default}
    assert {result.verdict for result in run_virtually(project).values()} == {"pass"}
    assert run_virtually(project, faults=["XV:leak"])["S/valve-stroke/XV/leakage"].findings[0].mode == "LCP"
    assert run_virtually(project, faults=["XV:stuck"])["S/partial-stroke/XV"].verdict == "fail"


def test_valves_that_move_together_are_seen_in_file_order():
    """A virtual run's record must not depend on Python's hash seed."""
    valves = [f"XV-{number}" for number in range(12)]
    project = project_from_data(
        {
            "format": 1,
            "name": "Many valves",
            "inputs": {"PS-1": {"type": "digital"}},
            "outputs": {tag: {} for tag in valves},
            "sifs": {"SIF-1": {"causes": {"PAH-1": {"sensors": ["PS-1"]}}, "effects": valves}},
        }
    )
    steps = [text for _, text in run_virtually(project)["SIF-1/isolation/PAH-1"].steps]
    seen = [text for text in steps if text.endswith(".normal off")][: len(valves)]
    assert seen == [f"Saw {tag}.normal off" for tag in valves]


def test_with_no_limit_switch_leakage_is_measured_only_once_the_valve_has_had_time_to_shut():
    project = project_from_text(
        """
        inputs: {PS: {type: digital}}
        outputs: {XV: {travel: 2 s, max_leak: 1}}
        sifs: {S: {causes: {C: {sensors: [PS]}}, effects: [XV]}}
        """
    )
    options = {
        "profile": replace(outputs_only(project), services={"leakage": "rig"}),
        "kinds": ["valve-stroke"],
    }
    assert run_virtually(project, **options)["S/valve-stroke/XV/leakage"].verdict == "pass"
    assert (
        run_virtually(project, faults=["XV:leak"], **options)["S/valve-stroke/XV/leakage"].verdict == "fail"
    )
