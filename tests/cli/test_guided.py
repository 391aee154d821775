"""Runs that involve a person: manual points, equipment in service, pausing and retesting."""

import os
import re
import subprocess

import pytest

from tests.support.cabinet import POINTS, PROJECT, Cabinet
from tests.support.tools import TRIPBENCH, wait_until
from tripbench.records.store import open_store

TRIP_POINT = ("--sif", "SIF-1", "--kind", "trip-point")
PROOF_TEST = ("--purpose", "proof-test")
GATED = PROJECT.replace("[PT-1], above: 80", "[PT-1], above: 80, enabled_when: ZS-1").replace(
    "outputs:", "  ZS-1: {type: digital}\noutputs:"
)

pytestmark = pytest.mark.system


@pytest.fixture
def cabinet(tmp_path):
    with Cabinet(tmp_path).powered() as cabinet:
        yield cabinet


def by_hand(cabinet, **more):
    return cabinet.rig(
        PT_1="manual", PT_2="manual", SIF_1__reset="manual", SIF_2__reset="manual", PT_1__bypass=None, **more
    )


def verdicts(result):
    return [test["verdict"] for test in result["tests"]]


def stored(cabinet, result):
    with open_store(cabinet.folder / "tripbench.db", create=False) as store:
        return store.run(result["run"])


def test_a_technician_does_a_proof_test_with_no_writable_point(cabinet):
    cabinet.put_in_service()
    code, result, prompts = cabinet.test(by_hand(cabinet), *TRIP_POINT, *PROOF_TEST, answer=cabinet.obey)
    assert (code, verdicts(result)) == (0, ["pass", "pass"])
    assert any(prompt.startswith("Apply 16.64 mA to PT-1 (79 barg)") for prompt in prompts)
    assert ["may trip SIF-1" in prompt for prompt in prompts] == [True] + [False] * (len(prompts) - 1)
    assert not any("PT-2" in prompt or "SIF-2" in prompt for prompt in prompts)
    assert prompts[-1].startswith("Remove all test equipment from PT-1")
    [found] = stored(cabinet, result).tests[0].measurements
    assert (found.by_person, found.stage) == (True, "as-found")
    assert found.low < 80 <= found.high < 80.2


def test_a_person_can_be_the_only_watch_and_measures_the_leakage(cabinet):
    cabinet.put_in_service()
    numbers = {"Enter the travel time": "1,2", "Enter the measured leakage": "7"}

    def answer(prompt):
        return next((n for start, n in numbers.items() if prompt.startswith(start)), None) or cabinet.obey(
            prompt
        )

    rig = by_hand(cabinet, XV_1="manual", XV_1__safe="manual")
    code, result, _ = cabinet.test(rig, "--sif", "SIF-1", "--kind", "voting,valve-stroke", answer=answer)
    voting, stroke, leakage = result["tests"][:3]
    assert (code, voting["verdict"], stroke["verdict"], leakage["verdict"]) == (1, "pass", "pass", "fail")
    assert [(m["low"], m["high"]) for m in stroke["measurements"]] == [(0.7, 1.7)]


def test_with_nobody_to_ask_nothing_passes_and_nothing_moves(cabinet):
    cabinet.put_in_service()
    for rig, arguments in ((by_hand(cabinet), ()), (cabinet.rig("wired.yaml"), ("--arm", *PROOF_TEST))):
        code, result, _ = cabinet.test(rig, *TRIP_POINT, *arguments)
        assert (code, result["verdict"], set(verdicts(result))) == (3, "error", {"skipped"})
        assert result["restoration"] == []


def test_a_question_that_cannot_be_shown_is_not_answered(cabinet):
    cabinet.put_in_service()
    ours, theirs = os.pipe()
    os.close(ours)
    command = [*TRIPBENCH, "test", cabinet.project, "--rig", cabinet.rig(), "--arm", *TRIP_POINT, *PROOF_TEST]
    done = subprocess.run(command, input=b"y\n" * 99, stdout=subprocess.PIPE, stderr=theirs, check=False)
    os.close(theirs)
    assert (done.returncode, b"nobody to ask" in done.stdout, cabinet.outputs()) == (3, True, [True, True])


