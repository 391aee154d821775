"""A bypass masks its own sensor, within its limits, and nothing else."""

from collections.abc import Iterator
from functools import partial

from tripbench.spec.project import Project
from tripbench.testbench.bench.contract import Profile
from tripbench.testbench.bench.layout import cause_inputs, wired_sensors
from tripbench.testbench.bench.outcomes import CannotTrip, NotTestable
from tripbench.testbench.bench.session import Session
from tripbench.testbench.generate.case import Case, vote_of
from tripbench.testbench.generate.loss_of_signal import failed_value, harmless_loss
from tripbench.testbench.oracle.timing import NO, YES, timer_slack
from tripbench.units import show_duration

_MOST_PARTNERS = 4


def cases(project: Project, sif: str, profile: Profile) -> Iterator[Case]:
    make = partial(Case, sif, "bypass")
    timed: set[str] = set()
    for tag, cause, sensor in wired_sensors(project, sif):
        name, vote = f"{tag}/{sensor}", f"{tag} ({vote_of(cause)})"
        inputs = cause_inputs(project, tag)
        if not can_bypass(project, sensor):
            continue
        inhibits = cause.on_bypass == "healthy" and cause.votes_needed == len(cause.sensors)
        for other in [other for other in cause.sensors if other != sensor][:_MOST_PARTNERS] or [""]:
            title = f"A bypass of {sensor} masks it in {vote} as on_bypass: {cause.on_bypass} says"
            title += f", and {other} still votes" if other and not inhibits else ""
            yield make(
                "/".join(filter(None, (name, "masks", other))),
                title,
                partial(_masks, other=other, cause=tag, sensor=sensor),
            )
        yield make(
            f"{name}/faulted",
            f"A bypass of {sensor} outlasts a reset, and also masks its failure",
            partial(_faulted, cause=tag, sensor=sensor),
        )
        if cause.on_fault == "use_value" and len(cause.sensors) > 1:
            title = f"A bypass of {sensor} also masks a failure whose value does not vote in {tag}"
            yield make(
                f"{name}/faulted-quiet", title, partial(_faulted, cause=tag, sensor=sensor, votes=False)
            )
        yield make(
            f"{name}/ends",
            f"{sensor} votes in {tag} again when its bypass ends",
            partial(_ends, cause=tag, sensor=sensor),
        )
        if min(_most_bypassed(project, sensor), sum(can_bypass(project, s) for s in inputs)) > 1:
            title = f"{vote} votes as specified with {sensor} and as many others bypassed as it allows"
            yield make(f"{name}/most", title, partial(_most, cause=tag, sensor=sensor))
        if cause.on_fault == "exclude" and len(inputs) > 1:
            title = f"{vote} votes as specified with {sensor} bypassed and its other sensors failed"
            yield make(f"{name}/others-failed", title, partial(_others_failed, cause=tag, sensor=sensor))
        if project.sifs[sif].reset == "manual":
            title = f"A bypass of {sensor} does not clear the trip of {sif}"
            yield make(f"{name}/latch", title, partial(_keeps_latch, cause=tag, sensor=sensor))
        if sensor not in timed:
            timed.add(sensor)
            outcome = "ends" if project.on_bypass_limit == "remove" else "alarms"
            title = f"A bypass of {sensor} {outcome} after {show_duration(project.bypass_limit)}"
            yield make(f"{name}/time-limit", title, partial(_expires, cause=tag, sensor=sensor))
    yield from _refusals(project, sif, profile)


def _refusals(project: Project, sif: str, profile: Profile) -> Iterator[Case]:
    """These come last: they rest on the bypasses working one at a time."""
    for tag, cause, sensor in wired_sensors(project, sif):
        inputs = cause_inputs(project, tag)
        if not can_bypass(project, sensor) and f"{sensor}.bypass" not in profile.controls:
            continue  # no bypass is allowed, and none is wired
        if (
            cause.max_bypassed < len(inputs)
            and sum(can_bypass(project, s) for s in inputs if s != sensor) >= cause.max_bypassed
        ):
            title = (
                f"A bypass of {sensor} is refused when {tag} is at its limit of {cause.max_bypassed} "
                "bypassed, and stays refused until it is asked for again"
            )
            yield Case(
                sif, "bypass", f"{tag}/{sensor}/refused", title, partial(_refused, cause=tag, sensor=sensor)
            )


