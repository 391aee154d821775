"""Checks every reference in a project, and gives each the spelling of its definition."""

from typing import TypeVar

from tripbench.files.problems import Place, Problems
from tripbench.spec.project import Cause, Device, Effect, EffectGroup, Project, Sif
from tripbench.spec.tags import Names

_D = TypeVar("_D", bound=Device)


class References:
    def __init__(self, tags: Names, parts: Names, problems: Problems) -> None:
        self._tags = tags
        self._parts = parts
        self._problems = problems

    def resolved(self, project: Project) -> Project:
        """Call this before `project.causes` is first used: a copy keeps that index."""
        return project.model_copy(
            update={
                "inputs": {tag: self._device(one, ("inputs", tag)) for tag, one in project.inputs.items()},
                "outputs": {tag: self._device(one, ("outputs", tag)) for tag, one in project.outputs.items()},
                "sifs": {tag: self._sif(sif, ("sifs", tag)) for tag, sif in project.sifs.items()},
            }
        )

    def _device(self, device: _D, place: Place) -> _D:
        parts = self._parts.resolve_all(device.parts, ["part"], (*place, "parts"))
        return device if parts == device.parts else device.model_copy(update={"parts": parts})

    def _sif(self, sif: Sif, place: Place) -> Sif:
        seen: set[str] = set()
        effects = tuple(
            self._group(entry, (*place, "effects", index), seen)
            if isinstance(entry, EffectGroup)
            else self._effect(entry, (*place, "effects", index), seen)
            for index, entry in enumerate(sif.effects)
        )
        causes = {tag: self._cause(cause, (*place, "causes", tag), seen) for tag, cause in sif.causes.items()}
        solver = self._parts.resolve_all(sif.solver, ["part"], (*place, "solver"))
        support = self._parts.resolve_all(sif.support, ["part"], (*place, "support"))
        return sif.model_copy(
            update={"effects": effects, "causes": causes, "solver": solver, "support": support}
        )

    def _group(self, group: EffectGroup, place: Place, seen: set[str]) -> EffectGroup:
        effects = (
            self._effect(one, (*place, "effects", index), seen) for index, one in enumerate(group.effects)
        )
        return group.model_copy(update={"effects": tuple(effects)})

    def _effect(self, effect: Effect, place: Place, seen: set[str]) -> Effect:
        tag = self._tags.resolve(effect.tag, ["output"], place)
        self._once(tag, place, seen)
        return effect if tag == effect.tag else effect.model_copy(update={"tag": tag})

    def _once(self, tag: str, place: Place, seen: set[str]) -> None:
        if tag in seen:
            self._problems.add(place, f"{tag} is listed twice; remove one")
        seen.add(tag)

    def _cause(self, cause: Cause, place: Place, sif_effects: set[str]) -> Cause:
        sensors = self._tags.resolve_all(cause.sensors, ["input", "cause", "SIF"], (*place, "sensors"))
        seen: set[str] = set()
        for index, sensor in enumerate(sensors):
            self._once(sensor, (*place, "sensors", index), seen)
        update: dict[str, object] = {"sensors": sensors}
        if cause.enabled_when is not None:
            update["enabled_when"] = self._tags.resolve(
                cause.enabled_when, ["input"], (*place, "enabled_when")
            )
        if cause.effects is not None:
            update["effects"] = effects = self._tags.resolve_all(
                cause.effects, ["output"], (*place, "effects")
            )
            seen = set()
            for index, tag in enumerate(effects):
                at = (*place, "effects", index)
                self._once(tag, at, seen)
                if tag not in sif_effects and self._problems.clean(at):
                    self._problems.add(
                        at, f"{tag} is not an effect of {place[1]}; add it there or remove it here"
                    )
        return cause.model_copy(update=update)
