"""Takes inputs over from the plant and gives them back, between tests."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager

from tripbench.records.model import TestResult
from tripbench.testbench.bench.case import Case
from tripbench.testbench.bench.executor import Executor, not_run
from tripbench.testbench.bench.outcomes import NotTestable
from tripbench.testbench.run.connection import Connection
from tripbench.testbench.run.in_service import InServiceRules


class HeldInputs:
    def __init__(self, executor: Executor, connection: Connection, rules: InServiceRules | None) -> None:
        self._bench, self._recovery = executor.bench, executor.recovery
        self._connection, self._rules = connection, rules
        self._groups = self._bench.project.graph.groups()
        self._forced: set[str] = set()  # for the whole run
        self._borrowed: dict[str, None] = {}  # for the SIF in hand

    async def open(self, forced: Sequence[str]) -> None:
        self._forced = set(forced)
        with self._disturbing(self._loops(forced)) as tied:
            unknown = set(self._bench.project.sifs)
            if self._rules and not self._bench.monitor.differing:
                # What was found running is watched for a stray trip from the first moment.
                unknown = {sif for sif in unknown if sif in tied or not self._recovery.visibly_clear(sif)}
            await self._recovery.start(forced, unknown)

    async def prepare(self, case: Case, driven: Sequence[str]) -> TestResult | None:
        """Have calibrators connected for this test. Returns its skip if the person will not."""
        held = self._forced | self._borrowed.keys()
        loops = [loop for loop in self._loops(self._with_enabling(driven)) if loop not in held]
        if not loops or case.sif in self._recovery.blocked:
            return None
        self._bench.evidence.sif = case.sif
        try:
            with self._disturbing(loops) as unknown:
                await self._recovery.start(loops, unknown)
        except NotTestable as reason:
            await self._recovery.run()
            return not_run(case, "skipped", str(reason))
        self._borrowed.update(dict.fromkeys(loops))
        return None

    async def hand_back_before(self, case: Case) -> None:
        if self._borrowed and case.sif != self._bench.sif:
            borrowed, self._borrowed = list(self._borrowed), {}
            with self._disturbing(self._loops(borrowed)) as unknown:
                await self._connection.release(borrowed)
                await self._recovery.start((), unknown)

    def note_driven(self) -> None:
        """On equipment in service, what a test drove is given back when the run moves on to another SIF."""
        if self._rules:
            self._borrowed.update({s: None for s in self._bench.evidence.driven if s not in self._forced})

    async def after_repair(self, case: Case) -> None:
        with self._disturbing([case.sif]) as unknown:
            await self._recovery.start((), unknown)

    def _with_enabling(self, driven: Sequence[str]) -> list[str]:
        """Add the `enabled_when` inputs of the causes.

        Tests need them on, and on a stopped plant they are off.
        """
        project = self._bench.project
        causes = (project.causes[tag] for signal in driven for tag in project.causes_of.get(signal, ()))
        return list(dict.fromkeys([*driven, *filter(None, (cause.enabled_when for cause in causes))]))

    def _loops(self, signals: Sequence[str]) -> list[str]:
        """The inputs among these that a person drives."""
        controls, inputs = self._bench.profile.controls, self._bench.project.inputs
        return [s for s in signals if s in inputs and s in controls and controls[s].manual]

    @contextmanager
    def _disturbing(self, tags: Collection[str]) -> Iterator[set[str]]:
        """Allow trips in the groups of these tags while a person works on them. Yields those groups' tags."""
        disturbed = {self._groups[tag] for tag in tags}
        tied = {tag for tag, group in self._groups.items() if group in disturbed}
        if self._rules:
            self._rules.case, self._rules.may_trip = None, tied
        try:
            yield tied
        finally:
            if self._rules:
                self._rules.may_trip = ()
