from collections import Counter

import pytest

from tripbench.testbench.bench.contract import Span
from tripbench.testbench.bench.stopwatch import timed
from tripbench.testbench.record.verdict import conclude


@pytest.mark.parametrize(
    ("verdicts", "planned", "stopped", "expected"),
    [
        ("pass pass", 2, None, ("pass", True)),
        ("pass skipped", 2, None, ("pass", False)),
        ("skipped", 1, None, ("error", False)),
        ("", 0, None, ("error", False)),
        ("pass", 2, None, ("aborted", False)),
        ("pass inconclusive", 2, None, ("inconclusive", False)),
        ("pass error", 2, None, ("error", False)),
        ("pass pass", 2, ("error", "The rig was not restored."), ("error", False)),
        ("fail error", 5, ("aborted", "Interrupted."), ("fail", False)),
    ],
)
def test_a_run_passes_only_if_something_ran_and_all_that_ran_passed(verdicts, planned, stopped, expected):
    assert conclude(Counter(verdicts.split()), planned, stopped)[:2] == expected


@pytest.mark.parametrize(
    ("limit", "verdict"), [(110, "pass"), (109, "inconclusive"), (90, "inconclusive"), (89, "fail")]
)
def test_a_time_is_an_interval_with_three_verdicts(limit, verdict):
    measured = timed("response_time", "XV", Span(0, 10), Span(100, 110), limit)
    assert (measured.low, measured.high, measured.verdict) == (90e-9, 110e-9, verdict)


def test_a_response_that_never_came_fails_with_no_upper_bound():
    measured = timed("response_time", "XV", Span(0, 10), 500, None)
    assert (measured.high, measured.verdict) == (None, "fail")
