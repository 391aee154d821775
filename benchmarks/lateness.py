"""How late the 20 ms scan of 1,000 live SIFs starts, with OPC UA read hard and MQTT on."""

import asyncio
import random
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import AsyncExitStack
from pathlib import Path

from pymodbus.client import AsyncModbusTcpClient

from benchmarks import Figure
from benchmarks._bare_loop import bare_loop
from benchmarks._live import LOOPBACK, SIFS, load_figure, wired_rig, write_registers
from benchmarks._plant import SCAN_MS, plant
from tests.support.libmodbus import start_slave
from tests.support.mosquitto import Mosquitto
from tests.support.tools import free_port
from tripbench.runtime.emulator import Emulator
from tripbench.runtime.operator_panel import OperatorControls
from tripbench.runtime.outlets import Outlets
from tripbench.runtime.statistics import Statistics

SECONDS, STEPS_A_SECOND = 60, 10
EXTRA_LATENESS = 2  # ms
HEALTHY, DEMAND = range(11_700, 12_300), 18_400  # µA


async def move_the_process(field: AsyncModbusTcpClient) -> None:
    """Every value moves in each step. Each second another SIF gets a demand, which then stays."""
    rng, start = random.Random(0), time.monotonic()
    for step in range(SECONDS * STEPS_A_SECOND):
        demanded = 3 * max(0, step // STEPS_A_SECOND - 4)
        await write_registers(field, [DEMAND] * demanded + rng.choices(HEALTHY, k=3 * SIFS - demanded))
        await asyncio.sleep(start + (step + 1) / STEPS_A_SECOND - time.monotonic())


async def run(rack: int, broker: int) -> tuple[Statistics, list[int], int, str | None]:
    """The scan's statistics, the bare loop's, the good values read over OPC UA, and any failure."""
    project, port = plant(SIFS), free_port()
    servers, mqtt = {"scada": {"protocol": "opcua", "port": port}}, {"host": LOOPBACK, "port": broker}
    emulator = Emulator(project, wired_rig(project, [rack], servers=servers, mqtt=mqtt))
    async with AsyncExitStack() as stack:
        field = await stack.enter_async_context(AsyncModbusTcpClient(LOOPBACK, port=rack))
        await write_registers(field, [HEALTHY[0]] * 3 * SIFS)
        await stack.enter_async_context(Outlets(emulator, lambda events: None))
        command = [sys.executable, "-m", "benchmarks._opcua_reader", str(port), str(SECONDS)]
        reader = await asyncio.create_subprocess_exec(*command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        await reader.stdout.readline()
        await stack.enter_async_context(emulator)
        end_bare_loop = stack.enter_context(bare_loop(SCAN_MS, 3 * SECONDS))
        reading = asyncio.create_task(reader.communicate(b"go\n"))
        OperatorControls(emulator, "the benchmark").reset_all()
        await move_the_process(field)
        scan, bare = emulator.statistics, end_bare_loop()
        values_read = int((await reading)[0] or 0)
    return scan, bare, values_read, emulator.failure


def measure(folder: Path) -> Iterator[Figure]:
    with start_slave() as slave, Mosquitto(folder) as broker:
        broker.start()
        heard = broker.subscribe()
        scan, (bare_p50, bare_p99), values_read, failure = asyncio.run(run(slave.port, broker.port))
    if failure:
        yield Figure("The emulator failed", failure, "no failure", met=False)
    yield Figure(
        "p99 scan lateness, against a bare loop",
        f"{scan.lateness_p99 / 1e6:.1f} and {bare_p99 / 1e6:.1f} ms",
        f"at most {EXTRA_LATENESS} ms more",
        scan.lateness_p99 - bare_p99 <= EXTRA_LATENESS * 1e6,
    )
    yield Figure("Median", f"{scan.lateness_p50 / 1e6:.2f} and {bare_p50 / 1e6:.2f} ms")
    yield Figure("Overruns", f"{scan.overruns} of {scan.scans}")
    yield Figure(
        "Good values read over OPC UA", f"{values_read // SECONDS} a second", "some", values_read > 0
    )
    trips = sum(payload.get("message", "").startswith("Tripped by") for _, payload in heard)
    demands = SECONDS - 5
    yield Figure("Trips heard over MQTT", f"{trips} of {demands}", "one for each demand", trips == demands)
    yield load_figure()
