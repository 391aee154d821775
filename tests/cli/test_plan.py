"""`test --plan`, arming, and running SIFs side by side."""

import itertools
from datetime import timedelta

import pytest

from tests.support.benches import SIMPLE_KINDS
from tests.support.cabinet import PROJECT, Cabinet
from tests.support.tools import tripbench
from tripbench.records.store import open_store
from tripbench.spec.loading import load_project
from tripbench.testbench.bench.executor import not_run
from tripbench.testbench.generate.kinds import generate
from tripbench.testbench.plan.job import Job
from tripbench.testbench.record.recorder import Recorder
from tripbench.testbench.rigs.profiles import profile_of


def test_a_plan_needs_no_plc_no_arming_and_no_store(tmp_path):
    cabinet = Cabinet(tmp_path)
    code, plan, _ = cabinet.test(cabinet.rig(), "--plan")
    tests = {test["id"]: test for test in plan["tests"]}
    assert code == 0
    assert "Expect XV-1 safe (de-energised)" in tests["SIF-1/voting/PAHH-1/PT-1"]["steps"]
    assert tests["SIF-2/manual-trip"]["skipped"] == "the rig cannot drive SIF-2.manual_trip"
    assert "--long" in tests["SIF-1/bypass/PAHH-1/PT-1/time-limit"]["skipped"]
    assert 0 < plan["duration"] < sum(test["duration"] for test in plan["tests"])
    assert not list(tmp_path.glob("*.db"))


def test_a_plan_starts_with_its_totals_and_knows_that_a_proof_test_needs_a_person(tmp_path):
    cabinet = Cabinet(tmp_path)
    arguments = ("--rig", cabinet.rig(), "--plan", "--kind", "voting", "--purpose", "proof-test")
    lines = tripbench("test", cabinet.project, *arguments).stdout.splitlines()
    assert lines[0].startswith("2 tests would run")
    assert lines[1].startswith("Expected duration")
    assert lines[2].startswith("2 tests need a person")


def test_sifs_that_share_a_reset_are_never_tested_side_by_side(tmp_path):
    cabinet = Cabinet(tmp_path)
    _, plan, _ = cabinet.test(cabinet.rig(SIF_2__reset="{link: plc, address: coil 0}"), "--plan")
    assert {test["lane"] for test in plan["tests"]} == {None}


def test_without_arming_the_writes_are_listed_and_nothing_is_touched(tmp_path):
    cabinet = Cabinet(tmp_path)
    code, message, _ = cabinet.test(cabinet.rig())
    assert code == 2
    assert "PT-1.bypass: coil 2" in message
    assert not list(tmp_path.glob("*.db"))


def test_a_plc_that_is_not_there_gives_no_verdict(tmp_path):
    cabinet = Cabinet(tmp_path)
    code, result, _ = cabinet.test(cabinet.rig(), "--arm")
    assert (code, result["verdict"]) == (3, "error")
    assert "plc" in result["message"]


@pytest.mark.system
def test_only_tests_that_can_hide_no_crossed_wire_overlap(tmp_path):
    with Cabinet(tmp_path).powered() as cabinet:
        code, result, _ = cabinet.test(cabinet.rig(), "--arm", "--kind", ",".join([*SIMPLE_KINDS, "sweep"]))
    with open_store(tmp_path / "tripbench.db", create=False) as store:
        tests = [test for test in store.run("last").tests if test.verdict != "skipped"]
    margin = timedelta(seconds=0.05)
    overlapping = {
        test.kind
        for first, second in itertools.permutations(tests, 2)
        if first.started < second.started < first.started + timedelta(seconds=first.duration) - margin
        for test in (first, second)
    }
    assert (code, {test.verdict for test in tests}) == (0, {"pass"}), result["message"]
    assert "trip-point" in overlapping
    assert not overlapping & {"voting", "isolation", "response-time", "sweep"}
    assert tests[-1].kind == "sweep"


def test_nothing_runs_side_by_side_once_a_test_has_had_no_verdict(tmp_path):
    job = Job(load_project(Cabinet(tmp_path).project))
    cases = generate(job.project, profile_of(job.project, None))
    with open_store(str(tmp_path / "store.db"), create=True) as store:
        for verdict, flawless in (("skipped", True), ("inconclusive", False), ("error", False)):
            log = Recorder(store, job, cases, [])
            log.add(not_run(cases[0], verdict, ""))
            assert log.flawless == flawless


@pytest.mark.system
def test_crossed_wires_between_independent_sifs_are_found(tmp_path):
    crossed = PROJECT.replace("[PT-1]", "[PT-X]").replace("[PT-2]", "[PT-1]").replace("[PT-X]", "[PT-2]")
    with Cabinet(tmp_path).powered(crossed) as cabinet:
        code, result, _ = cabinet.test(cabinet.rig(), "--arm", "--fail-fast")
    [failure] = [test for test in result["tests"] if test["verdict"] == "fail"]
    assert code == 1
    assert "XV-2 is not an effect of SIF-1" in failure["message"]


def test_a_simulation_bit_on_a_manual_point_is_refused(tmp_path):
    cabinet = Cabinet(tmp_path)
    code, message, _ = cabinet.test(cabinet.rig(PT_1="{drive: manual, enable: {link: plc, address: coil 9}}"))
    assert (code, "would hide what the person applies" in message) == (2, True)
