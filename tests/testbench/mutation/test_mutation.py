"""The tests catch seeded defects, and what they miss is reported as missed."""

import asyncio
from dataclasses import replace
from functools import cache

import pytest

from tests.support.benches import outputs_only, run_virtually, with_verdict
from tests.support.tools import CONFIGS, project_from_text
from tripbench.drivers.registry import load_rig
from tripbench.logic.solver import Solver
from tripbench.spec.loading import load_project
from tripbench.testbench.mutation.campaign import Campaign
from tripbench.testbench.mutation.difference import Search
from tripbench.testbench.mutation.seeding import Defect
from tripbench.testbench.rigs.profiles import profile_of

SEPARATOR = load_project(CONFIGS / "separator.yaml")


def outcomes_of(campaign):
    async def run():
        return [outcome async for outcome in campaign.outcomes()]

    return asyncio.run(run())


def mutate(project, profile=None):
    return outcomes_of(Campaign(project, profile or profile_of(project, None)))


@cache
def mutate_bundled(name):
    return mutate(load_project(CONFIGS / f"{name}.yaml"))


def with_result(outcomes, result):
    return {each.defect.description: each.message for each in outcomes if each.result == result}


def chain(count):
    """SIFs that each share an output with the next."""
    inputs = ", ".join(f"P{n}: {{type: digital}}" for n in range(count))
    outputs = ", ".join(f"X{n}: {{}}" for n in range(count + 1))
    sifs = ", ".join(
        f"S{n}: {{response_time: 1 s, causes: {{C{n}: {{sensors: [P{n}]}}}}, effects: [X{n}, X{n + 1}]}}"
        for n in range(count)
    )
    return project_from_text(f"{{inputs: {{{inputs}}}, outputs: {{{outputs}}}, sifs: {{{sifs}}}}}")


@pytest.mark.system
@pytest.mark.parametrize("name", ["evaporator", "isa-base-case", "starter"])
def test_no_defect_survives_on_a_bundled_project(name):
    outcomes = mutate_bundled(name)
    assert with_result(outcomes, "survived") == {}
    assert len(with_result(outcomes, "caught")) > 90


@pytest.mark.system
def test_on_the_separator_only_settings_that_mean_the_same_go_uncaught():
    outcomes = mutate(SEPARATOR)
    assert with_result(outcomes, "survived") == {}
    # With one bypass, these give 2oo2 and 1oo1 either way.
    assert set(with_result(outcomes, "no-difference")) == {
        "PAHH-1 has on_bypass: healthy, not exclude",
        "LALL-2 has on_bypass: reduce, not exclude",
        "LALL-2 has on_bypass: healthy, not exclude",
    }


@pytest.mark.system
def test_what_survives_on_the_separator_rig_is_what_that_rig_lacks():
    outcomes = mutate(SEPARATOR, profile_of(SEPARATOR, load_rig(CONFIGS / "separator.rig.yaml", SEPARATOR)))
    survived = with_result(outcomes, "survived")
    assert all(reason.startswith(("the rig ", "it takes a wait")) for reason in survived.values())
    assert survived["SIF-2 has no manual trip"] == "the rig cannot drive SIF-2.manual_trip"
    assert survived["SIF-1 starts untripped"] == "the rig cannot restart the solver"
    assert "--long" in survived["A bypass of PT-1A has no time limit"]
    visible = {"setpoint", "span", "direction", "deadband", "vote", "timer", "effect"}
    assert {each.result for each in outcomes if each.defect.kind in visible} == {"caught"}
    assert "The reset of SIF-2 also clears SIF-1" in with_result(outcomes, "no-difference")  # one button


@pytest.mark.system
@pytest.mark.parametrize("sees_all", [True, False], ids=["every signal", "outputs only"])
def test_every_timer_and_gate_defect_is_caught_although_the_solver_may_be_slow(sees_all):
    project = project_from_text(
        """
        scan: 10 ms
        shortest_demand: 50 ms
        inputs: {PT: {range: [0, 100], fault_delay: 400 ms}, FS: {type: digital}, RUN: {type: digital}}
        outputs: {XV: {}, P: {}}
        sifs:
          S:
            response_time: 4 s
            causes:
              HIGH: {sensors: [PT], above: 80, delay: 300 ms, enabled_when: RUN}
              FLOW: {sensors: [FS], startup_override: 2 s}
            effects: [XV, {tag: P, after: 500 ms}]
        """
    )
    campaign = Campaign(project, profile_of(project, None) if sees_all else outputs_only(project))
    campaign.defects = [defect for defect in campaign.defects if defect.kind in ("timer", "gate")]
    missed = {each.defect.description for each in outcomes_of(campaign) if each.result != "caught"}
    assert len(campaign.defects) == 20
    assert missed == (set() if sees_all else {"Bad quality on RUN disables HIGH"})


