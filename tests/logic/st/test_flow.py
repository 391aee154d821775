"""Terms that never decided, and variables that nothing writes."""

import re

import pytest

from tests.support.tools import project_from_text
from tripbench.logic.st.binding.program import Binding
from tripbench.logic.st.sources import Source
from tripbench.testbench.plan.program import coverage_of

PROJECT = project_from_text("""
inputs: {A: {type: digital}, B: {type: digital}}
outputs: {X: {}, Y: {}}
sifs:
  S: {causes: {C: {sensors: [A]}, D: {sensors: [B]}}, effects: [X, Y], reset: auto}
""")
BLOCKS = """
TYPE Hmi : STRUCT lamp, force : BOOL; END_STRUCT END_TYPE TYPE Mode : (auto, manual); END_TYPE
FUNCTION_BLOCK gate VAR_INPUT p, permit : BOOL; END_VAR VAR_OUTPUT q : BOOL; END_VAR
  q := p AND permit; END_FUNCTION_BLOCK
FUNCTION either : BOOL VAR_INPUT p, r : BOOL; END_VAR either := p OR r; END_FUNCTION
FUNCTION copy : BOOL VAR_INPUT p : BOOL; END_VAR VAR_IN_OUT r : BOOL; END_VAR r := p; END_FUNCTION
VAR_GLOBAL remote : BOOL; END_VAR
"""


def bound(body):
    text = f"""PROGRAM main VAR_INPUT A, B : BOOL; END_VAR VAR_OUTPUT X, Y : BOOL; END_VAR
    VAR f, h : BOOL; w : WORD; n : INT; limit : INT := 3; offset : REAL; panel : Hmi; m : Mode;
      bits : ARRAY[1..2] OF BOOL; g1, g2 : gate; gates : ARRAY[1..2] OF gate; t : TON; preset : TIME := T#1s;
    END_VAR VAR CONSTANT off : ARRAY[1..2] OF BOOL; END_VAR
    {body} END_PROGRAM"""
    return Binding(PROJECT, [Source("a.st", text), Source("b.st", BLOCKS)], coverage=True)


def covered(body, *runs):
    """Each run is a power-up and its scans. `10` is a scan with A TRUE and B FALSE."""
    binding = bound(body)
    for scans in runs:
        logic = binding(PROJECT)
        for now, (a, b) in enumerate(scans.split()):
            logic.scan(now, {"A": int(a), "B": int(b)})
            logic.next_due()
    found = coverage_of(binding)
    return found.terms_decided, found.terms, [(u.text, u.never, *u.instances) for u in found.undecided]


@pytest.mark.parametrize(
    ("body", "runs", "expected"),
    [
        ("X := A AND B;", ["11 01 10"], (2, 2, [])),
        ("X := A AND B;", ["11", "01", "10"], (2, 2, [])),
        ("X := A AND B;", ["11 00"], (0, 2, [("A", "FALSE"), ("B", "FALSE")])),
        ("X := A OR NOT B;", ["01 11"], (1, 2, [("B", "FALSE")])),
        ("X := A XOR B;", ["00 11"], (2, 2, [])),
        ("X := A OR (f AND B);", ["00 01 10 11"], (1, 3, [("B", "either"), ("f", "TRUE")])),
        ("IF A THEN X := B; ELSIF B THEN X := A; END_IF;", ["11 00"], (1, 2, [("B", "TRUE")])),
        ("X := n > 0;", ["00"], (0, 1, [("n > 0", "TRUE")])),
        ("X := n <> 0 AND 6 / n > 1;", ["00"], (0, 2, [("6 / n > 1", "either"), ("n <> 0", "TRUE")])),
        ("g1(p := A, permit := B); g2(p := A, permit := h);", ["11 01 10"],
         (2, 4, [("p", "either", "g2"), ("permit", "TRUE", "g2")])),
        ("g1(p := A, permit := B); g2(p := B, permit := A);", ["11"],
         (0, 4, [("p", "FALSE", "g1", "g2"), ("permit", "FALSE", "g1", "g2")])),
        ("g1(p := A, permit := TRUE); g2(p := A, permit := FALSE);", ["00 10"], (1, 1, [])),
        ("X := either(A, B);\nY := either(A, f);", ["00 10 01"], (3, 4, [("r", "TRUE", "at 6:6")])),
        ("FOR n := 1 TO 2 DO gates[n](p := A, permit := B OR n = 1); END_FOR;", ["11 01 10"],
         (5, 6, [("permit", "FALSE", "gates[1]")])),
    ],
)  # fmt: skip
def test_a_term_must_decide_both_ways(body, runs, expected):
    assert covered(body, *runs) == expected


