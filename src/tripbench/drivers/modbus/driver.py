"""The Modbus driver, over any transport."""

from collections import deque
from collections.abc import Iterable, Mapping, Sequence
from time import perf_counter_ns

from tripbench.drivers.contract import Batch, Driver, Reading, readings_of
from tripbench.drivers.modbus.client import (
    DEVICE_FAILURE,
    ILLEGAL_ADDRESS,
    ILLEGAL_FUNCTION,
    ILLEGAL_VALUE,
    Client,
    Refusal,
    Transport,
    TransportError,
)
from tripbench.drivers.modbus.layout import WHOLE_CELL
from tripbench.drivers.modbus.link import ModbusLink
from tripbench.drivers.modbus.plans import Block, Write, plan_reads, plan_writes
from tripbench.errors import LinkError
from tripbench.spec.rig import Point
from tripbench.units import SECOND
from tripbench.wording import first_few

_MERGE_AGAIN_AFTER = 5 * SECOND
_PLANS_KEPT = 32
_MAY_BE_ONE_POINT = (ILLEGAL_ADDRESS, ILLEGAL_VALUE, DEVICE_FAILURE)
_NOT_CARRIED_OUT = (ILLEGAL_FUNCTION, ILLEGAL_ADDRESS, ILLEGAL_VALUE)


def _addresses(points: Iterable[Point]) -> str:
    return first_few(list(dict.fromkeys(point.address for point in points)), 4)


class ModbusDriver(Driver):
    """A read gives up its turn after each request, so a write waits for at most one from each reader."""

    def __init__(self, label: str, link: ModbusLink, transport: Transport) -> None:
        self._label, self._link, self._transport = label, link, transport
        self._client = Client(transport)
        # Searched by equality, which for the same Point objects is far quicker than hashing them.
        self._plans: deque[tuple[tuple[Point, ...], list[Block]]] = deque(maxlen=_PLANS_KEPT)

    async def read(self, points: Sequence[Point]) -> list[Reading]:
        return readings_of(await self.read_batches(points))

    async def read_batches(self, points: Sequence[Point]) -> list[Batch]:
        wanted = tuple(points)
        batches: list[Batch] = []
        for block in self._plan(wanted):
            try:
                batches += await self._read_block(block)
            except TransportError as error:
                where = _addresses(wanted[index] for index in block.indexes)
                raise LinkError(f"{self._label}: reading {where}: {error}") from None
        return batches

    async def write(self, values: Mapping[Point, float]) -> None:
        """A refused value does not hold back the others: they may be the ones that make the plant safe."""
        writes, problems = plan_writes(values)
        async with self._transport.turn:
            for position, write in enumerate(writes):
                try:
                    problems |= await self._write(write, values)
                except TransportError as error:
                    for unconfirmed in writes[position:]:
                        problems |= dict.fromkeys(unconfirmed.points, f"not confirmed: {error}")
                    break
        if problems:
            causes = (
                f"writing {_addresses(point for point in problems if problems[point] == cause)}: {cause}"
                for cause in dict.fromkeys(problems.values())
            )
            raise LinkError(f"{self._label}: {'; '.join(causes)}")

    async def close(self) -> None:
        await self._transport.close()

    def _plan(self, points: tuple[Point, ...]) -> list[Block]:
        for known, blocks in self._plans:
            if len(known) == len(points) and known == points:
                return blocks
        blocks = plan_reads(points, self._link.max_read, self._link.max_gap)
        self._plans.appendleft((points, blocks))
        return blocks

    async def _read_block(self, block: Block) -> list[Batch]:
        batches: list[Batch] = []
        if not block.pieces or perf_counter_ns() >= block.merge_at:
            batches, block.pieces = await self._read_whole(block)
            block.merge_at = perf_counter_ns() + _MERGE_AGAIN_AFTER
        for piece in block.pieces:
            batches += await self._read_block(piece)
        all_refused = bool(block.pieces) and all(raw is None for batch in batches for raw in batch.raws)
        if block.all_refused and not all_refused:  # the device is back, and no one point was to blame
            block.merge_at = 0
        block.all_refused = all_refused
        return batches

    async def _read_whole(self, block: Block) -> tuple[list[Batch], list[Block]]:
        """The block's one batch, or else the pieces to read instead."""
        try:
            async with self._transport.turn:
                data, sent, received = await self._client.read(
                    block.table, block.start, block.end - block.start
                )
        except Refusal as refusal:
            if refusal.code in _MAY_BE_ONE_POINT and (halves := block.halves()):
                return [], halves
            bad = [None] * len(block.indexes)
            return [Batch(block.indexes, bad, refusal.sent, refusal.received, f"refused with {refusal}")], []
        raws, problem = block.decoder.decode(data)
        return [Batch(block.indexes, raws, sent, received, problem)], []

    async def _write(self, write: Write, values: Mapping[Point, float]) -> dict[Point, str]:
        """Returns the points that the device refused, each with the reason."""
        try:
            if write.mask == WHOLE_CELL:
                await self._client.write(write.table, write.start, write.cells)
            else:
                await self._client.write_bits(write.start, write.mask, write.cells[0])
        except Refusal as refusal:
            if len(write.points) == 1 or refusal.code not in _NOT_CARRIED_OUT:
                return dict.fromkeys(write.points, f"refused with {refusal}")
            refused: dict[Point, str] = {}
            for point in write.points:
                (alone,), _ = plan_writes({point: values[point]})
                refused |= await self._write(alone, values)
            return refused
        return {}