def test_a_failure_as_found_stands_beside_the_result_as_left(cabinet):
    cabinet.put_in_service()
    gain = [0.95]  # an input card that reads low, until it is adjusted
    cabinet.apply, apply = lambda tag, milliamps: apply(tag, milliamps * gain[0]), cabinet.apply

    def answer(prompt):
        if "failed as found" in prompt:
            gain[0] = 1
        return cabinet.obey(prompt)

    code, result, prompts = cabinet.test(by_hand(cabinet), *TRIP_POINT, *PROOF_TEST, answer=answer)
    found, left = stored(cabinet, result).tests[:2]
    assert any(f"failed as found. {found.message}" in prompt for prompt in prompts)
    assert (code, found.verdict, left.verdict, left.id) == (1, "fail", "pass", f"{found.id}/as-left")
    assert found.measurements[0].low < 85.53 < found.measurements[0].high  # 16.8 mA / 0.95
    assert (left.measurements[0].stage, left.retest_of) == ("as-left", result["run"])


@pytest.mark.parametrize(("enters", "credited"), [("process", True), ("register", False)])
def test_an_enabling_input_is_credited_only_when_switched_at_the_process(
    tmp_path, monkeypatch, enters, credited
):
    cabinet = Cabinet(tmp_path)
    cabinet.project.write_text(GATED)
    gate = f"{{link: plc, address: coil 3, enters: {enters}}}"
    monkeypatch.setitem(POINTS, "ZS-1", gate)
    with cabinet.powered(GATED):
        rig = cabinet.rig()
        code, result, _ = cabinet.test(rig, "--arm", "--sif", "SIF-1", "--kind", "voting")
    reached = {test.id: "ZS-1" in test.credits for test in stored(cabinet, result).tests}
    assert (code, reached) == (
        0,
        {"SIF-1/voting/PAHH-1/PT-1": False, "SIF-1/voting/PAHH-1/enabled": credited},
    )


def test_a_person_is_asked_to_enable_a_cause_that_a_stopped_plant_holds_off(tmp_path, monkeypatch):
    cabinet = Cabinet(tmp_path)
    cabinet.project.write_text(GATED)
    monkeypatch.setitem(POINTS, "ZS-1", "{link: plc, address: coil 3}")

    def answer(prompt):
        if prompt.startswith("Make ZS-1 read 1, which enables PAHH-1"):
            cabinet.plc.write_coil(3, True)
        return cabinet.obey(prompt)

    with cabinet.powered(GATED):
        cabinet.put_in_service()
        rig = by_hand(cabinet, ZS_1="manual")
        code, result, _ = cabinet.test(rig, *TRIP_POINT, *PROOF_TEST, answer=answer)
    assert (code, verdicts(result)) == (0, ["pass", "pass"])


def test_prompts_follow_the_name_of_their_test(cabinet):
    cabinet.put_in_service()
    command = [*TRIPBENCH, "test", cabinet.project, "--rig", by_hand(cabinet), *TRIP_POINT, *PROOF_TEST]
    said = subprocess.run(command, input="pause\npause\n", capture_output=True, text=True, check=False).stderr
    assert re.search(r"Test 1 of 2, SIF-1/trip-point/PAHH-1/PT-1: PT-1 trips .*\nApply ", said)
    assert said.count("Test 1 of 2") == 1


def test_in_service_a_person_confirms_each_trip_and_reset_and_other_sifs_are_left_alone(cabinet):
    cabinet.put_in_service()
    others = []

    def answer(prompt):
        others.append(cabinet.plc.read_holding_registers(1).registers[0])
        return "y"

    arguments = ("--arm", "--sif", "SIF-1", "--kind", "voting", "--purpose", "sat")
    code, _, prompts = cabinet.test(cabinet.rig(), *arguments, answer=answer)
    assert code == 0
    assert ["PT-1 to" in prompts[0], "may move XV-1" in prompts[0], "resets SIF-1" in prompts[1]] == [
        True
    ] * 3
    assert (len(prompts), set(others)) == (2, {10000})
    assert cabinet.plc.read_holding_registers(0).registers == [10000]


def test_a_declined_step_is_not_taken(cabinet):
    cabinet.put_in_service()
    code, result, _ = cabinet.test(
        cabinet.rig(), "--arm", "--kind", "voting", *PROOF_TEST, answer=lambda _: "n"
    )
    assert (code, set(verdicts(result)), result["restoration"]) == (3, {"skipped"}, [])
    assert cabinet.outputs() == [True, True]