def test_a_term_that_the_program_skips_is_not_run_for_coverage():
    logic = bound("h := A AND copy(TRUE, f); X := f;")(PROJECT)
    assert logic.scan(0, {"A": 0}).changes["X"] == 0
    assert logic.scan(1, {"A": 1}).changes["X"] == 1


def test_a_trial_scan_records_no_term_and_an_uncovered_term_keeps_no_scan_due():
    binding = bound("X := f OR A; f := TRUE;")
    logic = binding(PROJECT)
    logic.scan(0, {"A": 0})
    assert (logic.next_due(), [ways for _, ways in binding.terms()]) == (1, [1, 1])
    logic.scan(1, {})
    assert (logic.next_due(), [ways for _, ways in binding.terms()]) == (None, [3, 1])


def forces(body):
    found = (re.match(r"\w\.st:\d+: (.*) can hold or move (.*), but", w) for w in bound(body).warnings)
    return [match.groups() for match in found if match]


@pytest.mark.parametrize(
    ("body", "name", "outputs"),
    [
        ("X := A OR f; Y := B;", "f", "X"),
        ("X := A; IF remote THEN X := TRUE; Y := TRUE; END_IF;", "remote", "X and Y"),
        ("IF f THEN RETURN; END_IF; X := A;", "f", "X"),
        ("X := A OR w <> 0;", "w", "X"),
        ("w.0 := B; X := A OR w.3; Y := w.0;", "w.3", "X"),
        ("w.3 := w.3 AND B; X := A OR (w AND 8) > 0;", "w.3", "X"),
        ("X := A OR n > 0;", "n", "X"),
        ("CASE m OF auto: X := A; manual: X := TRUE; END_CASE;", "m", "X"),
        ("panel.lamp := B; X := panel.lamp OR panel.force;", "panel.force", "X"),
        ("bits[1] := A; FOR n := 1 TO 2 DO X := X OR bits[n]; END_FOR;", "bits[2]", "X"),
        ("IF B THEN f := FALSE; END_IF; X := A OR f;", "f", "X"),
        ("f := f AND NOT B; X := A OR f;", "f", "X"),
        ("X := A OR f; f := FALSE;", "f", "X"),
        ("h := f; X := either(A, h); Y := either(A, B);", "f", "X"),
        ("copy(f, h); t(IN := h, PT := preset); X := A OR t.Q;", "f", "X"),
        ("X := A OR t.Q;", "t.Q", "X"),
    ],
)
def test_a_hidden_force_is_named_with_what_it_moves(body, name, outputs):
    assert forces(body) == [(name, outputs)]


@pytest.mark.parametrize(
    "body",
    [
        "h := f; X := A;",
        "f := FALSE; X := A OR f;",
        "X := A OR f; f := B;",
        "IF B THEN f := TRUE; END_IF; X := A OR f;",
        "copy(B, f); X := A OR f;",
        "n := 1; X := A OR off[n];",
        "n := n + 1; t(IN := n > limit, PT := preset); X := t.Q;",
        "g1(p := A, permit := FALSE, q => X);",
        "w.3 := B; X := A OR w <> 0;",
    ],
)
def test_what_cannot_be_a_force_gets_no_warning(body):
    assert [warning for warning in bound(body).warnings if "has no variable" not in warning] == []


def test_unset_block_inputs_share_a_warning_and_so_do_settings_at_zero():
    inputs, settings, *_ = bound("g1(p := A, q => X); g2(); Y := g2.q OR offset > 1.0;").warnings
    assert "output: g1.permit and g2.permit (b.st:4, affects X); g2.p (b.st:4, affects Y). " in inputs
    assert settings.endswith("tested only at zero: offset (a.st:5, affects Y).")
