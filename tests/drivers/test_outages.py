"""A peer that goes away gives bad quality and a trip, and is used again within 5 s of its return."""

import asyncio
import subprocess
from contextlib import ExitStack, contextmanager

import pytest

from tests.drivers.lines import simulated
from tests.drivers.peers import raws, within
from tests.runtime.rack import PROJECT, Watched, make_healthy, until
from tests.support.libmodbus import RtuSlave, start_slave
from tests.support.tools import TRIPBENCH, free_port, port_is_open, wait_until
from tripbench.drivers.hart.frames import frames_in

pytestmark = pytest.mark.system

STALE_AFTER, RECOVERY = 2, 5  # s
INPUTS = """
format: 1
simulated: true
links:
  inputs: {{protocol: {protocol}, {keys}, timeout: 500 ms, stale_after: {stale} s}}
  {more_links}
io:
  TT-2: {{link: inputs, {first}}}
  TT-3: {{link: inputs, {second}}}
  {more_io}
"""
REGISTERS = [f"address: input {number}, raw: [4000, 20000]" for number in (0, 1)]
CHANNELS = "commands: {a: {request: A, reply: 'A={value}'}, b: {request: B, reply: 'B={value}'}}"


class Peer:
    """The two transmitters, in a process that leaving `running` kills."""

    def __init__(self, protocol, folder):
        self._protocol, self._folder, self._port = protocol, folder, free_port()
        gateway = f"port: 'socket://127.0.0.1:{self._port}'"
        self._keys, self._points = {
            "modbus-tcp": (f"host: 127.0.0.1, port: {self._port}", REGISTERS),
            "modbus-rtu": (f"port: '{folder / 'bus'}', parity: none", REGISTERS),
            "hart": (gateway, ["address: poll 1", "address: poll 2"]),
            "ascii": (f"{gateway}, {CHANNELS}", ["address: a", "address: b"]),
        }[protocol]

    def rig(self, name, more_links="", more_io=""):
        first, second = self._points
        keys = {"protocol": self._protocol, "keys": self._keys, "stale": STALE_AFTER}
        text = INPUTS.format(**keys, first=first, second=second, more_links=more_links, more_io=more_io)
        (self._folder / name).write_text(text, "utf-8")
        return self._folder / name

    def running(self):
        return self._libmodbus() if self._protocol.startswith("modbus") else self._simulator()

    @contextmanager
    def _libmodbus(self):
        rtu = self._protocol == "modbus-rtu"
        with RtuSlave(self._folder / "bus") if rtu else start_slave(self._port) as slave:
            make_healthy(slave)
            yield

    @contextmanager
    def _simulator(self):
        command = [*TRIPBENCH, "simulate", PROJECT, "--rig", self.rig("peer.yaml")]
        command += ["--set", "TT-2=100", "--set", "TT-3=100"]
        with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL) as process:
            try:
                wait_until(lambda: port_is_open(self._port), "the simulator")
                yield
            finally:
                process.kill()


@pytest.mark.parametrize("protocol", ["modbus-tcp", "modbus-rtu", "hart", "ascii"])
async def test_a_killed_peer_trips_and_its_return_is_noticed(tmp_path, protocol):
    def healthy():
        return [emulator.values["TT-2"], emulator.values["TT-3"]] == pytest.approx([100, 100])

    peer = Peer(protocol, tmp_path)
    with start_slave() as outputs, ExitStack() as life:
        life.enter_context(peer.running())
        link = f"outputs: {{protocol: modbus-tcp, host: 127.0.0.1, port: {outputs.port}, timeout: 5 s}}"
        async with Watched(peer.rig("rig.yaml", link, "FV-1: {link: outputs, address: coil 0}")) as emulator:
            await until(healthy)
            emulator.press_reset("SIF-101", "tester")
            await until(lambda: outputs.get("coil", 0) == 1)
            life.close()
            await within(STALE_AFTER, lambda: emulator.values["TT-2"] is None)
            await until(lambda: outputs.get("coil", 0) == 0)
            assert emulator.values["SIF-101.first_out"] == "TAHH-101"
            await asyncio.to_thread(life.enter_context, peer.running())
            await within(RECOVERY, healthy)
            assert (emulator.values["SIF-101.tripped"], outputs.get("coil", 0)) == (1, 0)


@pytest.mark.parametrize(
    ("protocol", "values", "keys"),
    [
        ("hart", {"poll 1": 1, "poll 2": 2}, {"baud": 1200, "timeout": "500 ms"}),
        (
            "ascii",
            {"a": 1, "b": 2},
            {
                "baud": 9600,
                "timeout": "1 s",
                "commands": {name: {"request": name, "reply": f"{name}={{value}}"} for name in "ab"},
            },
        ),
    ],
)
async def test_one_silent_device_on_a_default_line_is_back_in_time(protocol, values, keys):
    """The worst case: it returns just too late for a request, after which it is rested."""
    polls, ignored = [], []

    async def poll():
        while True:
            polls.append(await raws(rig.driver, rig.points))

    def answer_for_the_second_only(request):
        is_first = request.startswith(b"a") if protocol == "ascii" else frames_in(request)[0].address[-1] == 1
        if is_first and len(ignored) < 3:  # two in the first poll that misses it, and one in the next
            ignored.append(request)
            return None
        return answer(request)

    async with simulated(protocol, values, **keys) as rig:
        assert await raws(rig.driver, rig.points) == [1, 2]
        answer, rig.server.answer = rig.server.answer, answer_for_the_second_only
        polling = asyncio.create_task(poll())
        try:
            await until(lambda: len(ignored) == 3)
            await within(RECOVERY, lambda: [1, 2] in polls)
        finally:
            polling.cancel()
    assert polls[:2] == [[None, 2]] * 2
    assert {second for _, second in polls} == {2}
