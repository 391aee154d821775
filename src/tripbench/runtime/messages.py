"""The messages between the emulator's processes. Times are `time.perf_counter_ns` in all three.

The main process starts the I/O process, which starts the scan process.
"""

from collections.abc import Callable, Sequence
from typing import Literal, NamedTuple, TypeAlias

from tripbench.drivers.contract import Batch
from tripbench.logic.contract import Event, Logic
from tripbench.runtime.process import Failed
from tripbench.runtime.statistics import Statistics
from tripbench.spec.project import Project
from tripbench.spec.rig import Rig
from tripbench.spec.signals import Value
from tripbench.units import MILLISECOND, SECOND

HEARTBEAT = 100 * MILLISECOND

Announce: TypeAlias = Callable[[str, str, str], None]
"""Takes a tag, a kind and a message, and adds that event to the sequence of events, timed now."""


def watchdog_time(project: Project) -> int:
    """How long the scan may stand still before the outputs are driven safe."""
    return max(SECOND, 10 * project.scan)


class Setup(NamedTuple):
    """The first message to either child."""

    project: Project
    rig: Rig
    make_logic: Callable[[Project], Logic]


class Command(NamedTuple):
    signal: str
    value: float
    who: str
    momentary: bool = False  # released after one scan


class Stall(NamedTuple):
    duration: int


class Update(NamedTuple):
    time: int
    changes: dict[str, Value | str]
    events: list[Event]


class Heartbeat(NamedTuple):
    ready: bool  # the first scan has run, and its outputs were written or the write failed
    statistics: Statistics
    scan_pid: int


class Ended(NamedTuple):
    failure: Failed | None
    unconfirmed: dict[str, str]  # why each of these signals is not known to be safe
    statistics: Statistics


IoRequest: TypeAlias = Command | Stall | Literal["stop"]
IoReport: TypeAlias = Update | Heartbeat | Ended


class Polled(NamedTuple):
    link: str
    batches: Sequence[Batch] | None  # None if the link is down


class Scanned(NamedTuple):
    inputs: dict[str, Value]  # only those that changed
    outputs: dict[str, float | str]
    events: list[Event]
    commands: int  # how many commands this scan applied
    stale_links: list[str]  # the links on which this scan found stale values
    hits: bytes | None  # as in `Statistics`; None if unchanged
    deadline: int
    started: int
    finished: int


ScanRequest: TypeAlias = Polled | Command | Stall | Literal["start"]
ScanReport: TypeAlias = Scanned | Failed | Literal["built"]  # once built, the scan waits for "start"
