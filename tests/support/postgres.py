"""A private PostgreSQL server, and a store of either kind. Import the fixtures that a test needs."""

import os
import secrets
import shutil
import sqlite3
import subprocess
import tempfile
from contextlib import closing, contextmanager
from pathlib import Path

import pg8000.native
import pytest

from tests.support.sample_runs import tamper
from tests.support.tools import free_port, need_program

PASSWORD = "s3cret-word"


class Cluster:
    def __init__(self, port):
        self.port = port

    def sql(self, statement, url="/postgres"):
        database = url.rpartition("/")[2]
        with pg8000.native.Connection(
            "bench", host="127.0.0.1", port=self.port, database=database, password=PASSWORD
        ) as connection:
            return connection.run(statement)

    def new_database(self):
        name = f"records_{secrets.token_hex(4)}"
        self.sql(f"CREATE DATABASE {name}")
        return f"postgresql://bench:{PASSWORD}@127.0.0.1:{self.port}/{name}"


@contextmanager
def running_cluster():
    installed = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"))
    programs = Path(installed[-1] if installed else need_program("initdb")).parent
    user = "postgres" if os.name == "posix" and os.geteuid() == 0 else None  # it refuses to run as root
    # Not in pytest's folder, which is closed to that user.
    with tempfile.TemporaryDirectory(prefix="tripbench-postgres-") as folder:

        def run(program, *arguments):
            command = [programs / program, "-D", "data", *arguments]
            subprocess.run(command, cwd=folder, user=user, check=True, stdout=subprocess.DEVNULL)

        Path(folder, "password").write_text(PASSWORD)
        if user:
            shutil.chown(folder, user)
            shutil.chown(Path(folder, "password"), user)
        login = "-U", "bench", "--pwfile=password", "-A", "scram-sha-256"
        run("initdb", *login, "-E", "UTF8", "--no-locale", "--no-sync")
        port = free_port()
        with Path(folder, "data", "postgresql.conf").open("a") as settings:
            settings.write(
                f"port = {port}\nlisten_addresses = '127.0.0.1'\nunix_socket_directories = ''\nfsync = off\n"
            )
        run("pg_ctl", "-l", "log", "-w", "start")
        try:
            yield Cluster(port)
        finally:
            run("pg_ctl", "-m", "immediate", "-w", "stop")


@pytest.fixture(scope="module")
def cluster():
    with running_cluster() as started:
        yield started


class EmptyStore:
    """Where a store can be made, and the means to meddle with it."""

    def __init__(self, location, cluster=None):
        self.location, self._cluster = str(location), cluster

    def sql(self, statement):
        if self._cluster:
            return self._cluster.sql(statement, self.location)
        with closing(sqlite3.connect(self.location, isolation_level=None)) as database:
            return database.execute(statement).fetchall()

    def tamper(self, statement):
        if self._cluster:
            self.sql(f"ALTER TABLE entries DISABLE TRIGGER USER; {statement}")
        else:
            tamper(self.location, statement)


@pytest.fixture(params=["sqlite", pytest.param("postgresql", marks=pytest.mark.system)])
def either(request, tmp_path):
    if request.param == "sqlite":
        return EmptyStore(tmp_path / "team.db")
    server = request.getfixturevalue("cluster")
    return EmptyStore(server.new_database(), server)
