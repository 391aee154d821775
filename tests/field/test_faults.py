import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.field.plants import fault, history, started
from tests.support.tools import ROOT
from tripbench.errors import InputError
from tripbench.field.kinds import KINDS, LINK_KINDS, SOLVER_KINDS, STUCK_OUTPUT
from tripbench.units import SECOND


def test_case_and_spaces_do_not_matter_and_the_text_is_kept():
    text = "pt-1, PT-2,Pt-1 : Slow = 8 s @ 1 min"
    parsed = fault(text)
    assert (parsed.tags, parsed.kind, parsed.start) == (("PT-1", "PT-2"), "slow", 60 * SECOND)
    assert parsed.amounts == (8 * SECOND, 8 * SECOND)
    assert str(parsed) == text


@pytest.mark.parametrize(
    ("text", "remedy"),
    [
        ("XV-1", "write TAG[,TAG...]:KIND"),
        ("XV-9:stuck", "XV-1"),
        ("SIF-1:stuck", "not an input or output"),
        ("XV-1,:stuck", "not an input or output"),
        ("PT-1:stuck", "frozen"),
        ("XV-1,PT-1:leak", "transmitter PT-1"),
        ("XV-1:slow=8", "1.5 s"),
        ("XV-1:slow=0s", "1 ms or more"),
        ("XV-1:slow=101y", "100 y or less"),
        ("XV-1:stuck@101y", "100 y or less"),
        ("XV-1:stuck=1", "takes no amount"),
        ("XV-1:stuck@", "1.5 s"),
        ("XV-1:part-way=100%", "less than 100%"),
        ("XV-1:leak=-1", "positive"),
        ("PT-1:offset=nan", "not a number"),
        ("PT-1:span=1e99%", "too large"),
        ("PT-1:drift=2", "-2/min"),
        ("LS-4:stuck=2", "0 or 1"),
        ("XV-1:stuck@1s+", "1.5 s"),
        ("XV-1:stuck+0s", "1 ms or more"),
        ("rack:silent", "needs a link"),
        ("XV-1:power-loss", "choose from solver"),
        ("solver:dead", "stalled-scan"),
        ("PT-1:stuck-output", "transmitter PT-1"),
    ],
)
def test_a_wrong_fault_is_quoted_with_its_remedy(text, remedy):
    with pytest.raises(InputError, match=f"{re.escape(text)}.*{re.escape(remedy)}"):
        fault(text)


@given(
    st.sampled_from(["PT-2", "LS-4", "XV-1"]),
    st.sampled_from([kind for kinds in KINDS.values() for kind in kinds]),
    st.sampled_from(["0", "1", "-3", "1e308", "1e999", "1e-320", "", "x"]),
    st.sampled_from(["", "%", "s", "/s"]),
)
def test_a_fault_is_refused_or_gives_plain_readings(tag, kind, number, unit):
    try:
        field = started(f"{tag}:{kind}={number}{unit}")
    except InputError:
        return
    field.drive("PT-2", 0, 0)
    field.command("XV-1", True, 0)
    assert all(-25 <= value <= 125 for _, _, value in history(field, SECOND // 10))


def test_the_manual_lists_every_kind():
    manual = (ROOT / "docs/reference/simulation.md").read_text("utf-8")
    groups = (*KINDS.values(), LINK_KINDS, SOLVER_KINDS, [STUCK_OUTPUT])
    assert [kind for kinds in groups for kind in kinds if f"`{kind}" not in manual] == []


@pytest.mark.parametrize(
    ("text", "amount", "start", "duration"),
    [
        ("PT-1:offset=+5", 5, 0, None),
        ("PT-1:offset= +5 + 2 s", 5, 0, 2 * SECOND),
        ("PT-1:offset=1e+1@5s+2s", 10, 5 * SECOND, 2 * SECOND),
        ("solver:stalled-scan+2s", 0, 0, 2 * SECOND),
        ("DV-2:stuck-output", 0, 0, None),
        ("XV-1:stuck-output@1s", 1, SECOND, None),
    ],
)
def test_a_plus_starts_a_duration_unless_it_is_a_sign(text, amount, start, duration):
    parsed = fault(text)
    assert (parsed.amounts, parsed.start, parsed.duration) == ((amount,), start, duration)


def test_a_fault_that_ends_leaves_the_others_in_force():
    field = started("PT-1:offset=1@1s", "PT-1:offset=5@2s+1s", "PT-1:bad@4s+1s")
    readings = [(time / SECOND, value) for time, _, value in history(field, 9 * SECOND)]
    assert readings == [(1, 41), (2, 45), (3, 41), (4, None), (5, 41)]
