"""Reads HART variables, and fixes and releases a loop current."""

import math
from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from time import perf_counter_ns

from tripbench.drivers.contract import Driver, Reading
from tripbench.drivers.hart import commands
from tripbench.drivers.hart.address import LOOP, Address, parse_address, variables_by_device
from tripbench.drivers.hart.commands import FLOAT, OFFSETS, Identity, Status
from tripbench.drivers.hart.frames import MOST_PREAMBLES, REQUEST, Frame, frames_in
from tripbench.drivers.hart.link import HartLink
from tripbench.drivers.serial.line import Answer, Line, NoReply, PortError
from tripbench.drivers.serial.port import SerialPort
from tripbench.drivers.serial.unnumbered import Asker, as_typed
from tripbench.errors import LinkError
from tripbench.spec.rig import Point


class Master:
    """The master's side of the conversation. Every method blocks, and runs in the port's thread."""

    def __init__(self, link: HartLink) -> None:
        self._primary = link.master == "primary"
        self._asker = Asker(link, frames_in)
        self._known: dict[bytes, tuple[Identity, int]] = {}  # with the opening of the port that it was on

    def read(self, device: bytes, numbers: Iterable[int], line: Line) -> list[Answer[Frame]]:
        return [self.command(device, number, b"", line) for number in numbers]

    def command(self, device: bytes, number: int, data: bytes, line: Line) -> Answer[Frame]:
        """Raises `PortError`. A refusal is a reply, except to command 0."""
        try:
            return self._ask(line, device, self._identity(line, device), number, data)
        except NoReply:
            self._known.pop(device, None)  # a spare at the same polling address has another long address
            raise

    def _identity(self, line: Line, device: bytes) -> Identity:
        identity, opening = self._known.get(device, (None, 0))
        if identity is None or opening != line.opening:
            unknown = Identity(device, MOST_PREAMBLES)  # until it has said how many it needs
            reply = self._ask(line, device, unknown, commands.IDENTIFY, b"").value
            if problem := commands.refusal(reply):
                raise PortError(problem)
            if (identity := commands.identity_in(reply.data[2:])) is None:
                raise PortError("the reply to command 0 holds no long address; HART 5 or later is needed")
            self._known[device] = identity, line.opening
        return identity

    def _ask(self, line: Line, device: bytes, to: Identity, number: int, data: bytes) -> Answer[Frame]:
        request = Frame(REQUEST, to.address, number, data, self._primary)
        ask = self._asker.write if number == commands.FIX_CURRENT else self._asker.read
        for _ in range(2):
            answer = ask(line, device, request.encode(to.preambles), lambda reply: reply.answers(request))
            if not commands.worth_repeating(answer.value):
                break
        return answer


_CURRENT_TOLERANCE = 0.01  # mA between what was asked for and what the device says that it set
_MOST_CURRENT = 30  # mA


class HartDriver(Driver):
    def __init__(self, name: str, link: HartLink) -> None:
        self._label = f"link {name} ({link.port})"
        self._port, self._master = SerialPort(link), Master(link)
        self._has_read = False

    async def read(self, points: Sequence[Point]) -> list[Reading]:
        readings: dict[Address, Reading] = {}
        devices, failures = variables_by_device(points), []
        # Command 48 would hold up a poll, so only the first read uses it. That is all that `probe` makes.
        first, self._has_read = not self._has_read, True
        for device, variables in devices.items():
            began, addresses = perf_counter_ns(), [Address(device, variable) for variable in variables]
            job = partial(self._master.read, device, commands.commands_for(variables))
            try:
                answers = await self._port.run(job, device=device)
            except PortError as error:
                failures.append(f"{Address(device)}: {error}")
                readings |= dict.fromkeys(addresses, Reading(None, began, perf_counter_ns(), str(error)))
                continue
            more = Status.MORE_STATUS in commands.status_of(answers[-1].value)
            remark = await self._more_status(device) if more and first else ""
            readings |= {address: _reading(address, answers, remark) for address in addresses}
        if failures and len(failures) == len(devices):
            raise LinkError(f"{self._label}: {failures[0]}")
        return [as_typed(point, readings[parse_address(point.address)]) for point in points]

    async def write(self, values: Mapping[Point, float]) -> None:
        await self._fix_each(values)

    async def release(self, points: Sequence[Point]) -> None:
        await self._fix_each(dict.fromkeys(points))

    async def close(self) -> None:
        await self._port.close()

    async def _more_status(self, device: bytes) -> str:
        try:
            _, data = await self._command(device, commands.READ_STATUS)
        except PortError as error:
            return f"more status is available, but command 48 failed: {error}"
        return f"more status (command 48): {data.hex(' ')}"

    async def _fix_each(self, currents: Mapping[Point, float | None]) -> None:
        problems = []
        for point, current in currents.items():
            try:
                if parse_address(point.address) != LOOP:
                    raise PortError(f"only {LOOP} can be written")
                await (self._release() if current is None else self._fix(current))
            except PortError as error:
                problems.append(f"{point.address}: {error}")
        if problems:
            raise LinkError(f"{self._label}: {'; '.join(problems)}")

    async def _fix(self, current: float) -> None:
        if not _CURRENT_TOLERANCE < current < _MOST_CURRENT:  # 0 would give the loop back to the process
            raise PortError(f"a transmitter cannot hold its loop at {current:g} mA")
        status, data = await self._command(LOOP.device, commands.FIX_CURRENT, FLOAT.pack(current))
        actual = FLOAT.unpack_from(data)[0] if len(data) >= FLOAT.size else math.nan
        if not abs(actual - current) <= _CURRENT_TOLERANCE:
            raise PortError(f"{current:g} mA was asked for, but the device answered {actual:g} mA")
        if not await self._reports(status, fixed=True):
            raise PortError("the device accepted command 40, but does not report a fixed current")

    async def _release(self) -> None:
        status, _ = await self._command(LOOP.device, commands.FIX_CURRENT, FLOAT.pack(0))
        if not await self._reports(status, fixed=False):
            raise PortError("the device still reports a fixed current")

    async def _reports(self, status: Status, *, fixed: bool) -> bool:
        """The status in a command's own reply may be from before the command took effect."""
        if (Status.CURRENT_FIXED in status) != fixed:
            status, _ = await self._command(LOOP.device, commands.READ_CURRENT)
        return (Status.CURRENT_FIXED in status) == fixed

    async def _command(self, device: bytes, number: int, data: bytes = b"") -> tuple[Status, bytes]:
        job = partial(self._master.command, device, number, data)
        reply = (await self._port.run(job, device=device, urgent=True)).value
        if problem := commands.refusal(reply):
            raise PortError(problem)
        return commands.status_of(reply), reply.data[2:]


def _reading(address: Address, answers: list[Answer[Frame]], remark: str) -> Reading:
    reply, sent, received = next(each for each in answers if address.variable in OFFSETS[each.value.command])
    raw, problem = commands.value_in(reply, address)
    known = address == LOOP and not commands.refusal(reply)
    forced = Status.CURRENT_FIXED in commands.status_of(reply) if known else None
    return Reading(raw, sent, received, "; ".join(filter(None, [problem, remark])), forced)
