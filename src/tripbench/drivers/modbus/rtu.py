"""Modbus RTU for the client.

A reply carries no transaction number, and a write's acknowledgement can equal its echo. So:

- A function that a unit has left unanswered is not used again until the unit has answered another. Units
  answer in order, so by then the late reply has come or never will.
- A write is confirmed only on a line where a read has just shown that requests do not come back.
"""

from collections import defaultdict
from dataclasses import dataclass, field
from time import perf_counter_ns

from tripbench.drivers.modbus.client import Reply, Transport, TransportError
from tripbench.drivers.modbus.functions import (
    READ_FUNCTIONS,
    READ_TABLES,
    WRITE_COIL,
    WRITE_COILS,
    WRITE_MASKED,
    WRITE_REGISTER,
)
from tripbench.drivers.modbus.link import ModbusRtuLink
from tripbench.drivers.modbus.rtu_frames import find_reply, frame, why_not_a_reply
from tripbench.drivers.serial.line import Line, NoReply, PortError
from tripbench.drivers.serial.port import SerialPort
from tripbench.units import SECOND

_LATEST_REPLY = 3 * SECOND  # after the time-out; this also bounds the wait for a unit that has come back
_ECHO_CHECK_HOLDS = SECOND
_ACKNOWLEDGED_BY_A_COPY = (WRITE_COIL, WRITE_REGISTER, WRITE_MASKED)
_ECHOED = "the request came back as an echo; if the adapter echoes what it sends, set `echo: true`"


@dataclass
class _Unit:
    owed: dict[int, int] = field(default_factory=dict)  # function: until when its reply may still come
    cause: str = ""  # of the latest failure
    free_of_echo: tuple[int, int] = (0, 0)  # on which opening of the port, and until when

    def owes(self, function: int) -> bool:
        return perf_counter_ns() < self.owed.get(function, 0)


# What a unit owes outlives any one driver.
_units: dict[tuple[str, int], _Unit] = defaultdict(_Unit)


def _read_of_one(function: int, address: bytes) -> bytes:
    return bytes([function]) + address + (1).to_bytes(2)


class RtuTransport(Transport):
    def __init__(self, link: ModbusRtuLink) -> None:
        super().__init__()
        self._link, self._port, self._unit = link, SerialPort(link), _units[link.port, link.unit]
        self._last_function = 0

    async def exchange(self, pdu: bytes) -> Reply:
        self._last_function = pdu[0]
        try:
            return await self._port.run(
                lambda line: self._transact(line, pdu),
                device=self._link.unit,
                urgent=pdu[0] not in READ_TABLES,
            )
        except PortError as error:
            raise TransportError(str(error)) from None

    def reset(self) -> None:
        self._owe(self._last_function, "the last reply did not match its request")

    async def close(self) -> None:
        await self._port.close()

    def _transact(self, line: Line, pdu: bytes) -> Reply:
        if self._unit.owes(pdu[0]):
            other = next((function for function in READ_TABLES if not self._unit.owes(function)), None)
            if other is None:
                raise PortError(self._unit.cause)
            self._ask(line, _read_of_one(other, bytes(2)))  # an exception serves as well as a value
        reply = self._ask(line, pdu)
        if pdu[0] not in READ_TABLES and reply.pdu[0] == pdu[0] and not self._free_of_echo(line):
            opening, table = line.opening, "coil" if pdu[0] in (WRITE_COIL, WRITE_COILS) else "holding"
            try:
                self._ask(line, _read_of_one(READ_FUNCTIONS[table], pdu[1:3]))
                if line.opening != opening:
                    raise PortError("the port was lost before the write could be told from an echo")
            except PortError as error:
                self._owe(pdu[0], str(error))
                raise
        return reply

    def _ask(self, line: Line, pdu: bytes) -> Reply:
        link, function = self._link, pdu[0]
        request, reading = frame(link.unit, pdu), function in READ_TABLES

        def parse(data: bytes) -> bytes | None:
            if function not in _ACKNOWLEDGED_BY_A_COPY:
                if request in data:
                    raise PortError(_ECHOED)
                # One request in 256 is still an intact frame without its last byte.
                if data.endswith(request[:-1]) and not self._free_of_echo(line):
                    return None
            return find_reply(data, link.unit, function)

        requests = line.requests
        try:
            answer = line.exchange(link, request, parse, link.silence)
        except PortError as error:
            self._unit.free_of_echo = 0, 0
            if isinstance(error, NoReply) and error.heard:
                error.args = (why_not_a_reply(error.heard, link.unit, function),)
            if line.requests != requests:
                self._owe(function, str(error))
            raise
        if reading:  # what seems to acknowledge a write may be an echo, and shows nothing
            self._unit.owed.clear()
            self._unit.free_of_echo = line.opening, answer.received + _ECHO_CHECK_HOLDS
        return Reply(*answer)

    def _owe(self, function: int, cause: str) -> None:
        self._unit.owed[function], self._unit.cause = perf_counter_ns() + _LATEST_REPLY, cause

    def _free_of_echo(self, line: Line) -> bool:
        opening, until = self._unit.free_of_echo
        return opening == line.opening and perf_counter_ns() < until