def _most_bypassed(project: Project, sensor: str) -> int:
    return min(project.causes[cause].max_bypassed for cause in project.causes_of[sensor])


def can_bypass(project: Project, sensor: str) -> bool:
    return _most_bypassed(project, sensor) > 0


async def bypass(bench: Session, sensor: str) -> None:
    await bench.arrange(f"{sensor}.bypass", 1)
    if bench.oracle.channels[sensor].granted != YES:
        raise NotTestable(f"another cause that uses {sensor} allows no bypass of it")
    if not bench.sees(f"{sensor}.bypassed"):
        bench.evidence.leave_out("bypass alarms, which the rig does not watch")


def _still_bypassed(bench: Session, sensor: str) -> None:
    if bench.oracle.channels[sensor].bypassed != YES:
        raise NotTestable(f"bypass_limit ends the bypass of {sensor} before the test can")


async def _masks(bench: Session, cause: str, sensor: str, other: str) -> None:
    await bench.focus(cause)
    others = sorted(bench.others(cause, sensor), key=lambda s: s != other)
    requirement = bench.project.causes[cause]
    # Some solvers freeze a bypassed value, so the first turn starts with the sensor in alarm already.
    if requirement.votes_needed > 1 and other == next(s for s in requirement.sensors if s != sensor):
        await bench.climb(cause, [sensor])
        await bypass(bench, sensor)
        await bench.check(cause)
    else:
        await bypass(bench, sensor)
        await bench.climb(cause, [sensor])
    await bench.climb(cause, others)
    _still_bypassed(bench, sensor)


async def _fail(bench: Session, cause: str, sensor: str, *, votes: bool = True) -> bool:
    """Fail the sensor, and say whether that trips the cause.

    Where a failed sensor votes by its value, `votes` says whether that value is in alarm.
    """
    loss = harmless_loss(bench, cause, sensor)
    if votes and bench.project.causes[cause].on_fault == "use_value":
        if loss == "bad-quality":  # a switch keeps its last state
            await bench.arrange(sensor, bench.stimuli.alarming(cause, sensor))
        else:
            loss = "over-range" if loss == "under-range" else "under-range"
    await bench.set(sensor, failed_value(bench, sensor, loss), at_loop=True)
    return await bench.check(cause, extra=bench.project.inputs[sensor].fault_delay)


def _other_inputs(bench: Session, cause: str, sensor: str) -> list[str]:
    return [other for other in bench.others(cause, sensor) if other in bench.project.inputs]


async def _faulted(bench: Session, cause: str, sensor: str, votes: bool = True) -> None:
    await bench.focus(cause)
    await bypass(bench, sensor)
    if bench.project.sifs[bench.sif].reset == "manual":
        await bench.press_reset(bench.sif)
    await _fail(bench, cause, sensor, votes=votes)
    await bench.climb(cause, bench.others(cause, sensor))
    _still_bypassed(bench, sensor)


async def _most(bench: Session, cause: str, sensor: str) -> None:
    allowed = [other for other in _other_inputs(bench, cause, sensor) if can_bypass(bench.project, other)]
    bypassed = [sensor, *allowed[: _most_bypassed(bench.project, sensor) - 1]]
    await bench.focus(cause)
    for each in bypassed:
        await bypass(bench, each)
    await bench.climb(cause, bypassed)
    if bench.project.inputs[sensor].analog or bench.stimuli.control(sensor).bad_quality:
        await _fail(bench, cause, sensor)
    await bench.climb(cause, [other for other in bench.others(cause, sensor) if other not in bypassed])
    _still_bypassed(bench, sensor)


