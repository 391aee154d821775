"""Which entry of one project is which entry of another."""

from collections.abc import Iterable, Mapping
from typing import Any, TypeVar

from tripbench.difference.fields import changed_keys
from tripbench.spec.project import DEFAULT_BETA, Cause, Device, Effect, EffectGroup, MooN, Project, Sif

_D = TypeVar("_D", bound=Device)


def cause_defaults(project: Project, tag: str) -> dict[str, Any]:
    """Return the values that apply to the keys which a cause leaves out."""
    cause, sif = project.causes[tag], project.sifs[project.sif_of[tag]]
    tolerances = {threshold.tolerance for threshold in project.thresholds_of(tag)}
    beta = DEFAULT_BETA if len(cause.sensors) > 1 else 0.0
    return {
        "vote": MooN(1, len(cause.sensors)),
        "effects": tuple(effect.tag for effect in sif.all_effects()),
        "tolerance": tolerances.pop() if len(tolerances) == 1 else None,
        "beta": beta,
        "beta_d": (beta if cause.beta is None else cause.beta) / 2,
    }


def retagged(old: Project, new: Project) -> tuple[Project, dict[str, str]]:
    """`old` written with the tags of `new`, and the earlier tag of each entry that was renamed."""
    tags: dict[str, str] = {}
    for section in ("inputs", "outputs", "sifs", "causes"):
        tags |= _matches(getattr(old, section), getattr(new, section))
    # A tag that another kind of entry had before cannot be taken over without confusing the two.
    used = {tag.casefold() for tag in (*old.inputs, *old.outputs, *old.sifs, *old.causes)}
    tags = {
        then: now
        for then, now in tags.items()
        if then.casefold() == now.casefold() or now.casefold() not in used
    }
    parts = _matches(old.parts, new.parts)
    rewritten = _Retagger(tags, parts).project(old)
    while twins := _twin_causes(rewritten, new, used):
        tags |= twins
        rewritten = _Retagger(tags, parts).project(old)
    return rewritten, {now: then for then, now in tags.items() if then.casefold() != now.casefold()}


def _matches(old: Mapping[str, Any], new: Mapping[str, Any]) -> dict[str, str]:
    """The new tag of each old entry: the same one, or one that `formerly` links it to in either project."""
    unmatched = {tag.casefold(): tag for tag in new}
    found = {tag: unmatched.pop(tag.casefold()) for tag in old if tag.casefold() in unmatched}
    heirs = {a.casefold(): key for key, tag in unmatched.items() for a in getattr(new[tag], "formerly", ())}
    for tag in [tag for tag in old if tag not in found]:
        earlier = [former.casefold() for former in getattr(old[tag], "formerly", ())]
        if key := next((key for key in (heirs.get(tag.casefold()), *earlier) if key in unmatched), None):
            found[tag] = unmatched.pop(key)
    return found


def _twin_causes(old: Project, new: Project, used: set[str]) -> dict[str, str]:
    """A cause has no `formerly`. It was renamed if its SIF gained one that says exactly the same."""
    twins = {}
    for name in old.sifs.keys() & new.sifs.keys():
        before, after = old.sifs[name], new.sifs[name]
        gained = {t: c for t, c in after.causes.items() if t not in old.causes and t.casefold() not in used}
        for tag in [tag for tag in before.causes if tag not in new.causes]:
            cause = before.causes[tag]
            for other, twin in gained.items():
                defaults = cause_defaults(old, tag), cause_defaults(new, other)
                if not any(changed_keys(cause, twin, apart=("description",), defaults=defaults)):
                    twins[tag] = other
                    del gained[other]
                    break
    return twins


class _Retagger:
    def __init__(self, tags: Mapping[str, str], parts: Mapping[str, str]) -> None:
        self._tags, self._parts = tags, parts

    def project(self, project: Project) -> Project:
        return project.edited(
            parts={self._parts.get(name, name): part for name, part in project.parts.items()},
            inputs={self._tag(tag): self._device(each) for tag, each in project.inputs.items()},
            outputs={self._tag(tag): self._device(each) for tag, each in project.outputs.items()},
            sifs={self._tag(tag): self._sif(each) for tag, each in project.sifs.items()},
        )

    def _tag(self, tag: str) -> str:
        return self._tags.get(tag, tag)

    def _named(self, parts: Iterable[str]) -> tuple[str, ...]:
        return tuple(self._parts.get(name, name) for name in parts)

    def _device(self, device: _D) -> _D:
        return device.model_copy(update={"parts": self._named(device.parts)})

    def _sif(self, sif: Sif) -> Sif:
        return sif.model_copy(
            update={
                "causes": {self._tag(tag): self._cause(cause) for tag, cause in sif.causes.items()},
                "effects": tuple(map(self._effect, sif.effects)),
                "solver": self._named(sif.solver),
                "support": self._named(sif.support),
            }
        )

    def _effect(self, entry: Effect | EffectGroup) -> Effect | EffectGroup:
        if isinstance(entry, EffectGroup):
            return entry.model_copy(update={"effects": tuple(map(self._effect, entry.effects))})
        return entry.model_copy(update={"tag": self._tag(entry.tag)})

    def _cause(self, cause: Cause) -> Cause:
        return cause.model_copy(
            update={
                "sensors": tuple(map(self._tag, cause.sensors)),
                "effects": cause.effects and tuple(map(self._tag, cause.effects)),
                "enabled_when": cause.enabled_when and self._tag(cause.enabled_when),
            }
        )
