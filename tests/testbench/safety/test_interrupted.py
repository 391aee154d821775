"""The real command, stopped while a sensor is bypassed and forced, against a stand-in PLC."""

import asyncio
import json
import os
import resource
import signal
import socket
import subprocess
import threading
import time
from contextlib import ExitStack, suppress

import pytest

from tests.support.tools import TRIPBENCH, free_port, port_is_open, tripbench, wait_until
from tests.support.wired_rig import Drum
from tripbench.drivers.registry import open_driver
from tripbench.testbench.rigs.wired import writes_of
from tripbench.testbench.safety.journal import journal_folders

pytestmark = pytest.mark.system

POINTS = {"PT.bypass": "{link: plc, address: coil 0}"}
BYPASS_ON, WRITE_PT = bytes.fromhex("05 0000 ff00"), bytes.fromhex("06 0000")


class Cable:
    """Carries Modbus TCP, and calls `in_mid_bypass` once, when PT has been written under its bypass.

    `holding_the_bypass` is called once too, before the write that sets the bypass is passed on.
    """

    def __init__(self, plc_port):
        self.plugged, self.in_mid_bypass, self.holding_the_bypass = True, None, None
        self._plc_port, self.bypassed = plc_port, False
        self.listener = socket.create_server(("127.0.0.1", 0))
        threading.Thread(target=self._accept, daemon=True).start()

    def _accept(self):
        with suppress(OSError):
            while True:
                threading.Thread(target=self._carry, args=self.listener.accept()[:1], daemon=True).start()

    def _carry(self, client):
        with suppress(OSError), client, socket.create_connection(("127.0.0.1", self._plc_port)) as plc:
            while self.plugged and (request := client.recv(512)):
                if request[7:] == BYPASS_ON and (action := self.holding_the_bypass):
                    self.holding_the_bypass = None
                    action()
                plc.sendall(request)
                reply = plc.recv(512)
                self.bypassed |= request[7:] == BYPASS_ON
                if self.bypassed and request[7:10] == WRITE_PT and (action := self.in_mid_bypass):
                    self.in_mid_bypass = None
                    action()
                client.sendall(reply)


class Cabinet:
    def __init__(self, folder, stack):
        self._stack, port = stack, free_port()
        (folder / "plc").mkdir()
        self._plc = Drum(folder / "plc", port, POINTS)
        self.start("simulate", self._plc.project_path, "--rig", self._plc.rig_path, stdin=subprocess.PIPE)
        wait_until(lambda: port_is_open(port), "the stand-in PLC", 120)
        self.cable = Cable(port)
        stack.enter_context(self.cable.listener)
        drum = Drum(folder, self.cable.listener.getsockname()[1], POINTS)
        self.files, self.store = (drum.project_path, "--rig", drum.rig_path, "--arm"), folder / "tripbench.db"
        self.found = self.points()

    def start(self, *arguments, **streams):
        streams = {"stdin": subprocess.DEVNULL, "stdout": subprocess.DEVNULL} | streams
        self.process = process = subprocess.Popen([*TRIPBENCH, *map(str, arguments)], **streams)
        self._stack.enter_context(process)
        self._stack.callback(process.kill)
        return process

    def test(self, in_mid_bypass, *flags, **streams):
        """The exit code of a run whose process is given to `in_mid_bypass`."""
        process = self.start("test", *self.files, "--kind", "bypass", *flags, **streams)

        def act():
            self.meanwhile = self.points()
            in_mid_bypass(process)

        self.cable.in_mid_bypass = act
        code = process.wait(200)
        assert self.meanwhile["PT.bypass"] == 1
        return code

    def points(self):
        async def read():
            driver, points = open_driver(self._plc.rig, "plc"), writes_of(self._plc.rig)
            readings = await driver.read(list(points.values()))
            await driver.close()
            return {name: reading.raw for name, reading in zip(points, readings, strict=True)}

        return asyncio.run(read())

    def record(self):
        """The verdict, and whether the bypass is recorded as restored."""
        run = json.loads(tripbench("records", "show", "last", "--db", self.store, "--json").stdout)
        bypass = [point["ok"] for point in run["restoration"] or () if point["signals"] == ["PT.bypass"]]
        return run["verdict"], *bypass

    def assert_only_restore_frees_it(self):
        assert self.points()["PT.bypass"] == 1
        refused = tripbench("test", *self.files, "--db", self.store.with_name("another.db"))
        assert refused.returncode == 3
        assert "tripbench restore" in refused.stderr
        restored = tripbench("restore", *self.files)
        assert (restored.returncode, restored.stderr) == (0, "")
        assert (self.points(), journal_folders()) == (self.found, [])


