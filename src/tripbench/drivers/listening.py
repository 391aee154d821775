"""The TCP listener of a simulator."""

import asyncio
import socket
from collections.abc import Callable
from typing import cast


class Listener:
    """Binds the address when it is created. Raises `OSError` if it cannot."""

    def __init__(self, host: str, port: int, accept: Callable[["Listener"], "Accepted"]) -> None:
        self.clients: set[asyncio.Transport] = set()
        self.closed = False
        bound = socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
        loop = asyncio.get_running_loop()
        self._serving = loop.create_task(loop.create_server(lambda: accept(self), sock=bound))

    async def started(self) -> None:
        await asyncio.shield(self._serving)

    async def close(self) -> None:
        self.closed = True
        (await self._serving).close()
        for client in list(self.clients):
            client.abort()
        await asyncio.sleep(0)  # aborted sockets close in the next pass of the loop


class Accepted(asyncio.Protocol):
    """One client's connection. Its requests are not read while its replies pile up unread."""

    def __init__(self, listener: Listener) -> None:
        self._listener = listener

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self.transport = cast(asyncio.Transport, transport)
        self._listener.clients.add(self.transport)
        # asyncio does this only for sockets that it made itself.
        transport.get_extra_info("socket").setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        if self._listener.closed:  # accepted just as the server stopped
            self.transport.abort()

    def connection_lost(self, exc: Exception | None) -> None:
        self._listener.clients.discard(self.transport)

    def pause_writing(self) -> None:
        self.transport.pause_reading()

    def resume_writing(self) -> None:
        self.transport.resume_reading()

    def send(self, data: bytes) -> None:
        if not self.transport.is_closing():
            self.transport.write(data)
