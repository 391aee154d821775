import ctypes
import itertools

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.logic.plant import Plant
from tests.support.random_projects import random_project
from tests.support.tools import project_from_text
from tripbench.spec.healthy import healthy_values

# What MooN becomes when it loses one more channel.
EXCLUDED = {
    "1oo1": None, "1oo2": "1oo1", "2oo2": "1oo1", "1oo3": "1oo2", "2oo3": "2oo2", "3oo3": "2oo2",
    "1oo4": "1oo3", "2oo4": "2oo3", "3oo4": "3oo3", "4oo4": "3oo3",
}  # fmt: skip
REDUCED = {
    "1oo1": None, "1oo2": "1oo1", "2oo2": "1oo1", "1oo3": "1oo2", "2oo3": "1oo2", "3oo3": "2oo2",
    "1oo4": "1oo3", "2oo4": "1oo3", "3oo4": "2oo3", "4oo4": "3oo3",
}  # fmt: skip
# Each condition of a channel, as the values that lead there: range 0 to 100, tripping above 80.
CONDITIONS = {"normal": (50, 50), "high": (90, 90), "over": (50, 120), "under": (90, -20), "lost": (90, None)}
FAULTS = ("over", "under", "lost")


def truth(vote, channels, on_fault, on_bypass):
    """Whether the cause is active, from (condition, bypassed) for each channel."""
    live = [condition for condition, bypassed in channels if not bypassed]
    for _ in range(len(channels) - len(live) if on_bypass != "healthy" else 0):
        vote = (REDUCED if on_bypass == "reduce" else EXCLUDED)[vote]
    if vote is None:
        return False
    for _ in range(sum(condition in FAULTS for condition in live) if on_fault == "exclude" else 0):
        vote = EXCLUDED[vote]
    if vote is None:
        return True
    voting = {"trip": ("high", *FAULTS), "exclude": ("high",), "use_value": ("high", "over", "lost")}[
        on_fault
    ]
    return sum(condition in voting for condition in live) >= int(vote[0])


@pytest.mark.parametrize("on_bypass", ["exclude", "reduce", "healthy"])
@pytest.mark.parametrize("on_fault", ["trip", "exclude", "use_value"])
@pytest.mark.parametrize("vote", EXCLUDED)
def test_every_vote_matches_its_truth_table(vote, on_fault, on_bypass):
    tags = list("ABCD"[: int(vote[-1])])
    plant = Plant(f"""
        inputs: {{{", ".join(f"{tag}: {{range: [0, 100]}}" for tag in tags)}}}
        outputs: {{V: {{}}}}
        sifs:
          S:
            reset: auto
            effects: [V]
            causes:
              HH: {{sensors: [{", ".join(tags)}], vote: {vote}, above: 80, max_bypassed: {len(tags)},
                    on_fault: {on_fault}, on_bypass: {on_bypass}}}
        """)
    states = [*((condition, 0) for condition in CONDITIONS), ("normal", 1), ("high", 1), ("lost", 1)]
    before = [None] * len(tags)
    for channels in itertools.product(states, repeat=len(tags)):
        for tag, old, (condition, bypassed) in zip(tags, before, channels, strict=True):
            if old != (condition, bypassed):
                for value in CONDITIONS[condition]:
                    plant.scan({tag: value, f"{tag}.bypass": bypassed})
        before = channels
        active = truth(vote, channels, on_fault, on_bypass)
        able = truth(vote, [("high", bypassed) for _, bypassed in channels], on_fault, on_bypass)
        assert [plant.out[name] for name in ("HH.active", "HH.inhibited", "V")] == [
            active,
            not able,
            not active,
        ]


def actions(project):
    """Scans that press anything and move any input."""
    buttons = [f"{tag}.bypass" for tag in project.inputs]
    buttons += [f"{tag}.{button}" for tag in project.sifs for button in ("reset", "reset", "manual_trip")]
    levels = [
        (tag, value)
        for tag, device in project.inputs.items()
        for value in (None, *device.range, healthy_values(project)[tag])
    ]
    change = st.tuples(st.sampled_from(buttons), st.sampled_from([0, 1, None])) | st.sampled_from(levels)
    scan = st.tuples(st.lists(change, max_size=5).map(dict), st.sampled_from([10, 600, 20_000, 30_000_000]))
    return st.lists(scan, min_size=10, max_size=40)


def running(project):
    plant = Plant(project)
    plant.scan(healthy_values(project))
    for tag in project.sifs:
        plant.reset(tag)
    plant.scan({f"{tag}.reset": 0 for tag in project.sifs})
    return plant


@pytest.mark.system
@given(st.integers(0, 200), st.data())
def test_nothing_defeats_a_manual_trip(seed, data):
    project = random_project(seed)
    tag = data.draw(st.sampled_from(list(project.sifs)))
    plant, pressed_at = running(project), None
    for changes, ms in data.draw(actions(project)):
        out = plant.scan({**changes, f"{tag}.manual_trip": 1}, ms=ms)
        pressed_at = pressed_at or plant.now
        assert out[f"{tag}.tripped"] == 1
        for effect in project.sifs[tag].all_effects():
            if plant.now >= pressed_at + effect.after:
                assert out[effect.tag] == project.outputs[effect.tag].safe_value


@pytest.mark.system
@given(st.integers(0, 200), st.data())
def test_a_latch_clears_only_on_a_reset_edge_with_no_cause_active(seed, data):
    project = random_project(seed)
    plant = running(project)
    held = {f"{tag}.reset": 0 for tag in project.sifs}
    for changes, ms in data.draw(actions(project)):
        before = dict(plant.out)
        out = plant.scan(changes, ms=ms)
        for tag, sif in project.sifs.items():
            if any(out[f"{name}.active"] for name, cause in sif.causes.items() if not cause.startup_override):
                assert out[f"{tag}.tripped"] == 1
            if before[f"{tag}.tripped"] and not out[f"{tag}.tripped"] and sif.reset == "manual":
                assert (held[f"{tag}.reset"], changes.get(f"{tag}.reset")) == (0, 1)
        held.update(changes)


@given(
    st.integers(-10_000, 10_000), st.integers(1, 100_000), st.integers(1, 99), st.booleans(), st.booleans()
)
def test_a_setpoint_trips_however_it_was_rounded(low, span, percent, reverse, above):
    low, span = low / 10, span / 10
    side, setpoint = "above" if above else "below", round(low + span * percent / 100, 6)
    project = project_from_text(f"""
        inputs: {{A: {{range: [{low}, {low + span}], reverse: {str(reverse).lower()}}}}}
        outputs: {{V: {{}}}}
        sifs: {{S: {{effects: [V], causes: {{C: {{sensors: [A], {side}: {setpoint}}}}}}}}}
        """)
    device, plant = project.inputs["A"], Plant(project)
    current = device.to_current(setpoint)
    for value in (
        setpoint,
        single(setpoint),
        device.from_current(current),
        device.from_current(single(current)),
    ):
        assert plant.scan({"A": setpoint + span * (-0.001 if above else 0.001)})["C.active"] == 0
        assert plant.scan({"A": value})["C.active"] == 1
    for level, inside in ((3.6, 3.62), (21, 20.98)):
        at_level = device.from_current(level)
        for value in (at_level, single(at_level), device.from_current(single(level))):
            assert plant.scan({"A": device.from_current(inside)})["A.fault"] == 0
            assert plant.scan({"A": value})["A.fault"] == 1


def single(number):
    return ctypes.c_float(number).value
