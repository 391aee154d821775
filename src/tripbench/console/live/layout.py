"""What the page needs of the project to draw its matrix."""

from typing import Any

from tripbench.field.kinds import KINDS, LINK_KINDS, targets
from tripbench.spec.project import Cause, Project, Sif
from tripbench.units import show_duration


def layout_of(project: Project) -> dict[str, Any]:
    kinds = targets(project)
    return {
        "bypass_limit": show_duration(project.bypass_limit),
        "faults": {**{kind: list(faults) for kind, faults in KINDS.items()}, "link": list(LINK_KINDS)},
        "inputs": [
            {
                "tag": tag,
                "description": device.description,
                "unit": device.unit,
                "range": device.range if device.analog else None,
                "device": kinds[tag],
            }
            for tag, device in project.inputs.items()
        ],
        "outputs": [
            {"tag": tag, "description": device.description, "kind": device.kind, "device": kinds[tag]}
            for tag, device in project.outputs.items()
        ],
        "sifs": [
            {
                "tag": tag,
                "description": sif.description,
                "sil": sif.sil,
                "reset": sif.reset,
                "effects": [effect.tag for effect in sif.all_effects()],
                "causes": [_cause(name, cause, sif) for name, cause in sif.causes.items()],
            }
            for tag, sif in project.sifs.items()
        ],
    }


def _cause(tag: str, cause: Cause, sif: Sif) -> dict[str, Any]:
    return {
        "tag": tag,
        "description": cause.description,
        "sensors": cause.sensors,
        "vote": f"{cause.votes_needed}oo{len(cause.sensors)}",
        "above": cause.above,
        "below": cause.below,
        "delay": show_duration(cause.delay) if cause.delay else None,
        "effects": [
            {"tag": effect.tag, "after": show_duration(effect.after) if effect.after else None}
            for effect in sif.effects_of(cause)
        ],
    }
