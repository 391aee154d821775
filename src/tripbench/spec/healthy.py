"""The values at which the plant runs normally."""

from tripbench.spec.project import Input, Project, Threshold

_VALID_MARGIN = 0.05  # mA
SATURATION = (3.8, 20.5)  # mA, NAMUR NE 43


def valid_values(device: Input) -> tuple[float, float]:
    """Return the lowest and highest value that a transmitter can give without reading as a fault."""
    lowest = max(SATURATION[0], device.fault_below + _VALID_MARGIN)
    highest = min(SATURATION[1], device.fault_above - _VALID_MARGIN)
    first, second = device.from_current(lowest), device.from_current(highest)
    return min(first, second), max(first, second)


def healthy_values(project: Project) -> dict[str, float]:
    """Return a value for each input that is as far as possible from its trips and pre-alarms."""
    values = {}
    for tag, device in project.inputs.items():
        if device.analog:
            values[tag] = _healthy_analog(project, tag)
        else:
            only_enables = project.graph.readers[tag] and tag not in project.causes_of
            values[tag] = 1.0 if only_enables else float(1 - device.trip_when)
    return values


def _healthy_analog(project: Project, tag: str) -> float:
    device, by_cause = project.inputs[tag], project.thresholds_on(tag)
    trips = list(by_cause.values())
    always = [trip for cause, trip in by_cause.items() if project.causes[cause].enabled_when is None]
    valid = valid_values(device)
    in_range = max(valid[0], device.range[0]), min(valid[1], device.range[1])
    # A crowded range may have no room. Give up the pre-alarms, then the range, then the gated causes.
    with_pre_alarms = [*trips, *map(Threshold.for_pre_alarm, trips)]
    attempts = (in_range, with_pre_alarms), (in_range, trips), (valid, trips), (in_range, always)
    for (low, high), avoided in attempts:
        for each in avoided:
            edge = each.setpoint - each.direction * (each.deadband + each.tolerance)
            low, high = (low, min(high, edge)) if each.direction > 0 else (max(low, edge), high)
        if low < high:
            break
    return float(f"{(low + high) / 2:.9g}")
