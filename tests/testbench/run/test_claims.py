"""A result claims no more than its own test showed."""

import asyncio
import copy
from dataclasses import replace

import pytest

from tests.support.benches import run_virtually
from tests.support.cabinet import PROJECT
from tripbench.errors import InputError
from tripbench.field.faults import parse_fault
from tripbench.field.plant import Field
from tripbench.logic.solver import Solver
from tripbench.spec.loading import load_project
from tripbench.testbench.bench.case import Case
from tripbench.testbench.bench.executor import Executor
from tripbench.testbench.bench.outcomes import Aborted, Failure, NotTestable
from tripbench.testbench.bench.session import Session
from tripbench.testbench.generate.kinds import generate
from tripbench.testbench.oracle.timing import Clock
from tripbench.testbench.plan.job import Job
from tripbench.testbench.plan.rerun import Rerun
from tripbench.testbench.rigs.profiles import profile_of
from tripbench.testbench.rigs.virtual import VirtualRig
from tripbench.testbench.run.held_inputs import HeldInputs
from tripbench.testbench.run.in_service import InServiceRules
from tripbench.testbench.run.runner import Runner

NEVER_HEALTHY = "{PAHH-2: {sensors: [PT-2], above: 40}, PALL-2: {sensors: [PT-2], below: 60}}"


@pytest.fixture
def plant(tmp_path):
    def load(old="", new=""):
        assert old in PROJECT
        (tmp_path / "plant.yaml").write_text(PROJECT.replace(old, new))
        return load_project(tmp_path / "plant.yaml")

    return load


@pytest.fixture
def run(tmp_path):
    def run(project, faults=(), **options):
        job = Job(project, faults=[parse_fault(text, project) for text in faults], **options)
        return asyncio.run(Runner(job).run(str(tmp_path / "store.db")))

    return run


def test_a_fault_that_never_started_is_no_pass(plant, run):
    late = run(plant(), ["XV-1:stuck@1h"], kinds=["valve-stroke"])
    assert (late.verdict, late.complete) == ("error", False)
    assert "XV-1:stuck@1h never started" in late.end.message


def test_a_fault_that_came_after_its_tests_is_noted(plant, run):
    missed = run(plant(), ["PT-1:frozen@1h"], sifs=["SIF-2"], kinds=["bypass"])
    assert missed.verdict == "pass"
    assert "only part of" in missed.end.notes[0]


def test_a_blocked_test_takes_no_evidence_from_the_test_before(plant):
    project = plant()
    results = run_virtually(project, faults=["PT-2:open"], kinds=["trip-point"])
    blocked = results["SIF-2/trip-point/PAHH-2/PT-2"]
    assert results["SIF-1/trip-point/PAHH-1/PT-1"].credits == ["PT-1"]
    assert (blocked.verdict, blocked.credits, blocked.steps) == ("fail", [], [])


def test_a_valve_that_was_never_commanded_gets_no_credit(plant):
    project = plant()
    stuck = run_virtually(project, faults=["XV-1:stuck-output=1"], kinds=["valve-stroke"])
    sound = run_virtually(project, kinds=["valve-stroke"])
    stroke = "SIF-1/valve-stroke/XV-1"
    assert (stuck[stroke].verdict, stuck[stroke].credits, sound[stroke].credits) == ("fail", [], ["XV-1"])


def test_a_sif_that_is_always_tripped_shows_no_power_up_and_no_isolation(plant):
    project = plant("{PAHH-2: {sensors: [PT-2], above: 80}}", NEVER_HEALTHY)
    results = run_virtually(project, kinds=["power-up", "isolation"])
    assert [results[f"SIF-{n}/power-up"].verdict for n in (1, 2)] == ["pass", "skipped"]
    assert "XV-2, which could not be made normal" in results["SIF-1/isolation/PAHH-1"].not_covered[0]


@pytest.mark.parametrize(
    "edit", [("{PAHH-2: {sensors: [PT-2], above: 80}}", "{}"), ("effects: [XV-2]", "effects: []")]
)
def test_a_time_limit_with_nothing_to_time_leaves_the_run_incomplete(plant, run, edit):
    result = run(plant(*edit), kinds=["response-time"])
    assert ([test.verdict for test in result.tests], result.complete) == (["pass", "skipped"], False)


def stroke_on(project, rig_class, *, cautious=False, faults=()):
    profile = profile_of(project, None)
    rig = rig_class(project, profile, Solver, Field(project, [parse_fault(f, project) for f in faults]))

    async def stroke():
        executor = Executor(Session(project, rig, long=True), project.sifs, cautious=cautious)
        await executor.recovery.start(())
        return await executor.run(generate(project, profile, kinds=["valve-stroke"])[0])

    return asyncio.run(stroke()), rig


