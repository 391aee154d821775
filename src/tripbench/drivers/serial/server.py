"""The simulator's end of a serial line: a pty or a TCP listener, shared by the devices on it."""

import asyncio
import os
from abc import abstractmethod
from collections.abc import Callable, Collection, Hashable
from contextlib import ExitStack, suppress
from random import Random

from tripbench.drivers.contract import Impairment, Server
from tripbench.drivers.listening import Accepted, Listener
from tripbench.drivers.serial.link import SerialLink
from tripbench.drivers.serial.virtual import publish_pty
from tripbench.errors import LinkError
from tripbench.units import seconds

_LONGEST_REQUEST = 1024


class SerialServer(Server):
    """A device on a line. A protocol supplies `take_request`, `answer` and `set`.

    No two devices on a port may have one of their `addresses` in common.
    """

    def __init__(self, name: str, link: SerialLink, addresses: Collection[Hashable]) -> None:
        self.link, self.addresses = link, frozenset(addresses)
        self.impairment = Impairment()
        self._cannot = f"link {name}: cannot serve at {link.port}"

    @abstractmethod
    def take_request(self, heard: bytearray) -> bytes | None:
        """Removes and returns the next whole request, with any noise before it. `heard` is this device's."""

    @abstractmethod
    def answer(self, request: bytes) -> bytes | None:
        """The reply, or None to a request for another device. Obeys `impairment.refusing`."""

    def damaged(self, reply: bytes, chance: Random) -> bytes:
        """One bit is flipped. A protocol with no checksum must do something that a client can detect."""
        changed = bytearray(reply)
        changed[chance.randrange(len(reply))] ^= 1 << chance.randrange(8)
        return bytes(changed)

    def impair(self, impairment: Impairment) -> None:
        self.impairment = impairment

    async def start(self) -> None:
        key = asyncio.get_running_loop(), self.link.port
        if key not in _buses:
            try:
                _buses[key] = _Bus(self.link)
            except OSError as error:
                raise LinkError(
                    f"{self._cannot}: {error.strerror or error}. Give `port` a free socket://127.0.0.1:PORT "
                    "or, except on Windows, a new name in an existing folder outside /dev"
                ) from None
        bus = _buses[key]
        if any(other is not self and other.addresses & self.addresses for other in bus.devices):
            raise LinkError(f"{self._cannot}: another link has the same address there; make them one link")
        if self not in bus.devices:
            bus.devices.append(self)
        if bus.listener:
            await bus.listener.started()

    async def stop(self) -> None:
        key = asyncio.get_running_loop(), self.link.port
        if (bus := _buses.get(key)) and self in bus.devices:
            bus.devices.remove(self)
            if not bus.devices:
                await _buses.pop(key).close()


class _Wire:
    """One master's view of the bus. A frame takes effect when its last character would have arrived."""

    def __init__(self, devices: list[SerialServer], send: Callable[[bytes], None]) -> None:
        self._devices, self._send = devices, send
        self._heard: dict[SerialServer, bytearray] = {}
        self._loop = asyncio.get_running_loop()

    def hear(self, data: bytes) -> None:
        if any(device.link.echo for device in self._devices):
            self._send(data)
        for device in self._devices:
            heard = self._heard.setdefault(device, bytearray())
            heard += data
            while (request := device.take_request(heard)) is not None:
                self._loop.call_later(
                    seconds(device.link.wire_time(len(request))), self._answer, device, request
                )
            del heard[:-_LONGEST_REQUEST]

    def _answer(self, device: SerialServer, request: bytes) -> None:
        faults = device.impairment
        if device not in self._devices or faults.silent or faults.disconnected:
            return
        if reply := device.answer(request):
            reply = device.damaged(reply, faults.corrupt) if faults.corrupt else reply
            self._loop.call_later(
                seconds(faults.delay + device.link.wire_time(len(reply))), self._reply, device, reply
            )

    def _reply(self, device: SerialServer, reply: bytes) -> None:
        if device in self._devices:
            self._send(reply)


class _Client(Accepted):
    def __init__(self, listener: Listener, devices: list[SerialServer]) -> None:
        super().__init__(listener)
        self._devices, self._wire = devices, _Wire(devices, self.send)

    def data_received(self, data: bytes) -> None:
        if all(device.impairment.disconnected for device in self._devices):
            self.transport.abort()
        else:
            self._wire.hear(data)


class _Bus:
    def __init__(self, link: SerialLink) -> None:
        self.devices: list[SerialServer] = []
        self.listener: Listener | None = None
        with ExitStack() as cleanup:
            if address := link.socket_address:
                self.listener = Listener(*address, lambda listener: _Client(listener, self.devices))
            else:
                loop = asyncio.get_running_loop()
                self._pty = publish_pty(link.port, cleanup)
                loop.add_reader(self._pty, self._read_pty, _Wire(self.devices, self._write_pty))
                cleanup.callback(loop.remove_reader, self._pty)
            self._cleanup = cleanup.pop_all()

    async def close(self) -> None:
        self._cleanup.close()
        if self.listener:
            await self.listener.close()

    def _read_pty(self, wire: _Wire) -> None:
        with suppress(BlockingIOError):
            wire.hear(os.read(self._pty, 4096))

    def _write_pty(self, data: bytes) -> None:
        with suppress(BlockingIOError):  # as on a wire, what nobody reads is lost
            os.write(self._pty, data)


_buses: dict[tuple[asyncio.AbstractEventLoop, str], _Bus] = {}
