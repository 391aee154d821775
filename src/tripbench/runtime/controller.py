"""The I/O process's work: it joins the links to the scan, watches the scan, and leaves the outputs safe."""

import asyncio
import contextlib
import gc
import time
from collections.abc import Coroutine
from typing import Any

from tripbench.runtime.link import LiveLink
from tripbench.runtime.messages import (
    HEARTBEAT,
    Built,
    Command,
    Ended,
    Failed,
    Heartbeat,
    IoRequest,
    Scanned,
    ScanReport,
    ScanRequest,
    Setup,
    Start,
    Stop,
    Update,
    watchdog_time,
)
from tripbench.runtime.outbox import Outbox
from tripbench.runtime.process import ChildProcess
from tripbench.runtime.statistics import Punctuality, Statistics
from tripbench.runtime.wiring import safe_values, wires_by_link
from tripbench.units import seconds, show_duration

_FIRST_POLL_WAIT = 5.0  # s; a link that fails sooner ends the wait sooner
_FIRST_SCAN_FACTOR = 5  # it evaluates the whole plant, and until it ends every output is safe


class Controller:
    def __init__(self, setup: Setup, outbox: Outbox) -> None:
        project, rig = setup.project, setup.rig
        self._outbox = outbox
        self._limit = watchdog_time(project)
        self._scan: ChildProcess[ScanRequest, ScanReport] = ChildProcess(
            "tripbench.runtime.scan_process", setup
        )
        safe = safe_values(project)
        self._links = {
            name: LiveLink(rig, name, wires, project.scan, safe, outbox.announce, self._scan.send)
            for name, wires in wires_by_link(project, rig).items()
        }
        self._punctuality = Punctuality(project.scan, outbox.announce)
        self._hits = b""
        self._outcome: asyncio.Future[str | None] = asyncio.get_running_loop().create_future()
        self._scanned = asyncio.Event()
        self._alive_at: int | None = None  # when the scan was started, or last finished
        self._unscanned_commands = 0
        self._ready = self._stopping = False

    async def run(self) -> Ended:
        report = await self._scan.receive()
        if not isinstance(report, Built):  # nothing has been written yet
            await self._scan.kill()
            return Ended(_failure(report), {}, Statistics())
        for link in self._links.values():
            link.start(self._spawn)
        watchdog = self._spawn(self._watch())
        scanning = [self._spawn(self._start_scanning()), self._spawn(self._follow_scan())]
        failure = await self._outcome
        for task in scanning:
            task.cancel()
        results = await asyncio.gather(*(link.stop() for link in self._links.values()))
        await self._scan.kill()
        watchdog.cancel()
        unconfirmed = {name: why for doubts in results for name, why in doubts.items()}
        return Ended(failure, unconfirmed, self._statistics())

    def obey(self, request: IoRequest) -> None:
        if self._stopping:
            return
        if not isinstance(request, Stop):
            self._unscanned_commands += isinstance(request, Command)
            self._scan.send(request)
            return
        self._stopping = True
        if self._unscanned_commands:  # they still get their scans
            asyncio.get_running_loop().call_later(seconds(self._limit), self.end, None)
        else:
            self.end(None)

    def end(self, failure: str | None) -> None:
        """The first reason stands."""
        if not self._outcome.done():
            self._outcome.set_result(failure)

    def _spawn(self, work: Coroutine[Any, Any, None]) -> asyncio.Task[None]:
        def check(task: asyncio.Task[None]) -> None:
            if not task.cancelled() and task.exception():
                self.end(f"the I/O failed: {task.exception()!r}")

        task = asyncio.create_task(work)
        task.add_done_callback(check)
        return task

    async def _start_scanning(self) -> None:
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(_FIRST_POLL_WAIT):
                for link in self._links.values():
                    await link.polled.wait()
        self._scan.send(Start())
        self._alive_at = time.perf_counter_ns()
        await self._scanned.wait()
        for link in self._links.values():
            await link.writer.attempted.wait()
        gc.freeze()  # a full collection must not hold up a trip while it walks the whole project
        self._ready = True
        self._beat()

    async def _follow_scan(self) -> None:
        while isinstance(report := await self._scan.receive(), Scanned) and not self._outcome.done():
            self._write(report)
            self._note(report)
        if not isinstance(report, Scanned):
            self.end(_failure(report))

    def _write(self, scan: Scanned) -> None:
        try:
            for link in self._links.values():
                link.writer.set(scan.outputs)
        except (TypeError, ValueError) as error:
            self.end(f"the logic gave an output that cannot be written: {error}")

    def _note(self, scan: Scanned) -> None:
        if scan.inputs or scan.outputs or scan.events:
            self._outbox.put(Update(scan.started, {**scan.inputs, **scan.outputs}, scan.events))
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

    async def _watch(self) -> None:
        while True:
            self._beat()
            await asyncio.sleep(seconds(HEARTBEAT))
            limit = self._limit * (1 if self._scanned.is_set() else _FIRST_SCAN_FACTOR)
            if self._alive_at is not None and time.perf_counter_ns() - self._alive_at > limit:
                self.end(f"watchdog: the scan stood still for more than {show_duration(limit)}")

    def _beat(self) -> None:
        self._outbox.set_status(Heartbeat(self._ready, self._statistics(), self._scan.pid))

    def _statistics(self) -> Statistics:
        return self._punctuality.statistics()._replace(lost_events=self._outbox.lost_events, hits=self._hits)


def _failure(report: ScanReport | None) -> str:
    return report.reason if isinstance(report, Failed) else "the scan process died"
