"""The solver fails safe when it loses power or stalls, and notices an output that sticks."""

from collections.abc import Iterator
from functools import partial

from tripbench.spec.project import Project
from tripbench.testbench.bench.case import Case
from tripbench.testbench.bench.demands import (
    trip_output,
)
from tripbench.testbench.bench.outcomes import Failure, NotTestable
from tripbench.testbench.bench.session import Session
from tripbench.testbench.generate.under_fault import reach, repair, served_wiring, stay
from tripbench.units import MILLISECOND, SECOND, show_duration
from tripbench.wording import listed

_TO_ACT = SECOND  # for the watchdog to notice, connect and write
_READ_BACK = 2 * SECOND
_LOOK_AGAIN = 20 * MILLISECOND


def cases(project: Project, sif: str) -> Iterator[Case]:
    case = partial(Case, sif, "fault-tolerance", once=True)
    latched = ", and it comes back tripped" if project.sifs[sif].reset == "manual" else ""
    yield case(
        "solver/power-loss", f"a loss of power de-energises the outputs of {sif}{latched}", _power_loss
    )
    yield case("solver/stalled-scan", f"the watchdog trips {sif} when the scan stalls", _stalled_scan)
    for effect in project.sifs[sif].all_effects():
        title = f"the solver reports {effect.tag} when it does not follow a trip"
        yield case(f"{effect.tag}/stuck-output", title, partial(_stuck_output, output=effect.tag))


def _running_outputs(bench: Session) -> dict[str, int]:
    """The safe value of each of the SIF's outputs that is in view, and has yet to trip."""
    witnesses = bench.view.must_be_normal(bench.view.witnesses(bench.sif))
    outputs = {w.signal: w.tripped for w in witnesses if w.signal in bench.project.outputs}
    if not outputs:
        raise NotTestable(f"the rig watches no output of {bench.sif} that is in its normal state")
    return outputs


async def _come_back(bench: Session, safe: dict[str, int], fault: str) -> None:
    first = len(bench.evidence.seen)
    await repair(bench, "solver")
    if bench.project.sifs[bench.sif].reset == "manual":
        await stay(bench, safe, bench.latency, first, f"After {fault} and a restart, until a reset")


async def _power_loss(bench: Session) -> None:
    safe = _running_outputs(bench)
    await bench.inject("solver:power-loss")
    await bench.watch_for(bench.profile.sampling, bench.rig.now())
    await reach(bench, dict.fromkeys(safe, 0), bench.latency, bench.rig.now(), "a loss of power")
    if helpless := [tag for tag, value in safe.items() if value]:
        warning = f"{listed(helpless)} cannot trip while the power is off, being energise-to-trip"
        bench.evidence.leave_out(warning)
        bench.evidence.summary = warning
    await _come_back(bench, safe, "a loss of power")


async def _stalled_scan(bench: Session) -> None:
    served_wiring(bench, "the watchdog")
    safe = _running_outputs(bench)
    await bench.inject("solver:stalled-scan")
    since = bench.rig.now()
    await reach(bench, safe, max(SECOND, 10 * bench.project.scan) + _TO_ACT, since, "the scan stalled")
    bench.evidence.summary = f"safe within {show_duration(bench.rig.now() - since)}"
    await _come_back(bench, safe, "a stalled scan")


async def _stuck_output(bench: Session, output: str) -> None:
    if output not in served_wiring(bench, "output read-back").io:
        raise NotTestable(f"the rig has no point for {output}")
    alarm = f"{output}.readback_differs"
    await trip_output(bench, bench.sif, output)
    if bench.rig.watch(alarm):
        raise Failure(f"The solver reported {output} as stuck before this test made it so.", signal=output)
    await bench.inject(f"{output}:stuck-output")
    since = bench.rig.now()
    while not bench.rig.watch(alarm):
        if bench.rig.now() - since > _READ_BACK + bench.rig.lost_since(since):
            raise Failure(
                f"With {output} tripped, but stuck in its normal state, the solver must report that it reads "
                f"back wrongly; after {show_duration(_READ_BACK)} it had not.",
                signal=output,
            )
        await bench.watch_until(bench.rig.now() + _LOOK_AGAIN)
    bench.evidence.summary = f"reported within {show_duration(bench.rig.now() - since)}"
