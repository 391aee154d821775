"""Helpers that tests of every package use."""

import shutil
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest
import yaml

from tests.support import quick
from tripbench.spec.loading import project_from_data

ROOT = Path(__file__).parents[2]
CONFIGS = ROOT / "configs"
TRIPBENCH = [sys.executable, "-m", "tripbench"]


def tripbench(*arguments, cwd=None, env=None, input="", **process_options):  # noqa: A002
    """Runs the command, and returns a `CompletedProcess` with its output as text.

    A quick test runs it in the test's own process, which saves the imports. A system test starts a real one.
    Only a real one takes `process_options`, which go to `subprocess.run`.
    """
    words = list(map(str, arguments))
    if quick.running and not process_options and quick.can_run_command():
        return quick.run_command(words, cwd, env, input)
    options = {"cwd": cwd, "env": env, "input": input, "capture_output": True, "text": True, "timeout": 280}
    return subprocess.run([*TRIPBENCH, *words], check=False, **options, **process_options)


def project_from_text(text):
    return project_from_data({"format": 1, "name": "Test plant", **yaml.load(text, yaml.CBaseLoader)})


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_until(condition, what, timeout=30):
    deadline = time.monotonic() + timeout
    while not (result := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.01)
    return result


def port_is_open(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def need_program(name):
    quick.refuse_program(name)  # also where it is not installed
    return shutil.which(name) or pytest.skip(f"{name} is not installed")
