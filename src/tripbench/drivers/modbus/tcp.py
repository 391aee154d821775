"""Modbus TCP framing for the client.

pymodbus's own client is not used: it takes a reply with transaction id 0 as the answer to any request,
skips mismatched frames until it times out, and hides the bytes and arrival time of a reply.
"""

import asyncio
import socket
import struct
from contextlib import suppress
from time import perf_counter_ns
from typing import cast

from pymodbus.framer import FramerSocket
from pymodbus.pdu import DecodePDU

from tripbench.drivers.modbus.client import Reply, Transport, TransportError
from tripbench.drivers.modbus.link import ModbusTcpLink
from tripbench.drivers.network import drop_unsent_on_close, why_it_failed
from tripbench.units import seconds, show_duration

HEADER = struct.Struct(">HHHB")  # transaction, protocol, length of what follows the length, unit
FRAME_LENGTHS = range(2, 255)
FRAMER = FramerSocket(DecodePDU(is_server=False))


class _Connection(asyncio.Protocol):
    """One socket with at most one request outstanding. Anything unexpected ends it."""

    def __init__(self) -> None:
        self.alive = True
        self.outcome: asyncio.Future[Reply | TransportError] | None = None
        self._transaction = 0
        self._buffer = b""

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self.transport = cast(asyncio.Transport, transport)

    def connection_lost(self, exc: Exception | None) -> None:
        self.fail("the device closed the connection; it may have restarted, or have too many clients")

    def send(self, unit: int, pdu: bytes, timeout: int) -> asyncio.Future[Reply | TransportError]:
        loop = asyncio.get_running_loop()
        self._unit, self._transaction = unit, FRAMER.next_transaction_id(self._transaction)
        frame = FRAMER.encode(pdu, unit, self._transaction)
        self.outcome = outcome = loop.create_future()
        self._timer = loop.call_later(seconds(timeout), self._time_out, timeout)
        self._sent = perf_counter_ns()
        self.transport.write(frame)
        return outcome

    def data_received(self, data: bytes) -> None:
        received = perf_counter_ns()
        if self.outcome is None:
            self.fail("the device sent data that nobody asked for")
            return
        self._buffer += data
        if len(self._buffer) < HEADER.size:
            return
        transaction, protocol, length, unit = HEADER.unpack_from(self._buffer)
        missing = HEADER.size - 1 + length - len(self._buffer)
        if protocol != 0 or length not in FRAME_LENGTHS:
            self.fail("the reply is not Modbus TCP; check the port, and that a gateway is not set to raw RTU")
        elif transaction != self._transaction:
            self.fail(f"the reply is to another request (transaction {transaction}, not {self._transaction})")
        elif unit != self._unit:
            self.fail(f"the reply came from unit {unit}, not {self._unit}; check `unit`")
        elif missing < 0:
            self.fail("the reply is longer than its header says")
        elif missing == 0:
            self._finish(Reply(self._buffer[HEADER.size :], self._sent, received))

    def fail(self, cause: str) -> None:
        self.alive = False
        if self.outcome is not None:
            with suppress(OSError):
                drop_unsent_on_close(self.transport.get_extra_info("socket"))
        self.transport.abort()
        self._finish(TransportError(cause))

    def _time_out(self, timeout: int) -> None:
        what = "only part of a reply" if self._buffer else "no reply"
        self.fail(f"{what} within {show_duration(timeout)}; check `unit` and the network, or raise `timeout`")

    def _finish(self, result: Reply | TransportError) -> None:
        if self.outcome is not None:
            self._timer.cancel()
            self.outcome.set_result(result)
            self.outcome, self._buffer = None, b""


class TcpTransport(Transport):
    def __init__(self, link: ModbusTcpLink) -> None:
        super().__init__()
        self._host, self._port, self._unit, self._timeout = link.host, link.port, link.unit, link.timeout
        self._connection: _Connection | None = None
        self._resets = 0

    async def exchange(self, pdu: bytes) -> Reply:
        resets = self._resets
        if self._connection is not None and self._connection.outcome is not None:
            # Its caller was cancelled. Waiting it out keeps an abandoned write from landing after this one.
            await asyncio.shield(self._connection.outcome)
        if resets == self._resets and not (self._connection and self._connection.alive):
            self._connection = await self._connect()
        if resets != self._resets or self._connection is None or not self._connection.alive:
            self.reset()
            raise TransportError("the connection was closed before the request could be sent")
        result = await asyncio.shield(self._connection.send(self._unit, pdu, self._timeout))
        if isinstance(result, TransportError):
            raise result
        return result

    def reset(self) -> None:
        self._resets += 1
        if self._connection is not None and self._connection.alive:
            self._connection.fail("the link was closed before the reply came")
        self._connection = None

    async def _connect(self) -> _Connection:
        loop, timeout = asyncio.get_running_loop(), self._timeout
        try:
            async with asyncio.timeout(seconds(timeout)):
                transport, connection = await loop.create_connection(_Connection, self._host, self._port)
            # With no listener, a loopback socket can connect to itself and would confirm its own writes.
            if transport.get_extra_info("sockname") == transport.get_extra_info("peername"):
                transport.abort()
                raise ConnectionRefusedError
        except TimeoutError:
            cause = f"no connection within {show_duration(timeout)}; check `host`, `port`, cable and firewall"
        except ConnectionRefusedError:
            cause = "connection refused; check `port`, and that the device or simulator is running"
        except socket.gaierror:
            cause = "the host name is not known; check `host`"
        except OSError as error:
            cause = f"cannot connect ({why_it_failed(error)}); check `host` and the network"
        else:
            return connection
        raise TransportError(cause)
