"""Planning, arming, answering and stopping, over HTTP."""

import pytest

from tests.support.cabinet import PROJECT, Cabinet
from tests.support.console_runs import PATIENCE, VOTING, Tablet, by_hand, stored
from tests.support.sample_runs import record_run
from tests.support.tools import CONFIGS, tripbench, wait_until

pytestmark = pytest.mark.system


def pressure(cabinet):
    return cabinet.plc.read_holding_registers(0).registers[0]


def force_a_trip(cabinet, tablet):
    """Returns with the run waiting at the prompt that follows."""
    tablet.begin("arm", **VOTING)
    tablet.agree(tablet.prompt())
    assert "resets SIF-1" in tablet.prompt()["text"]
    assert cabinet.outputs() == [False, True]


def test_a_virtual_run_is_planned_run_and_signed_by_the_right_roles(serve, tmp_path):
    served = serve(Cabinet(tmp_path).project)
    nobody, viewer, operator, engineer = (Tablet(served, r) for r in (None, "viewer", "operator", "engineer"))
    for path in ("plan", "discard", "start", "arm", "answer", "abort", "runs/last/sign"):
        assert (nobody.post(path).status_code, viewer.post(path).status_code) == (401, 403)

    operator.post("plan", sifs=["SIF-9"])
    assert "SIF-9" in operator.until(lambda state: state["phase"] == "idle")["error"]
    old = operator.plan(kinds=["voting"])
    meter = {"name": "Meter 3", "calibrated": "2026-03-01"}
    plan = operator.plan(sifs=["SIF-1"], kinds=["voting"], witness="The client", equipment=[meter])
    assert (plan["writes"], plan["needs_arming"], plan["real_time"]) == ([], False, False)
    steps = operator.get(f"/plans/{plan['id']}/steps?test={plan['tests'][0]['id']}")
    assert any(step.startswith("Expect XV-1") for step in steps)
    starts = [operator.post("start", plan=each["id"]).status_code for each in (old, plan, plan)]
    assert starts == [409, 202, 409]
    result = viewer.result()
    assert (result["headline"], result["simulated"]) == ("PASS, SELECTED TESTS ONLY", True)
    assert [each["id"] for each in viewer.get()["progress"]["latest"]] == [t["id"] for t in plan["tests"]][
        ::-1
    ]
    assert result["by_kind"] == {"voting": f"{len(plan['tests'])} passed"}
    assert "SIF-2" in result["not_covered"][0]["lines"][0]

    sign = f"runs/{result['run']}/sign"
    assert operator.post(sign, role="approver").status_code == 403
    assert operator.post(sign, role="tester", name="Someone else").status_code == 422
    operator.post(sign, role="tester").raise_for_status()
    engineer.post(sign, role="approver").raise_for_status()
    run = stored(served)
    assert [(s.role, s.name) for s in run.signatures] == [
        ("tester", "operator-1"),
        ("approver", "engineer-1"),
    ]
    assert run.start.people == {"tester": "operator-1", "witness": "The client", "started_by": "operator-1"}
    assert run.start.equipment == [meter]


def test_a_console_without_arm_writes_nothing_to_a_real_rig(serve, cabinet):
    engineer = Tablet(serve(cabinet.project, "--rig", cabinet.rig()), "engineer")
    plan = engineer.plan(**VOTING | {"purpose": "fat"})
    assert ("PT-1", "holding 0") in [(write["signal"], write["address"]) for write in plan["writes"]]
    for how in ("start", "arm"):
        refusal = engineer.post(how, plan=plan["id"])
        assert (refusal.status_code, "without --arm" in refusal.json()["detail"]) == (403, True)
    assert (engineer.get()["phase"], pressure(cabinet), cabinet.outputs()) == ("planned", 10000, [True, True])


def test_an_engineer_arms_each_answer_counts_once_and_an_aborted_run_is_resumed(serve, cabinet):
    served = serve(cabinet.project, "--rig", cabinet.rig(), "--arm")
    operator, engineer = Tablet(served, "operator"), Tablet(served, "engineer")
    plan = operator.plan(**VOTING)["id"]
    tries = [(operator, "start"), (operator, "arm"), (engineer, "start"), (engineer, "arm")]
    assert [who.post(how, plan=plan).status_code for who, how in tries] == [403, 403, 403, 202]

    first = operator.prompt()
    assert operator.post("answer", prompt=first["id"], choice="done").status_code == 400
    assert [operator.post("plan").status_code, operator.post("discard", plan=plan).status_code] == [409, 409]
    operator.agree(first)
    second = operator.prompt()
    assert engineer.post("answer", prompt=first["id"], choice="yes").status_code == 409
    assert (engineer.prompt(), cabinet.outputs()) == (second, [False, True])

    assert operator.post("abort", plan="an earlier one").status_code == 409
    operator.post("abort", plan=plan).raise_for_status()
    result = operator.result()
    assert (result["headline"], result["warnings"], result["next_step"]) == ("ABORTED", [], "resume")
    assert (pressure(cabinet), cabinet.outputs()) == (10000, [False, True])
    run = stored(served)
    assert "operator-1 aborted the run" in run.end.message
    assert f'operator-1 answered "yes" to: {first["text"]}' in [text for _, text in run.tests[0].steps]

    cabinet.put_in_service()
    engineer.begin("arm", resume=run.id)
    while prompt := operator.prompt():
        operator.agree(prompt)
    assert operator.result()["verdict"] == "pass"
    assert (stored(served).start.resumes, stored(served).start.purpose) == (run.id, "proof-test")


