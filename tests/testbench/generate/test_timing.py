"""Response times and timers: what is measured, and what is owned up to as not shown."""

from dataclasses import replace

import pytest

from tests.support.benches import outputs_only, run_virtually
from tests.support.tools import CONFIGS, project_from_text
from tripbench.logic.solver import Solver
from tripbench.spec.loading import load_project
from tripbench.testbench.bench.contract import Control
from tripbench.testbench.rigs.profiles import profile_of
from tripbench.units import MILLISECOND

SEPARATOR = load_project(CONFIGS / "separator.yaml")


def test_times_are_split_over_sensor_solver_and_final_element():
    project = project_from_text(
        """
        scan: 10 ms
        inputs: {PT: {range: [0, 100], lag: 1 s}}
        outputs: {XV: {travel: 2 s}}
        sifs:
          S:
            response_time: 4 s
            budget: {sensor: 900 ms}
            causes: {C: {sensors: [PT], above: 80, delay: 300 ms}}
            effects: [XV]
        """
    )
    result = run_virtually(project, kinds=["response-time"])["S/response-time/C/PT"]
    times = {m.name: m.high for m in result.measurements}
    expected = {"sensor_time": 1.0, "solver_time": 0.3, "final_time": 2.0, "response_time": 3.3}
    assert times == pytest.approx(expected, abs=0.021)
    assert result.verdict == "fail"
    assert [(f.tag, f.mode) for f in result.findings] == [("PT", "DOP")]


def test_with_no_limit_switch_the_time_ends_at_the_command_and_says_so():
    results = run_virtually(
        SEPARATOR, profile=outputs_only(SEPARATOR), kinds=["response-time", "valve-stroke"]
    )
    result = results["SIF-2/response-time/LALL-2/LT-2A"]
    assert [(m.name, m.subject, m.high, m.limit) for m in result.measurements] == [
        ("response_time", "XV-2", 0.51, 0.8),
        ("response_time", "P-3", 0.51, 0.8),
    ]
    assert any("travel of XV-2" in gap for gap in result.not_covered)
    assert results["SIF-2/valve-stroke/XV-2"].verdict == "skipped"


def test_a_time_with_no_limit_is_measured_but_not_passed():
    project = project_from_text(
        """
        inputs: {PT: {range: [0, 100]}}
        outputs: {XV: {travel: 2 s}}
        sifs: {S: {causes: {C: {sensors: [PT], above: 80}}, effects: [XV]}}
        """
    )
    [result] = run_virtually(project, kinds=["response-time"]).values()
    assert result.verdict == "skipped"
    assert result.measurements[0].high == 2.02


@pytest.mark.parametrize(("poll", "verdict"), [(280, "pass"), (290, "inconclusive"), (324, "fail")])
def test_a_step_that_was_lucky_in_a_slow_poll_does_not_pass(poll, verdict):
    """The step is answered in one 20 ms scan, and the solver's budget is 300 ms."""
    project = load_project(CONFIGS / "evaporator.yaml")
    profile = replace(profile_of(project, None), polls={"TT-2": poll * MILLISECOND - 1})
    results = run_virtually(project, profile=profile, kinds=["response-time"])
    assert [result.verdict for result in results.values()] == [verdict, "pass"]


@pytest.mark.parametrize(("timer", "shown"), [("100 ms", False), ("1 s", True)])
def test_a_timer_too_short_to_tell_from_none_is_listed_as_not_covered(timer, shown):
    project = project_from_text(
        f"""
        scan: 50 ms
        inputs: {{PT: {{range: [0, 100], fault_delay: {timer}}}}}
        outputs: {{XV: {{}}, P: {{}}}}
        sifs:
          S:
            causes: {{C: {{sensors: [PT], above: 80, delay: {timer}}}}}
            effects: [XV, {{tag: P, after: {timer}}}]
        """
    )
    results = run_virtually(project, kinds=["delay"])
    for name in ("C/longer", "C/PT/lasting-fault", "P/after"):
        result = results[f"S/delay/{name}"]
        assert (result.verdict, result.not_covered == []) == ("pass", shown), name


@pytest.mark.parametrize(
    ("lag", "delay", "verdict"), [(0, 0, "pass"), (0, 1.5, "fail"), (10, 1.5, "inconclusive")]
)
def test_a_slow_ramp_by_hand_cannot_hide_a_late_solver_that_trips_early(lag, delay, verdict):
    """The ramp takes about 1.4 s from 79.1 to 80, which would leave only 0.1 s of the delay in view."""
    text = """
        inputs: {PT: {range: [0, 100], lag: %s s}}
        outputs: {XV: {}}
        sifs: {S: {causes: {C: {sensors: [PT], above: %s, delay: %s s}}, effects: [XV], response_time: 1 s}}
        """
    project, built = project_from_text(text % (lag, 80, 0)), project_from_text(text % (lag, 79.1, delay))
    plain = outputs_only(project)
    controls = {**plain.controls, "PT": Control("process", manual=True)}
    profile = replace(plain, controls=controls, watched=frozenset({"PT", "XV"}))
    [result] = run_virtually(
        project, logic=lambda _: Solver(built), profile=profile, kinds=["response-time"]
    ).values()
    assert result.verdict == verdict, result.message


def test_the_solver_is_not_blamed_where_an_unseen_enabling_switch_may_have_stuck():
    project = project_from_text(
        """
        inputs: {PT: {range: [0, 100]}, ZS: {type: digital}}
        outputs: {XV: {}}
        sifs:
          S: {causes: {C: {sensors: [PT], above: 80, enabled_when: ZS}}, effects: [XV], response_time: 1 s}
        """
    )
    plain = outputs_only(project)
    profile = replace(plain, controls={**plain.controls, "ZS": Control("process")})
    [result] = run_virtually(
        project, profile=profile, faults=["ZS:stuck=0"], kinds=["response-time"]
    ).values()
    assert (result.verdict, [finding.subsystem for finding in result.findings]) == ("fail", ["unknown"])
    assert "whether the solver reads ZS as 1" in result.message
