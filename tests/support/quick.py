"""Quick tests, which are those not marked `system`, do everything in the test's own process."""

import asyncio
import io
import logging
import os
import subprocess
import sys
import threading
import warnings
from contextlib import chdir, contextmanager, suppress
from functools import wraps
from multiprocessing.process import BaseProcess
from unittest.mock import patch

import pytest

running = False  # whether the current test is a quick one


def can_run_command():
    """A command sets signal handlers and runs its own event loop, so it needs an idle main thread."""
    with suppress(RuntimeError):
        asyncio.get_running_loop()
        return False
    return threading.current_thread() is threading.main_thread()


def run_command(words, cwd, env, typed):
    """Calls the command's `main` as a new process would, then puts this process's state back."""
    from tripbench.cli.main import main

    stdin = io.TextIOWrapper(io.BufferedReader(io.BytesIO(typed.encode())), "utf-8")
    stdout, stderr = (io.TextIOWrapper(io.BytesIO(), "utf-8") for _ in range(2))
    code = 0
    with (
        chdir(cwd or "."),
        patch.dict(os.environ, dict(os.environ if env is None else env), clear=True),
        patch.multiple(sys, argv=["tripbench", *words], stdin=stdin, stdout=stdout, stderr=stderr),
        _logs_and_warnings_on_stderr(),
    ):
        try:
            main()
        except SystemExit as stop:
            code = stop.code or 0
    stdout.seek(0)
    stderr.seek(0)
    return subprocess.CompletedProcess(words, code, stdout.read(), stderr.read())


@contextmanager
def _logs_and_warnings_on_stderr():
    """Shows them as plain Python does. Otherwise pytest would take them, and no test would see the noise."""
    root = logging.getLogger()
    with patch.multiple(root, handlers=[], level=logging.WARNING), warnings.catch_warnings():
        warnings.resetwarnings()
        for hidden in (DeprecationWarning, PendingDeprecationWarning, ImportWarning, ResourceWarning):
            warnings.simplefilter("ignore", hidden)
        warnings.showwarning = lambda *warning: sys.stderr.write(warnings.formatwarning(*warning[:4]))
        yield


def refuse_program(name):
    """Fails the current test if it is a quick one."""
    if running:
        pytest.fail(f"A quick test may not start a program ({name}). Mark it with @pytest.mark.system.")


def guard_against_programs():
    """From now on, a quick test fails if it starts a process, directly or through Tripbench."""

    def guarded(start, name_of):
        @wraps(start)
        def checked(self, *arguments, **options):
            refuse_program(name_of(self, *arguments, **options))
            return start(self, *arguments, **options)

        return checked

    subprocess.Popen.__init__ = guarded(subprocess.Popen.__init__, lambda _, args, *rest, **options: args)
    BaseProcess.start = guarded(BaseProcess.start, lambda process: process.name)
