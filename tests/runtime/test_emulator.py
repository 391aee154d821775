import asyncio
import os
import signal
import socket
from pathlib import Path

import pytest

from tests.runtime.rack import (
    HEALTHY,
    HOT,
    PROJECT,
    Chatters,
    FailsWhenHot,
    HogsWhenHot,
    SlowToStart,
    Watched,
    cannot_be_built,
    healthy_slave,
    make_healthy,
    until,
    write_rig,
)
from tests.support.libmodbus import start_slave
from tests.support.tools import free_port, wait_until
from tripbench.errors import InputError, RigError
from tripbench.units import HOUR, MILLISECOND

pytestmark = pytest.mark.system

slave = pytest.fixture(healthy_slave)


@pytest.fixture
def rig(tmp_path, slave):
    return write_rig(tmp_path, slave.port)


def edited_project(folder, replacements):
    text = PROJECT.read_text("utf-8")
    for old, new in replacements.items():
        text = text.replace(old, new)
    (folder / "project.yaml").write_text(text, "utf-8")
    return folder / "project.yaml"


def is_alive(pid):
    """An orphan that has ended stays listed, as a zombie, until the system collects it."""
    try:
        return Path(f"/proc/{pid}/stat").read_text("utf-8").split()[2] != "Z"
    except (FileNotFoundError, ProcessLookupError):
        return False


async def open_valve(emulator, slave):
    emulator.press_reset("SIF-101", "tester")
    await until(lambda: slave.get("coil", 0) == 1 and emulator.values["FV-1"] == 1)


async def test_starts_safe_trips_and_stops_safe_across_a_power_cycle(rig, slave):
    slave.set("coil", 0, 1)
    async with Watched(rig) as emulator:
        assert slave.get("coil", 0) == 0
        assert emulator.values["TT-2"] == pytest.approx(100)
        assert (emulator.values["TT-2.fault"], emulator.values["SIF-101.tripped"]) == (0, 1)
        slave.set("discrete", 0, 1)
        await until(lambda: slave.get("coil", 0) == 1)
        slave.set("discrete", 0, 0)
        slave.set("input", 1, HOT)
        await until(lambda: slave.get("coil", 0) == 0 and emulator.values["SIF-101.first_out"] == "TAHH-101")
        slave.set("input", 1, HEALTHY)
        await until(lambda: emulator.values["TAHH-101.active"] == 0)
        await open_valve(emulator, slave)
        await emulator.stop()
        assert (slave.get("coil", 0), emulator.values["FV-1"], emulator.values["TT-2"]) == (0, 0, None)
        await emulator.start()
        assert emulator.values["SIF-101.tripped"] == 1
        await open_valve(emulator, slave)
    assert (slave.get("coil", 0), emulator.failure) == (0, None)
    assert emulator.messages("command") == ["SIF-101: Reset pressed by tester"] * 2
    assert emulator.statistics.scans > 0


async def test_commands_bypass_and_trip(rig, slave):
    async with Watched(rig) as emulator:
        await open_valve(emulator, slave)
        emulator.command("TT-2.bypass", 1, "tester")
        await until(lambda: emulator.values["TT-2.bypassed"] == 1)
        slave.set("input", 0, HOT)
        await until(lambda: emulator.values["TT-2"] == pytest.approx(150))
        assert emulator.values["FV-1"] == 1
        emulator.command("SIF-101.manual_trip", 1, "tester")
        emulator.command("SIF-101.manual_trip", 0, "tester")
        await until(lambda: slave.get("coil", 0) == 0)
        with pytest.raises(InputError, match="not a reset, bypass or manual trip"):
            emulator.command("TT-2", 1, "tester")
    with pytest.raises(RigError, match="not running"):
        emulator.press_reset("SIF-101", "tester")


async def test_a_killed_device_trips_and_gets_the_safe_value_when_it_returns(rig, slave):
    async with Watched(rig) as emulator:
        await open_valve(emulator, slave)
        slave.stop()
        await until(lambda: emulator.values["FV-1"] == 0 and emulator.messages("write_failed"))
        assert (emulator.values["TT-2"], emulator.values["TT-2.fault"]) == (None, 1)
        with start_slave(slave.port) as revived:
            revived.set("coil", 0, 1)
            make_healthy(revived)
            await until(lambda: revived.get("coil", 0) == 0 and emulator.values["TT-3.fault"] == 0)
            await emulator.stop()
    assert [e.kind for e in emulator.events if e.tag == "rack"] == ["link_up", "link_down", "link_up"]
    assert emulator.failure is None


