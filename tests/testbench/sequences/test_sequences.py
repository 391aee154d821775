"""Sequences never fail correct logic, scale with the plant, and say what they did not cover."""

import copy
from dataclasses import replace

import pytest

from tests.support.benches import SEQUENCE_KINDS, outputs_only, run_virtually, with_verdict
from tests.support.random_projects import random_project
from tests.support.tools import CONFIGS, project_from_text
from tripbench.logic.contract import Scan
from tripbench.logic.solver import Solver
from tripbench.spec.loading import load_project, project_from_data, project_to_data
from tripbench.testbench.generate.kinds import generate
from tripbench.testbench.rigs.profiles import profile_of
from tripbench.testbench.sequences.moves import neighbourhood

SHORTFALLS = ("fail", "inconclusive", "error", "aborted")
SEPARATOR = load_project(CONFIGS / "separator.yaml")


def switches(count, shared=""):
    """A plant of SIFs with one switch and one valve each."""
    numbers = range(1, count + 1)
    return project_from_data(
        {
            "format": 1,
            "inputs": {f"PS-{n}": {"type": "digital"} for n in numbers},
            "outputs": {tag: {} for tag in (*(f"XV-{n}" for n in numbers), *filter(None, [shared]))},
            "sifs": {
                f"SIF-{n}": {
                    "causes": {f"C-{n}": {"sensors": [f"PS-{n}"]}},
                    "effects": list(filter(None, [f"XV-{n}", shared])),
                }
                for n in numbers
            },
        }
    )


@pytest.mark.parametrize(
    "seed", [1, 2, *(pytest.param(seed, marks=pytest.mark.system) for seed in (0, *range(3, 10)))]
)
def test_a_correct_solver_never_fails(seed):
    project = random_project(seed)
    results = run_virtually(
        project, profile=outputs_only(project) if seed % 2 else None, kinds=SEQUENCE_KINDS
    )
    assert with_verdict(results, *SHORTFALLS) == {}
    assert {result.kind for result in results.values() if result.verdict == "pass"} >= {
        "combination",
        "duration",
    }


def test_two_bypasses_of_one_vote_are_not_ended_together():
    """With one of them ended, this vote trips. A solver that sees both end at once is right not to."""
    results = run_virtually(random_project(177), kinds=["exploration"], only="SIF-2")
    assert [result.verdict for result in results.values()] == ["pass"]


def test_equipment_in_service_gets_sequences_only_if_they_are_named():
    profile = profile_of(SEPARATOR, None)
    assert {case.kind for case in generate(SEPARATOR, profile, as_found=True)}.isdisjoint(SEQUENCE_KINDS)
    assert {case.kind for case in generate(SEPARATOR, profile, kinds=["sweep"], as_found=True)} == {"sweep"}


def test_sequences_come_after_the_simple_tests_of_every_sif():
    is_sequence = [case.kind in SEQUENCE_KINDS for case in generate(SEPARATOR, profile_of(SEPARATOR, None))]
    assert is_sequence == sorted(is_sequence)


def test_a_small_vote_is_tried_in_every_state():
    result = run_virtually(SEPARATOR, kinds=["combination"])["SIF-1/combination/PAHH-1/states"]
    # Three sensors with three states each, with no bypass or one of three; and three changes in one scan.
    assert len({text for _, text in result.steps if text.startswith("Trying")}) == 3**3 * 4 + 3


def test_the_neighbourhood_is_bounded_and_holds_only_what_shares_something():
    apart, joined = switches(30), switches(30, shared="ESDV")
    assert neighbourhood(apart, profile_of(apart, None), "SIF-15") == ["SIF-15"]
    assert set(neighbourhood(joined, profile_of(joined, None), "SIF-15")) == {
        f"SIF-{n}" for n in range(11, 19)
    }


