"""Each cause moves all its effects, and no other output."""

from collections.abc import Iterator
from functools import partial

from tripbench.spec.project import Project
from tripbench.testbench.bench.case import Case
from tripbench.testbench.bench.contract import Profile
from tripbench.testbench.bench.demands import (
    await_effects,
)
from tripbench.testbench.bench.focus import focus_on
from tripbench.testbench.bench.session import Session
from tripbench.testbench.oracle.timing import NO
from tripbench.wording import listed


def cases(project: Project, sif: str, _: Profile) -> Iterator[Case]:
    for tag, cause in project.sifs[sif].causes.items():
        effects = listed(effect.tag for effect in project.sifs[sif].effects_of(cause))
        title = f"{tag} moves {effects} and no other output" if effects else f"{tag} moves no output"
        yield Case(sif, "isolation", tag, title, partial(_isolated, cause=tag))


async def _isolated(bench: Session, cause: str) -> None:
    project, requirement = bench.project, bench.project.causes[cause]
    effects = project.sifs[bench.sif].effects_of(requirement)
    held = bench.monitor.not_surely_normal()
    focus = await focus_on(bench, cause)
    await focus.demand()
    for sensor in requirement.sensors:
        if sensor in bench.profile.controls and sensor not in bench.history.moved:
            await focus.raise_alarm(sensor)
            await bench.settle()
    await await_effects(bench, effects)
    # A wire crossed into another SIF shows only after that SIF's own delays.
    await bench.settle(hold=bench.slowest_trip)
    await focus.require(tripped=True)
    for effect in effects:
        others = [s for s in bench.oracle.outputs[effect.tag].demanded_by if s != bench.sif]
        if others and bench.oracle.latches[others[0]].tripped != NO:
            bench.evidence.leave_out(
                f"whether {cause} or {others[0]} moved {effect.tag}: the same signals trip both"
            )
    if bench.view.unwatched_outputs:
        bench.evidence.leave_out(
            f"whether {listed(bench.view.unwatched_outputs)} moved, which the rig does not watch"
        )
    if held:
        bench.evidence.leave_out(
            f"whether a cause moves {listed(held)}, which could not be made normal first"
        )
