import re
import signal
import socket
import subprocess
import sys
from contextlib import contextmanager

import pytest

from tests.support.tools import (
    CONFIGS,
    TRIPBENCH,
    free_port,
    need_program,
    port_is_open,
    tripbench,
    wait_until,
)

PROJECT = CONFIGS / "evaporator.yaml"


class Rack:
    """The evaporator's rig on a free port."""

    def __init__(self, folder):
        self.port = free_port()
        self.path = folder / "rig.yaml"
        self.path.write_text((CONFIGS / "evaporator.rig.yaml").read_text().replace("5020", str(self.port)))
        self.arguments = ["simulate", str(PROJECT), "--rig", str(self.path)]
        self._log = folder / "log.txt"

    @contextmanager
    def served(self, *flags):
        with self._log.open("wb") as log:
            process = subprocess.Popen(
                [*TRIPBENCH, *self.arguments, *flags], stdin=subprocess.PIPE, stderr=log
            )
        with process:
            try:
                wait_until(lambda: "Listening" in self.log() or process.poll() is not None, "the simulator")
                assert process.poll() is None, self.log()
                yield process
            finally:
                process.kill()

    def log(self):
        return self._log.read_text(errors="replace")

    def mbpoll(self, table, *, count=None, write=()):
        command = [need_program("mbpoll"), "-1", "-0", "-r", "0", "-t", table, "-p", str(self.port)]
        command += ["-c", str(count)] if count else []
        done = subprocess.run([*command, "127.0.0.1", *write], capture_output=True, text=True, check=True)
        return [int(value) for value in re.findall(r"^\[\d+\]:\s+(\d+)", done.stdout, re.MULTILINE)]


@pytest.fixture
def rack(tmp_path):
    return Rack(tmp_path)


@pytest.mark.system
def test_mbpoll_reads_the_rack_and_opens_the_valve(rack):
    with rack.served("--set", "tt-2=50", "--inject", "TT-3:short"):
        assert rack.mbpoll("3", count=2) == [16000, 24000]  # 50 of 0-200, reversed, is 16 mA
        assert rack.mbpoll("1", count=3) == [0, 1, 0]
        rack.mbpoll("0", write=["1"])
        wait_until(lambda: "FV-1.normal = 1" in rack.log(), "the valve to open")
        assert rack.mbpoll("1", count=3) == [0, 0, 1]
        assert rack.mbpoll("0", count=1) == [1]


@pytest.mark.system
def test_typed_lines_survive_mistakes_and_the_end_of_input(rack):
    with rack.served() as process:
        process.stdin.write(b"\xef\xbb\xbfset TT-2 130\r\nset TT-9 1\n\xff\n" + b"x" * 100_000 + b"\n")
        process.stdin.write(b"inject TT-3:open\nclear tt-3\nset TT-3 3.5 mA\npress SIF-101.reset")
        process.stdin.close()
        wait_until(lambda: "SIF-101.reset = 0" in rack.log() and "3.50 mA" in rack.log(), "the last lines")
        assert rack.mbpoll("3", count=2) == [9600, 3500]
    assert "'TT-9' is not an input" in rack.log()
    assert rack.log().count("was ignored") == 1


@pytest.mark.parametrize("encoding", ["utf-16", "cp1252"])
@pytest.mark.system
def test_a_piped_script_may_be_saved_as_windows_does(rack, encoding):
    with rack.served() as process:
        process.stdin.write("set TT-2 130 °C\r\n".encode(encoding))
        process.stdin.close()
        wait_until(lambda: "(9.60 mA)" in rack.log(), "the line to be obeyed")


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot send these signals to one process")
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
@pytest.mark.system
def test_a_signal_stops_it_cleanly_with_a_client_connected(rack, number):
    with rack.served() as process, socket.create_connection(("127.0.0.1", rack.port)):
        process.send_signal(number)
        assert process.wait(30) == 0
    assert len(rack.log().splitlines()) == 1
    assert not port_is_open(rack.port)


@pytest.mark.system
def test_it_stops_after_the_time_given_and_noise_does_not_flood_the_log(rack):
    done = tripbench(*rack.arguments, "--for", "700ms", "--inject", "TT-2:noise")
    assert (done.returncode, done.stdout) == (0, "")
    assert 1 <= done.stderr.count("TT-2 = ") <= 3


@pytest.mark.parametrize(
    ("flags", "remedy"),
    [
        (["--for", "10"], "--for: '10' needs"),
        (["--set", "TT-2"], "TT-2=130"),
        (["--inject", "FV-1:x"], "stuck"),
    ],
)
def test_a_wrong_flag_is_bad_input(rack, flags, remedy):
    done = tripbench(*rack.arguments, *flags)
    assert done.returncode == 2
    assert remedy in done.stderr


def test_a_port_in_use_is_named(rack):
    with socket.create_server(("127.0.0.1", rack.port)):
        done = tripbench(*rack.arguments, "--for", "1s")
    assert done.returncode == 3
    assert str(rack.port) in done.stderr
    assert "Listening" not in done.stderr


@pytest.mark.system
def test_a_plc_rig_is_served_by_a_stand_in_that_takes_typed_faults(rack):
    rack.path.write_text((CONFIGS / "separator.rig.yaml").read_text().replace("5021", str(rack.port)))
    rack.arguments[1] = str(CONFIGS / "separator.yaml")
    with rack.served() as process:
        assert rack.mbpoll("4", count=3) == [0, 0, 0]
        assert rack.mbpoll("1", count=3) == [0, 0, 0]
        for line, reply in (
            ("set PT-1A 50", "comes from its point"),
            ("inject PT-1A:frozen", "enters: process"),
            ("inject XV-2:stuck-output", "XV-2 = 1"),
            ("inject PLC:exception-reply", "injected PLC"),
        ):
            process.stdin.write(f"{line}\n".encode())
            process.stdin.flush()
            wait_until(lambda reply=reply: reply in rack.log(), reply)
        with pytest.raises(subprocess.CalledProcessError):
            wait_until(lambda: not rack.mbpoll("1", count=3), "the exception reply", timeout=5)
        process.stdin.write(b"clear plc\nclear XV-2\n")
        process.stdin.flush()
        wait_until(lambda: "XV-2 = 0" in rack.log(), "the repair")
        assert rack.mbpoll("1", count=3) == [0, 0, 0]


def test_a_rack_has_no_solver_to_lose_power(rack):
    done = tripbench(*rack.arguments, "--inject", "solver:power-loss")
    assert done.returncode == 2
    assert "no solver" in done.stderr


def test_a_rig_with_nothing_to_serve_is_refused(rack):
    rack.path.write_text("format: 1\nsolver: plc\n")
    done = tripbench(*rack.arguments)
    assert done.returncode == 2
    assert "nothing to serve" in done.stderr
