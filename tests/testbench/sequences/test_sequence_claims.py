"""A sequence's result, and its saved procedure, claim no more than was shown."""

import asyncio
import json
from dataclasses import replace

import pytest

from tests.support.benches import SEQUENCE_KINDS, outputs_only, run_virtually
from tests.support.tools import project_from_text, tripbench
from tripbench.errors import RigError
from tripbench.field.plant import Field
from tripbench.logic.solver import Solver
from tripbench.records.store import open_store
from tripbench.reports.view import build_view
from tripbench.testbench.bench.executor import Executor
from tripbench.testbench.bench.session import Exploring, Session
from tripbench.testbench.generate.kinds import generate
from tripbench.testbench.rigs.profiles import profile_of
from tripbench.testbench.rigs.virtual import VirtualRig
from tripbench.testbench.run.in_service import InServiceRules

PLANT = """
inputs: {A: {type: digital}, B: {type: digital}}
outputs: {XA: {}, XB: {}}
sifs:
  S1: {causes: {CA: {sensors: [A]}}, effects: [XA]}
  S2: {causes: {CB: {sensors: [B]}}, effects: [XB]}
"""
PROGRAM = """PROGRAM P
VAR_INPUT A, B, S1_reset, S2_reset : BOOL; END_VAR
VAR_OUTPUT XA, XB : BOOL; END_VAR
VAR r1, r2 : R_TRIG; t : TON; END_VAR
r1(CLK := S1_reset); r2(CLK := S2_reset);
IF NOT B THEN XB := FALSE; ELSIF r2.Q THEN XB := TRUE; END_IF;
{}
END_PROGRAM
"""
RIGHT = "IF NOT A THEN XA := FALSE; ELSIF r1.Q THEN XA := TRUE; END_IF;"
LOST_WHILE_BOTH_ARE_LATCHED = (
    f"{RIGHT} t(IN := NOT XA AND NOT XB AND A AND B, PT := T#20m); IF t.Q THEN XA := TRUE; END_IF;"
)
DEAD_AFTER_10_MINUTES = """t(IN := XA, PT := T#10m);
IF NOT A AND NOT t.Q THEN XA := FALSE; ELSIF r1.Q AND A THEN XA := TRUE; END_IF;"""
BLOCKED_BY_S2 = "IF NOT A AND XB THEN XA := FALSE; ELSIF r1.Q AND A THEN XA := TRUE; END_IF;"


@pytest.fixture
def test(tmp_path):
    (tmp_path / "plant.yaml").write_text(f"format: 1{PLANT}")

    def run(logic, *flags):
        (tmp_path / "logic.st").write_text(PROGRAM.format(logic))
        done = tripbench("test", tmp_path / "plant.yaml", "--logic", tmp_path / "logic.st", "--json", *flags)
        return done.returncode, json.loads(done.stdout) if done.stdout else done.stderr

    return run


def test_a_retest_of_one_sif_still_holds_the_others(test):
    assert test(LOST_WHILE_BOTH_ARE_LATCHED, "--kind", "duration")[0] == 1
    assert test(LOST_WHILE_BOTH_ARE_LATCHED, "--kind", "duration", "--retest", "last")[0] == 1
    assert test(RIGHT, "--kind", "duration", "--retest", "last")[0] == 0


def test_a_saved_procedure_includes_the_time_that_the_error_needs(test, tmp_path):
    code, result = test(DEAD_AFTER_10_MINUTES, "--sif", "S1", "--kind", "duration", "--fail-fast")
    (message,) = [each["message"] for each in result["tests"] if each["verdict"] == "fail"]
    (saved,) = tmp_path.glob("failures-*.yaml")
    assert (code, "(1) wait 60 min; (2) set A to 0" in message) == (1, True)
    assert [test(logic, "--procedure", saved)[0] for logic in (DEAD_AFTER_10_MINUTES, RIGHT)] == [1, 0]


