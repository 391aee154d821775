"""Takes a connected rig through a schedule."""

import asyncio
from collections.abc import Callable, Sequence
from dataclasses import replace

from tripbench.records.model import TestResult
from tripbench.reliability.observations import AS_LEFT
from tripbench.testbench.bench.contract import BenchRig
from tripbench.testbench.bench.outcomes import NOBODY, Aborted, NotTestable
from tripbench.testbench.bench.session import Session
from tripbench.testbench.executor import Executor, unrun
from tripbench.testbench.generate.case import Case
from tripbench.testbench.job import Job
from tripbench.testbench.planning.groups import group_of
from tripbench.testbench.planning.schedule import Schedule
from tripbench.testbench.rigs.connect import Connection
from tripbench.testbench.running import takeover
from tripbench.testbench.running.held_inputs import HeldInputs
from tripbench.testbench.running.in_service import InServiceRules
from tripbench.testbench.running.lanes import run_lanes
from tripbench.testbench.running.recorder import Recorder
from tripbench.units import show_duration
from tripbench.wording import listed


class Sequencer:
    def __init__(
        self,
        job: Job,
        schedule: Schedule,
        settled: dict[str, TestResult],
        connection: Connection,
        log: Recorder,
    ) -> None:
        """`settled` holds the results that need no rig: skips, and those of a run that is being resumed."""
        self._job, self._schedule, self._settled = job, schedule, settled
        self._connection, self._log = connection, log
        self._bench = self._session(connection.rig)
        self._rules = InServiceRules(self._bench) if job.cautious else None
        self._began = connection.rig.now()
        self._inputs: HeldInputs  # made on opening

    def _session(self, rig: BenchRig) -> Session:
        return Session(self._job.project, rig, long=self._job.waits_long, person=self._job.person)

    async def run(self) -> None:
        try:
            executor = await self._open()
            await self._run_each(executor, self._schedule.alone)
            feed, lanes = self._connection.feed, self._schedule.lanes
            if feed and lanes and self._log.flawless and not self._over():
                await run_lanes(self._bench, feed, lanes, self._session, self._run_each)
            else:  # wires may be crossed, so nothing runs side by side
                await self._run_each(executor, [case for lane in lanes for case in lane])
            self._account_for_timed_faults()
        except (Aborted, NotTestable) as reason:
            self._log.stop("aborted", _sentence(str(reason)))

    async def _open(self) -> Executor:
        job, bench, connection = self._job, self._bench, self._connection
        controls = bench.profile.controls
        # Where each move costs a person's time or consent, only what the tests need is touched.
        frugal = job.cautious or any(control.manual for control in controls.values())
        tags = self._tags_involved() if frugal else set(group_of(job.project))
        takeover.refuse_blind_spots(bench)
        bypassed = takeover.leave_bypasses_alone(bench, connection) if job.may_be_real else []
        self._skip_around(bypassed)
        takeover.ignore_what_is_live(bench, tags, in_service=job.cautious)
        there = frugal and job.person is not None and await job.person.is_there()
        forced = await takeover.signals_to_force(
            bench, connection, tags, in_service=job.cautious, person_there=there
        )
        left_alone = {f"{tag}.bypass" for tag in bypassed}
        beyond_reach = set() if there else {signal for signal, control in controls.items() if control.manual}
        resettable = [sif for sif in job.project.sifs if sif in tags and f"{sif}.reset" not in beyond_reach]
        executor = Executor(bench, resettable, cautious=frugal)
        self._inputs = HeldInputs(executor, connection, self._rules)
        await self._inputs.open([signal for signal in forced if signal not in left_alone])
        return executor

    def _tags_involved(self) -> set[str]:
        """All that shares anything with a SIF under test. A restart involves the whole plant."""
        groups = group_of(self._job.project)
        cases = [case for case in self._schedule.cases if case.id not in self._settled]
        signals = self._bench.signals
        tags = {case.sif for case in cases} | {
            signals[s].tag for case in cases for s in self._schedule.driven(case)
        }
        if any(case.kind == "power-up" or case.once for case in cases):
            return set(groups)
        involved = {groups[tag] for tag in tags if tag in groups}
        return {tag for tag, group in groups.items() if group in involved}

    def _skip_around(self, bypassed: list[str]) -> None:
        project = self._job.project
        for tag in bypassed:
            self._log.notes.append(f"{tag} was found bypassed, and was left so.")
            sifs = {project.sif_of[cause] for cause in project.causes_of.get(tag, ())}
            for case in self._schedule.cases:
                if case.sif in sifs or {tag, f"{tag}.bypass"} & set(self._schedule.driven(case)):
                    reason = f"{tag} was found bypassed; remove that bypass first"
                    self._settled.setdefault(case.id, unrun(case, "skipped", reason))

    def _account_for_timed_faults(self) -> None:
        """A run does not pass with a fault that no test met."""
        if self._over():
            return
        took = self._connection.rig.now() - self._began
        for fault in self._job.faults:
            start, end = show_duration(fault.start), show_duration(took)
            if fault.start > took:
                self._log.fault(
                    f"The fault {fault} never started: it was due at {start}, and the tests took {end}."
                )
            elif fault.start or fault.duration is not None:
                self._log.notes.append(
                    f"The fault {fault} was on for only part of the {end} that the tests took, "
                    "so a test that passed may not have met it."
                )

    def _over(self) -> bool:
        return self._log.stopped is not None or (self._job.fail_fast and self._log.failed)

    async def _run_each(self, executor: Executor, cases: Sequence[Case]) -> None:
        for case in cases:
            await asyncio.sleep(0)
            if self._over():
                return
            self._log.began(case)
            if result := self._settled.get(case.id) or await self._unable(case):
                self._log.add(result)
                continue
            result = await self._execute(executor, case, self._log.add)
            adjustable = result.measurements and self._schedule.needs_person(case)
            if result.verdict == "fail" and adjustable and not self._over():
                await self._offer_as_left(executor, case, result)

    async def _execute(self, executor: Executor, case: Case, add: Callable[[TestResult], None]) -> TestResult:
        if self._rules:
            self._rules.case = case
        try:
            result = await executor.run(case)
        except asyncio.CancelledError:
            add(executor.cut_short(case, *(self._log.stopped or ("aborted", "The run was cancelled."))))
            raise
        add(result)
        if executor.stopped:
            self._log.stop(*executor.stopped)
        self._inputs.note_driven()
        return result

    async def _unable(self, case: Case) -> TestResult | None:
        """Get the rig ready for this test, or else say why it is skipped."""
        person, guided = self._job.person, self._job.cautious or self._schedule.needs_person(case)
        if guided and not (person and await person.is_there()):
            return unrun(case, "skipped", NOBODY)
        await self._inputs.hand_back_before(case)
        return await self._inputs.prepare(case, self._schedule.driven(case))

    async def _offer_as_left(self, executor: Executor, case: Case, found: TestResult) -> None:
        suspects = listed(f.tag for f in found.findings if f.subsystem in ("sensor", "final"))
        question = (
            f"{case.id} failed as found. {found.message} You may now adjust or repair "
            f"{suspects or 'what failed'}, but leave the rest as found for its own tests. "
            "Is that done, and shall it be tested again as left?"
        )
        try:
            if case.sif in executor.recovery.blocked or not await self._bench.person.confirm(question):
                return
        except NotTestable:
            return
        await self._inputs.after_repair(case)
        await self._execute(executor, replace(case, name=f"{case.name}{AS_LEFT}"), self._log.add_as_left)


def _sentence(text: str) -> str:
    return f"{text[:1].upper()}{text[1:].removesuffix('.')}."
