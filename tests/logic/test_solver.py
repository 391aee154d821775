import math
import tracemalloc

import pytest

from tests.logic.plant import Plant
from tripbench.logic.channel import InputChannel
from tripbench.logic.solver import Solver
from tripbench.logic.voter import Voter
from tripbench.spec.loading import project_from_data
from tripbench.units import HOUR, MILLISECOND

PROJECT = """
    bypass_limit: 1 h
    on_bypass_limit: {on_limit}
    inputs:
      A: {{range: [0, 100], {a}}}
      B: {{range: [0, 100]}}
      F: {{range: [0, 100]}}
    outputs: {{V: {{}}, W: {{energise_to_trip: true}}}}
    sifs:
      S:
        effects: [V, {{tag: W, after: 1 s}}]
        causes:
          HH: {{sensors: [A, B], above: 80, {high}}}
          LL: {{sensors: [F], below: 20, {low}}}
"""
HEALTHY = {"A": 50, "B": 50, "F": 50}


def project(a="", high="", low="", on_limit="alarm"):
    return PROJECT.format(a=a, high=high, low=low, on_limit=on_limit)


def running(solver=Solver, **settings):
    plant = Plant(project(**settings), solver)
    plant.scan(HEALTHY)
    assert plant.reset()["S.tripped"] == 0
    return plant


def test_power_up_is_safe_at_once_and_a_reset_already_held_clears_nothing():
    plant = Plant(project())
    out = plant.scan({**HEALTHY, "S.reset": 1, "V.safe": 1})
    assert (out["V"], out["W"], out["S.first_out"]) == (0, 1, "power_up")
    assert plant.scan({"S.reset": 1})["S.tripped"] == 1
    out = plant.reset()
    assert (out["V"], out["W"], out["S.first_out"]) == (1, 0, "")


@pytest.mark.parametrize("value", [None, math.nan, math.inf, -2.5, 106.25])
def test_a_value_that_cannot_be_trusted_faults_and_trips(value):
    out = running().scan({"A": value})
    assert (out["A.fault"], out["V"]) == (1, 0)


def test_the_deadband_includes_its_edge():
    plant = running(high="deadband: 3.3")
    assert [plant.scan({"A": value})["HH.active"] for value in (79.99, 80, 76.7, 76.69)] == [0, 1, 1, 0]


def test_a_current_out_of_range_is_a_value_until_the_fault_delay_ends():
    plant = running(a="fault_delay: 1 s", high="on_fault: exclude")
    assert plant.scan({"A": 120})["HH.active"] == 1
    assert plant.scan(ms=999)["A.fault"] == 0
    assert (plant.scan(ms=1)["A.fault"], plant.out["HH.active"]) == (1, 0)


def test_only_a_good_value_ends_a_fault():
    plant = running(a="fault_delay: 1 s")
    assert [plant.scan({"A": value})["A.fault"] for value in (None, -20, 120, 50)] == [1, 1, 1, 0]


def test_a_delay_restarts_and_is_due_exactly():
    plant = running(high="delay: 500 ms")
    plant.scan({"A": 90})
    plant.scan({"A": 50}, ms=499)
    assert plant.solver.next_due() is None
    plant.scan({"A": 90})
    assert plant.solver.next_due() == plant.now + 500 * MILLISECOND
    assert [plant.scan(ms=ms)["V"] for ms in (499, 1)] == [1, 0]


def test_an_effect_is_timed_from_when_it_is_first_demanded():
    plant = running(high="effects: [V]")
    plant.scan({"A": 90})
    assert plant.scan({"S.manual_trip": 1}, ms=5000)["W"] == 0
    assert plant.scan({"S.manual_trip": 0}, ms=999)["W"] == 0
    assert (plant.scan(ms=1)["W"], plant.out["S.first_out"]) == (1, "HH")


def test_first_out_ties_go_by_file_order_and_then_to_the_manual_trip():
    assert running().scan({"S.manual_trip": 1, "F": 0, "B": 90})["S.first_out"] == "HH"


