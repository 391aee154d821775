"""The rules of the gate, through the app's settings. Nothing here opens a socket."""

import re

import pytest
from fastapi import APIRouter, Depends, WebSocket
from fastapi.testclient import TestClient
from starlette.websockets import WebSocketDisconnect

from tests.support.console import PASSWORD, USERS, add_users
from tests.support.tools import CONFIGS
from tripbench.console.app import create_app
from tripbench.console.context import Console
from tripbench.console.roles import Operator, operator
from tripbench.console.security import gate
from tripbench.console.security.sessions import LIFETIME, Attempts, Sessions
from tripbench.console.security.site import Site
from tripbench.console.security.users import Users
from tripbench.spec.loading import load_project

OWN, OTHER = "http://127.0.0.1:8600", "http://other.example"
CHANNEL = "ws://127.0.0.1:8600/later/channel"
EVERYWHERE = Site("0.0.0.0", names=("bench.example",))
BODIES = (b"", b"{", b'{"a": 1}', b"\xff\xfe", b"[" * 5000, b" " * (gate.LARGEST_BODY + 1))

later = APIRouter(prefix="/later")
guarded = APIRouter(prefix="/guarded", dependencies=[Depends(operator)])


@later.put("/forgetful")
async def forgetful(body: dict) -> None: ...


@later.post("/act")
async def act(body: dict, user: Operator) -> str:
    return user


@guarded.post("/act")
async def guarded_act(body: dict) -> None: ...


@later.websocket("/channel")
async def channel(socket: WebSocket):
    await socket.accept()
    await socket.send_text(socket.scope["user"].name if socket.scope["user"] else "")
    await socket.receive()


@pytest.fixture
def make_app(tmp_path):
    def make(site=None, *, users=True):
        if users:
            add_users()
        path = CONFIGS / "evaporator.yaml"
        app = create_app(Console(load_project(path), path, str(tmp_path / "store.db")), site)
        app.include_router(later)
        app.include_router(guarded)
        return app

    return make


def login(client, name, password=PASSWORD, **more):
    return client.post("/login", json={"name": name, "password": password, **more})


def client_of(app, role=None, url=OWN):
    client = TestClient(app, base_url=url)
    if role:
        assert login(client, USERS[role]).status_code == 200
    return client


def routes(app, *, changing):
    paths = client_of(app, "viewer").get("/openapi.json").json()["paths"]
    return [
        (method, re.sub(r"\{.*?\}", "x", path))
        for path, methods in paths.items()
        for method in methods
        if (method != "get") == changing and path not in ("/login", "/logout", "/api/session")
    ]


def test_every_changing_route_refuses_whatever_the_body(make_app):
    app = make_app()
    nobody, viewer = client_of(app), client_of(app, "viewer")
    found = routes(app, changing=True)
    assert {("post", "/api/users"), ("delete", "/api/users/x"), ("put", "/later/forgetful")} < set(found)
    for method, path in found:
        for body in BODIES:
            sent = {"content": body, "headers": {"Content-Type": "application/json"}}
            assert nobody.request(method, path, **sent).status_code == 401, path
            assert viewer.request(method, path, **sent).status_code == 403, path


def test_a_route_gets_its_role_and_one_that_names_none_is_for_engineers(make_app):
    app = make_app()
    operating, engineering = client_of(app, "operator"), client_of(app, "engineer")
    assert operating.post("/later/act", json={}).json() == "operator-1"
    assert operating.post("/guarded/act", json={}).status_code == 200
    assert operating.put("/later/forgetful", json={}).status_code == 403
    assert operating.get("/api/users").status_code == 403
    assert engineering.put("/later/forgetful", json={}).status_code == 200
    assert engineering.post("/later/act", content=BODIES[-1]).status_code == 413
    assert client_of(app).post("/login", content=b" " * 9000).status_code == 413


@pytest.mark.parametrize("site", [EVERYWHERE, Site(names=("bench.example",))])
def test_beyond_loopback_reading_needs_a_sign_in(make_app, site):
    assert client_of(make_app()).get("/api/console").status_code == 200
    app = make_app(site)
    nobody = client_of(app)
    for _, path in [*routes(app, changing=False), ("get", "/openapi.json"), ("get", "/docs")]:
        assert nobody.get(path).status_code == 401, path
    assert nobody.get("/api/session").json()["may_read"] is False
    assert nobody.get("/").status_code == nobody.get("/static/app.js").status_code == 200
    assert nobody.get("/static/%2e%2e/app.py").status_code == 404
    with pytest.raises(WebSocketDisconnect), nobody.websocket_connect(CHANNEL):
        pass
    assert client_of(app, "viewer").get("/api/console").json()["project"] == "Batch evaporator"


