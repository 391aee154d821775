"""The I/O process. It connects the links to the scan, is the scan's watchdog, and leaves the outputs safe."""

import asyncio
import contextlib
import gc
import signal
import sys
import time
from collections.abc import Coroutine
from typing import Any

from tripbench.event_loop import PreciseLoop
from tripbench.runtime import messages
from tripbench.runtime.link import LiveLink
from tripbench.runtime.messages import HEARTBEAT, Ended, Scanned, ScanReport, ScanRequest
from tripbench.runtime.outbox import Outbox
from tripbench.runtime.process import ChildProcess, Failed, Parent
from tripbench.runtime.safe import describe_unconfirmed
from tripbench.runtime.scan import run_scan_process
from tripbench.runtime.statistics import Punctuality, Statistics
from tripbench.runtime.wiring import safe_values, wires_by_link
from tripbench.units import seconds, show_duration

_FIRST_POLL_WAIT = 5.0  # s; a link that fails sooner ends the wait sooner
_FIRST_SCAN_FACTOR = 5  # the first scan evaluates the whole plant, and every output is safe until it ends
_ORPHANED = Failed("the emulator's main process ended")
_TERMINATED = Failed("the I/O process was told to terminate")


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
        self._punctuality = Punctuality(project.scan, outbox.announce)
        self._hits = b""
        self._outcome: asyncio.Future[Failed | None] = asyncio.get_running_loop().create_future()
        self._scanned = asyncio.Event()
        self._alive_at: int | None = None  # when the scan was started, or last finished
        self._unscanned_commands = 0
        self._ready = self._stopping = False

    async def run(self) -> Ended:
        report = await self._scan.receive()
        if not isinstance(report, messages.Built):  # nothing has been written yet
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
        if not isinstance(request, messages.Stop):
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
        self._scan.send(messages.Start())
        self._alive_at = time.perf_counter_ns()
        await self._scanned.wait()
        for link in self._links.values():
            await link.writer.attempted.wait()
        gc.freeze()  # a full collection must not hold up a trip while it walks the whole project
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
            self._outbox.put(messages.Update(scan.started, {**scan.inputs, **scan.outputs}, scan.events))
        for name in scan.stale_links:
            self._links[name].went_stale()
        if scan.hits is not None:
            self._hits = scan.hits
        self._punctuality.add(scan.deadline, scan.started)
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
        self._outbox.set_status(messages.Heartbeat(self._ready, self._statistics(), self._scan.pid))

    def _statistics(self) -> Statistics:
        return self._punctuality.statistics()._replace(lost_events=self._outbox.lost_events, hits=self._hits)


def _failure(report: ScanReport | None) -> Failed:
    return report if isinstance(report, Failed) else Failed("the scan process died")