def test_the_report_fails_both_the_sif_under_test_and_the_one_that_is_wrong(test, tmp_path):
    test(BLOCKED_BY_S2, "--sif", "S2", "--kind", "combination")
    with open_store(str(tmp_path / "tripbench.db"), create=False) as store:
        view = build_view(store.run("last"))
    assert {sif.tag: sif.outcome.headline for sif in view.sifs} == {"S1": "FAIL", "S2": "FAIL"}


def test_no_time_to_explore_is_refused(test):
    code, message = test(RIGHT, "--explore", "0s")
    assert (code, "--explore" in message) == (2, True)


def run_on(bench, sif, kinds, prepare=lambda bench: None):
    async def run():
        executor = Executor(bench, bench.project.sifs)
        await executor.recovery.start(())
        prepare(bench)
        cases, found = generate(bench.project, bench.profile, [sif], kinds), []
        bench.planned = {case.id for case in cases}
        for case in cases:
            found.append((await executor.run(case), set(bench.evidence.driven)))
        return found

    return asyncio.run(run())


def bench_for(project, profile=None, logic=Solver, rig=VirtualRig, **options):
    profile = profile or profile_of(project, None)
    return Session(project, rig(project, profile, logic, Field(project)), **{"long": True} | options)


class Person:
    def __init__(self, answer):
        self.answer = answer

    async def confirm(self, text):
        return self.answer


def test_in_service_no_sequence_passes_if_the_person_declines():
    bench = bench_for(project_from_text(PLANT), long=False, person=Person(False))
    assert {result.verdict for result, _ in run_on(bench, "S1", SEQUENCE_KINDS, InServiceRules)} == {
        "skipped"
    }


@pytest.mark.parametrize(
    "prepare",
    [InServiceRules, lambda bench: setattr(bench, "left_alone", {"S2"})],
    ids=["in service", "bypassed"],
)
def test_a_sif_that_may_not_be_moved_is_not(prepare):
    project = project_from_text(PLANT)
    bench = bench_for(
        project, replace(profile_of(project, None), services={}), long=False, person=Person(True)
    )
    found = run_on(bench, "S1", SEQUENCE_KINDS, prepare)
    assert {signal.partition(".")[0] for _, driven in found for signal in driven} == {"A", "S1"}


@pytest.mark.parametrize("seed", range(4))
def test_random_steps_keep_to_their_time_on_a_rig(seed):
    project = project_from_text(PLANT.replace("sensors: [B]", "sensors: [B], delay: 30 min"))
    real = replace(outputs_only(project), real_time=True)
    bench = bench_for(project, real, long=False, exploring=Exploring(seed))
    ((result, _),) = run_on(bench, "S1", ["exploration"])
    assert (result.verdict, result.duration < 10 + 60 + 15) == ("pass", True)  # one wait may overrun


def test_a_trip_is_held_only_once_its_delay_has_run():
    project = project_from_text(PLANT.replace("sensors: [A]", "sensors: [A], delay: 45 s"))
    real = replace(outputs_only(project), real_time=True)
    result = run_virtually(project, profile=real, kinds=["duration"], long=False)["S1/duration/together"]
    times = {text: time for time, text in reversed(result.steps)}
    assert times["Set A to 1"] - times["Saw XA safe (de-energised)"] >= 32


def test_a_failure_stands_if_the_rig_is_lost_while_it_is_replayed():
    project = project_from_text(PLANT)
    blind = project_from_text(PLANT.replace("sensors: [A]", "sensors: [B]"))

    class Lost(VirtualRig):
        async def drive(self, signal, value, *, at_loop):
            if bench.reductions_left < 100:
                raise RigError("the link was lost")
            return await super().drive(signal, value, at_loop=at_loop)

    bench = bench_for(project, logic=lambda _: Solver(blind), rig=Lost)
    ((result, _),) = run_on(bench, "S1", ["exploration"])
    assert (result.verdict, "Then the run stopped: the link was lost" in result.message) == ("fail", True)