def test_stopping_the_server_aborts_the_run_and_restores_the_rig(serve, cabinet):
    served = serve(cabinet.project, "--rig", cabinet.rig(), "--arm")
    force_a_trip(cabinet, Tablet(served, "engineer"))
    assert pressure(cabinet) != 10000
    served.stop()
    run = stored(served)
    assert (run.verdict, pressure(cabinet)) == ("aborted", 10000)
    assert "The console was stopped" in run.end.message
    assert {point.ok for point in run.restoration} == {True}


def test_the_rig_is_restored_even_if_the_server_is_killed(serve, cabinet):
    served = serve(cabinet.project, "--rig", cabinet.rig(), "--arm")
    force_a_trip(cabinet, Tablet(served, "engineer"))
    assert pressure(cabinet) != 10000
    served.process.kill()
    wait_until(lambda: stored(served).end, "the end of the record", PATIENCE)
    assert (stored(served).verdict, pressure(cabinet)) == ("aborted", 10000)


def test_a_pause_asks_for_the_calibrator_to_be_removed(serve, cabinet):
    served = serve(cabinet.project, "--rig", by_hand(cabinet))
    operator = Tablet(served, "operator")
    prompt = operator.reach_the_calibrator()
    operator.post("answer", prompt=prompt["id"], choice="pause").raise_for_status()
    undo = operator.prompt()
    assert undo["text"].startswith("Remove all test equipment from PT-1")
    operator.agree(undo)
    result = operator.result()
    assert (result["headline"], result["warnings"]) == ("ABORTED", [])
    assert f'operator-1 answered "done" to: {undo["text"]}' in stored(served).end.notes


def test_a_failure_is_shown_and_can_be_retested(serve, tmp_path):
    with Cabinet(tmp_path).powered(PROJECT.replace("[PT-1], above: 80", "[PT-1], above: 90")) as cabinet:
        cabinet.put_in_service()
        engineer = Tablet(serve(cabinet.project, "--rig", cabinet.rig(), "--arm"), "engineer")
        engineer.begin("arm", sifs=["SIF-1"], kinds=["trip-point"])
        result = engineer.result()
        assert (result["headline"], result["next_step"]) == ("FAIL", "retest")
        assert engineer.get()["progress"]["shortfalls"] == result["shortfalls"] != []
        again = engineer.plan(retest=result["run"])
        assert [test["id"] for test in again["tests"]] == [test["id"] for test in result["shortfalls"]]


def test_stopping_the_server_says_what_was_not_restored(serve, cabinet):
    served = serve(cabinet.project, "--rig", by_hand(cabinet))
    Tablet(served, "operator").reach_the_calibrator()
    assert served.stop() == 3
    assert f"NOT RESTORED after run {stored(served).id}: PT-1." in served.output
    assert "tripbench restore" in served.output


def test_a_later_plan_does_not_make_the_server_forget_what_was_not_restored(serve, cabinet):
    served = serve(cabinet.project, "--rig", by_hand(cabinet))
    operator = Tablet(served, "operator")
    operator.reach_the_calibrator()
    operator.post("abort", plan=operator.get()["plan"]).raise_for_status()
    run = operator.result()["run"]
    operator.plan(kinds=["voting"])
    assert served.stop() == 3
    assert f"NOT RESTORED after run {run}: PT-1." in served.output


def test_a_run_under_way_is_not_listed_or_reported_as_aborted(serve, cabinet):
    served = serve(cabinet.project, "--rig", by_hand(cabinet))
    operator, client = Tablet(served, "operator"), served.client()
    operator.reach_the_calibrator()
    (row,) = client.get("/api/runs").json()["runs"]
    run = row["run"]
    for shown in (row, client.get(f"/api/runs/{run}").json()):
        assert (shown["verdict"], shown["headline"], shown["tally"]) == (None, "UNDER WAY", "1 to come")
    assert client.get("/api/runs?verdict=aborted").json()["runs"] == []
    assert client.get(f"/api/runs/{run}/report.html").status_code == 409
    assert client.get(f"/api/test/runs/{run}").status_code == 409

    operator.post("abort", plan=operator.get()["plan"]).raise_for_status()
    operator.result()
    ended = client.get(f"/api/runs/{run}").json()
    assert (ended["verdict"], ended["headline"], ended["unrestored"]) == ("aborted", "ABORTED", ["PT-1"])
    assert client.get(f"/api/runs/{run}/report.html").status_code == 200


def test_whoever_signs_is_told_that_the_project_has_changed(serve, tmp_path):
    run = record_run(tmp_path / "tripbench.db")
    result = Tablet(serve(), "viewer").get(f"/runs/{run}")
    assert [warning["heading"] for warning in result["warnings"]] == ["PROJECT CHANGED SINCE THIS RUN"]


def test_a_program_s_coverage_is_recorded_as_by_the_command(serve, tmp_path):
    plant = (CONFIGS / "separator.yaml", "--logic", CONFIGS / "separator.st")
    served = serve(*plant)
    operator = Tablet(served, "operator")
    operator.begin("start", kinds=["manual-trip"])
    by_console = stored(served, operator.result()["run"])
    tripbench("test", *plant, "--kind", "manual-trip", "--db", tmp_path / "tripbench.db")
    by_command = stored(served)
    assert by_command.id != by_console.id
    assert by_console.end.coverage == by_command.end.coverage
