"""Scheduling priorities for the emulator's processes. None of them needs administrator rights."""

import ctypes
import os
import platform
import struct
import sys
from contextlib import suppress
from pathlib import Path

from tripbench.units import MILLISECOND

_NICENESS = 5
_SLICE = MILLISECOND // 2
_SCHED_SETATTR = {"x86_64": 314, "aarch64": 274}  # system call numbers; most C libraries have no wrapper
_SCHED_ATTR = struct.Struct("IIQiIQQQ")  # size, policy, flags, nice, priority, runtime, deadline, period


def lower_priority() -> None:
    """Let the scan come first on a busy machine. On Windows, `ChildProcess` does this."""
    if sys.platform != "win32":
        os.nice(_NICENESS)
        if os.getsid(0) == os.getpid():  # Linux may share the cores by session, and `nice` acts within one
            with suppress(OSError):
                Path("/proc/self/autogroup").write_text(str(_NICENESS), "ascii")


def wake_promptly() -> None:
    """Ask for short time slices. This thread then gets a core sooner, but no larger share of it.

    That works from Linux 6.12 on. A refusal does no harm, and a policy that the user chose is left alone.
    """
    if sys.platform == "linux":
        call = _SCHED_SETATTR.get(platform.machine())
        if call and sys.maxsize > 2**32 and os.sched_getscheduler(0) == os.SCHED_OTHER:
            request = _SCHED_ATTR.pack(_SCHED_ATTR.size, os.SCHED_OTHER, 0, os.nice(0), 0, _SLICE, 0, 0)
            ctypes.CDLL(None).syscall(call, 0, request, 0)