async def _others_failed(bench: Session, cause: str, sensor: str) -> None:
    await bench.focus(cause)
    await bypass(bench, sensor)
    for other in _other_inputs(bench, cause, sensor):
        await _fail(bench, cause, other)
    await _fail(bench, cause, sensor)
    _still_bypassed(bench, sensor)


async def _ends(bench: Session, cause: str, sensor: str) -> None:
    await bench.focus(cause)
    await bypass(bench, sensor)
    await bench.raise_alarm(cause, sensor)
    await bench.settle()
    await bench.set(f"{sensor}.bypass", 0)
    await _counts_again(bench, cause, sensor)


async def _counts_again(bench: Session, cause: str, sensor: str) -> None:
    if not await bench.check(cause) and not await bench.climb(cause, bench.others(cause, sensor)):
        raise CannotTrip(cause)


async def _keeps_latch(bench: Session, cause: str, sensor: str) -> None:
    bench.stimuli.require(f"{sensor}.bypass")
    await bench.focus(cause, latched=True)
    await bench.trip_cause(cause, sensor)
    await bypass(bench, sensor)
    await bench.ease()
    await bench.settle(hold=bench.latency)
    await bench.show_state(cause, tripped=True)
    await bench.set(f"{sensor}.bypass", 0)
    await bench.settle(hold=bench.latency)


async def _refused(bench: Session, cause: str, sensor: str) -> None:
    requirement = bench.project.causes[cause]
    bench.stimuli.require(f"{sensor}.bypass")
    others = [other for other in _other_inputs(bench, cause, sensor) if can_bypass(bench.project, other)]
    others.sort(key=lambda other: f"{other}.bypass" not in bench.profile.controls)
    first = others[: requirement.max_bypassed]
    await bench.focus(cause)
    for other in first:
        await bypass(bench, other)
    await bench.arrange(f"{sensor}.bypass", 1)
    if bench.oracle.channels[sensor].granted != NO:
        raise NotTestable(f"bypass_limit ends the other bypasses before {sensor} asks for one")
    rest = [other for other in bench.others(cause, sensor) if other not in first]
    # Where a second bypass would leave fewer than M, the sign of it is a trip on those alone.
    too_few = requirement.on_bypass == "exclude" and len(rest) < requirement.votes_needed
    await bench.climb(cause, [*rest, sensor] if too_few else [sensor, *rest])
    if not first:
        return
    # Room for it now must not grant a request that was refused.
    await bench.ease()
    for other in first:
        await bench.arrange(f"{other}.bypass", 0)
    if not await bench.rearm(cause):
        bench.evidence.leave_out(f"that a refused bypass of {sensor} must be asked for again")
        return
    await bench.climb(cause, [sensor, *bench.others(cause, sensor)])


async def _expires(bench: Session, cause: str, sensor: str) -> None:
    project = bench.project
    bench.stimuli.require(f"{sensor}.bypass")
    bench.refuse_long(project.bypass_limit)
    if project.on_bypass_limit == "alarm" and f"{sensor}.bypass_expired" not in bench.monitor.judged:
        raise NotTestable(f"the rig does not watch {sensor}.bypass_expired")
    await bench.focus(cause)
    await bypass(bench, sensor)
    granted = bench.last_step.latest
    await bench.raise_alarm(cause, sensor)
    await bench.settle()
    requirement = project.causes[cause]
    spare = requirement.on_bypass == "exclude" and requirement.votes_needed < len(requirement.sensors)
    if spare or requirement.on_bypass == "healthy":
        await bench.poise(cause, sensor)  # so that a bypass which ends early trips
    limit = project.bypass_limit + timer_slack(project.bypass_limit, project.scan) + bench.profile.sampling
    await bench.watch_until(granted + limit)
    bench.mark_step()
    if project.on_bypass_limit == "remove":
        await _counts_again(bench, cause, sensor)
    else:
        await bench.check(cause)
        await bench.climb(cause, bench.others(cause, sensor))
