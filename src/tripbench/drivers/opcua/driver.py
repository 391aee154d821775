"""Polls and writes nodes. Unlike a subscription, a poll bounds a change's time and cannot go silent."""

from collections.abc import Iterable, Mapping, Sequence
from time import perf_counter_ns

from asyncua import ua

from tripbench.drivers.contract import Driver, Reading
from tripbench.drivers.opcua.link import OpcUaLink
from tripbench.drivers.opcua.session import Connection, Session
from tripbench.drivers.opcua.values import (
    NUMBERS,
    check_type,
    explain,
    integer_type,
    is_plain_good,
    to_raw,
    to_variant,
)
from tripbench.errors import LinkError
from tripbench.spec.rig import Point, PointType
from tripbench.wording import first_few

_DATA_TYPES = {ua.NodeId(ua.Int32(each.value)): each for each in NUMBERS}


class OpcUaDriver(Driver):
    def __init__(self, name: str, link: OpcUaLink) -> None:
        self._connection = Connection(name, link)

    async def read(self, points: Sequence[Point]) -> list[Reading]:
        if not points:
            return []
        async with self._connection.session() as session:
            nodes, problems = _locate(session, points)
            wanted = list(dict.fromkeys(nodes.values()))
            sent = perf_counter_ns()
            values = dict(zip(wanted, await session.read(wanted, ua.AttributeIds.Value), strict=True))
            received = perf_counter_ns()
        raws = {}
        for point, node in nodes.items():
            try:
                raws[point] = to_raw(point, values[node])
            except ValueError as error:
                problems[point] = str(error)
        return [Reading(raws.get(point), sent, received, problems.get(point, "")) for point in points]

    async def write(self, values: Mapping[Point, float]) -> None:
        if not values:
            return
        doing = f"writing {first_few([point.address for point in values], 5)} was not confirmed: "
        async with self._connection.session(doing) as session:
            nodes, problems = _locate(session, values)
            unknown = await _learn_types(session, nodes.values())
            writes = {}
            for point, node in nodes.items():
                try:
                    if node in unknown:
                        raise ValueError(unknown[node])
                    check_type(point, session.types[node])
                    writes[point] = node, to_variant(values[point], session.types[node])
                except ValueError as error:
                    problems[point] = str(error)
            for point, status in zip(writes, await session.write(list(writes.values())), strict=True):
                if not is_plain_good(status):
                    problems[point] = f"the server answered {explain(status.value)}"
                    session.types.pop(nodes[point], None)  # a new program may have changed it
        if problems:
            causes = "; ".join(f"cannot write {point.address}: {cause}" for point, cause in problems.items())
            raise LinkError(f"{self._connection.label}: {causes}")

    async def close(self) -> None:
        await self._connection.close()


async def integer_types(name: str, link: OpcUaLink, points: Iterable[Point]) -> dict[Point, PointType]:
    """The type of each of these points whose node holds an integer."""
    connection = Connection(name, link)
    try:
        async with connection.session() as session:
            nodes, _ = _locate(session, points)
            await _learn_types(session, nodes.values())
    finally:
        await connection.close()
    known = {point: session.types[node] for point, node in nodes.items() if node in session.types}
    return {point: found for point, node_type in known.items() if (found := integer_type(node_type))}


def _locate(session: Session, points: Iterable[Point]) -> tuple[dict[Point, ua.NodeId], dict[Point, str]]:
    nodes, problems = {}, {}
    for point in points:
        try:
            nodes[point] = session.node(point.address)
        except ValueError as error:
            problems[point] = str(error)
    return nodes, problems


async def _learn_types(session: Session, nodes: Iterable[ua.NodeId]) -> dict[ua.NodeId, str]:
    """Returns why a type could not be learnt."""
    new = [node for node in nodes if node not in session.types]
    for node, declared in zip(new, await session.read(new, ua.AttributeIds.DataType), strict=True):
        if declared.Value and declared.Value.Value in _DATA_TYPES:
            session.types[node] = _DATA_TYPES[declared.Value.Value]
    derived = [node for node in new if node not in session.types]  # such as a vendor's WORD
    unknown = {}
    for node, held in zip(derived, await session.read(derived, ua.AttributeIds.Value), strict=True):
        if held.Value and held.Value.Value is not None:
            session.types[node] = held.Value.VariantType
        else:
            code = held.StatusCode.value if held.StatusCode else 0
            unknown[node] = f"the server reports {explain(code)}" if code else "the node has no type or value"
    return unknown
