"""Units on a simulated bus, and other people's stacks over ptys."""

import asyncio
import re
from contextlib import suppress
from random import Random

import pytest

from tests.drivers.modbus.rtu_peers import RTU, Bus, rtu_link
from tests.drivers.peers import at, holding, mbpoll, needs_ptys, raws
from tests.support.libmodbus import RtuSlave
from tests.support.tools import free_port
from tripbench.drivers import LinkError
from tripbench.drivers.contract import Impairment

LEVEL = at("holding 0")


@pytest.fixture
async def bus():
    async with Bus() as bus:
        yield bus


@pytest.fixture(params=["socket", pytest.param("pty", marks=needs_ptys)])
def port(request, tmp_path):
    return tmp_path / "bus" if request.param == "pty" else f"socket://127.0.0.1:{free_port()}"


async def test_units_share_a_port_and_outlive_each_other(bus, port):
    servers = [await bus.serve(port, {LEVEL: False}, unit=unit, parity="even") for unit in (1, 2)]
    drivers = [bus.driver(port, unit=unit, parity="even") for unit in (1, 2)]
    servers[0].set(LEVEL, 11)
    servers[1].set(LEVEL, 22)
    assert await asyncio.gather(*(raws(driver, [LEVEL]) for driver in drivers * 5)) == [[11], [22]] * 5
    await drivers[0].close()
    await servers[0].stop()
    assert await raws(drivers[1], [LEVEL]) == [22]
    with pytest.raises(LinkError, match="same address"):
        await bus.serve(port, {LEVEL: False}, unit=2)


@pytest.mark.system
async def test_a_silent_unit_is_rested_and_returns(bus, port):
    await bus.serve(port, {LEVEL: False})
    live, dead = bus.driver(port), bus.driver(port, unit=2, timeout="200 ms")
    costly = 0
    for _ in range(10):
        await live.read([LEVEL])
        requests = dead._transport._port._bus._line.requests
        with pytest.raises(LinkError, match=r"unit 2.*no reply"):
            await dead.read([LEVEL])
        costly += dead._transport._port._bus._line.requests - requests
    assert 2 <= costly <= 3
    await bus.serve(port, {LEVEL: False}, unit=2)
    async with asyncio.timeout(5):
        while True:
            with suppress(LinkError):
                assert await raws(dead, [LEVEL]) == [0]
                break
            await live.read([LEVEL])


@pytest.mark.parametrize(
    "fault", [{"silent": True}, {"disconnected": True}, {"delay": 600_000_000}, {"corrupt": Random(1)}]
)
@pytest.mark.system
async def test_an_impaired_unit_gives_no_value_until_repaired(bus, port, fault):
    server, driver = await bus.serve(port, {LEVEL: False}), bus.driver(port, timeout="400 ms")
    server.impair(Impairment(**fault))
    with pytest.raises(LinkError):
        await driver.read([LEVEL])
    server.impair(Impairment())
    server.set(LEVEL, 5)
    assert await raws(driver, [LEVEL]) == [5]


async def test_a_refusing_unit_behind_an_echoing_adapter(bus, port):
    server, driver = await bus.serve(port, {LEVEL: True}, echo=True), bus.driver(port, echo=True)
    await driver.write({LEVEL: 4})
    server.impair(Impairment(refusing=True))
    with pytest.raises(LinkError, match="exception 4"):
        await driver.write({LEVEL: 5})
    server.impair(Impairment())
    assert await raws(driver, [LEVEL]) == [4]


@pytest.mark.system
async def test_wire_time_is_simulated(bus, port):
    await bus.serve(port, {LEVEL: False}, baud=600)
    (reading,) = await bus.driver(port, baud=600).read([LEVEL])
    assert reading.received - reading.sent >= 0.99 * (8 + 7) * 10 / 600 * 1e9


@pytest.mark.parametrize(
    ("keys", "characters"),
    [({}, 16.5 + 12 + 16.5 + 1), ({"max_gap": 0}, 3 * 16.5 + 4 + 1), ({"max_read": 2}, 3 * 16.5 + 4 + 1)],
)
def test_poll_time(keys, characters):
    link = rtu_link("COM1", baud=9600, parity="even", **keys)
    expected = characters * 11 / 9600 * 1e9
    assert RTU.poll_time(link, [*holding(0, 5), at("coil 0")]) == pytest.approx(expected)


@needs_ptys
@pytest.mark.system
async def test_mbpoll_reads_and_writes_our_simulator(bus, tmp_path):
    def over_rtu(options, *values):
        return mbpoll(f"-m rtu -P none {options}", port, *values)

    port, written, flow = tmp_path / "bus", {}, at("input 2", "float32", order="CDAB")
    (await bus.serve(port, {flow: False}, unit=3)).set(flow, 16.8)
    await bus.serve(port, {at("coil 0"): True, at("coil 1"): True}, written.__setitem__, unit=4)
    assert re.findall(r"\[3\]:\s+(\S+)", (await over_rtu("-a 3 -t 3:float -r 3")).stdout) == ["16.8"]
    assert (await over_rtu("-a 4 -t 0 -r 1", "0", "1")).returncode == 0
    assert written == {at("coil 0"): 0, at("coil 1"): 1}
    assert "Illegal data address" in (await over_rtu("-a 4 -t 4 -r 9")).stderr


@pytest.mark.system
async def test_our_driver_reads_and_writes_libmodbus(bus, tmp_path):
    with RtuSlave(tmp_path / "bus", size=130, unit=9) as slave:
        driver = bus.driver(slave.port, unit=9)
        slave.set("holding", 20, 0xA5F0)
        slave.set("discrete", 9, 1)
        orders = enumerate(["ABCD", "CDAB", "BADC", "DCBA"])
        values = {at(f"holding {2 * n}", "float32", order=order): 123456 for n, order in orders}
        values |= {at("holding 8", "int16"): -2, at("holding 9", "int32"): -70000, at("holding 18"): 6}
        values |= {at("holding 11", "uint32"): 4e9, at("holding 13", "float64"): 0.1, at("holding 20.0"): 1}
        values |= {at("coil 0"): 1, at("coil 1"): 0, at("coil 5"): 1}
        await driver.write(values)
        cells = " ".join(f"{slave.get('holding', n):04X}" for n in [*range(9), 20])
        assert cells == "47F1 2000 2000 47F1 F147 0020 0020 F147 FFFE A5F1"
        assert await raws(driver, [*values, at("discrete 9"), at("input 130")]) == [*values.values(), 1, None]
        assert (await raws(driver, holding(*range(130))))[18] == 6


@pytest.mark.system
async def test_a_poll_of_several_requests_waits_for_one_time_out_at_most(bus, port):
    points = holding(0, 100, 200)
    await bus.serve(port, dict.fromkeys(points, False))
    live, dead = bus.driver(port), bus.driver(port, unit=2, timeout="600 ms")
    await live.read(points)
    retries = asyncio.gather(dead.read([LEVEL]), dead.read([LEVEL]), return_exceptions=True)
    first, _, last = await live.read(points)
    assert last.received - first.sent < 1.1e9
    assert all(isinstance(outcome, LinkError) for outcome in await retries)
