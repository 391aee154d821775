"""What is left after a kill or a full disk. These need fork and resource limits."""

import json
import os
import resource
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest

from tests.support.cabinet import Cabinet
from tests.support.postgres import PASSWORD
from tests.support.sample_runs import record_run
from tests.support.tools import ROOT, TRIPBENCH, tripbench, wait_until
from tripbench.records.store import open_store
from tripbench.records.verify import verify

# Forking spares each writer its imports. Every other kill is timed from the first stored test; the rest
# may land while the store is being opened.
KILLER = """
import itertools, json, os, random, sys, time
from tests.support.sample_runs import *
record_run(sys.argv[1])
moments, finished = random.Random(1), {}
for writer in range(100):
    reading, writing = os.pipe()
    if not (child := os.fork()):
        run = open_store(sys.argv[1], create=True).begin_run(sample_start(selection=str(writer)))
        for number in itertools.count():
            run.add_test(sample_test(id=str(number)))
            os.write(writing, b".")
    os.close(writing)
    with open(reading, "rb") as reports:
        first = reports.read(writer % 2)
        time.sleep(moments.uniform(0, 0.02))
        os.kill(child, 9)
        assert os.waitpid(child, 0)[1] == 9
        finished[writer] = len(first + reports.read())
print(json.dumps(finished))
"""


@pytest.mark.system
def test_a_hundred_kills_lose_no_finished_test(tmp_path):
    path = tmp_path / "tripbench.db"
    finished = json.loads(subprocess.check_output([sys.executable, "-c", KILLER, path], cwd=ROOT))
    assert sum(map(bool, finished.values())) >= 50
    with open_store(path, create=False) as store:
        runs = {run.start.selection: run for run in (store.run(each.id) for each in store.runs()[1:])}
        assert verify(store).faults == []
    assert {run.verdict for run in runs.values()} == {"aborted"}
    for writer, count in finished.items():
        stored = [int(test.id) for test in runs[writer].tests] if writer in runs else []
        assert stored in (list(range(count)), list(range(count + 1)))


@pytest.fixture
def cabinet(tmp_path):
    with Cabinet(tmp_path).powered() as cabinet:
        cabinet.put_in_service()
        yield cabinet


@contextmanager
def forcing(cabinet, db):
    """A `test` command that has got as far as forcing an input."""
    command = [*TRIPBENCH, "test", cabinet.project, "--rig", cabinet.rig(), "--arm", "--db", db]
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, text=True, **pipes) as run:
        wait_until(lambda: inputs(cabinet) != [10000, 10000], "an input to be forced")
        yield run


def inputs(cabinet):
    return cabinet.plc.read_holding_registers(0, count=2).registers


def journals():
    return [path for path in Path(os.environ["TRIPBENCH_STATE"]).rglob("*") if path.is_file()]


@pytest.mark.system
def test_a_full_disk_fails_the_run_and_the_rig_is_still_restored(cabinet):
    record_run(db := cabinet.folder / "tripbench.db")
    with forcing(cabinet, db) as run:
        resource.prlimit(run.pid, resource.RLIMIT_FSIZE, (0, 0))  # now not even the journal can be written
        printed, said = run.communicate()
    assert (run.returncode, inputs(cabinet)) == (3, [10000, 10000]), said
    assert "cannot store the evidence" in said
    assert "PASS" not in printed
    assert "Traceback" not in said
    with open_store(db, create=False) as store:
        assert (store.run("last").verdict, verify(store).faults) == ("aborted", [])


@pytest.mark.system
def test_losing_the_server_fails_the_run_and_the_rig_is_still_restored(cabinet, cluster):
    url = cluster.new_database()
    with forcing(cabinet, url) as run:
        cluster.sql(f"DROP DATABASE {url.rpartition('/')[2]} WITH (FORCE)")
        _, said = run.communicate()
    assert (run.returncode, inputs(cabinet)) == (3, [10000, 10000]), said
    assert ("cannot store the evidence" in said, PASSWORD in said) == (True, False)


@pytest.mark.system
def test_restore_finds_a_servers_store_from_a_journal_that_has_no_password(cabinet, cluster, monkeypatch):
    url = cluster.new_database()
    with forcing(cabinet, url) as run:
        run.kill()
    kept = b"".join(path.read_bytes() for path in journals()).decode()
    assert (url.replace(f":{PASSWORD}", "") in kept, PASSWORD in kept) == (True, False)
    monkeypatch.setenv("PGPASSWORD", PASSWORD)
    result = tripbench("restore", cabinet.project, "--rig", cabinet.rig(), "--arm")
    assert (result.returncode, inputs(cabinet)) == (0, [10000, 10000]), result.stderr
    with open_store(url, create=False) as store:
        assert len(store.run("last").later) == 1
