import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.field.plants import fault, history, started
from tripbench.field.kinds import KINDS
from tripbench.units import MILLISECOND as MS
from tripbench.units import SECOND as S

OPENING = [(0, "XV-1.safe", 0), (2 * S, "XV-1.normal", 1)]
LEAVES = (10 * S, "XV-1.normal", 0)


def opened(*faults):
    field = started(*faults)
    field.command("XV-1", True, 0)
    assert history(field, 10 * S) == OPENING
    return field


def test_a_reversal_keeps_the_speed():
    field = opened()
    field.command("XV-1", False, 10 * S)
    assert field.position("XV-1", 11500 * MS) == 75
    assert field.moving == {"XV-1"}
    field.command("XV-1", True, 11500 * MS)
    assert history(field, 60 * S)[-1] == (13 * S, "XV-1.normal", 1)
    assert not field.moving


def test_no_travel_gives_feedback_at_once():
    field = started()
    field.command("P-3", True, S)
    assert field.advance(S) == {"P-3.safe": 0, "P-3.normal": 1}


def test_energise_to_trip_is_safe_when_energised():
    field = started()
    field.command("DV-2", True, 0)
    assert history(field, 5 * S) == []
    field.command("DV-2", False, 5 * S)
    assert history(field, 9 * S)[-1] == (6 * S, "DV-2.normal", 1)


@pytest.mark.parametrize(
    ("faults", "seen", "position"),
    [
        ([], [LEAVES, (12 * S, "XV-1.safe", 1)], 100),
        (["XV-1:slow=7s"], [LEAVES, (17 * S, "XV-1.safe", 1)], 100),
        (["XV-1:slow"], [LEAVES, (18 * S, "XV-1.safe", 1)], 100),
        (["XV-1:slow=8s@11s"], [LEAVES, (15 * S, "XV-1.safe", 1)], 100),
        (["XV-1:stuck"], [], 0),
        (["XV-1:stuck@10.5s"], [LEAVES], 25),
        (["XV-1:solenoid"], [], 0),
        (["XV-1:solenoid@11s"], [LEAVES, (12 * S, "XV-1.safe", 1)], 100),
        (["XV-1:part-way=99.9%"], [LEAVES], 99.9),
        (["XV-1:safe-switch@5s"], [LEAVES], 100),
        (["XV-1:normal-switch=1@5s"], [(12 * S, "XV-1.safe", 1)], 100),
    ],
)
def test_a_valve_opens_as_usual_and_shows_its_fault_on_the_trip(faults, seen, position):
    field = opened(*faults)
    field.command("XV-1", False, 10 * S)
    assert history(field, 60 * S) == seen
    assert field.position("XV-1", 60 * S) == pytest.approx(position)
    assert (field.leakage("XV-1") > 5) == (position < 100)


def test_a_repaired_valve_finishes_its_stroke():
    field = opened("XV-1:part-way")
    field.command("XV-1", False, 10 * S)
    field.advance(20 * S)
    field.clear("XV-1", 20 * S)
    assert history(field, 60 * S) == [(21 * S, "XV-1.safe", 1)]


def test_loss_of_air_shuts_a_spring_return_valve_even_past_a_stuck_solenoid():
    field = opened("XV-1:solenoid")
    field.inject(fault("XV-1:no-air"), 10 * S)
    assert history(field, 60 * S) == [LEAVES, (12 * S, "XV-1.safe", 1)]


def test_loss_of_air_defeats_a_valve_that_needs_power_to_trip():
    field = started("DV-2:no-air")
    field.command("DV-2", False, 0)
    field.command("DV-2", True, 5 * S)
    assert field.position("DV-2", 60 * S) == 0


@pytest.mark.parametrize(("faults", "leakage"), [([], 0), (["XV-1:leak"], 10), (["XV-1:leak=0.5"], 0.5)])
def test_leakage_of_a_shut_valve(faults, leakage):
    assert started(*faults).leakage("XV-1") == leakage


def test_a_partial_stroke_returns_and_never_holds_back_a_trip():
    field = opened()
    field.partial_stroke("XV-1", 20, 10 * S)
    assert field.position("XV-1", 11 * S) == 20
    field.partial_stroke("XV-1", 0, 11 * S)
    assert history(field, 12 * S)[-1] == (11400 * MS, "XV-1.normal", 1)
    field.partial_stroke("XV-1", 20, 12 * S)
    field.command("XV-1", False, 13 * S)
    assert history(field, 60 * S)[-1] == (14600 * MS, "XV-1.safe", 1)


@given(
    st.lists(st.sampled_from(list(KINDS["final element"])), max_size=2),
    st.lists(st.tuples(st.integers(1, 3 * S), st.booleans()), max_size=8),
)
def test_nothing_changes_before_the_field_says_it_is_due(kinds, commands):
    field, now = started(*(f"XV-1:{kind}@1.5s" for kind in kinds)), 0
    for wait, energised in commands:
        now += wait
        while (due := field.next_due()) is not None and due <= now:
            assert field.advance(due - 1) == {}
            field.advance(due)
        assert field.advance(now) == {}
        field.command("XV-1", energised, now)
        field.advance(now)
        assert 0 <= field.position("XV-1", now) <= 100
