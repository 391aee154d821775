"""What an exported matrix says: a row of values by key for each cause, device and SIF."""

from collections.abc import Iterable, Iterator
from typing import Any, assert_never

from tripbench.importer.exported_layout import DIRECTIONS, MANUAL_TRIP
from tripbench.spec.project import Cascade, Effect, Initiator, Project, Switch, Threshold
from tripbench.units import write_duration

Row = dict[str, Any]
_ANALOG_ONLY = ("range", "reverse", "fault_below", "fault_above", "fault_delay", "lag")


def cause_rows(project: Project) -> Iterator[tuple[Row, dict[str, str]]]:
    """Yield each cause's row, with its marks (X or T) by the tag of the output."""
    for name, sif in project.sifs.items():
        for tag, cause in sif.causes.items():
            row = cause.model_dump(mode="json") | {
                "sif": name,
                "cause": tag,
                "sensors": ("\n" if any("," in each for each in cause.sensors) else ", ").join(cause.sensors),
                "vote": f"{cause.votes_needed}oo{len(cause.sensors)}",
                "deadband": cause.deadband or None,
                **_trip_level(project.initiators[tag].values()),
            }
            yield row, {effect.tag: _mark(effect) for effect in sif.effects_of(cause)}
        demanded = {effect.tag for cause in sif.causes.values() for effect in sif.effects_of(cause)}
        if rest := {effect.tag: _mark(effect) for effect in sif.all_effects() if effect.tag not in demanded}:
            yield {"sif": name, "cause": MANUAL_TRIP, "description": "Only by manual trip or power-up"}, rest


def _trip_level(initiators: Iterable[Initiator]) -> Row:
    """Return a cause's setpoint and direction, if it has them, and its unit, if its inputs agree on one."""
    row: Row = {}
    units = set()
    for each in initiators:
        match each:
            case Threshold():
                side = "above" if each.direction > 0 else "below"
                row = {"setpoint": each.setpoint, "direction": DIRECTIONS[side]}
                units.add(each.device.unit)
            case Switch():
                units.add(each.device.unit)
            case Cascade():
                pass
            case _:
                assert_never(each)
    units.discard("")
    return row | {"unit": units.pop() if len(units) == 1 else ""}


def _mark(effect: Effect) -> str:
    return f"T {write_duration(effect.after)}" if effect.after else "X"


def device_rows(project: Project) -> Iterator[Row]:
    for tag, device in project.inputs.items():
        keys = device.model_dump(mode="json", exclude={"trip_when"} if device.analog else set(_ANALOG_ONLY))
        yield keys | {"tag": tag, "io_type": "AI" if device.analog else "DI"}
    for tag, output in project.outputs.items():
        yield output.model_dump(mode="json") | {"tag": tag, "io_type": "DO"}


def sif_rows(project: Project) -> Iterator[Row]:
    for tag, sif in project.sifs.items():
        yield sif.model_dump(mode="json", exclude={"causes", "effects"}) | {"sif": tag}
        for effect in sif.all_effects():
            if effect.response_time is not None or effect.budget:
                yield effect.model_dump(mode="json") | {"sif": tag, "effect": effect.tag}


def settings_row(project: Project) -> Row:
    keys = project.model_dump(mode="json", exclude={"parts", "inputs", "outputs", "sifs"})
    return keys | {"id": "" if project.id == project.name else project.id}
