"""A shared store: on a server, merged from laptops, and exported."""

import hashlib
import json
import shutil
import subprocess
import sys
from contextlib import ExitStack

import pytest

from tests.support.postgres import PASSWORD
from tests.support.sample_runs import record_run, sample_end, sample_start, sample_test, tamper
from tests.support.tools import CONFIGS, ROOT, tripbench
from tripbench.errors import InputError, StoreError
from tripbench.records.archive import write_archive
from tripbench.records.chain import entry_hash
from tripbench.records.merge import merge
from tripbench.records.store import open_store
from tripbench.records.verify import verify


def contents(location):
    with open_store(location, create=False) as store:
        return {entry["hash"]: dict(entry) for entry in store.everything()}


def faults(location):
    with open_store(location, create=False) as store:
        return verify(store).faults


@pytest.fixture
def laptop(tmp_path):
    path = tmp_path / "laptop.db"
    run = record_run(path, [sample_test(verdict="fail", message="50% é \0")] * 60)
    with open_store(path, create=False) as store:
        store.sign(run, "tester", "Technician")
    return path


@pytest.mark.parametrize(
    ("statement", "fault"),
    [
        ("UPDATE entries SET verdict = 'pass' WHERE sequence = 2", ".2 was edited"),
        ("DELETE FROM entries WHERE sequence = 2", ".2 was removed"),
    ],
)
def test_a_change_is_refused_and_if_forced_is_found(either, statement, fault):
    run = record_run(either.location, [sample_test(verdict="fail")])
    with pytest.raises(Exception, match="append-only"):
        either.sql(statement)
    assert faults(either.location) == []
    either.tamper(statement)
    result = tripbench("records", "verify", "--db", either.location)
    assert (result.returncode, run + fault in result.stdout, PASSWORD in result.stdout) == (1, True, False)


@pytest.mark.system
def test_a_server_refuses_to_truncate(cluster):
    record_run(url := cluster.new_database())
    with pytest.raises(Exception, match="append-only"):
        cluster.sql("TRUNCATE entries", url)


def test_a_newer_store_is_refused_untouched(either, laptop):
    record_run(either.location)
    either.sql("UPDATE tripbench_version SET version_num = '9000'")
    before = either.sql("SELECT * FROM entries, tripbench_version")
    for source, target in [(laptop, either.location), (either.location, laptop)]:
        with pytest.raises(InputError, match="newer Tripbench"):
            merge(source, target)
    assert either.sql("SELECT * FROM entries, tripbench_version") == before


@pytest.mark.system
def test_another_programs_database_is_left_alone(cluster):
    cluster.sql("CREATE TABLE stock (item text)", url := cluster.new_database())
    with pytest.raises(InputError, match="not a Tripbench"):
        open_store(url, create=True)
    assert cluster.sql("SELECT tablename FROM pg_tables WHERE schemaname = 'public'", url) == [["stock"]]


@pytest.mark.system
def test_four_benches_create_and_fill_a_servers_store_at_once(cluster):
    url = cluster.new_database()
    code = """
import sys, alembic.command, pg8000
from tests.support.sample_runs import *
print(flush=True), input()
for run in range(3):
    record_run(sys.argv[1], [sample_test(id=f"{sys.argv[2]}/{run}/{n}") for n in range(25)])
"""
    with ExitStack() as stack:
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "cwd": ROOT}
        benches = [
            stack.enter_context(subprocess.Popen([sys.executable, "-c", code, url, n], **pipes))
            for n in "abcd"
        ]
        for bench in benches:
            bench.stdout.readline()
        for bench in benches:
            print(file=bench.stdin, flush=True)
    assert [bench.returncode for bench in benches] == [0] * 4
    with open_store(url, create=False) as store:
        stored = sorted(test.id for run in store.runs() for test in store.run(run.id).tests)
    assert stored == sorted(f"{bench}/{run}/{n}" for bench in "abcd" for run in range(3) for n in range(25))
    assert faults(url) == []


@pytest.mark.system
def test_a_bench_needs_only_to_select_and_insert(cluster, laptop):
    record_run(url := cluster.new_database())
    cluster.sql(f"CREATE USER limited PASSWORD '{PASSWORD}'")
    cluster.sql(
        "GRANT SELECT, INSERT ON entries TO limited; GRANT SELECT ON tripbench_version TO limited", url
    )
    record_run(limited := url.replace("bench:", "limited:"))
    merge(laptop, limited)
    assert (len(contents(limited)), faults(limited)) == (69, [])


@pytest.mark.system
def test_a_run_outlives_a_dropped_connection(cluster):
    with open_store(cluster.new_database(), create=True) as store:
        writer = store.begin_run(sample_start())
        assert cluster.sql(
            "SELECT pg_terminate_backend(pid, 9000) FROM pg_stat_activity WHERE application_name = "
            "'tripbench'"
        )
        writer.add_test(sample_test())
        writer.finish(sample_end())
        assert (store.run("last").tests, verify(store).faults) == ([sample_test()], [])


@pytest.mark.system
def test_the_password_may_come_from_the_environment_and_is_never_shown(cluster, monkeypatch):
    url = cluster.new_database()
    bare = url.replace(f":{PASSWORD}", "")
    monkeypatch.setenv("PGPASSWORD", PASSWORD)
    record_run(bare)
    refused = tripbench("--debug", "records", "list", "--db", url.replace(PASSWORD, "mistyped"))
    assert "password authentication failed" in refused.stderr
    assert "mistyped" not in refused.stdout + refused.stderr
    with open_store(url, create=False) as store:
        assert (str(store.location), PASSWORD in repr(store.location)) == (bare, False)