@pytest.mark.parametrize(
    ("host", "on_loopback", "beyond"),
    [
        ("localhost:8600", True, True),
        ("[::1]:8600", True, True),
        ("192.0.2.7:8600", False, True),
        ("BENCH.example", False, True),
        ("other.example:8600", False, False),
        ("127.0.0.1.other.example", False, False),
        ("localhost@other.example", False, False),
        ("", False, False),
    ],
)
def test_names_that_the_console_answers_to(host, on_loopback, beyond):
    assert (Site().answers_to(host), EVERYWHERE.answers_to(host)) == (on_loopback, beyond)


@pytest.mark.parametrize(
    "headers",
    [{"Host": "other.example"}, {"Origin": OTHER}, {"Origin": "null"}, {"Origin": "http://127.0.0.1:8601"}],
)
def test_host_and_origin_are_checked_on_requests_and_channels(make_app, headers):
    client = client_of(make_app(), "engineer")
    assert client.post("/later/act", json={}, headers={"Origin": OWN}).status_code == 200
    with client.websocket_connect(CHANNEL, headers={"Origin": OWN}) as opened:
        assert opened.receive_text() == "engineer-1"
    for method, path in (("post", "/later/act"), ("post", "/login"), ("post", "/logout"), ("get", "/")):
        assert client.request(method, path, headers=headers).status_code == 403
    with pytest.raises(WebSocketDisconnect), client.websocket_connect(CHANNEL, headers=dict(headers)):
        pass


def test_removing_a_user_ends_their_session_and_their_channel(make_app):
    client = client_of(make_app(EVERYWHERE), "operator")
    with client.websocket_connect(CHANNEL) as opened:
        assert opened.receive_text() == "operator-1"
        Users().remove("OPERATOR-1")
        Users().add("operator-1", "operator", PASSWORD)
        assert opened.receive() == {"type": "websocket.close", "code": 1008}
    assert client.post("/later/act", json={}).status_code == 401


def test_channels_are_limited(make_app, monkeypatch):
    monkeypatch.setattr(gate, "MOST_CHANNELS", 1)
    client = client_of(make_app())
    with client.websocket_connect(CHANNEL), pytest.raises(WebSocketDisconnect):
        client.websocket_connect(CHANNEL).__enter__()


def test_the_link_works_once_and_only_on_a_first_start(make_app):
    app = make_app(users=False)
    client, token = client_of(app), app.state.security.sessions.link_token
    assert login(client, "First", token="wröng").status_code == 401
    assert login(client, "First", "short", token=token).status_code == 400
    assert login(client, "First", token=token).json() == {"name": "First", "role": "engineer"}
    assert PASSWORD not in Users().path.read_text()
    assert make_app(users=False).state.security.sessions.link_token is None
    Users().remove("First")
    assert login(client, "Second", token=token).status_code == 401


def test_a_session_follows_the_role_and_ends_on_signing_out(make_app):
    client = client_of(make_app(), "operator")
    cookies = dict(client.cookies)
    Users().change("operator-1", role="viewer")
    assert client.post("/later/act", json={}).status_code == 403
    assert client.post("/logout").status_code == 204
    client.cookies.update(cookies)
    assert client.post("/later/act", json={}).status_code == 401


def test_a_session_expires():
    add_users()
    now = [0.0]
    sessions = Sessions(Users(), lambda: now[0])
    key = sessions.begin(Users().named("viewer-1"))
    now[0] = LIFETIME - 1
    assert sessions.user_of(key).name == "viewer-1"
    now[0] = LIFETIME
    assert sessions.user_of(key) is None


def test_the_right_password_is_refused_after_five_wrong_ones(make_app):
    client = client_of(make_app())
    assert [login(client, "Viewer-1 ", "wrong").status_code for _ in range(5)] == [401] * 5
    refused = login(client, "viewer-1")
    assert refused.status_code == 429
    assert 0 < int(refused.headers["Retry-After"]) <= 300


def test_attempts_are_counted_by_name_and_by_address_for_five_minutes():
    now = [0.0]
    attempts = Attempts(lambda: now[0])
    assert [attempts.begin("one", f"device {n}") for n in range(21)] == [0] * 20 + [300]
    assert [attempts.begin(f"name {n}", "tablet") for n in range(31)] == [0] * 30 + [300]
    now[0] = 300
    assert attempts.begin("one", "tablet") == 0


def test_a_damaged_file_of_users_admits_nobody(make_app):
    client = client_of(make_app(), "engineer")
    Users().path.write_text("{")
    assert client.post("/later/act", json={}).status_code == 401
    assert "damaged" in login(client, "engineer-1").json()["detail"]


def test_a_refusal_does_not_quote_the_password(make_app):
    refused = client_of(make_app()).post("/login", json={"password": PASSWORD})
    assert (refused.status_code, refused.json()) == (422, {"detail": "body.name: Field required"})


def test_every_answer_carries_the_policy(make_app):
    client = client_of(make_app())
    for path in ("/", "/docs", "/static/app.js", "/api/users", "/missing"):
        policy = client.get(path).headers["Content-Security-Policy"]
        assert "default-src 'none'" in policy
        assert "unsafe" not in policy
