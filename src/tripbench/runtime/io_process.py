"""The I/O process. It connects the links to the scan, is the scan's watchdog, and leaves the outputs safe."""

import asyncio
import contextlib
import gc
import signal
import sys
import threading
import time
from collections import deque
from collections.abc import Coroutine, Iterator
from typing import Any

from tripbench.event_loop import PreciseLoop
from tripbench.logic.contract import Event
from tripbench.runtime import messages
from tripbench.runtime.link import LiveLink
from tripbench.runtime.messages import HEARTBEAT, Ended, Heartbeat, Scanned, ScanReport, ScanRequest, Update
from tripbench.runtime.process import ChildProcess, Failed, Parent
from tripbench.runtime.safe import describe_unconfirmed
from tripbench.runtime.scan import run_scan_process
from tripbench.runtime.statistics import LatenessCounter, Statistics
from tripbench.runtime.wiring import safe_values, wires_by_link
from tripbench.units import seconds, show_duration

_FIRST_POLL_WAIT = 5.0  # s; a link that fails sooner ends the wait sooner
_FIRST_SCAN_FACTOR = 5  # the first scan evaluates the whole plant, and every output is safe until it ends
_ORPHANED = Failed("the emulator's main process ended")
_TERMINATED = Failed("the I/O process was told to terminate")


class Outbox:
    """Buffers reports, so that a slow main process cannot delay the links. `put` never waits.

    Past `max_changes` it keeps only the latest values. Past `max_events` it drops events. It reports both.
    """

    def __init__(self, max_changes: int = 100_000, max_events: int = 100_000) -> None:
        self._max_changes, self._max_events = max_changes, max_events
        self._filled = threading.Condition()
        self._updates: deque[Update] = deque()
        self._status: Heartbeat | Ended | None = None
        self._ahead_of_status = 0
        self._changes = self._events = self._merged = self._dropped = 0
        self.lost_events = 0

    def announce(self, tag: str, kind: str, message: str) -> None:
        now = time.perf_counter_ns()
        self.put(Update(now, {}, [Event(now, tag, kind, message)]))

    def put(self, update: Update) -> None:
        with self._filled:
            kept = update.events[: self._max_events - self._events]
            self._dropped += len(update.events) - len(kept)
            self.lost_events += len(update.events) - len(kept)
            self._events += len(kept)
            if self._changes >= self._max_changes:
                last = self._updates[-1]
                self._changes -= len(last.changes)
                last.changes.update(update.changes)
                last.events.extend(kept)
                self._changes += len(last.changes)
                self._updates[-1] = last._replace(time=update.time)
                self._merged += 1
            elif kept or update.changes:
                self._changes += len(update.changes)
                self._updates.append(Update(update.time, update.changes, kept))
            self._filled.notify()

    def set_status(self, status: Heartbeat | Ended) -> None:
        """Replace any status not yet taken. It follows the updates that are waiting now."""
        with self._filled:
            self._status, self._ahead_of_status = status, len(self._updates)
            self._filled.notify()

    def __iter__(self) -> Iterator[messages.IoReport]:
        """Wait for each report in turn. `Ended` is the last."""
        while not isinstance(report := self.take(), Ended):
            yield report
        yield report

    def take(self) -> messages.IoReport:
        with self._filled:
            self._filled.wait_for(lambda: self._updates or self._status)
            if self._status is not None and self._ahead_of_status == 0:
                status, self._status = self._status, None
                return status
            self._ahead_of_status -= 1
            update = self._updates.popleft()
            self._changes -= len(update.changes)
            self._events -= len(update.events)
            if self._merged or self._dropped:
                message = (
                    f"The log fell behind: {self._dropped} later events were lost, "
                    f"and {self._merged} updates kept only their latest values"
                )
                update.events.append(Event(update.time, "emulator", "events_lost", message))
                self._merged = self._dropped = 0
            return update


def run_io_process() -> None:
    outbox = Outbox()
    parent = Parent(outbox)
    ended = PreciseLoop().run_until_complete(_run(parent, outbox))
    outbox.set_status(ended)
    if ended.failure is _ORPHANED:
        state = describe_unconfirmed(ended.unconfirmed) if ended.unconfirmed else "The outputs are safe."
        with contextlib.suppress(OSError):
            print(f"Tripbench stopped because {_ORPHANED.message}. {state}", file=sys.stderr, flush=True)
    parent.exit()


async def _run(parent: Parent, outbox: Outbox) -> Ended:
    try:
        io = _IoController(parent.receive(), outbox)
    except Exception as error:  # nothing has been written yet
        message = f"the emulator could not start: {type(error).__name__}: {error}"
        return Ended(Failed.of(error, message), {}, Statistics())
    soon = asyncio.get_running_loop().call_soon_threadsafe
    signal.signal(signal.SIGTERM, lambda *_: soon(io.end, _TERMINATED))
    parent.listen(lambda request: soon(io.on_request, request), lambda: soon(io.end, _ORPHANED))
    return await io.run()