@pytest.mark.parametrize("mode", ["require", "verify-full"])
@pytest.mark.system
def test_a_server_without_tls_is_refused_when_it_is_asked_for(cluster, mode):
    with pytest.raises(StoreError, match="refuses SSL"):
        open_store(f"{cluster.new_database()}?sslmode={mode}", create=True)


@pytest.mark.system
def test_the_commands_work_on_a_server(cluster, tmp_path, monkeypatch):
    monkeypatch.setenv("TRIPBENCH_DB", cluster.new_database())
    project = shutil.copy(CONFIGS / "evaporator.yaml", tmp_path)
    (tmp_path / "history.csv").write_text("date,tag,event,failure\n2024-01-31,FV-1,proof-test,DU\n")
    for arguments, expected in [
        (["test", project, "--kind", "voting"], "PASS"),
        (["records", "import", project, "history.csv"], "1 DU"),
        (["records", "sign", "last", "--role", "witness", "--name", "Inspector"], "as witness"),
        (["records", "list"], "SIMULATED"),
        (["records", "export", "-o", "all.jsonl"], "intact"),
    ]:
        result = tripbench(*arguments, cwd=tmp_path)
        assert (result.returncode, expected in result.stdout) == (0, True), result.stderr
        assert PASSWORD not in result.stdout + result.stderr
    assert PASSWORD not in (tmp_path / "all.jsonl").read_text()
    assert not (tmp_path / "tripbench.db").exists()


def test_merging_copies_chains_unchanged_and_can_be_repeated(either, laptop):
    record_run(either.location)
    own = contents(either.location)
    assert merge(laptop, either.location) == (63, 1, 0)
    assert merge(laptop, either.location) == (0, 0, 63)
    assert contents(either.location) == own | contents(laptop)
    assert merge(either.location, laptop) == (3, 1, 63)
    assert faults(either.location) == faults(laptop) == []


def test_a_run_merged_while_under_way_is_completed_by_the_next_merge(either, tmp_path):
    with open_store(tmp_path / "bench.db", create=True) as store:
        writer = store.begin_run(sample_start())
        merge(store.location, either.location)
        record_run(either.location)
        writer.finish(sample_end())
    assert merge(tmp_path / "bench.db", either.location) == (1, 0, 1)
    with open_store(either.location, create=False) as team:
        assert (team.run(writer.id).verdict, verify(team).faults) == ("pass", [])


def test_a_damaged_source_is_refused(laptop, tmp_path):
    tamper(laptop, "DELETE FROM entries WHERE sequence = 62")
    with pytest.raises(InputError, match="is damaged, so nothing was merged"):
        merge(laptop, tmp_path / "team.db")
    assert not (tmp_path / "team.db").exists()


def test_a_diverging_source_adds_nothing(either, tmp_path):
    source = tmp_path / "laptop.db"
    record_run(source, [sample_test(verdict="fail")])
    merge(source, either.location)
    before = contents(either.location)
    (end,) = (entry for entry in before.values() if entry["kind"] == "run-end")
    forged = entry_hash(end | {"verdict": "pass"})
    tamper(source, "UPDATE entries SET verdict = 'pass', hash = ? WHERE sequence = 3", forged)
    copied_first = sample_start().started.replace(year=2020)
    record_run(source, [sample_test()] * 60, started=copied_first)
    with pytest.raises(InputError, match="differs between"):
        merge(source, either.location)
    assert contents(either.location) == before


@pytest.fixture
def export(laptop, tmp_path):
    with open_store(laptop, create=False) as store:
        write_archive(store, tmp_path / "all.jsonl")
    return tmp_path / "all.jsonl"


def test_an_export_rebuilds_the_store(either, laptop, export):
    assert tripbench("records", "merge", export, "--db", either.location).returncode == 0
    assert contents(either.location) == contents(laptop)


def test_an_export_can_be_checked_from_the_documented_rule_alone(export):
    _, *entries, closing = map(json.loads, export.read_text().splitlines())
    assert len(entries) == closing["entries"] == 63
    for entry in entries:
        stated = entry.pop("hash")
        text = "".join(f"{k}:{len(str(v).encode())}:{v}\n" for k, v in sorted(entry.items()) if v is not None)
        assert hashlib.sha256(text.encode()).hexdigest() == stated


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda lines: lines[:-1], "cut short"),
        (lambda lines: lines[:-2] + lines[-1:], "removed or added"),
        (lambda lines: lines + lines, "removed or added"),
        (lambda lines: lines[1:], "not an export"),
        (lambda lines: [lines[0], "[" * 100_000, *lines[1:]], ":2: this is not an entry"),
        (lambda lines: [line.replace('"fail"', '"pass"') for line in lines], "was edited"),
        (lambda lines: [lines[0].replace("0001", "9000"), *lines[1:]], "newer Tripbench"),
    ],
)
def test_a_spoilt_export_is_refused(export, tmp_path, spoil, message):
    export.write_text("\n".join(spoil(export.read_text().splitlines())))
    with pytest.raises(InputError, match=message):
        merge(export, tmp_path / "rebuilt.db")


def test_an_export_replaces_no_file(laptop, export):
    with open_store(laptop, create=False) as store:
        for path, message in [(export, "already exists"), (laptop, "jsonl")]:
            with pytest.raises(InputError, match=message):
                write_archive(store, path)
