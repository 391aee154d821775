"""The tests of a pytest session that use the bench, as one run."""

import asyncio
import inspect
from collections.abc import Awaitable, Sequence
from dataclasses import replace
from functools import partial

import pytest

from tripbench.cli.testing.run_text import exit_code
from tripbench.errors import InputError, TripbenchError
from tripbench.files.problems import Problems
from tripbench.pytest_support.background import BackgroundRun
from tripbench.pytest_support.bench import Bench
from tripbench.pytest_support.handover import Ending, Handover, wait_for, worse
from tripbench.pytest_support.outcomes import reconcile, show
from tripbench.pytest_support.settings import in_xdist_worker, read_settings
from tripbench.reports.outcome import run_outcome
from tripbench.spec.procedure_loading import find_sif
from tripbench.spec.procedure_steps import StepReader
from tripbench.spec.project import Project
from tripbench.testbench.bench.case import Case
from tripbench.testbench.bench.outcomes import Failure, NotTestable, Unsure
from tripbench.testbench.procedures.cases import KIND, step_reader
from tripbench.testbench.safety.restoring import unrestored


class BenchSession:
    def __init__(self, config: pytest.Config, items: Sequence[pytest.Item]) -> None:
        self.summary: list[str] = []
        self._config = config
        self._handovers = {item: Handover() for item in items}
        self._background: BackgroundRun | None = None
        self._reader: StepReader | None = None
        self._refusal = ""
        self._good = True
        self._used: set[pytest.Item] = set()
        self._done: set[pytest.Item] = set()
        # A worker cannot know which tests it will be given, so each is a run of its own.
        self._run_each = in_xdist_worker(config)

    def begin(self, item: pytest.Item) -> Bench:
        """Returns once the rig is healthy, reset and this test's."""
        if item not in self._handovers:
            pytest.fail("Name bench among the test's arguments, so that the run can plan it.", pytrace=False)
        if item in self._done:
            pytest.fail("This test has had its turn on the bench; it cannot be repeated.", pytrace=False)
        if not (self._background or self._refusal):
            try:
                self._start([item] if self._run_each else list(self._handovers))
            except TripbenchError as error:
                self._refusal = str(error).replace(" --arm.", " --tripbench-arm.")
        if self._refusal:
            pytest.fail(self._refusal, pytrace=False)
        if not self._run_each:
            self._pass_over_until(item)
        handover = self._handovers[item]
        self._used.add(item)
        wait_for(handover.ready)
        if not handover.is_open:
            wait_for(handover.over)
            if handover.result and handover.result.verdict == "skipped":
                pytest.skip(handover.result.message)
            pytest.fail(handover.result.message if handover.result else self._why_stopped(), pytrace=False)
        return Bench(partial(self._call, handover))

    def _start(self, items: Sequence[pytest.Item]) -> None:
        job, location = read_settings(self._config)
        cases: dict[str, Case] = {}
        for item in items:
            steps = self._handovers[item].steps
            case = Case(_sif(item, job.project), KIND, item.nodeid, _title(item), steps, once=True)
            if cases.setdefault(case.id, case) is not case:
                raise InputError(f"{item.nodeid} was collected twice; a run holds each test once.")
        handovers = {name: self._handovers[item] for name, item in zip(cases, items, strict=True)}
        self._reader = step_reader(job.project, job.rig)
        self._background = BackgroundRun(replace(job, cases=list(cases.values())), location, handovers)
        self._background.start()

    def _pass_over_until(self, item: pytest.Item) -> None:
        """The runner keeps to the collected order, and must not wait for a test that pytest left out."""
        for earlier, handover in self._handovers.items():
            if earlier is item:
                return
            if earlier not in self._done:
                self._done.add(earlier)
                handover.ending = Ending("aborted", "pytest did not run it in its turn.")
                handover.leave()

    def _why_stopped(self) -> str:
        assert self._background
        run = self._background.run
        return f"Not run. {self._background.error or (run and run.end and run.end.message)}"

    def _call(self, handover: Handover, data: dict[str, object]) -> Awaitable[None]:
        handover.unawaited += 1
        return self._perform(handover, data)

    async def _perform(self, handover: Handover, data: dict[str, object]) -> None:
        __tracebackhide__ = True
        assert self._reader
        problems = Problems("bench")
        try:
            if (step := self._reader.read(data, (), problems)) is None:
                handover.found = worse(handover.found, Ending("error", str(problems.error())))
                raise problems.error()
            await asyncio.wrap_future(handover.send(step))
        except Failure as failure:
            problem: BaseException = AssertionError(str(failure))
        except Unsure as reason:
            problem = TripbenchError(f"Inconclusive: {reason}")
        except NotTestable as reason:
            problem = pytest.skip.Exception(str(reason), _use_item_location=True)
        except TripbenchError as error:
            problem = error.with_traceback(None)
        else:
            handover.unawaited -= 1
            return
        handover.unawaited -= 1
        raise problem

    def hear(self, item: pytest.Item, call: pytest.CallInfo[None], report: pytest.TestReport) -> None:
        """Take in a phase of a test. After the last, wait for the plant to be back to normal."""
        if item not in self._handovers or item in self._done:
            return
        handover = self._handovers[item]
        reconcile(handover, call, report)
        if call.when != "teardown":
            return
        self._done.add(item)
        handover.leave()
        if item not in self._used:
            return
        wait_for(handover.over)
        if handover.ending.verdict in ("pass", "skipped"):
            if handover.result is None:
                show(report, Ending("error", self._why_stopped()))
            elif handover.result.verdict not in ("pass", "skipped"):
                show(report, Ending(handover.result.verdict, handover.result.message))
        if self._run_each and not self.close() and handover.ending.verdict == "pass":
            show(report, Ending("error", "\n".join(self.summary)))

    def close(self) -> bool:
        """End the run, and say whether it passed."""
        background, self._background = self._background, None
        if background is None:
            return self._good
        whole = (self._run_each and self._used <= self._done) or len(self._done) == len(self._handovers)
        background.finish(None if whole else "pytest stopped before its last test.")
        self._refusal = "" if self._run_each else "The run has ended."
        run = background.run
        if run is None or run.end is None:
            self._good, self.summary = False, [f"ERROR: {background.error}"]
            return False
        self._good = exit_code(run) == 0
        self.summary = [
            *run.end.notes,
            *(f"NOT RESTORED: {line}" for line in unrestored(run.end.restoration)),
            f"{run_outcome(run).headline}: {run.end.message}",
            f"Run {run.id} ({run.start.purpose}{', simulated' if run.start.simulated else ''})",
        ]
        return self._good


def _sif(item: pytest.Item, project: Project) -> str:
    marker = item.get_closest_marker("sif")
    given = [*marker.args, *marker.kwargs.values()] if marker else []
    try:
        return find_sif(project, given[0] if given else None)
    except ValueError as error:
        raise InputError(f'{item.nodeid}: @pytest.mark.sif("TAG"): {error}') from None


def _title(item: pytest.Item) -> str:
    text = inspect.getdoc(item.function) if isinstance(item, pytest.Function) else None
    return text.splitlines()[0].removesuffix(".") if text else item.name
