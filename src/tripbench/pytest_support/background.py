"""A run in a thread and event loop of its own, so that nothing a test does can keep the rig from being
restored."""

import asyncio
import signal
import threading
from collections.abc import Mapping, Sequence
from contextlib import nullcontext, suppress
from typing import Any

from tripbench.errors import TripbenchError
from tripbench.event_loop import run_precisely
from tripbench.pytest_support.handover import Handover, wait_for
from tripbench.records.model import Run, TestResult
from tripbench.terminal import signals_call
from tripbench.testbench.bench.case import Case
from tripbench.testbench.plan.job import Job
from tripbench.testbench.run.runner import INTERRUPTED, Runner


class BackgroundRun:
    def __init__(self, job: Job, location: str, handovers: Mapping[str, Handover]) -> None:
        """`handovers` has one for the id of each of the job's cases."""
        self.run: Run | None = None
        self.error: Exception | None = None
        self._handovers = handovers
        self._runner = Runner(job, self)
        self._loop: asyncio.AbstractEventLoop | None = None
        self._started, self._finished = threading.Event(), threading.Event()
        self._handlers: dict[int, Any] = {}
        self._thread = threading.Thread(target=self._work, args=(location,), name="tripbench")

    def start(self) -> None:
        if threading.current_thread() is threading.main_thread():
            for name in ("SIGINT", "SIGTERM", "SIGBREAK", "SIGHUP"):
                number = getattr(signal, name, None)
                if number and signal.getsignal(number) in (signal.SIG_DFL, signal.default_int_handler):
                    self._handlers[number] = signal.signal(number, self._interrupt)
        self._thread.start()

    def _interrupt(self, *_: object) -> None:
        """asyncio's own handler would only cancel the test, which one that is blocked never notices."""
        self._abort(INTERRUPTED)
        raise KeyboardInterrupt

    def finish(self, abort: str | None) -> None:
        """Wait for the rig to be restored and the record closed. Ctrl-C cannot cut that short."""
        in_main = threading.current_thread() is threading.main_thread()
        with signals_call(lambda: self._abort(INTERRUPTED)) if in_main else nullcontext():
            if self._thread.ident is not None:
                wait_for(self._started)
                if abort:
                    self._abort(abort)
                wait_for(self._finished)
        while self._handlers:
            signal.signal(*self._handlers.popitem())

    def _abort(self, reason: str) -> None:
        with suppress(RuntimeError):  # the run is already over
            if self._loop:
                self._loop.call_soon_threadsafe(self._runner.abort, reason)

    def opened(self, run_id: str) -> None:
        pass

    def planned(self, cases: Sequence[Case]) -> None:
        pass

    def began(self, case: Case) -> None:
        pass

    def ended(self, result: TestResult) -> None:
        self._handovers[result.id].conclude(result)

    def _work(self, location: str) -> None:
        try:
            run_precisely(self._run(location))
        except Exception as error:
            self.error = error if isinstance(error, TripbenchError) else TripbenchError(repr(error))
        finally:
            for handover in self._handovers.values():
                handover.conclude(None)
            self._started.set()
            self._finished.set()

    async def _run(self, location: str) -> None:
        self._loop = asyncio.get_running_loop()
        self._started.set()
        self.run = await self._runner.run(location)
