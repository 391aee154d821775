"""Tries each test in virtual time, with only what the real rig can do.

That gives its steps and duration, and finds the tests to skip before they move anything.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from tripbench.field.plant import Field
from tripbench.logic.solver import Solver
from tripbench.spec.project import Project
from tripbench.testbench.bench.case import Case
from tripbench.testbench.bench.contract import Control, Profile
from tripbench.testbench.bench.executor import Executor
from tripbench.testbench.bench.session import Exploring, Session
from tripbench.testbench.rigs.virtual import VirtualRig


@dataclass(frozen=True)
class Rehearsal:
    skipped: str | None  # why the rig cannot perform the test
    steps: list[str]
    duration: float  # in seconds
    driven: list[str]
    needs_person: bool


class _Agreeable:
    """Stands in for a person, so that a rehearsal gets past every question."""

    async def is_there(self) -> bool:
        return True

    async def instruct(self, text: str) -> None:
        pass

    async def confirm(self, text: str) -> bool:
        return True

    async def number(self, text: str) -> float:
        return 0


def with_every_reset(project: Project, profile: Profile) -> Profile:
    """Add any resets that the real rig lacks. A virtual solver starts tripped, and needs them."""
    resets = {f"{sif}.reset": Control("register") for sif in project.sifs}
    return replace(profile, controls={**resets, **profile.controls})


async def rehearse(
    project: Project,
    profile: Profile,
    cases: Sequence[Case],
    *,
    long: bool,
    exploring: Exploring | None = None,
    in_service: bool = False,
) -> dict[str, Rehearsal]:
    """Return what each test does with the emulator, by its id. A test that may run only once is left out."""
    rig = VirtualRig(project, with_every_reset(project, profile), Solver, Field(project))
    executor = Executor(
        Session(project, rig, long=long, person=_Agreeable(), exploring=exploring), project.sifs
    )
    executor.bench.planned, executor.bench.in_service = {case.id for case in cases}, in_service
    await executor.recovery.start(())
    rehearsals = {}
    for case in (case for case in cases if not case.once):
        result = await executor.run(case)
        evidence = executor.bench.evidence
        skipped = result.message if result.verdict == "skipped" else None
        if missing := [signal for signal in evidence.driven if signal not in profile.controls]:
            skipped = skipped or f"the rig cannot drive {missing[0]}"
        steps, duration = ([], 0.0) if skipped else ([text for _, text in result.steps], result.duration)
        rehearsals[case.id] = Rehearsal(
            skipped, steps, duration, list(evidence.driven), evidence.needs_person
        )
    return rehearsals
