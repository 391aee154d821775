"""One plan or run at a time. All that a page shows is here, so a page can come and go."""

import asyncio
import secrets
from contextlib import nullcontext
from dataclasses import replace

from fastapi import HTTPException

from tripbench.console.context import Console
from tripbench.console.testing.models import Answer, Judged, Progress, Prompt, Selection, State
from tripbench.console.testing.planning import Prepared, job_of, prepare
from tripbench.console.testing.results import restoration_doubt
from tripbench.console.testing.worker import Abort, Began, Opened, Reply, Report, Worker
from tripbench.errors import InputError, TripbenchError
from tripbench.testbench.bench.person import typed_number
from tripbench.testbench.plan.job import Job

_MOST_SHORTFALLS = 50
_MOST_LATEST = 6
_NOT_CURRENT = "That plan is not the current one. Look at the page again."
_CHOICES = {"instruct": ("done",), "confirm": ("yes", "no"), "number": ("number",)}


def _conflict(message: str) -> HTTPException:
    return HTTPException(409, message)


class Controller:
    """For the event loop only. No `await` stands between a check and the change that it guards."""

    def __init__(self, console: Console) -> None:
        self._console = console
        self.state = State()
        self._prepared: Prepared | None = None
        self._worker: Worker | None = None
        self._tasks: set[asyncio.Task[None]] = set()
        self._last_run: str | None = None  # outlasts its page, as what it left forced does
        self.doubt: str | None = None  # once closed: what the last run may have left forced

    def prepared(self, plan_id: str) -> Prepared:
        if self._prepared is None or self._prepared.plan.id != plan_id:
            raise _conflict(_NOT_CURRENT)
        return self._prepared

    async def plan(self, selection: Selection) -> None:
        job = await asyncio.to_thread(job_of, self._console, selection)
        self._clear()
        self.state.phase, self.state.plan = "planning", secrets.token_hex(8)
        self._worker = Worker(job, store=None)
        self._keep(asyncio.create_task(self._planning(self._worker, selection, job)))

    def discard(self, plan_id: str) -> None:
        if plan_id != self.state.plan:
            raise _conflict(_NOT_CURRENT)
        self._clear()

    def start(self, plan_id: str, who: str, *, armed: bool) -> None:
        prepared = self.prepared(plan_id)
        plan = prepared.plan
        if self.state.phase != "planned":
            raise _conflict("That plan has already been started.")
        if plan.refusal:
            raise HTTPException(403 if plan.needs_arming else 409, plan.refusal)
        if plan.needs_arming and not armed:
            raise HTTPException(
                403, "This run writes to equipment that may be real: an engineer must arm it."
            )
        people = {
            "tester": plan.selection.tester or who,
            "witness": plan.selection.witness,
            "started_by": who,
        }
        job = replace(
            prepared.job,
            armed=armed and self._console.armed,
            people={role: name for role, name in people.items() if name},
        )
        self.state.phase, self.state.progress = "running", Progress(started_by=who)
        self._keep(asyncio.create_task(self._running(job, self.state.progress)))

    def answer(self, answer: Answer, who: str) -> None:
        progress = self.state.progress
        if not (self._worker and progress and progress.prompt and progress.prompt.id == answer.prompt):
            raise _conflict("That question is no longer open, so this answer was not used.")
        prompt, number = progress.prompt, 0.0
        if answer.choice not in (allowed := (*_CHOICES[prompt.kind], "skip", "pause")):
            raise InputError(f"Answer this question with one of: {', '.join(allowed)}.")
        if answer.choice == "number":
            try:
                number = typed_number(answer.number)
            except ValueError as error:
                raise InputError(str(error)) from None
        reply = Reply(prompt.id, who, answer.choice, number)
        progress.prompt, progress.last_answer = None, str(reply.to(prompt.text))
        self._worker.send(reply)

    def abort(self, plan_id: str, who: str) -> None:
        if self.state.phase != "running" or plan_id != self.state.plan:
            raise _conflict("That run is not under way.")
        self._stop(f"{who} aborted the run.")

    async def close(self) -> None:
        """Returns once the rig has been put back and the record closed."""
        self._stop("The console was stopped.")
        if self._tasks:
            await asyncio.wait(self._tasks)
        if self._console.wired_rig and self._last_run:
            self.doubt = await asyncio.to_thread(restoration_doubt, self._console.store, self._last_run)

    def _stop(self, reason: str) -> None:
        if progress := self.state.progress:
            progress.stopping, progress.prompt = True, None
        if self._worker:
            self._worker.send(Abort(reason))

    def _clear(self) -> None:
        if self.state.phase == "running":
            raise _conflict("A run is under way. Wait for it to end, or abort it.")
        self._stop("The plan was discarded.")
        self._worker = self._prepared = None
        self.state = State(signatures=self.state.signatures)

    def _keep(self, task: asyncio.Task[None]) -> None:
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)

    async def _planning(self, worker: Worker, selection: Selection, job: Job) -> None:
        previews: list[Report] = []
        error = await worker.follow(previews.append)
        if worker is not self._worker:
            return
        self._worker = None
        match previews, self.state.plan:
            case [dict(preview)], str(plan_id):
                self._prepared = prepare(self._console, plan_id, selection, job, preview)
                self.state.phase = "planned"
            case _:
                self.state.phase, self.state.error = "idle", error

    async def _running(self, job: Job, progress: Progress) -> None:
        turn = self._console.rig_turn.borrow(f"a test run started by {progress.started_by}")
        try:
            async with turn if job.rig else nullcontext():
                if progress.stopping:
                    raise TripbenchError("The run was aborted before it began.")
                self._worker = Worker(job, self._console.store)
                self.state.error = await self._worker.follow(lambda report: self._show(report, progress))
        except (TripbenchError, OSError) as error:
            self.state.error = str(error)
        finally:
            self._worker, progress.prompt, progress.under_way = None, None, {}
            self.state.phase, self._last_run = "ended", progress.run or self._last_run
            self._console.run_under_way = None

    def _show(self, report: Report, progress: Progress) -> None:
        match report:
            case Opened(run, planned):
                self._console.run_under_way, progress.run, progress.planned = run, run, planned
            case Began(test, title):
                progress.under_way[test] = title
            case Judged(id=test, verdict=verdict):
                progress.under_way.pop(test, None)
                progress.counts[verdict] = progress.counts.get(verdict, 0) + 1
                progress.latest = [report, *progress.latest][:_MOST_LATEST]
                if verdict not in ("pass", "skipped") and len(progress.shortfalls) < _MOST_SHORTFALLS:
                    progress.shortfalls.append(report)
            case Prompt() if not progress.stopping:
                progress.prompt = report
            case "prompt closed":
                progress.prompt = None
