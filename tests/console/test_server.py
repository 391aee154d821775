"""`tripbench serve` and `tripbench users`, as real processes on loopback."""

import json
import signal
import socket
import ssl
import subprocess
from contextlib import ExitStack, suppress

import pytest

from tests.support.console import PASSWORD, Served
from tests.support.tools import CONFIGS, need_program, port_is_open, tripbench
from tripbench.console.security.passwords import matches
from tripbench.console.security.users import Users
from tripbench.console.server import MOST_CONNECTIONS

PROJECT = CONFIGS / "separator.yaml"


@pytest.mark.system
def test_connections_are_limited_and_ctrl_c_ends_it_cleanly(serve):
    served = serve()
    assert served.url.startswith("http://127.0.0.1:")
    assert "one-time" not in served.output
    assert served.client().get("/api/runs").json()["runs"] == []
    with ExitStack() as sockets:
        for _ in range(MOST_CONNECTIONS + 1):
            last = sockets.enter_context(socket.create_connection(("127.0.0.1", served.port), timeout=20))
        with suppress(ConnectionResetError):
            assert last.recv(1) == b""
    served.process.send_signal(signal.SIGINT)
    served.process.send_signal(signal.SIGINT)
    assert served.process.wait(60) == 0
    assert "Traceback" not in served.output
    assert not port_is_open(served.port)


@pytest.mark.system
def test_under_tls_the_cookie_is_secure(serve, tmp_path):
    certificate, key = tmp_path / "cert.pem", tmp_path / "key.pem"
    request = "req -x509 -newkey rsa:2048 -nodes -subj /CN=bench -addext subjectAltName=IP:127.0.0.1"
    command = [need_program("openssl"), *request.split(), "-out", certificate, "-keyout", key]
    subprocess.run(command, check=True, capture_output=True)
    served = serve(None, "--tls-cert", certificate, "--tls-key", key)
    client = served.client(verify=ssl.create_default_context(cafile=certificate))
    answer = client.post(
        "/login", json={"name": "viewer-1", "password": PASSWORD}, headers={"Origin": served.url}
    )
    assert served.url.startswith("https://")
    assert {"HttpOnly", "Secure", "SameSite=strict", "Max-Age=50400"} < {
        *answer.headers["Set-Cookie"].split("; ")
    }
    assert client.get("/api/session").json()["user"] == {"name": "viewer-1", "role": "viewer"}
    assert served.stop() == 0


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ([], "is in use"),
        (["--tls-cert", PROJECT], "need a PEM certificate"),
        (["--rig", CONFIGS / "separator.rig.yaml", "--logic", CONFIGS / "separator.st"], "PLC's own program"),
    ],
)
def test_bad_flags_are_named(flags, message):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        result = tripbench("serve", PROJECT, "--port", taken.getsockname()[1], *flags)
    assert (result.returncode, message in result.stderr) == (2, True), result.stderr


@pytest.mark.system
def test_the_demo_opens_on_its_own_records(tmp_path):
    served = Served(tmp_path, "--serve", command="demo", users=False)
    try:
        page = served.client().get("/api/runs?simulated=true").json()
    finally:
        served.stop()
    assert [run["verdict"] for run in page["runs"]] == ["fail", "pass", "pass"]
    assert f"{served.url}/#token=" in served.output


def test_users_are_managed_from_the_command_line():
    assert tripbench("users", "add", "Shift  A", "--role", "viewer", input=f"{PASSWORD}\r\n").returncode == 0
    assert matches(PASSWORD, Users().named("Shift A").password_hash)
    assert Users().path.stat().st_mode & 0o077 == 0
    assert "already a user" in tripbench("users", "add", "shift a", "--role", "viewer").stderr
    tripbench("users", "role", "shift a", "operator")
    tripbench("users", "password", "shift a", input="another password\n")
    assert matches("another password", Users().named("Shift A").password_hash)
    listed = json.loads(tripbench("users", "list", "--json").stdout)
    assert listed == {"users": [{"name": "Shift A", "role": "operator"}]}
    assert [tripbench("users", "remove", "Shift A").returncode for _ in range(2)] == [0, 2]
