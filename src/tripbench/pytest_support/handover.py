"""Hands the rig to one pytest test. The test's thread sends steps, and the runner's thread performs them."""

import asyncio
import threading
from concurrent.futures import Future, InvalidStateError
from contextlib import suppress
from typing import NamedTuple

from tripbench.errors import InputError, RigError
from tripbench.records.model import TestResult, Verdict
from tripbench.spec.procedure import Step
from tripbench.testbench.bench.outcomes import Failure, NotTestable, Unfinished, Unsure
from tripbench.testbench.bench.session import Session
from tripbench.testbench.procedures.needs import require
from tripbench.testbench.procedures.performer import Performer, blame_nothing

_WORST_LAST: tuple[Verdict, ...] = ("pass", "skipped", "inconclusive", "aborted", "error", "fail")
_POLL = 0.05  # seconds; a wait without a time-out cannot be interrupted on Windows


class Ending(NamedTuple):
    verdict: Verdict
    message: str = ""


def worse(first: Ending, second: Ending) -> Ending:
    return max(first, second, key=lambda ending: _WORST_LAST.index(ending.verdict))


def wait_for(event: threading.Event) -> None:
    while not event.wait(_POLL):
        pass


class Handover:
    def __init__(self) -> None:
        self.ready = threading.Event()  # the rig is the test's, or it never will be
        self.over = threading.Event()
        self.result: TestResult | None = None
        self.ending = Ending("pass")
        """How pytest says that the test has gone so far."""
        self.found = Ending("pass")
        """The worst that the bench has met, whatever the test did with the exception."""
        self.checks = self.unawaited = 0
        self.called = False  # whether pytest has run the test's own body
        self._inbox: asyncio.Queue[tuple[Step, Future[None]] | None] = asyncio.Queue()
        self._lock = threading.Lock()
        self._loop: asyncio.AbstractEventLoop | None = None
        self._replies: list[Future[None]] = []
        self._left = False

    @property
    def is_open(self) -> bool:
        return self._loop is not None and not self._left

    def send(self, step: Step) -> Future[None]:
        reply: Future[None] = Future()
        with self._lock:
            if self._loop is None or self._left:
                raise RigError(self.result.message if self.result else "This test no longer has the rig.")
            self._replies.append(reply)
            self._loop.call_soon_threadsafe(self._inbox.put_nowait, (step, reply))
        return reply

    def leave(self) -> None:
        with self._lock:
            self._left = True
            if self._loop:
                self._loop.call_soon_threadsafe(self._inbox.put_nowait, None)

    def conclude(self, result: TestResult | None) -> None:
        self.result = self.result or result
        self.over.set()
        self.ready.set()

    async def steps(self, bench: Session) -> None:
        """The test, as the runner sees it."""
        reason = "The run stopped."
        try:
            await self._serve(bench)
        except Exception as error:
            reason = str(error)
            if self.found.verdict == "fail" and isinstance(error, RigError):
                # The failure stands. Recovery then meets the same error, and stops the run.
                raise Failure(self.found.message) from error
            raise
        finally:
            with self._lock:
                self._loop = None
            for reply in self._replies:
                _answer(reply, RigError(reason))
        verdict, message = self.ending
        if verdict == "fail":
            blame_nothing(bench)
            raise Failure(message)
        if verdict == "skipped":
            raise NotTestable(message)
        if verdict == "inconclusive":
            raise Unsure(message)
        if verdict != "pass":
            raise Unfinished(verdict, message)
        if not self.called:
            raise NotTestable("pytest set it up, and did not run it")

    async def _serve(self, bench: Session) -> None:
        performer = Performer(bench)
        with self._lock:
            if self._left:
                return
            self._loop = asyncio.get_running_loop()
        self.ready.set()
        while request := await self._inbox.get():
            step, reply = request
            try:
                require(bench, step)
                await performer.perform(step)
            except (Failure, Unsure, NotTestable, InputError) as problem:
                self.found = worse(self.found, Ending(_verdict_of(problem), str(problem)))
                _answer(reply, problem)
            else:
                self.checks = len(performer.met)
                _answer(reply, None)
            self._replies.remove(reply)


def _verdict_of(problem: Exception) -> Verdict:
    if isinstance(problem, Failure):
        return "fail"
    if isinstance(problem, Unsure):
        return "inconclusive"
    return "skipped" if isinstance(problem, NotTestable) else "error"


def _answer(reply: Future[None], problem: Exception | None) -> None:
    with suppress(InvalidStateError):  # the test stopped waiting
        if problem:
            reply.set_exception(problem)
        else:
            reply.set_result(None)
