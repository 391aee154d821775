"""Skipping idle scans, and counting coverage."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.logic.st.running import MS, build, program

HOURS_8 = 8 * 3_600_000 * MS
VARIABLES = (
    "a, b, q : BOOL; t, u : TON; off : TOF; pulse : TP; e : TIME; n : INT; edge : F_TRIG; peek : look;"
)
LOOK = """FUNCTION_BLOCK look VAR_IN_OUT t : TON; END_VAR VAR_OUTPUT late : BOOL; END_VAR
late := t.ET > T#30ms; END_FUNCTION_BLOCK"""
PLAIN_LOOK = "FUNCTION_BLOCK look END_FUNCTION_BLOCK"


def started(body):
    return build(program(VARIABLES, body, LOOK if "peek" in body else PLAIN_LOOK)).start()


def test_a_long_timer_is_skipped_until_its_elapsed_time_is_watched():
    plc = started("t(IN := a, PT := T#8h); u(PT := T#1s, ET => e); q := t.Q;")
    plc.scan(0)
    assert plc.next_due() is None
    plc.write({"a": True})
    plc.scan(5)
    assert plc.next_due() == HOURS_8 + 5
    plc.getter("t.et")
    assert plc.next_due() == 6
    plc.scan(HOURS_8 + 5)
    assert (plc.getter("q")(), plc.next_due()) == (True, None)


@pytest.mark.parametrize(
    "body",
    [
        "t(IN := a AND NOT t.Q, PT := T#45ms); q := t.Q;",
        "q := u.Q; u(IN := t.Q, PT := T#30ms); t(IN := a, PT := T#40ms);",
        "q := b AND t.ET > T#50ms; t(IN := a, PT := T#1s);",
        "t(IN := a, PT := T#1s); peek(t := t, late => q);",
        "IF b THEN t(IN := a, PT := T#70ms); END_IF; q := t.Q;",
        "t(IN := a, PT := T#50ms); t(PT := T#1s); q := t.Q;",
        "off(IN := a, PT := SEL(b, T#90ms, T#20ms)); pulse(IN := NOT off.Q, PT := T#30ms); q := pulse.Q;",
        "edge(CLK := a); IF edge.Q THEN n := 5; ELSIF n > 0 THEN n := n - 1; END_IF; q := n > 0;",
    ],
)
@given(st.lists(st.tuples(st.integers(1, 15), st.booleans(), st.booleans()), max_size=8))
def test_skipping_changes_nothing(body, steps):
    every, skipping = started(body), started(body)
    now = 0
    for scans, a, b in steps:
        for plc in (every, skipping):
            plc.write({"a": a})
            plc.write({"b": b})
        due = now
        for _ in range(scans):
            every.scan(now)
            if due is not None and now >= due:
                skipping.scan(now)
                due = skipping.next_due()
            assert skipping.getter("q")() == every.getter("q")()
            now += 10 * MS


def test_a_coming_fault_is_due_at_once():
    plc = started("n := 1 / BOOL_TO_INT(NOT a); a := TRUE;")
    plc.scan(0)
    assert plc.next_due() == 1


def test_coverage():
    text = program("a : BOOL; n : INT;", "IF a THEN\n  n := 1;\nEND_IF;\na := TRUE;")
    built = build(text, coverage=True)
    plc = built.start()
    plc.scan(0)
    assert plc.next_due() == 1
    assert [(*point[1:], hit) for point, hit in zip(built.points, plc.hits, strict=True)] == [
        (3, "statement", "p", "IF a THEN", 1),
        (3, "branch", "p", "IF a THEN", 0),
        (4, "statement", "p", "n := 1;", 0),
        (3, "branch", "p", "IF a THEN (no branch taken)", 1),
        (6, "statement", "p", "a := TRUE;", 1),
    ]
    plc.scan(1)
    assert all(plc.hits)
    assert not build(text).points


def test_a_program_that_was_busy_for_long_is_soon_found_idle():
    plc, now = started("IF n < 100 THEN n := n + 1; END_IF;"), 0
    while now < 200 and plc.next_due() is not None:
        plc.scan(now)
        now += 1
    assert plc.getter("n")() == 100
    assert 100 <= now <= 116


def test_a_write_ends_the_idle_time():
    plc = started("q := a;")
    plc.scan(0)
    assert plc.next_due() is None
    plc.write({"a": True})
    assert plc.next_due() == 1
