import itertools

import pytest

from tests.support.tools import project_from_text
from tripbench.console.live.picture import Known, Picture
from tripbench.logic.solver import Solver
from tripbench.spec.project import Cause
from tripbench.spec.voting import SensorState, VoteRules


@pytest.mark.parametrize(
    ("setting", "expected"),
    [
        ({"on_fault": "trip"}, ["1oo2", "1oo1", "tripping"]),
        ({"on_fault": "exclude"}, ["2oo2", "1oo1", "1oo1"]),
        ({"on_fault": "use_value"}, [None, None, None]),
        ({"on_bypass": "exclude"}, ["2oo2", "1oo1", "1oo1"]),
        ({"on_bypass": "reduce"}, ["1oo2", "1oo1", "1oo1"]),
        ({"on_bypass": "healthy"}, ["2oo2", "unable to trip", "1oo1"]),
    ],
)
def test_one_lost_sensor_degrades_the_vote(setting, expected):
    lost = SensorState(False, faulted="on_fault" in setting, bypassed="on_bypass" in setting)
    for vote, degraded in zip(["2oo3", "2oo2", "1oo2"], expected, strict=True):
        cause = Cause(sensors=tuple("ABC"[: int(vote[-1])]), vote=vote, **setting)
        assert VoteRules(cause).degraded([lost, *[SensorState(False)] * (len(cause.sensors) - 1)]) == degraded


def project_with(settings):
    return project_from_text(f"""
inputs: {{A: {{range: [0, 100]}}, B: {{range: [0, 100]}}, C: {{range: [0, 100]}}}}
outputs: {{XV: {{}}}}
sifs:
  S:
    causes: {{HH: {{sensors: [A, B, C], above: 80, deadband: 3, max_bypassed: 3, {settings}}}}}
    effects: [XV]
""")


@pytest.mark.parametrize("on_bypass", ["exclude", "reduce", "healthy"])
@pytest.mark.parametrize("on_fault", ["trip", "exclude"])
@pytest.mark.parametrize("vote", ["1oo3", "2oo3", "3oo3"])
def test_the_degraded_vote_predicts_the_solver(vote, on_fault, on_bypass):
    project = project_with(f"vote: {vote}, on_fault: {on_fault}, on_bypass: {on_bypass}")
    states = [(50, 0), (90, 0), (None, 0), (90, 1), (None, 1)]
    for chosen in itertools.product(states, repeat=3):
        values = {}
        for tag, (value, bypass) in zip("ABC", chosen, strict=True):
            values |= {tag: value, f"{tag}.bypass": bypass}
        picture = Picture(project)
        picture.show(Known(values | Solver(project).scan(0, values).changes))
        row = picture.rows["HH"]
        now = row["degraded"] or vote
        trips = chosen.count((90, 0)) >= int(now[0]) if "oo" in now else now == "tripping"
        assert trips == row["active"], (chosen, now)


def test_a_vote_holds_through_the_deadband():
    project = project_with("vote: 2oo3")
    values = dict.fromkeys("ABC", 50)
    picture, known = Picture(project), Known(values | Solver(project).scan(0, values).changes)
    picture.show(known)
    for value, votes in [(79.9, 0), (80, 1), (77, 1), (76.9, 0), (79, 0)]:
        known.values["A"] = value
        picture.refresh(["A"])
        assert picture.rows["HH"]["votes"] == votes, value


def test_what_cannot_be_seen_is_unknown():
    picture = Picture(project_with("vote: 2oo3"))
    picture.show(Known({"A": 50, "B": None}))
    rows = picture.rows
    assert [rows[tag]["quality"] for tag in "ABC"] == ["good", "bad", "unknown"]
    assert rows["HH"]["votes"] is rows["S"]["tripped"] is rows["XV"]["tripped"] is None


@pytest.mark.parametrize(("value", "fault"), [(-25, True), (-1, None), (104, None), (110, True)])
def test_a_broken_loop_is_a_fault_even_if_the_solver_does_not_say(value, fault):
    picture = Picture(project_with("vote: 2oo3"))
    picture.show(Known({"A": value}))
    assert picture.rows["A"]["fault"] is fault