def results_for(project, words):
    campaign = Campaign(project, profile_of(project, None))
    campaign.defects = [defect for defect in campaign.defects if words in defect.description]
    return [each.result for each in outcomes_of(campaign)]


@pytest.mark.parametrize("resets", [("auto", "auto"), ("manual", "auto"), ("auto", "manual")])
def test_a_shared_output_that_either_sif_releases_is_caught_whatever_their_resets(resets):
    project = project_from_text(
        f"""
        inputs: {{A: {{type: digital}}, B: {{type: digital}}}}
        outputs: {{XV: {{}}}}
        sifs:
          S1: {{reset: {resets[0]}, causes: {{CA: {{sensors: [A]}}}}, effects: [XV]}}
          S2: {{reset: {resets[1]}, causes: {{CB: {{sensors: [B]}}}}, effects: [XV]}}
        """
    )
    assert results_for(project, "goes normal when any one") == ["caught"]


@pytest.mark.parametrize("on_bypass", ["exclude", "reduce", "healthy"])
@pytest.mark.parametrize(("device", "level"), [("{type: digital}", ""), ("{range: [0, 100]}", "above: 80, ")])
def test_a_bypass_that_leaves_a_failure_voting_by_its_value_is_caught(device, level, on_bypass):
    cause = f"{{sensors: [A, B, C], {level}vote: 2oo3, on_fault: use_value, on_bypass: {on_bypass}}}"
    project = project_from_text(
        f"""
        inputs: {{A: {device}, B: {device}, C: {device}}}
        outputs: {{XV: {{}}}}
        sifs: {{S: {{causes: {{HIGH: {cause}}}, effects: [XV]}}}}
        """
    )
    assert results_for(project, "does not mask its fault") == ["caught"] * 3


@pytest.mark.system
def test_the_search_finds_a_difference_for_every_caught_defect_and_none_for_correct_logic():
    project = load_project(CONFIGS / "starter.yaml")
    profile = profile_of(project, None)
    caught = [each.defect for each in mutate_bundled("starter") if each.result == "caught"]
    assert [d.description for d in caught if not Search(project, profile, d, as_rig=False).find()] == []
    assert Search(project, profile, Defect("SIF-101", "vote", "none", Solver), as_rig=False).find() is None


@pytest.mark.system
def test_the_defects_that_need_a_condition_or_time_get_past_the_simple_tests_but_not_the_sequences():
    outcomes = [each for each in mutate_bundled("starter") if each.defect.kind in ("combination", "duration")]
    project, caught = load_project(CONFIGS / "starter.yaml"), with_result(outcomes, "caught")
    assert len(caught) >= len(outcomes) - 1 > 10
    lost = next(each for each in outcomes if "loses its latch once" in each.defect.description)
    assert "/duration/" in lost.test
    assert with_verdict(run_virtually(project, logic=lost.defect.build), "fail") == {}


def test_a_condition_of_another_sif_brings_that_sif_into_the_part_that_is_run():
    project = chain(30)
    campaign = Campaign(project, profile_of(project, None), ["S15"])
    campaign.defects = [d for d in campaign.defects if d.involves and d.description.startswith("C15 is ign")]
    assert {(each.result, each.test) for each in outcomes_of(campaign)} == {
        ("caught", "S15/combination/C15/P15")
    }


def test_a_test_that_correct_logic_fails_catches_nothing():
    project = project_from_text(
        """
        inputs: {PS: {type: digital}}
        outputs: {XV: {travel: 5 s}}
        sifs: {S: {response_time: 1 s, causes: {C: {sensors: [PS]}}, effects: [XV]}}
        """
    )
    campaign = Campaign(project, profile_of(project, None))
    campaign.defects = [Defect("S", "timer", "no defect at all", Solver)]
    assert [each.result for each in outcomes_of(campaign)] == ["no-difference"]
    assert "S/response-time/C/PS" in campaign.unusable


@pytest.mark.system
def test_a_rig_that_watches_nothing_catches_nothing():
    project = chain(1)
    outcomes = mutate(project, replace(outputs_only(project), watched=frozenset()))
    assert with_result(outcomes, "caught") == {}
    assert with_result(outcomes, "survived")


@pytest.mark.system
def test_a_defect_is_run_on_a_small_part_of_a_large_plant_and_fails_the_whole_too():
    project, sizes = chain(30), []
    campaign = Campaign(project, profile_of(project, None), ["S15"])
    defect = next(each for each in campaign.defects if each.description == "S15 also trips X14")
    campaign.defects = [
        replace(defect, build=lambda part: sizes.append(len(part.sifs)) or defect.build(part))
    ]
    [outcome] = outcomes_of(campaign)
    assert max(sizes) == 9  # itself, and the 8 whose resets its tests press
    assert outcome.test in with_verdict(
        run_virtually(project, logic=defect.build, kinds=["isolation"]), "fail"
    )
