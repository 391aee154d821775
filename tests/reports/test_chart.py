import pytest

from tests.reports.runs import trip
from tripbench.records.model import Change, Trace
from tripbench.reports.timing_chart import lay_out


@pytest.mark.parametrize(("low", "high"), [(3.0, 3.5), (5.9, 6.1), (8.0, 8.1)])
def test_windows_and_the_limit_sit_where_the_axis_says(low, high):
    chart = lay_out(trip(low, high))
    at = {float(label): across for across, label in chart.ticks}
    second = (at[2] - at[0]) / 2
    lane = chart.lanes[-1]
    (window,) = lane.windows
    assert window == pytest.approx((at[0] + low * second, at[0] + high * second))
    assert chart.limit == (pytest.approx(at[6]), "Limit 6 s")
    assert lane.holds == [(0, window[0], 0), (window[1], 1, 1)]
    assert max(window[1], chart.limit[0]) < 1


def test_stuck_bad_and_chattering_signals():
    changes = [Change("chatter", 1, 1.1, 1), Change("chatter", 2, 2.1, 0), Change("lost", 1, 2, None)]
    stuck, chatter, lost = lay_out(Trace("", {"stuck": 0, "chatter": 0, "lost": 1}, changes, None)).lanes
    assert (stuck.values, stuck.when, stuck.holds) == ("stayed 0", "no change seen", [(0, 1, 0)])
    assert (chatter.values, chatter.when) == ("0 → 0 in 2 changes", "last at 2.000 to 2.100 s")
    assert (lost.values, [hold.level for hold in lost.holds]) == ("1 → bad", [1, None])


def test_a_trace_with_nothing_known_still_has_an_axis():
    chart = lay_out(Trace("", {"XV-1": None}, [], None))
    assert chart.lanes[0].holds == [(0, 1, None)]
    assert len(chart.ticks) > 1
