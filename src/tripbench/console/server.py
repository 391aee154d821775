"""Opens the console's socket, limits its connections, and serves until told to stop."""

import asyncio
import errno
import socket
import ssl
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace

import uvicorn
from fastapi import FastAPI
from uvicorn.protocols.http.h11_impl import H11Protocol

from tripbench.console.app import create_app, running
from tripbench.console.context import Console
from tripbench.console.security.gate import LARGEST_ANONYMOUS_BODY
from tripbench.console.security.site import Site
from tripbench.errors import InputError
from tripbench.event_loop import run_precisely
from tripbench.terminal import signals_call

MOST_CONNECTIONS = 400
_FIRST_REQUEST_SECONDS = 30
_PORTS_TRIED = 20


class LimitedConnection(H11Protocol):
    """Uvicorn's own limit leaves silent connections open for ever."""

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        if len(self.connections) > MOST_CONNECTIONS:
            transport.abort()
        else:
            self.loop.call_later(_FIRST_REQUEST_SECONDS, self._drop_if_silent)

    def _drop_if_silent(self) -> None:
        if self in self.connections and self.cycle is None:
            self.transport.abort()


def listen(site: Site, *, or_next: bool) -> socket.socket:
    """With `or_next`, a port that is taken gives way to the next free one."""
    for port in range(site.port, site.port + _PORTS_TRIED) if or_next else ():
        with suppress(InputError):
            return _listen(site.host, port)
    return _listen(site.host, site.port)


def _listen(host: str, port: int) -> socket.socket:
    if not host.strip():
        raise InputError("--host is empty. Give an address of this computer, or 0.0.0.0 for all of them.")
    try:
        return socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except (OSError, TypeError, UnicodeError) as error:
        if getattr(error, "errno", None) in (errno.EADDRINUSE, errno.EACCES):
            raise InputError(f"Port {port} on {host} is in use or reserved. Choose another --port.") from None
        raise InputError(f"--host {host}: cannot listen there. Give an address of this computer.") from None


def tls_context(site: Site) -> ssl.SSLContext | None:
    if site.certificate is None:
        if site.key:
            raise InputError("--tls-key needs --tls-cert.")
        return None
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    context.minimum_version = ssl.TLSVersion.TLSv1_2
    files = " and ".join(str(path) for path in (site.certificate, site.key) if path)
    try:
        context.load_cert_chain(site.certificate, site.key, password="")
    except ssl.SSLError:
        raise InputError(
            f"{files}: --tls-cert and --tls-key need a PEM certificate and its key, with no passphrase."
        ) from None
    except OSError as error:
        raise InputError(f"Cannot read {files}: {error.strerror}.") from None
    return context


Ready = Callable[[Site, str | None], object]


class _Server(uvicorn.Server):
    @contextmanager
    def capture_signals(self) -> Iterator[None]:
        """Uvicorn would skip the clean-up at a second Ctrl-C, and leave points forced."""
        yield


def serve(console: Console, site: Site, ready: Ready, *, or_next_port: bool = False) -> None:
    """Calls `ready` with the site as bound, and with the one-time link on a first start."""
    context = tls_context(site)
    with listen(site, or_next=or_next_port) as listener:
        app = create_app(console, replace(site, port=listener.getsockname()[1]))
        config = uvicorn.Config(
            app,
            http=LimitedConnection,
            ws="websockets-sansio",
            ws_max_size=LARGEST_ANONYMOUS_BODY,
            ws_per_message_deflate=False,
            lifespan="off",  # `running` is entered below, so that a rig's error reaches the user
            log_level="error",
            access_log=False,
            proxy_headers=False,
            server_header=False,
            timeout_graceful_shutdown=2,
            ssl_context_factory=(lambda *_: context) if context else None,
        )
        server = _Server(config)

        def stop() -> None:
            console.rig_turn.closing = server.should_exit = True

        with signals_call(stop):
            # Not `Server.run`, which picks its own loop: the drivers need Windows' proactor.
            run_precisely(_serve(app, server, listener, ready))


async def _serve(app: FastAPI, server: _Server, listener: socket.socket, ready: Ready) -> None:
    async with running(app):
        if not server.should_exit:
            site, token = app.state.security.site, app.state.security.sessions.link_token
            ready(site, token and f"{site.url}/#token={token}")
            await server.serve([listener])
