"""Our server against mbpoll, and our driver against libmodbus."""

import re

import pytest

from tests.drivers.peers import at, holding, mbpoll, raws
from tests.support.libmodbus import start_slave
from tests.support.tools import free_port
from tripbench.drivers import LinkError

pytestmark = pytest.mark.system


def over_tcp(port, options, *values):
    return mbpoll(f"-p {port} {options}", "127.0.0.1", *values)


# mbpoll counts from 1, and puts the low word first unless given -B.
@pytest.mark.parametrize(
    ("point", "options", "raw"),
    [
        (at("coil 9"), "-t 0 -r 10", 1),
        (at("discrete 2"), "-t 1 -r 3", 1),
        (at("30001"), "-t 3 -r 1", 12000),
        (at("holding 4"), "-t 4 -r 5", 321),
        (at("40011", "float32", order="CDAB"), "-t 4:float -r 11", 16.8),
        (at("input 6", "float32"), "-t 3:float -B -r 7", -2.5),
        (at("holding 0", "int32"), "-t 4:int -B -r 1", -100000),
    ],
)
async def test_mbpoll_reads_our_server(serve, point, options, raw):
    (await serve(port := free_port(), {point: False})).set(point, raw)
    assert re.findall(r"\[\d+\]:\s+(\S+)", (await over_tcp(port, options)).stdout) == [str(raw)]


async def test_mbpoll_writes_our_server_and_sees_its_refusals(serve):
    level, spare, written = at("holding 0", "float32"), at("holding 2"), {}
    points = {at("coil 0"): True, at("coil 1"): True, level: True, spare: False}
    server = await serve(port := free_port(), points, written.__setitem__)
    assert (await over_tcp(port, "-t 0 -r 1", "0", "1")).returncode == 0
    assert (await over_tcp(port, "-t 4:float -B -r 1", "16.8")).returncode == 0
    assert "Illegal data address" in (await over_tcp(port, "-t 4 -r 3", "5")).stderr
    assert written == {at("coil 0"): 0, at("coil 1"): 1, level: 16.8}
    server.set(spare, None)
    assert "failure" in (await over_tcp(port, "-t 4 -r 3")).stderr


async def test_our_driver_reads_libmodbus(connect):
    with start_slave(size=20) as slave:
        for cell in [("input", 0, 0x6666), ("input", 1, 0x4186), ("input", 19, 0xFFFE), ("discrete", 9, 1)]:
            slave.set(*cell)
        points = [at("input 0", "float32", order="CDAB"), at("input 19", "int16"), at("input 20")]
        points += [at("input 19.0"), at("input 19.15"), at("discrete 0"), at("discrete 9")]
        assert await raws(connect(slave.port), points) == [16.8, -2, None, 0, 1, 0, 1]


async def test_our_driver_writes_libmodbus(connect):
    with start_slave() as slave:
        slave.set("holding", 4, 0xA5F0)
        values = {at("holding 0", "float32"): 16.8, at("holding 2", "int16"): -1, at("holding 6"): 6}
        values |= {at("holding 4.0"): 1, at("holding 4.15"): 0}
        values |= {at(f"coil {n}"): n % 3 == 0 for n in [*range(10), 12]}
        await connect(slave.port).write(values)
        assert [slave.get("holding", n) for n in range(7)] == [0x4186, 0x6666, 0xFFFF, 0, 0x25F1, 0, 6]
        assert [n for n in range(16) if slave.get("coil", n)] == [0, 3, 6, 9, 12]


async def test_our_driver_outlives_a_restart_of_libmodbus(connect):
    with start_slave() as slave:
        driver = connect(slave.port)
        assert await raws(driver, holding(0)) == [0]
    with pytest.raises(LinkError, match="holding 0"):
        await driver.read(holding(0))
    with start_slave(slave.port) as slave:
        slave.set("holding", 0, 5)
        assert await raws(driver, holding(0)) == [5]