def test_a_refused_reset_is_forgotten_and_bad_quality_makes_no_edge():
    plant = running()
    plant.scan({"A": 90})
    plant.reset()
    assert plant.kinds("S") == ["reset_refused"]
    for changes in ({"A": 50}, {"S.reset": 0}, {"S.reset": None}, {"S.reset": 1}):
        assert plant.scan(changes)["S.tripped"] == 1
    assert plant.reset()["S.tripped"] == 0


def test_an_override_starts_only_on_a_reset_that_clears_the_latch():
    plant = Plant(project(low="startup_override: 10 s"))
    plant.scan({**HEALTHY, "F": 0})
    assert (plant.reset()["V"], plant.out["LL.active"]) == (1, 1)
    plant.reset()
    assert [plant.scan(ms=ms)["V"] for ms in (9979, 1)] == [1, 0]


def test_bypasses_are_released_before_requests_are_granted_in_input_order():
    plant = running()
    plant.scan({"B.bypass": 1, "A.bypass": 1})
    assert (plant.kinds("A"), plant.kinds("B")) == (["bypassed"], ["bypass_refused"])
    assert plant.scan({"A.bypass": 0})["B.bypassed"] == 0
    plant.scan({"B.bypass": 0})
    plant.scan({"B.bypass": 1})
    out = plant.scan({"A.bypass": 1, "B.bypass": None})
    assert (out["A.bypassed"], out["B.bypassed"]) == (1, 0)


@pytest.mark.parametrize(("on_limit", "still_bypassed"), [("alarm", 1), ("remove", 0)])
def test_the_bypass_limit(on_limit, still_bypassed):
    plant = running(on_limit=on_limit)
    plant.scan({"A.bypass": 1, "A": 90})
    assert plant.solver.next_due() == plant.now + HOUR
    out = plant.scan(ms=3_600_000)
    assert (out["A.bypass_expired"], out["A.bypassed"], out["V"]) == (1, still_bypassed, still_bypassed)
    assert plant.scan({"A.bypass": 0})["A.bypass_expired"] == 0


def test_sensors_that_creep_apart_together_raise_the_deviation_alarm():
    plant = running(high="deviation: 5")
    seen = [plant.scan({"A": 50 + step / 10, "B": 50 - step / 10})["HH.deviation"] for step in range(30)]
    assert seen == [0] * 26 + [1] * 4


def test_chatter_on_a_long_timer_does_not_use_up_memory():
    plant = running()
    plant.scan({"F.bypass": 1})
    tracemalloc.start()
    for number in range(10_000):
        plant.scan({"A.bypass": number % 2})
    used, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert used < 50_000
    assert plant.solver.next_due() == 40 * MILLISECOND + HOUR


def test_a_scan_evaluates_only_what_left_its_band():
    updated = []

    class Counted(InputChannel):
        def update(self, scan):
            updated.append(self.tag)
            super().update(scan)

    class Counting(Solver):
        channel_type = Counted

    numbers = range(200)
    data = {
        "format": 1,
        "inputs": {f"PT-{n}": {"range": [0, 100]} for n in numbers},
        "outputs": {f"XV-{n}": {} for n in numbers},
        "sifs": {
            f"S-{n}": {"effects": [f"XV-{n}"], "causes": {f"C-{n}": {"sensors": [f"PT-{n}"], "above": 80}}}
            for n in numbers
        },
    }
    plant = Plant(project_from_data(data), Counting)
    plant.scan({f"PT-{n}": 50 for n in numbers})
    updated.clear()
    plant.scan({**{f"PT-{n}": n / 3 for n in numbers}, "PT-7": 80})
    assert updated == ["PT-7"]


def test_a_subclass_can_seed_a_defect():
    class MissesB(Voter):
        def carried(self, voting, needed):
            return voting != [1] and super().carried(voting, needed)

    class Defective(Solver):
        voter_type = MissesB

    assert [running(solver).scan({"B": 90})["V"] for solver in (Solver, Defective)] == [0, 1]