@pytest.fixture
def cabinet(tmp_path):
    with ExitStack() as stack:
        yield Cabinet(tmp_path, stack)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM], ids=["ctrl-c", "sigterm"])
def test_a_signal_leaves_nothing_forced_however_often_it_comes(cabinet, number):
    def insist(process):
        process.send_signal(number)
        threading.Timer(0.15, process.send_signal, [number]).start()

    assert cabinet.test(insist) == 3
    assert (cabinet.points(), journal_folders()) == (cabinet.found, [])
    assert cabinet.record() == ("aborted", True)


@pytest.mark.parametrize(
    ("open_output", "number"),
    [(os.openpty, signal.SIGHUP), (os.pipe, signal.SIGINT)],
    ids=["terminal", "pipe"],
)
def test_with_its_output_closed_a_run_still_ends_its_record_and_reports(cabinet, open_output, number):
    """Ctrl-C on `tripbench test 2>&1 | tee log` ends tee too."""
    ours, theirs = open_output()
    junit = cabinet.store.with_name("junit.xml")

    def close(process):
        os.close(ours)
        process.send_signal(number)

    code = cabinet.test(close, "--junit", junit, stdout=theirs, stderr=theirs)
    os.close(theirs)
    assert (cabinet.points(), journal_folders()) == (cabinet.found, [])
    assert (code, cabinet.record(), junit.exists()) == (3, ("aborted", True), True)


def test_a_write_that_was_on_its_way_at_ctrl_c_is_put_back_too(cabinet):
    process = cabinet.start("test", *cabinet.files, "--kind", "bypass")

    def slow_gateway():
        process.send_signal(signal.SIGINT)
        time.sleep(1.2)  # within the link's time-out, and longer than restoring takes

    cabinet.cable.holding_the_bypass = slow_gateway
    assert process.wait(200) == 3
    wait_until(lambda: cabinet.cable.bypassed, "the write to arrive")
    assert (cabinet.points(), journal_folders()) == (cabinet.found, [])


def fill_the_disk(process):
    resource.prlimit(process.pid, resource.RLIMIT_FSIZE, (0, 0))


def test_a_full_disk_stops_the_run_and_leaves_nothing_forced(cabinet):
    assert cabinet.test(fill_the_disk, stderr=subprocess.PIPE) == 3
    assert (cabinet.points(), journal_folders()) == (cabinet.found, [])


def test_what_is_left_forced_is_said_even_if_it_cannot_be_recorded(cabinet):
    def lose_both(process):
        fill_the_disk(process)
        cabinet.cable.plugged = False

    assert cabinet.test(lose_both, stderr=subprocess.PIPE) == 3
    assert "NOT RESTORED: PT.bypass at coil 0" in cabinet.process.stderr.read().decode()


def test_a_dropped_link_is_recorded_and_then_restored(cabinet):
    assert cabinet.test(lambda _: setattr(cabinet.cable, "plugged", False)) == 3
    assert cabinet.record() == ("error", False)
    cabinet.cable.plugged = True
    cabinet.assert_only_restore_frees_it()
    assert cabinet.record() == ("error", True)


def test_a_second_run_is_kept_out_and_a_killed_one_is_restored(cabinet):
    seen = {}

    def compete_then_kill(process):
        process.send_signal(signal.SIGSTOP)
        seen.update(pid=process.pid, second=tripbench("test", *cabinet.files))
        process.kill()

    assert cabinet.test(compete_then_kill) == -signal.SIGKILL
    assert seen["second"].returncode == 3
    assert f"in use by another Tripbench run: process {seen['pid']}" in seen["second"].stderr
    assert cabinet.record() == ("aborted",)
    cabinet.assert_only_restore_frees_it()
    assert cabinet.record() == ("aborted", True)
    assert tripbench("records", "verify", "--db", cabinet.store).returncode == 0
    report = cabinet.store.with_name("report.html")
    tripbench("report", "last", "--db", cabinet.store, "-o", report)
    assert "By `restore` at" in report.read_text()
    assert "may still be forced" not in report.read_text()
