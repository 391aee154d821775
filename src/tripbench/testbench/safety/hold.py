"""Locks a rig for one run at a time. Refuses a run while an earlier one may have left points forced."""

import ctypes
import os
import shlex
import subprocess
import sys
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from datetime import datetime
from pathlib import Path

from filelock import FileLock, Timeout

from tripbench.errors import RigError
from tripbench.spec.rig import Rig
from tripbench.state import state_folder
from tripbench.testbench.safety.journal import PROJECT_COPY, RIG_COPY, endpoints_of, journal_folders, key_of

_ES_CONTINUOUS, _ES_SYSTEM_REQUIRED = 0x8000_0000, 0x1


@contextmanager
def hold_rig(rig: Rig, project_path: Path | None = None, rig_path: Path | None = None) -> Iterator[None]:
    """Lock the rig. Raises `RigError` if it is in use or needs restoring. The paths are for that message."""
    endpoints = endpoints_of(rig)
    with lock_endpoints(endpoints, rig.name), ExitStack() as stack:
        _keep_awake(True)
        stack.callback(_keep_awake, False)
        if folders := journal_folders(endpoints):
            command = (
                _restore_command(project_path, rig_path)
                if project_path and rig_path
                else restore_command_for(folders[0])
            )
            raise RigError(
                f"An earlier run may have left points forced or bypassed on {', '.join(endpoints)}. "
                f"Nothing was written. Put them back first:\n  {command}"
            )
        yield


def _keep_awake(on: bool) -> None:
    """Ask Windows not to sleep. A laptop that falls asleep leaves its points forced."""
    if sys.platform == "win32":
        flags = _ES_CONTINUOUS | (_ES_SYSTEM_REQUIRED if on else 0)
        ctypes.WinDLL("kernel32").SetThreadExecutionState(ctypes.c_ulong(flags))


def _restore_command(project_path: Path, rig_path: Path) -> str:
    words = ["tripbench", "restore", str(project_path), "--rig", str(rig_path), "--arm"]
    return subprocess.list2cmdline(words) if sys.platform == "win32" else shlex.join(words)


def restore_command_for(journal_folder: Path) -> str:
    """A `restore` command that uses the journal's own copies of the project and rig files."""
    return _restore_command(journal_folder / PROJECT_COPY, journal_folder / RIG_COPY)


@contextmanager
def lock_endpoints(endpoints: Iterable[str], rig_name: str) -> Iterator[None]:
    """Lock each device, or raise `RigError`. The operating system frees the locks if this process dies."""
    folder = state_folder() / "locks"
    holder = f"process {os.getpid()} (rig {rig_name}, since {datetime.now():%Y-%m-%d %H:%M:%S})"
    with ExitStack() as locks:
        for endpoint in sorted(endpoints):
            # Windows lets nobody read a locked file, so the holder's name goes in a second file.
            name_file = folder / f"{key_of(endpoint)}.holder"
            try:
                folder.mkdir(parents=True, exist_ok=True)
                lock = FileLock(name_file.with_suffix(".lock"), timeout=0, thread_local=False)
                locks.enter_context(lock)
            except Timeout:
                raise RigError(
                    f"{endpoint} is in use by another Tripbench run: {_holder(name_file)}. "
                    "Wait for it to end, or stop it."
                ) from None
            except OSError as error:
                raise RigError(
                    f"Cannot lock {endpoint} in {folder}: {error.strerror}. Make that folder writable."
                ) from None
            with suppress(OSError):  # a full disk must not block `restore`
                name_file.write_text(holder, encoding="utf-8", errors="replace")
        yield


def _holder(name_file: Path) -> str:
    with suppress(OSError):
        if name := name_file.read_text(encoding="utf-8", errors="replace"):
            return name
    return "one that is just starting"
