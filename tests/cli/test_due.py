import json
import re
import shutil
from datetime import date, timedelta

import pytest

from tests.support.cabinet import PROJECT, Cabinet
from tests.support.tools import CONFIGS, tripbench
from tripbench.records.model import HistoryEvent
from tripbench.records.store import open_store

TODAY = date.today()


@pytest.fixture
def project(tmp_path):
    return shutil.copy(CONFIGS / "evaporator.yaml", tmp_path / "evaporator.yaml")


def add_tests(project, project_id, days_ago):
    events = [
        HistoryEvent(project_id, TODAY - timedelta(n), tag, "", "proof-test") for tag, n in days_ago.items()
    ]
    with open_store(project.with_name("tripbench.db"), create=True) as store:
        store.add_history(events)


def due(project):
    result = tripbench("due", project, "--json")
    return result.returncode, json.loads(result.stdout)["sifs"]


def test_a_simulated_campaign_resets_no_clock(project):
    result = tripbench("test", project, "--due", "--json")
    assert (result.returncode, [run["verdict"] for run in json.loads(result.stdout)["runs"]]) == (3, ["pass"])
    result = tripbench("due", project, "-o", project.with_name("due.ICS"))
    assert (result.returncode, "never tested, overdue" in result.stdout) == (1, True)
    assert project.with_name("due.ICS").read_text().startswith("BEGIN:VCALENDAR")


def test_with_nothing_due_nothing_is_recorded(project):
    add_tests(project, "Batch evaporator", {"SIF-101": 3})
    result = tripbench("test", project, "--due")
    assert (result.returncode, result.stdout.startswith("Nothing is due")) == (0, True)
    with open_store(project.with_name("tripbench.db"), create=False) as store:
        assert store.runs() == []


def test_a_deferral_is_recorded_and_listed(project):
    add_tests(project, "Batch evaporator", {"SIF-101": 120})
    flags = ("--defer", "sif-101", "--until", TODAY + timedelta(30), "--by", "Manager", "--reason")
    assert (tripbench("due", project, *flags, " ").returncode, due(project)[0]) == (2, 1)
    assert "PFD goes from 5.01e-03 (SIL 2) to 6." in tripbench("due", project, *flags, "[b]Late").stdout
    assert json.loads(tripbench("test", project, "--due", "--json").stdout)["runs"] == []
    assert tripbench("test", project, "--due", "--sif", "SIF-101").returncode == 3
    code, sifs = due(project)
    assert (code, sifs["SIF-101"]["status"], sifs["SIF-101"]["deferral"]["reason"]) == (
        0,
        "deferred",
        "[b]Late",
    )


def test_a_deferral_that_makes_the_store_does_not_say_that_there_is_none(project):
    flags = ("--defer", "SIF-101", "--until", TODAY + timedelta(30), "--by", "Manager", "--reason", "Late")
    done = tripbench("due", project, *flags)
    assert "Deferred until" in done.stdout
    assert "no record store" not in done.stdout + done.stderr


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("due", "--as-of", "03/04/2024"), "year-month-day"),
        (("due", "-o", "due.pdf"), ".ics"),
        (("due", "--defer", "SIF-101"), "--until"),
        (("test", "--due", "--purpose", "fat"), "--purpose"),
    ],
)
def test_bad_usage_names_the_cause(project, arguments, cause):
    result = tripbench(arguments[0], project, *arguments[1:])
    assert (result.returncode, cause in result.stderr) == (2, True)


@pytest.mark.system
def test_a_campaign_on_a_plc_pauses_goes_on_and_satisfies_the_schedule(tmp_path):
    with Cabinet(tmp_path).powered() as cabinet:
        cabinet.project.write_text(PROJECT.replace("    budget:", "    test_interval: 100 d\n    budget:"))
        add_tests(cabinet.project, "Two vessels", {"SIF-1": 200, "SIF-2": 300})
        cabinet.put_in_service()
        process = "{link: plc, address: holding 0, raw: [4000, 20000], enters: process}"
        rig = cabinet.rig(PT_1=process, XV_1__safe="manual")
        flags = ("--due", "--arm", "--kind", "trip-point,valve-stroke,power-up")

        def answer(prompt):
            return "1" if prompt.startswith("Enter the") else cabinet.obey(prompt)

        plan = cabinet.test(rig, *flags, "--plan")[1]
        assert [run["sif"] for run in plan["runs"]] == ["SIF-2", "SIF-1"]
        code, first, _ = cabinet.test(
            rig, *flags, answer=lambda prompt: "pause" if re.search("PT-1|SIF-1", prompt) else answer(prompt)
        )
        assert (code, [run["verdict"] for run in first["runs"]]) == (3, ["pass", "aborted"])
        cabinet.put_in_service()
        _, second, _ = cabinet.test(rig, *flags, answer=answer)
        [run] = second["runs"]
        assert (run["verdict"], run["complete"], first["runs"][1]["run"] in run["notes"][0]) == (
            "pass",
            False,
            True,
        )
    code, third, _ = cabinet.test(rig, *flags)
    assert (code, third["runs"], third["still_due"]) == (3, [], ["SIF-2"])
    code, sifs = due(cabinet.project)
    assert (code, second["still_due"], sifs["SIF-1"]["status"]) == (1, ["SIF-2"], "ok")
    assert {p["tag"]: p["status"] for p in sifs["SIF-2"]["pieces"]} == {
        "PT-2": "overdue",
        "SIF-2": "ok",
        "XV-2": "overdue",
    }


def test_a_dismissed_failure_is_not_a_passed_test(project):
    failed = HistoryEvent("Batch evaporator", TODAY - timedelta(3), "SIF-101", "", "proof-test", "DU")
    with open_store(project.with_name("tripbench.db"), create=True) as store:
        store.add_history([failed])
        [event] = store.history("Batch evaporator")
    reason = ("--failure", "none", "--name", "The tester", "--why", "A faulty calibrator")
    assert tripbench("records", "classify", project, "--event", event.id, *reason).returncode == 0
    code, sifs = due(project)
    assert (code, sifs["SIF-101"]["timing"]) == (1, "overdue")


def test_a_merge_says_when_it_makes_a_new_store(project, tmp_path):
    add_tests(project, "Batch evaporator", {"SIF-101": 1})
    merge = ("records", "merge", project.with_name("tripbench.db"), "--db", tmp_path / "team.db")
    assert ["so one was made" in tripbench(*merge).stderr for _ in range(2)] == [True, False]