async def test_a_device_that_falls_silent_trips_while_the_scan_goes_on(rig, slave):
    async with Watched(rig) as emulator:
        await open_valve(emulator, slave)
        slave._process.send_signal(signal.SIGSTOP)
        scans = emulator.statistics.scans
        await until(lambda: emulator.values["FV-1"] == 0 and emulator.messages("link_down"))
        assert emulator.values["TT-3"] is None
        assert emulator.statistics.scans > scans + 10
        slave._process.send_signal(signal.SIGCONT)
        await until(lambda: slave.get("coil", 0) == 0)
    assert emulator.failure is None


async def test_an_outage_that_makes_values_stale_is_an_event_though_no_read_fails(tmp_path, slave):
    async with Watched(write_rig(tmp_path, slave.port, timing="timeout: 30 s, stale_after: 1 s")) as emulator:
        slave._process.send_signal(signal.SIGSTOP)
        await until(lambda: emulator.values["TT-2"] is None)
        slave._process.send_signal(signal.SIGCONT)
        await until(lambda: emulator.values["TT-2"] is not None)
    assert [e.kind for e in emulator.events if e.tag == "rack"] == ["link_up", "link_down", "link_up"]
    assert emulator.messages("link_down") == ["rack: link rack: no new value for 1 s"]


@pytest.mark.parametrize("listening", [False, True])
async def test_starts_without_its_device_and_admits_that_safe_is_unconfirmed(tmp_path, listening):
    port = free_port()
    with socket.create_server(("127.0.0.1", port)) if listening else socket.socket():
        async with Watched(write_rig(tmp_path, port)) as emulator:
            assert (emulator.values["TT-2.fault"], emulator.values["SIF-101.reset"]) == (1, None)
    assert "NOT CONFIRMED SAFE: FV-1" in emulator.failure
    assert emulator.values["FV-1"] is None


async def test_an_overwritten_output_is_reported_and_corrected(rig, slave):
    async with Watched(rig) as emulator:

        def overwrite_until_seen():
            slave.set("coil", 0, 1)
            return emulator.messages("readback_differs")

        await until(overwrite_until_seen)
        await until(lambda: slave.get("coil", 0) == 0 and emulator.messages("readback_agrees"))
    assert emulator.messages("readback_differs")[0] == "FV-1: Wrote 0, read back 1"


async def test_a_refused_output_does_not_hold_back_the_others(tmp_path, slave):
    extra = "  SIF-101.tripped: {link: rack, address: coil 5000}\n"
    async with Watched(write_rig(tmp_path, slave.port, extra=extra)) as emulator:
        await open_valve(emulator, slave)
    assert slave.get("coil", 0) == 0
    assert list(emulator.unconfirmed) == ["SIF-101.tripped"]


async def test_a_valve_that_misses_max_travel_is_an_event(tmp_path, rig, slave):
    project = edited_project(tmp_path, {"travel: 3 s": "travel: 0 s", "travel: 4 s": "travel: 100 ms"})
    async with Watched(rig, project_path=project) as emulator:
        await until(lambda: emulator.messages("travel_exceeded"))
    assert emulator.messages("travel_exceeded") == [
        "FV-1: Not seen at its safe position within max_travel of 100 ms"
    ]


async def test_a_short_stall_overruns_and_a_long_one_fires_the_watchdog(rig, slave):
    async with Watched(rig) as emulator:
        await open_valve(emulator, slave)
        emulator.stall(200 * MILLISECOND)
        await until(
            lambda: emulator.statistics.lateness_max > 150 * MILLISECOND and emulator.messages("overrun")
        )
        assert slave.get("coil", 0) == 1
        emulator.stall(HOUR)
        assert "watchdog" in await asyncio.wait_for(emulator.wait_stopped(), 20)
        assert (slave.get("coil", 0), emulator.unconfirmed) == (0, {})


async def test_a_slow_first_scan_does_not_fire_the_watchdog(rig, slave):
    async with Watched(rig, SlowToStart) as emulator:
        await open_valve(emulator, slave)
    assert emulator.failure is None


