"""A run's record while it is being written."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, datetime
from heapq import merge
from operator import itemgetter
from typing import Protocol

from tripbench.records.model import Restored, RunEnd, TestResult, Verdict
from tripbench.records.store import Store
from tripbench.testbench.bench.case import Case
from tripbench.testbench.bench.executor import not_run
from tripbench.testbench.bench.person import Answered, NamesWhoAnswers
from tripbench.testbench.plan.job import Job
from tripbench.testbench.plan.plan import run_start
from tripbench.testbench.plan.program import coverage_of, explained
from tripbench.testbench.record.verdict import conclude

_NO_SEQUENCES = (
    "Combinations of conditions, long holds and random steps were not tried. On equipment that may be in "
    "service, they run only if --kind names them."
)


class Listener(Protocol):
    """Follows a run. It hears `opened` and `planned` once, and then of each test."""

    def opened(self, run_id: str) -> None: ...

    def planned(self, cases: Sequence[Case]) -> None: ...

    def began(self, case: Case) -> None: ...

    def ended(self, result: TestResult) -> None: ...


class Recorder:
    def __init__(self, store: Store, job: Job, cases: Sequence[Case], listeners: Sequence[Listener]) -> None:
        self._job = job
        self._planned = len(cases)
        self._waiting = {case.id: case for case in cases}
        self._listeners = listeners
        self._answerer = job.person if isinstance(job.person, NamesWhoAnswers) else None
        self._counts: Counter[Verdict] = Counter()
        start = run_start(job, cases)
        self._writer = store.begin_run(start)
        self.id = self._writer.id
        self.stopped: tuple[Verdict, str] | None = None
        """Why no further test may run, and what that makes the run."""
        self.notes = job.earlier.notes(start) if job.earlier else []
        for listener in listeners:
            listener.opened(self.id)
            listener.planned(cases)

    @property
    def failed(self) -> bool:
        return self._counts["fail"] > 0

    @property
    def flawless(self) -> bool:
        """Every test so far has passed or been skipped."""
        return self._counts["pass"] + self._counts["skipped"] == self._counts.total()

    def _answers(self) -> list[Answered]:
        return self._answerer.take_answers() if self._answerer else []

    def _with_answers(self, result: TestResult) -> TestResult:
        """Add the person's answers to the steps. Those given while preparing the test come first."""
        steps = [(max(0.0, (a.when - result.started).total_seconds()), str(a)) for a in self._answers()]
        return replace(result, steps=list(merge(steps, result.steps, key=itemgetter(0)))) if steps else result

    def began(self, case: Case) -> None:
        self.notes += map(str, self._answers())  # they belong to no test
        for listener in self._listeners:
            listener.began(case)

    def add(self, result: TestResult) -> None:
        result = self._with_answers(result)
        result = self._job.earlier.linked(result) if self._job.earlier else result
        result = explained(result, self._job.program) if self._job.program else result
        self._writer.add_test(result)
        for as_left in self._job.earlier.as_left(result) if self._job.earlier else ():
            self._writer.add_test(as_left)
        self._counts[result.verdict] += 1
        self._waiting.pop(result.id, None)
        for listener in self._listeners:
            listener.ended(result)

    def add_as_left(self, result: TestResult) -> None:
        """Record a test repeated after a repair. The failure as found still fails the run."""
        measurements = [replace(each, stage="as-left") for each in result.measurements]
        self._writer.add_test(
            replace(self._with_answers(result), retest_of=self.id, measurements=measurements)
        )
        self.notes.append(f"{result.id}: {result.verdict}. {result.message}".strip())

    def stop(self, verdict: Verdict, reason: str) -> None:
        """Let no further test run. Only the first reason is kept."""
        self.stopped = self.stopped or (verdict, reason)

    def fault(self, message: str) -> None:
        """Note that something beyond the tests went wrong, so that the run cannot pass."""
        earlier = self.stopped[1] if self.stopped else ""
        verdict = self.stopped[0] if self.stopped else "error"
        both = f"{earlier.removesuffix('.')}. {message}" if earlier else message
        self.stopped = (verdict, earlier if message in earlier else both)

    def program_stopped(self, message: str) -> None:
        """Note that the user's program stopped.

        Between tests, that fails the next, so that reports show it.
        """
        told = self.stopped is not None and self.stopped[0] == "fail"
        if not told and self._waiting:
            self.add(not_run(next(iter(self._waiting.values())), "fail", message))
        self.fault(message)
        self.stopped = ("fail", self.stopped[1] if self.stopped else message)

    def finish(self, restoration: list[Restored]) -> None:
        if not all(point.ok for point in restoration):
            self.fault("The rig was NOT fully restored: run `tripbench restore`.")
        verdict, complete, message = conclude(self._counts, self._planned, self.stopped)
        program = self._job.program
        notes = [*self.notes, *map(str, self._answers()), *(program.warnings if program else ())]
        if self._job.purpose != "fat" and self._job.cases is None and not self._job.kinds:
            notes = [note for note in notes if _NO_SEQUENCES not in note]  # a resumed run repeats notes
            notes.append(_NO_SEQUENCES)
        if questions := self._job.project.open_questions:
            complete = False
            message += " The project has open questions, so logic may be missing from it."
            notes += [f"Open question: {question}" for question in questions]
        coverage = coverage_of(program) if program else None
        self._writer.finish(
            RunEnd(verdict, complete, message, datetime.now(UTC), restoration, notes, coverage)
        )
