"""Plans or runs one job in a child process, so that the bench and the web server cannot delay each other.

If the server dies, the child aborts its run and restores the rig.
"""

import asyncio
import os
import secrets
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime
from typing import Any, Literal, NamedTuple

from tripbench.console.testing.models import Choice, Judged, Prompt, PromptKind
from tripbench.console.testing.results import MAY_BE_FORCED
from tripbench.errors import TripbenchError
from tripbench.event_loop import run_precisely
from tripbench.records.model import TestResult
from tripbench.runtime.process import ChildProcess, Failed, Parent
from tripbench.terminal import signals_call
from tripbench.testbench.bench.case import Case
from tripbench.testbench.bench.outcomes import Aborted, NotTestable
from tripbench.testbench.bench.person import PAUSED, SKIPPED, Answered
from tripbench.testbench.plan.job import Job
from tripbench.testbench.plan.preview import plan_to_json, still_to_do
from tripbench.testbench.run.runner import INTERRUPTED, Runner

_DIED = "The test process ended unexpectedly."


class Reply(NamedTuple):
    prompt: str
    who: str
    choice: Choice
    number: float = 0

    def to(self, question: str) -> Answered:
        said = f"{self.number:.15g}" if self.choice == "number" else self.choice
        return Answered(datetime.now(UTC), self.who, question, said)


class Abort(NamedTuple):
    reason: str


class Opened(NamedTuple):
    run: str
    planned: int


class Began(NamedTuple):
    id: str
    title: str


# A dict is the plan, as `plan_to_json` gives it.
Report = dict[str, Any] | Opened | Began | Judged | Prompt | Failed | Literal["prompt closed", "finished"]


class Worker(ChildProcess[Reply | Abort, Report]):
    """The server's end. It runs the job and records it in `store`. With no store, it only plans the job."""

    def __init__(self, job: Job, store: str | None) -> None:
        super().__init__(_work, (job, store))
        self._died = f"{_DIED} {MAY_BE_FORCED}" if store and job.rig else _DIED

    async def follow(self, on_report: Callable[[Report], None]) -> str | None:
        """Pass on each report until the process has gone. Returns what went wrong, if anything did."""
        try:
            while (report := await self.receive()) is not None:
                if isinstance(report, Failed):
                    report.log()
                    return report.message
                if report == "finished":
                    return None
                on_report(report)
            return self._died
        finally:
            await self.close()  # never killed: it may still be restoring the rig


class _Listener:
    def __init__(self, send: Callable[[Report], None]) -> None:
        self._send, self._run = send, ""

    def opened(self, run_id: str) -> None:
        self._run = run_id

    def planned(self, cases: Sequence[Case]) -> None:
        self._send(Opened(self._run, len(cases)))

    def began(self, case: Case) -> None:
        self._send(Began(case.id, case.title))

    def ended(self, result: TestResult) -> None:
        self._send(Judged.model_validate(result, from_attributes=True))


class _RemotePerson:
    """Whoever is at a browser. A question stays open until it is answered, even with no browser connected."""

    def __init__(self, send: Callable[[Report], None]) -> None:
        self._send = send
        self._one_at_a_time = asyncio.Lock()
        self._open: dict[str, asyncio.Future[Reply]] = {}
        self._answers: list[Answered] = []

    async def is_there(self) -> bool:
        return True

    async def instruct(self, text: str) -> None:
        await self._ask("instruct", text)

    async def confirm(self, text: str) -> bool:
        return (await self._ask("confirm", text)).choice == "yes"

    async def number(self, text: str) -> float:
        return (await self._ask("number", text)).number

    def take_answers(self) -> list[Answered]:
        answers, self._answers = self._answers, []
        return answers

    def on_reply(self, reply: Reply) -> None:
        if (waiting := self._open.get(reply.prompt)) and not waiting.done():
            waiting.set_result(reply)

    async def _ask(self, kind: PromptKind, text: str) -> Reply:
        prompt = Prompt(id=secrets.token_hex(8), kind=kind, text=text)
        async with self._one_at_a_time:
            waiting = self._open[prompt.id] = asyncio.get_running_loop().create_future()
            self._send(prompt)
            try:
                reply: Reply = await waiting
            finally:
                del self._open[prompt.id]
                self._send("prompt closed")
        self._answers.append(reply.to(text))
        if reply.choice == "skip":
            raise NotTestable(SKIPPED)
        if reply.choice == "pause":
            raise Aborted(PAUSED)
        return reply


def _warn(message: str) -> None:
    with suppress(OSError):
        print(message, file=sys.stderr, flush=True)


async def _run(job: Job, store: str, parent: Parent) -> None:
    soon, person = asyncio.get_running_loop().call_soon_threadsafe, _RemotePerson(parent.send)
    runner = Runner(replace(job, person=person), _Listener(parent.send), _warn)

    def on_request(request: Reply | Abort) -> None:
        if isinstance(request, Reply):
            soon(person.on_reply, request)
        else:
            soon(runner.abort, request.reason)

    parent.listen(on_request, lambda: soon(runner.abort, "The console's server ended."))
    with signals_call(lambda: soon(runner.abort, INTERRUPTED)):
        await runner.run(store)


def _work() -> None:
    parent = Parent()
    try:
        job, store = parent.receive()
        if store is None:
            # Planning touches nothing, so an abort or the server's death can end it anywhere.
            parent.listen(lambda _: os._exit(0), lambda: os._exit(0))
            parent.send(plan_to_json(asyncio.run(still_to_do(job))))
        else:
            run_precisely(_run(job, store, parent))
        parent.send("finished")
    except Exception as error:
        expected = isinstance(error, TripbenchError)
        parent.send(Failed.of(error, str(error) if expected else f"Tripbench itself failed: {error!r}"))
    parent.exit()