def test_a_trip_that_the_bench_did_not_cause_aborts_and_is_never_reset(cabinet):
    cabinet.put_in_service()

    def answer(_):
        cabinet.apply("PT-2", 19)
        while cabinet.outputs()[1]:
            pass
        cabinet.apply("PT-2", 10)
        return "y"

    code, result, prompts = cabinet.test(
        cabinet.rig(), "--arm", "--kind", "voting", *PROOF_TEST, answer=answer
    )
    assert (code, result["verdict"], len(prompts)) == (3, "aborted", 1)
    assert "XV-2 tripped when the bench had not asked it to" in result["message"]
    assert not cabinet.outputs()[1]


@pytest.mark.parametrize("moment", ["Apply", "Remove all test equipment from PT-1"])
def test_work_on_one_loop_excuses_no_trip_of_another_sif(cabinet, moment):
    cabinet.put_in_service()
    after = []

    def answer(prompt):
        if after or prompt.startswith(moment):
            after.append(prompt)
        if len(after) == 1:
            cabinet.apply("PT-2", 19)
            wait_until(lambda: not cabinet.outputs()[1], "XV-2 to trip")
            cabinet.apply("PT-2", 10)
        return cabinet.obey(prompt)

    code, result, _ = cabinet.test(by_hand(cabinet), "--kind", "voting", *PROOF_TEST, answer=answer)
    assert (code, result["verdict"], cabinet.outputs()[1]) == (3, "aborted", False)
    assert "XV-2 tripped when the bench had not asked it to" in result["message"]
    assert not any("reset" in prompt for prompt in after)


def test_a_plant_found_tripped_stays_so_unless_a_person_agrees(cabinet):
    code, result, prompts = cabinet.test(
        cabinet.rig(), "--arm", *TRIP_POINT, *PROOF_TEST, answer=lambda _: "n"
    )
    assert (code, result["verdict"], result["restoration"]) == (3, "aborted", [])
    assert "XV-1 was found tripped" in prompts[0]


def test_a_bypass_found_on_is_reported_and_left_alone(cabinet):
    cabinet.plc.write_coil(2, True)
    code, result, _ = cabinet.test(cabinet.rig(), "--arm", "--kind", "voting")
    assert (code, result["complete"], verdicts(result)) == (0, False, ["skipped", "pass"])
    assert result["notes"] == ["PT-1 was found bypassed, and was left so."]
    assert cabinet.plc.read_coils(2).bits[0]


def test_a_paused_run_is_resumed_into_one_whole_record(cabinet):
    cabinet.put_in_service()
    arguments = (cabinet.rig(), "--arm", "--kind", "voting", *PROOF_TEST)
    code, paused, _ = cabinet.test(*arguments, answer=lambda prompt: "pause" if "PT-2" in prompt else "y")
    assert (code, verdicts(paused)) == (3, ["pass", "aborted"])
    code, resumed, prompts = cabinet.test(*arguments, "--resume", paused["run"], answer=lambda _: "y")
    assert (code, resumed["complete"], verdicts(resumed)) == (0, True, ["pass", "pass"])
    assert not any("PT-1" in prompt for prompt in prompts)
    assert stored(cabinet, resumed).start.resumes == paused["run"]
    cabinet.project.write_text(PROJECT.replace("above: 80", "above: 70"))
    code, message, _ = cabinet.test(*arguments, "--resume", paused["run"])
    assert (code, "the project differs" in message) == (2, True)


def test_a_retest_runs_only_what_failed_and_is_linked_to_it(tmp_path):
    cabinet = Cabinet(tmp_path)
    with cabinet.powered(PROJECT.replace("[PT-2], above: 80", "[PT-2], above: 95")):
        code, first, _ = cabinet.test(cabinet.rig(), "--arm", "--kind", "voting")
    assert (code, verdicts(first)) == (1, ["pass", "fail"])
    with cabinet.powered():
        code, second, _ = cabinet.test(cabinet.rig(), "--arm", "--retest", "last")
    [test] = stored(cabinet, second).tests
    assert (code, test.id, test.retest_of) == (0, first["tests"][1]["id"], first["run"])
