"""Runs the plan against one defect at a time, in virtual time."""

from collections import defaultdict
from collections.abc import AsyncIterator, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Literal

from tripbench.field.plant import Field
from tripbench.logic.solver import Solver
from tripbench.records.model import TestResult
from tripbench.spec.project import Project
from tripbench.testbench.bench.case import Case
from tripbench.testbench.bench.contract import Profile
from tripbench.testbench.bench.executor import Executor
from tripbench.testbench.bench.limits import Allowances
from tripbench.testbench.bench.session import Session
from tripbench.testbench.generate.kinds import KINDS, generate
from tripbench.testbench.mutation.defects import defects_of
from tripbench.testbench.mutation.difference import Search
from tripbench.testbench.mutation.explanation import beyond_rig, example
from tripbench.testbench.mutation.scope import Scopes
from tripbench.testbench.mutation.seeding import Build, Defect
from tripbench.testbench.plan.rehearsal import rehearse, with_every_reset
from tripbench.testbench.rigs.virtual import VirtualRig


@dataclass(frozen=True)
class Outcome:
    defect: Defect
    result: Literal["caught", "survived", "no-difference"]
    test: str | None = None  # the one that failed
    message: str = ""  # its failure, or the likely reason why none did
    example: str | None = None  # steps that show a survivor


def _distance(defect: Defect, case: Case) -> tuple[bool, int]:
    """Least for a test of the right kind that is about the tags which the defect names."""
    tags = case.name.replace("+", "/").split("/")[:2]
    return defect.kind not in KINDS[case.kind].finds, -sum(tag in defect.description for tag in tags)


class Campaign:
    def __init__(self, project: Project, profile: Profile, sifs: Sequence[str] = ()) -> None:
        self._project, self._profile = project, profile
        self._plan = generate(project, profile, sifs)
        self._planned: dict[str, list[Case]] = defaultdict(list)
        for case in self._plan:
            self._planned[case.sif].append(case)
        self.defects = [defect for sif in self._planned for defect in defects_of(project, sif)]
        self.unusable: dict[str, str] = {}
        """Tests that even correct logic does not pass. Their failing proves nothing, so they are left out."""
        self._cases: dict[str, list[Case]] = defaultdict(list)
        self._skipped: dict[str, str] = {}
        self._reach: dict[str, set[str]] = {sif: {sif} for sif in project.sifs}
        self._scopes = Scopes(project, profile)
        self._part = lru_cache(maxsize=64)(self._scopes.part)
        self._allowances = Allowances(project, profile)

    async def outcomes(self) -> AsyncIterator[Outcome]:
        await self._prepare()
        for defect in self.defects:
            if failed := await self._first_failure(defect):
                yield Outcome(defect, "caught", failed.id, failed.message)
            else:
                yield self._uncaught(defect)

    async def _prepare(self) -> None:
        profile = self._profile
        rehearsals = await rehearse(self._project, profile, self._plan, long=not profile.real_time)
        for case in self._plan:
            each = rehearsals[case.id]
            if each.skipped:
                self._skipped[case.id] = each.skipped
            if not (each.skipped and profile.real_time):
                self._cases[case.sif].append(case)
                if not KINDS[case.kind].whole_plant:  # that holds every reset, but judges only its own SIF
                    self._reach[case.sif] |= self._scopes.moved_by(each.driven)
        for sif, own in self._cases.items():
            executor = await self._started(Solver, frozenset(self._reach[sif]))
            for case in own:
                if (result := await executor.run(case)).verdict not in ("pass", "skipped"):
                    self.unusable[case.id] = result.message
            own[:] = [case for case in own if case.id not in self.unusable]

    async def _started(self, build: Build, sifs: frozenset[str]) -> Executor:
        part, profile = self._part(sifs)
        rig = VirtualRig(part, with_every_reset(part, profile), build, Field(part))
        bench = Session(part, rig, long=not profile.real_time)
        bench.allowances.adopt(self._allowances)
        executor = Executor(bench, part.sifs)
        await executor.recovery.start(())
        return executor

    async def _first_failure(self, defect: Defect) -> TestResult | None:
        if defect.kind == "reset" and f"{defect.sif}.reset" not in self._profile.controls:
            return None  # only the virtual rig has this reset
        involved = (defect.sif, *defect.involves)
        for sif in dict.fromkeys((*involved, *self._scopes.neighbours(defect.sif))):
            if cases := self._cases.get(sif):
                executor = await self._started(defect.build, frozenset(self._reach[sif].union(involved)))
                for case in sorted(cases, key=partial(_distance, defect)):
                    if (result := await executor.run(case)).verdict == "fail":
                        return result
        return None

    def _uncaught(self, defect: Defect) -> Outcome:
        part, profile = self._part(
            frozenset((defect.sif, *defect.involves, *self._scopes.neighbours(defect.sif)))
        )
        if not (difference := Search(part, profile, defect, as_rig=False).find()):
            return Outcome(
                defect, "no-difference", message="a search found no inputs on which it acts differently"
            )
        reason = beyond_rig(profile, difference)
        if reason is None:
            reason = self._untested(defect)
        elif visible := Search(part, profile, defect, as_rig=True).find():
            reason, difference = (
                f"{reason}, and no test takes the steps that would show it otherwise",
                visible,
            )
        return Outcome(defect, "survived", message=reason, example=example(part, difference))

    def _untested(self, defect: Defect) -> str:
        cases = sorted(self._planned[defect.sif], key=partial(_distance, defect))
        closest = _distance(defect, cases[0])
        for case in cases:
            if _distance(defect, case) == closest and case.id in self._skipped:
                return f"{case.id} is skipped: {self._skipped[case.id]}"
        if defect.kind == "timer":
            return "the error is within what a timer is allowed, or another trip hides it"
        return "no test takes the steps that show it"
