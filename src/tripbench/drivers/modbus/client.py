"""Single Modbus requests to one unit, with every reply checked against its request."""

import asyncio
import struct
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

from pymodbus.pdu import ModbusPDU, bit_message, register_message

from tripbench.drivers.modbus.address import data_size
from tripbench.drivers.modbus.functions import EXCEPTION, READ_FUNCTIONS
from tripbench.drivers.modbus.layout import WHOLE_CELL


class TransportError(Exception):
    """No reply that can be trusted. The message is the cause; the driver adds the link and the points."""


class Reply(NamedTuple):
    pdu: bytes  # the function code and what follows it
    sent: int
    received: int


class Transport(ABC):
    """Carries frames to one unit. Hold `turn` to use it; waiters are served in order of arrival."""

    def __init__(self) -> None:
        self.turn = asyncio.Lock()

    @abstractmethod
    async def exchange(self, pdu: bytes) -> Reply:
        """Send one request once, and return the reply that belongs to it, or raise `TransportError`."""

    @abstractmethod
    def reset(self) -> None:
        """Make sure that no reply that is still on its way is ever used."""

    async def close(self) -> None:
        self.reset()


ILLEGAL_FUNCTION, ILLEGAL_ADDRESS, ILLEGAL_VALUE, DEVICE_FAILURE = 1, 2, 3, 4
NO_GATEWAY_PATH, NO_GATEWAY_TARGET = 10, 11

_MEANINGS = {
    ILLEGAL_FUNCTION: "illegal function: the device does not offer this kind of access",
    ILLEGAL_ADDRESS: "illegal address: check the table, and whether the device's manual counts from 1",
    ILLEGAL_VALUE: "illegal value: the device does not accept this value or this size of request",
    DEVICE_FAILURE: "device failure: the device reports a fault at this address",
    5: "acknowledge: the device has not finished the request",
    6: "device busy",
    NO_GATEWAY_PATH: "the gateway has no path to this unit; check `unit`",
    NO_GATEWAY_TARGET: "this unit does not answer behind the gateway; check `unit` and its wiring",
}


class Refusal(Exception):
    """The device answered with an exception code. The link itself is sound."""

    def __init__(self, reply: Reply) -> None:
        self.code, self.sent, self.received = reply.pdu[1], reply.sent, reply.received
        super().__init__(_describe(self.code))


def _describe(code: int) -> str:
    return f"exception {code} ({_MEANINGS.get(code, 'see the manual of the device')})"


def _pdu_bytes(message: ModbusPDU) -> bytes:
    return bytes([message.function_code]) + message.x_encode()


class Client:
    """The caller holds the transport's turn. Each method raises `Refusal` or `TransportError`."""

    def __init__(self, transport: Transport) -> None:
        self._transport = transport

    async def read(self, table: str, start: int, count: int) -> tuple[bytes, int, int]:
        """Returns the data as on the wire, and the times of the request and the reply."""
        reply = await self._ask(struct.pack(">BHH", READ_FUNCTIONS[table], start, count))
        size = data_size(table, count)
        if len(reply.pdu) != 2 + size or reply.pdu[1] != size:
            raise self._distrust(
                f"the reply does not hold the {size} bytes asked for; try a lower `max_read`"
            )
        return reply.pdu[2:], reply.sent, reply.received

    async def write(self, table: str, start: int, cells: Sequence[int]) -> None:
        single: ModbusPDU
        multiple: ModbusPDU
        if table == "coil":
            bits = [bool(cell) for cell in cells]
            single = bit_message.WriteSingleCoilRequest(address=start, bits=bits)
            multiple = bit_message.WriteMultipleCoilsRequest(address=start, bits=bits)
        else:
            single = register_message.WriteSingleRegisterRequest(address=start, registers=cells)
            multiple = register_message.WriteMultipleRegistersRequest(address=start, registers=cells)
        if len(cells) > 1 or not await self._write_if_supported(single):
            request = _pdu_bytes(multiple)
            await self._confirm(request, request[:5])

    async def write_bits(self, register: int, mask: int, bits: int) -> None:
        """A mask write is atomic in the device. Without one, the register is read and written back."""
        request = register_message.MaskWriteRegisterRequest(register, WHOLE_CELL ^ mask, bits)
        if not await self._write_if_supported(request):
            before = int.from_bytes((await self.read("holding", register, 1))[0], "big")
            await self.write("holding", register, [before & ~mask | bits])

    async def _write_if_supported(self, message: ModbusPDU) -> bool:
        """A refusal is not remembered: a device in the wrong mode also says "illegal function"."""
        request = _pdu_bytes(message)
        try:
            await self._confirm(request, request)
        except Refusal as refusal:
            if refusal.code != ILLEGAL_FUNCTION:
                raise
            return False
        return True

    async def _confirm(self, request: bytes, expected: bytes) -> None:
        if (reply := await self._ask(request)).pdu != expected:
            raise self._distrust(
                f"another write was acknowledged ({reply.pdu[:8].hex(' ')}, not {expected.hex(' ')})"
            )

    async def _ask(self, request: bytes) -> Reply:
        reply = await self._transport.exchange(request)
        if reply.pdu[0] == request[0]:
            return reply
        if reply.pdu[0] != request[0] | EXCEPTION:
            raise self._distrust(f"the reply is for function {reply.pdu[0]}, not {request[0]}")
        if len(reply.pdu) != 2:
            raise self._distrust("the device sent an exception reply of the wrong length")
        if reply.pdu[1] in (NO_GATEWAY_PATH, NO_GATEWAY_TARGET):
            raise TransportError(_describe(reply.pdu[1]))
        raise Refusal(reply)

    def _distrust(self, cause: str) -> TransportError:
        self._transport.reset()
        return TransportError(cause)