class _IoController:
    def __init__(self, setup: messages.Setup, outbox: Outbox) -> None:
        project, rig = setup.project, setup.rig
        self._outbox = outbox
        self._limit = messages.watchdog_time(project)
        self._scan = ChildProcess[ScanRequest, ScanReport](run_scan_process, setup)
        safe = safe_values(project)
        self._links = {
            name: LiveLink(rig, name, wires, project.scan, safe, outbox.announce, self._scan.send)
            for name, wires in wires_by_link(project, rig).items()
        }
        self._lateness = LatenessCounter(project.scan, outbox.announce)
        self._hits = b""
        self._outcome: asyncio.Future[Failed | None] = asyncio.get_running_loop().create_future()
        self._scanned = asyncio.Event()
        self._alive_at: int | None = None  # when the scan was started, or last finished
        self._unscanned_commands = 0
        self._ready = self._stopping = False

    async def run(self) -> Ended:
        report = await self._scan.receive()
        if report != "built":  # nothing has been written yet
            await self._scan.kill()
            return Ended(_failure(report), {}, Statistics())
        for link in self._links.values():
            link.start(self._spawn)
        watchdog = self._spawn(self._watchdog())
        scanning = [self._spawn(self._start_scanning()), self._spawn(self._follow_scan())]
        failure = await self._outcome
        for task in scanning:
            task.cancel()
        results = await asyncio.gather(*(link.stop() for link in self._links.values()))
        await self._scan.kill()
        watchdog.cancel()
        unconfirmed = {name: why for result in results for name, why in result.items()}
        return Ended(failure, unconfirmed, self._statistics())

    def on_request(self, request: messages.IoRequest) -> None:
        if self._stopping:
            return
        if request != "stop":
            self._unscanned_commands += isinstance(request, messages.Command)
            self._scan.send(request)
            return
        self._stopping = True
        if self._unscanned_commands:  # let the scan take them first
            asyncio.get_running_loop().call_later(seconds(self._limit), self.end, None)
        else:
            self.end(None)

    def end(self, failure: Failed | None) -> None:
        """Begin to stop. Only the first call counts."""
        if not self._outcome.done():
            self._outcome.set_result(failure)

    def _spawn(self, work: Coroutine[Any, Any, None]) -> asyncio.Task[None]:
        def check(task: asyncio.Task[None]) -> None:
            if not task.cancelled() and (error := task.exception()):
                self.end(Failed.of(error, f"the I/O failed: {error!r}"))

        task = asyncio.create_task(work)
        task.add_done_callback(check)
        return task

    async def _start_scanning(self) -> None:
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(_FIRST_POLL_WAIT):
                for link in self._links.values():
                    await link.polled.wait()
        self._scan.send("start")
        self._alive_at = time.perf_counter_ns()
        await self._scanned.wait()
        for link in self._links.values():
            await link.writer.attempted.wait()
        gc.freeze()  # a full garbage collection of the project would delay a trip
        self._ready = True
        self._send_heartbeat()

    async def _follow_scan(self) -> None:
        while isinstance(report := await self._scan.receive(), Scanned) and not self._outcome.done():
            self._write(report)
            self._report(report)
        if not isinstance(report, Scanned):
            self.end(_failure(report))

    def _write(self, scan: Scanned) -> None:
        try:
            for link in self._links.values():
                link.writer.set(scan.outputs)
        except (TypeError, ValueError) as error:
            self.end(Failed.of(error, f"the logic gave an output that cannot be written: {error}"))

    def _report(self, scan: Scanned) -> None:
        if scan.inputs or scan.outputs or scan.events:
            self._outbox.put(Update(scan.started, {**scan.inputs, **scan.outputs}, scan.events))
        for name in scan.stale_links:
            self._links[name].went_stale()
        if scan.hits is not None:
            self._hits = scan.hits
        self._lateness.add(scan.deadline, scan.started)
        self._alive_at = scan.finished
        self._scanned.set()
        self._unscanned_commands -= scan.commands
        if self._stopping and not self._unscanned_commands:
            self.end(None)

    async def _watchdog(self) -> None:
        while True:
            self._send_heartbeat()
            await asyncio.sleep(seconds(HEARTBEAT))
            limit = self._limit * (1 if self._scanned.is_set() else _FIRST_SCAN_FACTOR)
            if self._alive_at is not None and time.perf_counter_ns() - self._alive_at > limit:
                self.end(Failed(f"watchdog: the scan stood still for more than {show_duration(limit)}"))

    def _send_heartbeat(self) -> None:
        self._outbox.set_status(Heartbeat(self._ready, self._statistics(), self._scan.pid))

    def _statistics(self) -> Statistics:
        return self._lateness.statistics()._replace(lost_events=self._outbox.lost_events, hits=self._hits)


def _failure(report: ScanReport | None) -> Failed:
    return report if isinstance(report, Failed) else Failed("the scan process died")