def blocked_while(signal, value, switch):
    """A solver that does not see this switch open while another signal has this value."""

    class Blocked(Solver):
        def __init__(self, project):
            super().__init__(project)
            self.given = {}

        def scan(self, now, changes):
            self.given.update(changes)
            hidden = self.given.get(signal) == value
            return super().scan(now, {**changes, switch: 1 if hidden else self.given[switch]})

    return Blocked


@pytest.mark.parametrize(
    ("signal", "value"), [("PS-12.bypass", 1), ("PS-12", 0), ("SIF-12.reset", 1), ("SIF-12.manual_trip", 1)]
)
def test_a_condition_at_the_far_end_of_a_plant_is_met_and_named(signal, value):
    project = switches(12)
    results = run_virtually(project, logic=blocked_while(signal, value, "PS-2"), kinds=["combination"])
    failures = with_verdict(results, *SHORTFALLS)
    steps = failures["SIF-2/combination/rest-of-plant"].partition("It needs each of these steps: ")[2]
    assert {results[name].findings[0].tag for name in failures} == {"SIF-2"}
    assert (steps.count(" to "), f"{signal} to" in steps, "PS-2 to 0" in steps) == (2, True, True)


def test_a_sif_that_another_always_hides_is_skipped_and_not_passed():
    project = project_from_text(
        """
        inputs: {PS: {type: digital}}
        outputs: {XV: {}}
        sifs:
          A: {causes: {CA: {sensors: [PS]}}, effects: [XV]}
          B: {causes: {CB: {sensors: [PS]}}, effects: [XV]}
        """
    )
    results = run_virtually(project, profile=outputs_only(project), kinds=["combination"])
    assert results["A/combination/CA/PS"].verdict == "pass"  # the other SIF can be reset first
    one_button = run_virtually(
        project, profile=replace(outputs_only(project), watched=frozenset()), kinds=SEQUENCE_KINDS
    )
    assert {result.verdict for result in one_button.values()} == {"skipped"}


def test_a_rig_in_real_time_holds_for_less_and_says_so():
    real = replace(outputs_only(SEPARATOR), real_time=True)
    results = run_virtually(SEPARATOR, profile=real, kinds=["duration"], long=False)
    held = results["SIF-2/duration/together"]
    assert (held.verdict, held.message) == ("pass", "Each state was held for 32 s.")
    assert any("lasted over 32 s: give --long" in gap for gap in held.not_covered)


def test_logic_that_is_never_idle_is_held_past_a_16_bit_counter_and_says_so(monkeypatch):
    monkeypatch.setattr("tripbench.testbench.sequences.player.PAST_A_16_BIT_COUNTER", 500)

    class Restless(Solver):
        def next_due(self):
            return 0

    result = run_virtually(switches(1), logic=Restless, kinds=["duration"])["SIF-1/duration/together"]
    assert result.verdict == "pass"
    assert any("idle time could not be skipped" in gap for gap in result.not_covered)


def test_a_failure_that_does_not_come_again_still_fails():
    class Once(Solver):
        trips = 0

        def scan(self, now, changes):
            result = super().scan(now, changes)
            Once.trips += result.changes.get("XV-1") == 0
            return (
                Scan({**result.changes, "XV-1": 1}, [])
                if Once.trips == 5 and "XV-1" in result.changes
                else result
            )

    (message,) = with_verdict(run_virtually(switches(1), logic=Once, kinds=["exploration"]), "fail").values()
    assert "It did not happen again on a replay" in message


def test_a_sif_that_resets_itself_must_still_show_the_shortest_demand():
    data = project_to_data(switches(1))
    data["sifs"]["SIF-1"] |= {"reset": "auto", "response_time": "2 s"}
    slow = copy.deepcopy(data)
    slow["sifs"]["SIF-1"]["causes"]["C-1"]["delay"] = "800 ms"
    project = project_from_data(data)
    for given, verdict in ((data, "pass"), (slow, "fail")):
        results = run_virtually(
            project, logic=lambda _, given=given: Solver(project_from_data(given)), kinds=["duration"]
        )
        assert results["SIF-1/duration/shortest"].verdict == verdict
