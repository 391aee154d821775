"""Records and health over HTTP, against what the commands say."""

import json

import pytest

from tests.support.sample_runs import WHEN, record_run, sample_test
from tests.support.tools import tripbench

pytestmark = pytest.mark.system


def test_runs_reports_and_health(serve, tmp_path):
    store = tmp_path / "tripbench.db"
    passed = record_run(store)
    record_run(store, [sample_test(), sample_test(id="other", verdict="skipped")])
    record_run(store, selection="--kind voting")
    record_run(store, ended=False)
    failed = record_run(store, [sample_test(verdict="fail", started=WHEN.replace(year=2025))], simulated=True)
    foreign = record_run(store, project_id="Another plant")
    client = serve().client()

    page = client.get("/api/runs").json()
    assert (page["total"], page["real"], page["simulated"]) == (4, 4, 1)
    headlines = ["ABORTED", "PASS, SELECTED TESTS ONLY", "PASS, INCOMPLETE", "PASS"]
    assert [run["headline"] for run in page["runs"]] == headlines
    assert [client.get(f"/api/runs/{run['run']}").json()["headline"] for run in page["runs"]] == headlines
    assert page["runs"][2]["tally"] == "1 passed, 1 skipped"
    assert [run["run"] for run in client.get("/api/runs?simulated=true").json()["runs"]] == [failed]
    assert [run["run"] for run in client.get("/api/runs?verdict=pass&offset=2").json()["runs"]] == [passed]
    assert client.get(f"/api/runs/{foreign}").status_code == 404
    assert client.get(f"/api/runs/{foreign}/report.html").status_code == 404

    for path, start in {
        f"runs/{passed}/report.html": b"<!doctype",
        f"runs/{passed}/report.pdf": b"%pdf",
        f"runs/{passed}/report.xlsx": b"pk",
        "schedule.ics": b"begin:vcalendar",
        "health.html": b"<!doctype",
    }.items():
        assert client.get(f"/api/{path}").content.lower().lstrip().startswith(start), path

    def command(*words):
        return json.loads(tripbench(*words, tmp_path / "evaporator.yaml", "--json").stdout)

    real, simulated = (client.get("/api/health", params={"simulated": each}).json() for each in (False, True))
    assert simulated["parts"] == command("monitor", "--simulated")["parts"]
    assert real["parts"] == command("monitor")["parts"] != simulated["parts"]
    (due,) = client.get("/api/schedule").json()["sifs"]
    expected = command("due")["sifs"]["SIF-101"]
    assert (due["status"], due["due"]) == (expected["status"], expected["due"])
    assert client.get("/api/sil").json()["sifs"][0]["pfd"] == pytest.approx(5.01e-3, abs=5e-6)
