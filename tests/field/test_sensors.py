import math

import pytest

from tests.field.plants import PLANT, fault, history, started
from tripbench.field.plant import Field
from tripbench.spec.signals import project_signals
from tripbench.units import MILLISECOND as MS
from tripbench.units import SECOND as S


def test_the_first_report_has_every_in_signal_and_the_second_none():
    field = Field(PLANT)
    first = field.advance(0)
    signals = project_signals(PLANT).values()
    assert set(first) == {s.name for s in signals if s.direction == "in" and s.attribute != "position"}
    assert (first["PT-1"], first["LS-4"], first["SIF-1.reset"], first["XV-1.safe"]) == (40, 1, 0, 1)
    assert field.advance(S) == {}
    assert field.next_due() is None


def test_without_lag_the_value_is_exact_and_only_changes_are_reported():
    field = started()
    field.drive("PT-1", 80.1, S)
    field.drive("SIF-1.reset", 1, S)
    field.drive("LS-4", 1, S)
    assert field.next_due() == S
    assert field.advance(S) == {"PT-1": 80.1, "SIF-1.reset": 1}


def test_lag_is_first_order_and_ends_exactly_on_the_target():
    field = started()
    field.drive("PT-2", 90, 0)
    assert field.next_due() == 10 * MS
    assert field.advance(2 * S)["PT-2"] == pytest.approx(90 - 50 / math.e)
    time, _, value = history(field, 100 * S)[-1]
    assert value == 90
    assert time / S == pytest.approx(2 * math.log(50 / 1e-5), abs=0.011)
    assert field.next_due() is None


@pytest.mark.parametrize(
    ("tag", "value", "current"), [("PT-1", 500, 20.5), ("PT-1", -9, 3.8), ("TT-3", 900, 3.8)]
)
def test_a_transmitter_saturates(tag, value, current):
    field = started()
    field.drive(tag, value, 0)
    assert PLANT.inputs[tag].to_current(field.advance(0)[tag]) == pytest.approx(current)


def test_a_loop_force_skips_lag_saturation_and_faults_until_the_process_is_driven():
    field = started("PT-2:offset=3", "PT-2:slow")
    field.drive("PT-2", 120, 0, at_loop=True)
    assert field.advance(0) == {"PT-2": 120}
    field.drive("PT-2", 40, S)
    assert field.advance(S) == {"PT-2": 43}


@pytest.mark.parametrize("signal", ["PT-1", "LS-4", "SIF-1.manual_trip"])
def test_none_is_bad_quality_until_the_next_drive(signal):
    field = started()
    field.drive(signal, None, 0)
    assert field.advance(0) == {signal: None}
    field.drive(signal, 1, S)
    assert field.advance(S) == {signal: 1}


@pytest.mark.parametrize(
    ("text", "reading"),
    [
        ("PT-1:open", -25),  # 0 mA
        ("PT-1:short", 125),  # 24 mA
        ("TT-3:open", 300),
        ("PT-1:bad", None),
        ("LS-4:open", 0),
        ("LS-4:short", 1),
        ("LS-4:bad", None),
    ],
)
def test_wiring_faults_show_even_through_a_loop_force(text, reading):
    tag = text.partition(":")[0]
    field = Field(PLANT, [fault(text)])
    field.drive(tag, 60, 0, at_loop=True)
    assert field.advance(0)[tag] == reading


@pytest.mark.parametrize(
    ("text", "process", "reading"),
    [
        ("PT-1:frozen", 90, 40),
        ("PT-1:offset=-7", 90, 83),
        ("TT-3:offset=10%", 90, 110),
        ("PT-1:offset", 90, 85),
        ("TT-3:offset", 90, 100),
        ("TT-3:span=50%", 150, 100),
        ("PT-1:span", 90, 72),
        ("TT-3:span", 100, 110),
        ("PT-1:drift=-6/min", 90, 89),
        ("PT-1:drift", 90, 80),
        ("PT-1:slow=10s", 90, 90 - 50 / math.e),
        ("LS-4:stuck", 0, 1),
        ("LS-4:stuck=0", 1, 0),
    ],
)
def test_the_reading_ten_seconds_into_a_fault_and_after_repair(text, process, reading):
    tag = text.partition(":")[0]
    field = Field(PLANT, [fault(text)])
    field.drive(tag, process, 0)
    assert field.advance(10 * S)[tag] == pytest.approx(reading)
    field.clear(tag, 10 * S)
    assert field.advance(10 * S) == {tag: process}
    assert field.next_due() is None


def test_a_timed_fault_starts_on_time_even_if_nobody_looks_then():
    field = started("PT-1,PT-2:frozen@2s")
    assert field.next_due() == 2 * S
    field.drive("PT-2", 90, 0)
    field.drive("PT-1", 90, 9 * S)
    assert field.advance(9 * S) == {"PT-2": pytest.approx(90 - 50 / math.e)}


def test_a_start_counts_from_the_injection_and_clearing_cancels_it():
    field = started()
    field.inject(fault("PT-1,TT-3:bad@1s"), 5 * S)
    field.clear("TT-3", 5 * S)
    assert history(field, 60 * S) == [(6 * S, "PT-1", None)]


def test_drift_stops_costing_time_once_saturated():
    field = started("PT-1:drift=50/s")
    assert history(field, 5 * S)[-1] == (1270 * MS, "PT-1", pytest.approx(103.125))
    assert field.next_due() is None


def test_noise_fills_its_band_and_differs_between_devices():
    seen = history(started("PT-1,PT-2:noise=2"), 5 * S)
    first, second = ([value for _, name, value in seen if name == tag] for tag in ("PT-1", "PT-2"))
    assert 38 <= min(first) < 38.1
    assert 41.9 < max(first) <= 42
    assert first != second


def test_spikes_last_two_scans_and_come_again():
    seen = history(started("PT-1:spike=30@1s"), 8500 * MS - 1)
    assert [value for _, _, value in seen] == [70, 40] * 3
    assert seen[0][0] == S
    assert {end[0] - start[0] for start, end in zip(seen[::2], seen[1::2], strict=True)} == {20 * MS}


def test_chatter_toggles_on_its_period():
    seen = history(started("LS-4:chatter=50ms"), 5 * S)
    assert 30 < len(seen) < 70
    assert {time % (50 * MS) for time, _, _ in seen} == {0}


@pytest.mark.parametrize("text", ["PT-1:noise", "PT-1:spike", "LS-4:chatter"])
def test_random_faults_follow_the_seed(text):
    first, again, other = (history(started(text, seed=seed), 6 * S) for seed in (1, 1, 2))
    assert first == again != other
