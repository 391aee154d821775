"""The design review of setpoints."""

import math
from collections.abc import Iterator

from tripbench.files.problems import Place
from tripbench.reliability.concern import Concern
from tripbench.spec.project import Cause, Input, Project
from tripbench.wording import first_few

_ROUNDING = 1e-9  # of the span


def concerns(project: Project) -> Iterator[Concern]:
    for tag, cause in project.causes.items():
        sensors = {
            s: project.inputs[s] for s in cause.sensors if s in project.inputs and project.inputs[s].analog
        }
        if cause.setpoint is not None and sensors:
            yield from _setpoint(tag, cause, cause.setpoint, sensors, _place(project, tag))
    reported: set[Place] = set()
    for tag, device in project.inputs.items():
        for concern in _no_healthy_value(project, tag, device) if device.analog else ():
            if concern.place not in reported:
                reported.add(concern.place)
                yield concern


def _uncertainty(cause: Cause, sensor: Input) -> float:
    """Random terms add in quadrature and biases directly. With no terms, it is the cause's tolerance."""
    terms = cause.uncertainty
    if terms is None or not (terms.random or terms.bias):
        return cause.tolerance_on(sensor)
    return math.hypot(*terms.random) + sum(map(abs, terms.bias))


def _place(project: Project, cause: str) -> Place:
    return "sifs", project.sif_of[cause], "causes", cause


def _setpoint(
    tag: str, cause: Cause, setpoint: float, sensors: dict[str, Input], place: Place
) -> Iterator[Concern]:
    at = (*place, "above" if cause.direction > 0 else "below")
    if outside := [name for name, each in sensors.items() if not each.range[0] <= setpoint <= each.range[1]]:
        message = (
            f"{tag} trips at {setpoint:g}, outside the range of {first_few(outside)}; change one of them"
        )
        yield Concern("setpoint-out-of-range", at, message)
    if cause.pre_alarm is not None and cause.direction * (cause.pre_alarm - setpoint) >= 0:
        message = (
            f"the pre-alarm of {tag} at {cause.pre_alarm:g} does not come before its trip at {setpoint:g}"
        )
        yield Concern("pre-alarm-beyond-trip", (*place, "pre_alarm"), message)
    if (limit := cause.analytical_limit) is not None:
        margin = cause.direction * (limit - setpoint)
        sensor = max(sensors.values(), key=lambda each: _uncertainty(cause, each))
        error = _uncertainty(cause, sensor)
        if margin <= error + _ROUNDING * sensor.span:
            side = "below" if cause.direction > 0 else "above"
            nearest = limit - cause.direction * error
            yield Concern(
                "setpoint-near-limit",
                at,
                f"{tag} trips at {setpoint:g} with an uncertainty of {error:.4g}, so the process can"
                f" reach its analytical limit of {limit:g}; set it {side} {nearest:.6g}",
            )


def _no_healthy_value(project: Project, tag: str, device: Input) -> Iterator[Concern]:
    """Causes under different permissives may never apply together, so each permissive is judged apart."""
    readers = {name: project.causes[name] for name in project.causes_of.get(tag, ())}
    for enabler in dict.fromkeys(cause.enabled_when for cause in readers.values()):
        lows, highs = [(device.range[0], "")], [(device.range[1], "")]
        for name, cause in readers.items():
            if cause.setpoint is not None and cause.enabled_when in (None, enabler):
                clears = cause.setpoint - cause.direction * cause.deadband
                (highs if cause.direction > 0 else lows).append((clears, name))
        (low, low_cause), (high, high_cause) = max(lows), min(highs)
        if high - low <= _ROUNDING * device.span:
            reasons = [
                f"{low_cause} clears above {low:g}" if low_cause else f"its range starts at {low:g}",
                f"{high_cause} clears below {high:g}" if high_cause else f"its range ends at {high:g}",
            ]
            message = f"{tag} has no healthy value: {' and '.join(reasons)}; change a setpoint or deadband"
            yield Concern("no-healthy-value", _place(project, high_cause or low_cause), message)
