"""One run or several in a row, with one person at the terminal throughout."""

import asyncio
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from dataclasses import replace

from tripbench.cli.output import note
from tripbench.cli.testing.progress import RunProgress
from tripbench.cli.testing.prompts import TerminalPerson
from tripbench.event_loop import run_precisely
from tripbench.records.model import Run
from tripbench.terminal import signals_call
from tripbench.testbench.plan.job import Job
from tripbench.testbench.run.runner import INTERRUPTED, Runner


def run_job(job: Job, location: str) -> Run:
    """Ctrl-C and SIGTERM abort the run; they cannot interrupt putting the rig back."""
    return run_precisely(_Series(location).run_single(job))


def run_jobs(jobs: Sequence[Job], location: str, ended: Callable[[Run], bool]) -> None:
    """Stops on Ctrl-C, or when `ended` returns false."""
    run_precisely(_Series(location).run(jobs, ended))


class _Series:
    def __init__(self, location: str) -> None:
        self._location = location
        self._progress = RunProgress()
        # A second reader of standard input would take answers from the first.
        self._person = TerminalPerson(lambda: self._progress.hidden())
        self._runner: Runner | None = None
        self._interrupted = False

    async def run_single(self, job: Job) -> Run:
        with self._interruptible():
            return await self._run_one(job)

    async def run(self, jobs: Sequence[Job], ended: Callable[[Run], bool]) -> None:
        with self._interruptible():
            for job in jobs:
                await asyncio.sleep(0.01)  # lets in a Ctrl-C that came between two runs
                if self._interrupted or not ended(await self._run_one(job)):
                    return

    def _interruptible(self) -> AbstractContextManager[None]:
        loop = asyncio.get_running_loop()
        return signals_call(lambda: loop.call_soon_threadsafe(self._interrupt))

    def _interrupt(self) -> None:
        self._interrupted = True
        if self._runner:
            self._runner.abort(INTERRUPTED)

    async def _run_one(self, job: Job) -> Run:
        self._progress = RunProgress()
        self._runner = Runner(replace(job, person=self._person), self._progress, note)
        try:
            with self._progress:
                return await self._runner.run(self._location)
        finally:
            self._runner = None
