"""Checks the source, role and size of every request and live channel, before any route or parser sees it."""

import asyncio
import json
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from fastapi.routing import iter_route_contexts
from starlette.datastructures import MutableHeaders
from starlette.exceptions import HTTPException
from starlette.requests import HTTPConnection
from starlette.responses import Response
from starlette.routing import Match
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from tripbench.console import roles
from tripbench.console.roles import ROLES, Role, suffices
from tripbench.console.security.sessions import Sessions
from tripbench.console.security.site import Site
from tripbench.console.security.users import User
from tripbench.errors import StoreError

LARGEST_BODY = 2**20
LARGEST_ANONYMOUS_BODY = 8192
MOST_CHANNELS = 64
_BODY_SECONDS = 30
_RECHECK_SECONDS = 0.5
_POLICY_VIOLATION = 1008
_READING = ("GET", "HEAD")
_OPEN_CHANGES = ("/login", "/logout")
_OPEN_PAGES = ("/", "/api/session")  # what it takes to show the sign-in form, beside /static/
_DEPENDENCIES: dict[object, Role] = {roles.operator: "operator", roles.engineer: "engineer"}
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
    "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
    "Referrer-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cache-Control": "no-store",
}


def refusal(status: int, message: str) -> Response:
    return Response(json.dumps({"detail": message}), status, media_type="application/json")


class Gate:
    def __init__(self, app: ASGIApp, site: Site, sessions: Sessions) -> None:
        self._app, self._site, self._sessions = app, site, sessions
        self._channels = 0

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        connection = HTTPConnection(scope)
        try:
            self._check_source(connection)
            scope["user"] = self._admit(connection)
            if scope["type"] == "http":
                receive = await _with_body_read(connection, receive)
            elif self._channels >= MOST_CHANNELS:
                raise HTTPException(503, f"{MOST_CHANNELS} live channels are open already.")
        except HTTPException as refused:
            if scope["type"] == "http":
                await refusal(refused.status_code, refused.detail)(scope, receive, _with_headers(send))
            else:
                await send({"type": "websocket.close", "code": _POLICY_VIOLATION})
            return
        if scope["type"] == "http":
            await self._app(scope, receive, _with_headers(send))
        else:
            await self._channel(connection, receive, send)

    def _check_source(self, connection: HTTPConnection) -> None:
        hosts = connection.headers.getlist("host")
        if len(hosts) != 1 or not self._site.answers_to(hosts[0]):
            raise HTTPException(403, "The console does not answer to that name. Start it with --allow-host.")
        own = f"{self._site.scheme}://{hosts[0].lower()}"
        if any(origin.lower() != own for origin in connection.headers.getlist("origin")):
            raise HTTPException(403, "A page from another site may not use the console.")

    def _user(self, connection: HTTPConnection) -> User | None:
        try:
            return self._sessions.user_of(connection.cookies.get(self._site.cookie, ""))
        except StoreError:
            return None  # signing in says what is wrong with the file

    def _admit(self, connection: HTTPConnection) -> User | None:
        user = self._user(connection)
        if needed := needed_role(connection.scope, beyond_loopback=self._site.beyond_loopback):
            if user is None:
                raise HTTPException(401, "Sign in first.")
            if not suffices(user.role, needed):
                raise HTTPException(403, f"This needs the {needed} role, and yours is {user.role}.")
        return user

    async def _channel(self, connection: HTTPConnection, receive: Receive, send: Send) -> None:
        """A channel does not outlive the session that opened it."""
        serving = asyncio.ensure_future(self._app(connection.scope, receive, send))
        self._channels += 1
        try:
            while self._user(connection) == connection.scope["user"]:
                if (await asyncio.wait([serving], timeout=_RECHECK_SECONDS))[0]:
                    return serving.result()
        finally:
            self._channels -= 1
            serving.cancel()
        await asyncio.wait([serving])
        with suppress(RuntimeError, OSError):  # it has closed already
            await send({"type": "websocket.close", "code": _POLICY_VIOLATION})
        return None


async def _with_body_read(connection: HTTPConnection, receive: Receive) -> Receive:
    limit = LARGEST_BODY if connection.scope["user"] else LARGEST_ANONYMOUS_BODY
    body, more = bytearray(), True
    try:
        async with asyncio.timeout(_BODY_SECONDS):
            while more:
                message = await receive()
                if message["type"] != "http.request":
                    raise HTTPException(400, "The request was cut short.")
                body += message.get("body", b"")
                more = message.get("more_body", False)
                if len(body) > limit:
                    raise HTTPException(413, f"The request is larger than {limit:,} bytes.")
    except TimeoutError:
        raise HTTPException(408, f"The request took over {_BODY_SECONDS} s to arrive.") from None
    waiting: list[Message] = [{"type": "http.request", "body": bytes(body)}]

    async def replay() -> Message:
        return waiting.pop() if waiting else await receive()

    return replay


def _with_headers(send: Send) -> Send:
    async def sending(message: Message) -> None:
        if message["type"] == "http.response.start":
            headers = MutableHeaders(scope=message)
            for name, value in _HEADERS.items():
                headers.setdefault(name, value)
        await send(message)

    return sending


def needed_role(scope: Scope, *, beyond_loopback: bool) -> Role | None:
    """None if no sign-in is needed. A changing route that names no role is for engineers."""
    path = scope["path"]
    if scope.get("method", "GET") not in _READING:
        return None if path in _OPEN_CHANGES else _declared(scope) or "engineer"
    if path in _OPEN_PAGES or path.startswith("/static/"):
        return None
    return _declared(scope) or ("viewer" if beyond_loopback else None)


def _declared(scope: Scope) -> Role | None:
    for route in iter_route_contexts(scope["app"].routes):
        if route.matches(dict(scope))[0] == Match.FULL:
            return max(_roles_of(getattr(route, "dependant", None)), key=ROLES.index, default=None)
    return None


def _roles_of(dependant: Any) -> Iterator[Role]:
    for each in dependant.dependencies if dependant else ():
        yield from (role for call, role in _DEPENDENCIES.items() if each.call is call)
        yield from _roles_of(each)
