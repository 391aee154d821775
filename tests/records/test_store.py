import json
import math
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from sqlalchemy import Connection

from tests.support.sample_runs import record_run, sample_end, sample_start, sample_test, tamper
from tests.support.tools import ROOT
from tripbench.errors import InputError, StoreError
from tripbench.records.database import open_engine
from tripbench.records.location import locate
from tripbench.records.model import Measurement
from tripbench.records.schema import VERSION_TABLE, entries
from tripbench.records.store import open_store
from tripbench.records.summary import run_to_json
from tripbench.records.verify import verify


@pytest.fixture
def path(tmp_path):
    return tmp_path / "plant 50% é#.db"


def python(code, *arguments):
    prelude = "import sys\nfrom tests.support.sample_runs import *\n"
    command = [sys.executable, "-c", prelude + code, *map(str, arguments)]
    return subprocess.Popen(command, cwd=ROOT, stdout=subprocess.PIPE, text=True)


def test_a_run_comes_back_as_it_went_in(path):
    run_id = record_run(path)
    with open_store(path, create=False) as store:
        run = store.run(run_id)
    assert (run.start, run.tests, run.end) == (sample_start(), [sample_test()], sample_end())
    assert list(run.tests[0].traces[0].before) == ["TT-2", "FV-1"]
    assert list(path.parent.iterdir()) == [path]


def test_finding_and_listing_runs(path):
    first, second = record_run(path), record_run(path, project_id="Other", ended=False)
    with open_store(f"sqlite:///{path}", create=False) as store:
        assert (store.run("last").id, store.run(first[:-1].upper()).id) == (second, first)
        assert [(run.id, run.verdict) for run in store.runs()] == [(first, "pass"), (second, "aborted")]
        assert [(run.id, run.counts) for run in store.runs("Other")] == [(second, {"pass": 1})]
        for name, message in [("240101", "2 runs start with"), ("9", "no run"), ("", "no run")]:
            with pytest.raises(InputError, match=message):
                store.run(name)


def test_json_shows_what_was_never_reached_and_has_no_infinity(path):
    test = sample_test(measurements=[Measurement("response_time", "FV-1", "s", 7.0, math.inf, 6.0)])
    record_run(path, [test], planned=[test.id, "SIF-101/voting/TAHH-101"], ended=False)
    with open_store(path, create=False) as store:
        document = json.loads(json.dumps(run_to_json(store.run("last")), allow_nan=False))
    assert (document["verdict"], document["complete"], document["restoration"]) == ("aborted", False, None)
    reached, missed = document["tests"]
    assert reached["measurements"][0]["high"] is None
    assert (missed["sif"], missed["kind"], missed["verdict"]) == ("SIF-101", "voting", "aborted")


def test_the_migrations_give_the_declared_columns(path):
    with open_engine(path, create=True).connect() as connection:
        context = MigrationContext.configure(connection, opts={"version_table": VERSION_TABLE})
        assert compare_metadata(context, entries.metadata) == []


@pytest.mark.system
def test_a_current_store_opens_without_alembic(path):
    record_run(path)
    assert (
        python("record_run(sys.argv[1]); print('alembic' in sys.modules)", path).communicate()[0] == "False\n"
    )


@pytest.mark.parametrize(
    "statement",
    ["UPDATE entries SET verdict = 'x'", "DELETE FROM entries", "REPLACE INTO entries SELECT * FROM entries"],
)
def test_the_database_itself_refuses_changes(path, statement):
    record_run(path)
    with (
        closing(sqlite3.connect(path)) as database,
        pytest.raises(sqlite3.IntegrityError, match="append-only"),
    ):
        database.execute(statement)


def test_an_ended_run_takes_no_more(path):
    with open_store(path, create=True) as store:
        writer = store.begin_run(sample_start())
        writer.finish(sample_end())
        with pytest.raises(StoreError, match="has ended"):
            writer.add_test(sample_test())


def make_newer(path):
    record_run(path)
    tamper(path, "UPDATE tripbench_version SET version_num = '9000'")


def make_foreign(path):
    with closing(sqlite3.connect(path)) as database:
        database.execute("CREATE TABLE stock (item)")


@pytest.mark.parametrize("create", [True, False])
@pytest.mark.parametrize(
    ("make", "message"),
    [
        (make_newer, "newer Tripbench"),
        (make_foreign, "not a Tripbench"),
        (lambda path: path.write_text("format: 1\n"), "not a Tripbench"),
        (lambda path: path.write_text("x"), "not a Tripbench"),
    ],
)
def test_other_files_are_refused_untouched(path, make, message, create):
    make(path)
    before = path.read_bytes()
    with pytest.raises(InputError, match=message):
        open_store(path, create=create)
    assert (path.read_bytes(), list(path.parent.iterdir())) == (before, [path])


def test_places_that_cannot_hold_a_store(path):
    for place, message in [(path.parent, "folder"), (path / "x.db", "does not exist"), (":memory:", "lost")]:
        with pytest.raises(InputError, match=message):
            open_store(place, create=True)
    with pytest.raises(InputError, match="no record store"):
        open_store(path, create=False)
    assert not path.exists()


@pytest.mark.parametrize(
    "url",
    [
        "mysql://user:secret@server/records",
        "postgresql:/user:secret@server/records",
        "postgresql://user:secret/records",
        "postgresql://user:a@secret@server/records",
        "postgresql://user:secret@server",
        "postgresql://user:secret@server:70000/records",
        "postgresql://user@server/records?password=secret",
        "host=server password=secret",
    ],
)
def test_a_bad_url_is_refused_without_showing_its_password(url):
    with pytest.raises(InputError) as refusal:
        locate(url)
    assert "secret" not in str(refusal.value)


@pytest.mark.system
def test_processes_create_and_fill_one_store_at_once(path):
    code = "for _ in range(3): record_run(sys.argv[1], [sample_test()] * 50, simulated=True)"
    writers = [python(code, path) for _ in range(3)]
    assert [(writer.communicate()[0], writer.returncode) for writer in writers] == [("", 0)] * 3
    with open_store(path, create=False) as store:
        assert [run.counts for run in store.runs()] == [{"pass": 50}] * 9
        assert verify(store).faults == []


def test_a_full_database_fails_with_the_cause(path):
    with open_store(path, create=True) as store:
        writer = store.begin_run(sample_start())
        writer._chain._connection.exec_driver_sql("PRAGMA max_page_count = 1").close()
        with pytest.raises(StoreError, match="cannot store the evidence: database or disk is full"):
            writer.add_test(sample_test(message="x" * 100_000))
        assert (store.run("last").verdict, verify(store).faults) == ("aborted", [])


def test_a_run_can_end_after_ctrl_c_lands_just_past_a_commit(path, monkeypatch):
    def interrupted(*arguments):
        monkeypatch.undo()
        Connection.execute(*arguments)
        raise KeyboardInterrupt

    with open_store(path, create=True) as store:
        writer = store.begin_run(sample_start())
        monkeypatch.setattr(Connection, "execute", interrupted)
        with pytest.raises(KeyboardInterrupt):
            writer.add_test(sample_test())
        writer.finish(sample_end(verdict="aborted"))
        assert (len(store.run("last").tests), verify(store).faults) == (1, [])
