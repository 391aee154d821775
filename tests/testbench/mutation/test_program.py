"""Mutants of a user's own program."""

import asyncio

import pytest

from tests.support.tools import project_from_text
from tripbench.logic.st.binding.mutants import mutants_of
from tripbench.logic.st.binding.program import Binding
from tripbench.logic.st.program import compile_program
from tripbench.logic.st.sources import Source
from tripbench.testbench.mutation import program as mutation
from tripbench.testbench.mutation.difference import Search
from tripbench.testbench.mutation.explanation import example
from tripbench.testbench.mutation.seeding import Defect
from tripbench.testbench.plan.program import narrowed
from tripbench.testbench.rigs.profiles import profile_of

PROJECT = project_from_text(
    """
    inputs: {PT: {range: [0, 16]}, LS: {type: digital}}
    outputs: {XV: {}, P: {}}
    sifs:
      S1: {reset: auto, causes: {HIGH: {sensors: [PT], above: 8}}, effects: [XV]}
      S2: {reset: auto, causes: {LOW: {sensors: [LS], delay: 2 s}}, effects: [P]}
    """
)
PROGRAM = """PROGRAM p
VAR_INPUT PT : REAL; LS : BOOL; END_VAR VAR_OUTPUT XV, P : BOOL; END_VAR VAR low : TON; n, m : DINT; END_VAR
XV := PT < 12.0 AND PT > 3.6;
low(IN := NOT LS, PT := T#2s);
P := NOT low.Q;
{}
END_PROGRAM"""


def bound(text):
    return Binding(PROJECT, [Source("p.st", text)])


def profile_for(binding):
    return narrowed(profile_of(PROJECT, None), PROJECT, None, binding)


def campaign_for(text, sifs=()):
    binding = bound(text)
    return mutation.ProgramCampaign(PROJECT, profile_for(binding), sifs, binding)


def outcome_of(campaign, description):
    async def run():
        return [outcome async for outcome in campaign.outcomes()]

    campaign.defects = [each for each in campaign.defects if each.description == description]
    [outcome] = asyncio.run(run())
    return outcome


def test_each_kind_of_mutant_is_named_by_its_place_and_computes_what_it_says():
    text = """PROGRAM p VAR a : BOOL := TRUE; b, q : BOOL; up, idle : SR; n : INT; END_VAR
q := a AND b;
up(S1 := a); b := up.Q1; idle();
n := 5;
END_PROGRAM"""
    original = compile_program([Source("p.st", text)])

    def after_a_scan(program):
        instance = program.start()
        instance.scan(0)
        return instance.reader(["q", "b", "n"])()

    results = {(m.kind, m.description): after_a_scan(m.applied_to(original)) for m in mutants_of(original)}
    assert after_a_scan(original) == [False, True, 5]
    assert results["operator", "p.st:2:8: AND becomes OR in `a AND b`"] == [True, True, 5]
    assert results["term", "p.st:2:8: `b` is dropped from `a AND b`"] == [True, True, 5]
    assert results["term", "p.st:3:10: `a` is negated"] == [False, False, 5]
    assert results["variable", "p.st:2:12: `b` becomes `a`"] == [True, True, 5]
    assert results["instance", "p.st:3:1: `up` becomes `idle`"] == [False, False, 5]
    assert results["constant", "p.st:4:6: `5` becomes 6"] == [False, True, 6]


def test_every_mutant_of_loops_arrays_words_and_references_compiles_and_has_its_own_name():
    text = """TYPE Mode : (Off, Run); END_TYPE
FUNCTION_BLOCK bump VAR_IN_OUT n : INT; END_VAR n := n + 1; END_FUNCTION_BLOCK
PROGRAM p VAR i, sum : INT; table : ARRAY[1..3] OF INT; w : WORD; mode : Mode; b : bump; t, u : TON;
q : BOOL; END_VAR
FOR i := 1 TO 3 DO sum := MAX(sum, table[i]); END_FOR;
CASE mode OF Off: w.2 := sum > 2; Run: w := w XOR 16#F; END_CASE;
b(n := sum); t(IN := w.2, PT := T#1s, Q => q); u(IN := t.Q XOR q, PT := t.ET);
END_PROGRAM"""
    original = compile_program([Source("p.st", text)])
    mutants = list(mutants_of(original))
    assert len({mutant.description for mutant in mutants}) == len(mutants) > 30
    assert all(mutant.applied_to(original).tree is not original.tree for mutant in mutants)


def test_a_sif_chooses_the_mutants_that_work_for_it_and_unused_blocks_have_none():
    unused = "FUNCTION_BLOCK spare VAR a : BOOL; END_VAR a := NOT a; END_FUNCTION_BLOCK"
    text = f"{PROGRAM.format('')}\n{unused}"
    for sifs, lines in (["S1"], {"3"}), (["S2"], {"4", "5"}), ([], {"3", "4", "5"}):
        assert {each.description.split(":")[1] for each in campaign_for(text, sifs).defects} == lines


def test_above_the_limit_the_same_sample_is_taken_each_time(monkeypatch):
    every = [each.description for each in campaign_for(PROGRAM.format("")).defects]
    monkeypatch.setattr(mutation, "MOST_MUTANTS", 5)
    first, second = (campaign_for(PROGRAM.format("")) for _ in range(2))
    sample = [each.description for each in first.defects]
    assert (len(sample), first.possible) == (5, len(every))
    assert sample == [each.description for each in second.defects] != every[:5]


def test_a_mutant_that_stops_the_program_is_caught():
    outcome = outcome_of(campaign_for(PROGRAM.format("n := 1; m := 8 / n;")), "p.st:6:6: `1` becomes 0")
    assert outcome.result == "caught"
    assert "division by zero" in outcome.message


@pytest.mark.system
def test_a_mutant_that_never_goes_idle_is_cut_short_and_says_so():
    outcome = outcome_of(campaign_for(PROGRAM.format("n := n + 0;")), "p.st:6:10: `0` becomes 1")
    assert outcome.result == "no-difference"
    assert "never goes idle, which cut short S1/duration/each" in outcome.message


def test_a_test_that_the_program_itself_fails_catches_no_mutant():
    campaign = campaign_for(PROGRAM.format("n := 1;").replace("12.0", "14.0"))
    assert outcome_of(campaign, "p.st:6:6: `1` becomes 2").result == "no-difference"
    assert {"S1/trip-point/HIGH/PT", "S1/sweep/HIGH/PT"} <= campaign.unusable.keys()


@pytest.mark.parametrize(
    ("right", "wrong", "shown"),
    [
        ("12.0", "12.05", None),  # 0.3 % of span
        ("12.0", "13.0", "XV should then be safe"),
        ("T#2s", "T#2.1s", None),
        ("T#2s", "T#1s", "P should then be normal"),
        ("T#2s", "T#4s", "P should then be safe"),
        ("END_PROGRAM", "IF NOT LS AND PT > 19.0 THEN m := 1 / n; END_IF; END_PROGRAM", "then stops"),
    ],
)
def test_the_search_shows_only_a_difference_that_is_beyond_the_tolerances(right, wrong, shown):
    original = bound(PROGRAM.format(""))
    defect = Defect("S1", "constant", wrong, bound(PROGRAM.format("").replace(right, wrong)), ("S2",))
    found = Search(PROJECT, profile_for(original), defect, as_rig=True, original=original).find()
    assert shown in example(PROJECT, found) if shown else found is None