async def test_an_exception_in_the_logic_leaves_the_outputs_safe(rig, slave):
    async with Watched(rig, FailsWhenHot) as emulator:
        await open_valve(emulator, slave)
        slave.set("input", 0, HOT)
        assert await emulator.wait_stopped() == "the logic failed: ZeroDivisionError: division by zero"
        assert slave.get("coil", 0) == 0


async def test_logic_that_cannot_be_built_is_an_error(rig):
    with pytest.raises(RigError, match="no such program"):
        await Watched(rig, cannot_be_built).start()


@pytest.mark.parametrize(
    ("process", "how", "why"),
    [
        ("pid", "SIGKILL", "the I/O process died"),
        ("pid", "SIGSTOP", "the I/O process froze"),
        ("pid", "SIGTERM", "told to terminate"),
        ("scan_pid", "SIGKILL", "the scan process died"),
        ("scan_pid", "SIGSTOP", "watchdog"),
    ],
)
async def test_the_outputs_go_safe_whatever_befalls_either_process(rig, slave, process, how, why):
    async with Watched(rig) as emulator:
        await open_valve(emulator, slave)
        os.kill(getattr(emulator, process), getattr(signal, how))
        assert why in await asyncio.wait_for(emulator.wait_stopped(), 20)
        assert (slave.get("coil", 0), emulator.unconfirmed) == (0, {})
        await until(lambda: not is_alive(emulator.scan_pid))


async def test_the_watchdog_acts_on_logic_that_keeps_its_interpreter(rig, slave):
    async with Watched(rig, HogsWhenHot) as emulator:
        await open_valve(emulator, slave)
        slave.set("input", 0, HOT)
        assert "watchdog" in await asyncio.wait_for(emulator.wait_stopped(), 20)
        assert (slave.get("coil", 0), emulator.unconfirmed) == (0, {})


async def test_values_go_stale_while_the_io_process_stands_still(tmp_path, slave):
    project = edited_project(tmp_path, {"scan: 20 ms": "scan: 300 ms"})  # the watchdog allows 3 s
    rig = write_rig(tmp_path, slave.port, timing="timeout: 5 s, stale_after: 900 ms")
    async with Watched(rig, project_path=project) as emulator:
        await open_valve(emulator, slave)
        os.kill(emulator.pid, signal.SIGSTOP)
        await asyncio.sleep(1.6)
        os.kill(emulator.pid, signal.SIGCONT)
        await until(lambda: slave.get("coil", 0) == 0 and emulator.values["SIF-101.tripped"])
        assert "TT-2: no new value for 900 ms" in emulator.messages("bad_quality")


async def test_commands_given_just_before_the_stop_are_scanned(rig):
    async with Watched(rig) as emulator:
        for value in (1, 0, 1):
            emulator.command("SIF-101.manual_trip", value, "tester")
    assert len(emulator.messages("command")) == 3


async def test_a_blocked_parent_does_not_hold_up_a_trip(rig, slave):
    async with Watched(rig, Chatters) as emulator:
        await open_valve(emulator, slave)
        for _ in range(15):  # never yields to the event loop, while the pipe and the parent's queue fill
            slave.set("input", 0, HOT)
            wait_until(lambda: slave.get("coil", 0) == 0, "the trip")
            slave.set("input", 0, HEALTHY)

            def press_until_open():
                slave.set("discrete", 0, 1 - slave.get("discrete", 0))
                return slave.get("coil", 0)

            wait_until(press_until_open, "the reset")
    assert emulator.failure is None
    assert len([e for e in emulator.events if e.tag == "SIF-101" and "TAHH-101" in e.message]) >= 15


async def test_a_failing_subscriber_stops_the_emulator(rig, slave):
    async with Watched(rig) as emulator:
        await open_valve(emulator, slave)
        emulator.subscribe(lambda _: 1 / 0)
        slave.set("input", 0, HEALTHY + 1)
        assert "events could not be handled" in await emulator.wait_stopped()
        assert slave.get("coil", 0) == 0


def test_a_program_that_ends_without_stopping_it_leaves_the_outputs_safe(rig, slave):
    async def forgetful():
        emulator = Watched(rig)
        await emulator.start()
        await open_valve(emulator, slave)

    asyncio.run(forgetful())
    assert slave.get("coil", 0) == 0