def test_in_service_a_test_ends_only_once_its_valve_is_back(plant):
    result, rig = stroke_on(plant("travel: 100 ms", "travel: 1.5 s"), VirtualRig, cautious=True)
    assert (result.verdict, rig.watch("XV-1.normal")) == ("pass", 1)


def test_in_service_a_valve_that_stays_shut_is_no_pass(plant):
    class Jamming(VirtualRig):
        async def drive(self, signal, value, *, at_loop):
            if signal == "SIF-1.manual_trip" and not value:
                await self.inject("XV-1:no-air")
            return await super().drive(signal, value, at_loop=at_loop)

    result, _ = stroke_on(plant(), Jamming, cautious=True)
    assert (result.verdict, "XV-1 had not returned" in result.message) == ("error", True)


def test_in_service_a_trip_while_the_bench_takes_over_is_a_stray_one(plant):
    project = plant()
    rig = VirtualRig(project, profile_of(project, None), Solver, Field(project))

    async def take_over():
        await Executor(Session(project, rig, long=True), project.sifs).recovery.start(())
        bench = Session(project, rig, long=True)
        await rig.inject("PT-2:open@50ms+50ms")
        await HeldInputs(Executor(bench, project.sifs, cautious=True), None, InServiceRules(bench)).open([])

    with pytest.raises(Aborted, match="XV-2 tripped when the bench had not asked"):
        asyncio.run(take_over())


def test_a_limit_switch_with_bad_quality_does_not_fail_its_valve(plant):
    class Unreadable(VirtualRig):
        def _report(self, changes):
            lost = self._now and changes.get("XV-1.safe") == 1
            super()._report({**changes, "XV-1.safe": None} if lost else changes)

    result, _ = stroke_on(plant(), Unreadable)
    assert (result.verdict, result.findings) == ("error", [])


def test_the_oracle_can_be_copied_without_what_python_3_14_dropped():
    assert not [v for v in vars(copy.deepcopy(Clock(0))).values() if type(v).__module__ == "itertools"]


def scripted(**outcomes):
    def case(name, outcome):
        async def steps(_):
            if outcome:
                raise outcome("as scripted")

        return Case("SIF-1", "procedure", name, name, steps)

    return [case(name, outcome) for name, outcome in outcomes.items()]


def test_a_resumed_run_keeps_what_was_left_and_who_and_what_measured_it(plant, run):
    cases, meter = scripted(a=Failure, b=None), {"name": "Meter 1"}
    first = run(plant(), cases=cases, fail_fast=True, people={"tester": "Day"}, equipment=[meter])
    as_left = replace(first.tests[0], id=f"{first.tests[0].id}/as-left", verdict="pass")
    earlier = Rerun(replace(first, tests=[*first.tests, as_left]), resumes=True)
    second = run(plant(), cases=cases, earlier=earlier, people={"tester": "Night"})
    assert [(test.id.removeprefix("SIF-1/procedure/"), test.verdict) for test in second.tests] == [
        ("a", "fail"),
        ("a/as-left", "pass"),
        ("b", "pass"),
    ]
    assert (second.verdict, second.start.people, second.start.equipment) == (
        "fail",
        {"tester": "Day; Night"},
        [meter],
    )


def test_passes_are_not_carried_into_a_run_with_other_faults(plant, run):
    cases = scripted(a=None, b=NotTestable)
    earlier = Rerun(run(plant(), cases=cases), resumes=True)
    with pytest.raises(InputError, match="--inject differs"):
        run(plant(), ["XV-1:stuck"], cases=cases, earlier=earlier)


def test_the_emulator_cannot_clear_the_failure_of_a_plc(plant, run):
    first = run(plant(), cases=scripted(a=Failure))
    earlier = Rerun(replace(first, start=replace(first.start, logic="plc")), resumes=False)
    with pytest.raises(InputError, match="that run tested the plc"):
        run(plant(), cases=scripted(a=None), earlier=earlier)


def test_a_failure_is_not_dropped_by_skipping_its_retest(plant, run):
    first = run(plant(), cases=scripted(a=Failure, b=Failure))
    second = run(plant(), cases=scripted(a=NotTestable, b=Failure), earlier=Rerun(first, resumes=False))
    third = run(plant(), cases=scripted(a=Failure, b=None), earlier=Rerun(second, resumes=False))
    assert [test.verdict for test in third.tests] == ["fail", "pass"]


def test_a_retest_says_what_it_leaves_out_and_that_the_requirements_changed(plant, run):
    first = run(plant(), cases=scripted(a=Failure, b=NotTestable))
    eased = plant("max_travel: 2 s", "max_travel: 9 s")
    notes = run(eased, cases=scripted(a=None, b=None), earlier=Rerun(first, resumes=False)).end.notes
    assert ["leaves out the 1 tests" in notes[0], "project has changed" in notes[1]] == [True, True]
