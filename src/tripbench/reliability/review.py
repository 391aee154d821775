"""The design review: what is valid in a project, and yet likely to be a mistake."""

from collections.abc import Iterator

from tripbench.files.problems import Place
from tripbench.reliability import review_setpoints, review_timing
from tripbench.reliability.concern import Concern
from tripbench.reliability.rates import has_dangerous_data
from tripbench.reliability.targets import target_of
from tripbench.spec.credit import credited_outputs
from tripbench.spec.project import Cause, EffectGroup, MooN, Project, Sif
from tripbench.wording import first_few


def review(project: Project) -> list[Concern]:
    found = [*review_setpoints.concerns(project), *review_timing.concerns(project), *_unused(project)]
    for index, question in enumerate(project.open_questions):
        message = f"no run is complete until this is settled and deleted: {question}"
        found.append(Concern("open-question", ("open_questions", index), message))
    for tag, sif in project.sifs.items():
        if sif.reset == "auto":
            message = f"{tag} resets itself, so the plant can restart unattended; use reset: manual"
            found.append(Concern("automatic-reset", ("sifs", tag, "reset"), message))
        for name, cause in sif.causes.items():
            found += _cause(project, tag, name, cause)
        if target_of(sif).sil:
            found += [*_rated(tag, sif), *_unsupported(project, tag, sif)]
    return found


def _cause(project: Project, tag: str, name: str, cause: Cause) -> Iterator[Concern]:
    place = ("sifs", tag, "causes", name)
    read = name in project.causes_of or tag in project.causes_of
    if not project.sifs[tag].effects_of(cause) and not read:
        yield Concern("no-effect", place, f"{name} moves no output and no cause reads it; give it an effect")
    bypassable = [
        sensor
        for sensor in cause.sensors
        if sensor in project.inputs and all(project.causes[c].max_bypassed for c in project.causes_of[sensor])
    ]
    inhibiting = len(cause.sensors) - (cause.votes_needed - 1 if cause.on_bypass == "healthy" else 0)
    if inhibiting <= min(cause.max_bypassed, len(bypassable)):
        sensors = bypassable[0] if len(bypassable) == 1 else f"{inhibiting} of {first_few(bypassable)}"
        yield Concern(
            "bypass-inhibits",
            (*place, "max_bypassed"),
            f"bypassing {sensors} leaves {name} unable to trip {tag}; set max_bypassed: {inhibiting - 1},"
            " or plan other protection for that time",
        )


def _rated(tag: str, sif: Sif) -> Iterator[Concern]:
    place, target = ("sifs", tag), target_of(sif)
    effects = list(sif.all_effects())
    if sif.response_time is None and not (effects and all(effect.response_time for effect in effects)):
        yield Concern(
            "no-response-time", place, f"{tag} is SIL {target.sil} but has no response_time; add one"
        )
    if sif.test_interval is None:
        yield Concern(
            "no-test-interval", place, f"{tag} is SIL {target.sil} but has no test_interval; add one"
        )
    if sif.sil and sif.sil != target.sil:
        yield Concern(
            "sil-below-lopa",
            (*place, "sil"),
            f"{tag} states SIL {sif.sil}; its lopa needs SIL {target.sil}",
        )


def _unsupported(project: Project, tag: str, sif: Sif) -> Iterator[Concern]:
    place = ("sifs", tag)
    credited = credited_outputs(project, tag)
    votes: list[tuple[Place, MooN | None, list[str]]] = [
        ((*place, "causes", name, "vote"), cause.vote, [s for s in cause.sensors if s in project.inputs])
        for name, cause in sif.causes.items()
        if cause.credited
    ]
    votes.append(((*place, "effects_vote"), sif.effects_vote, credited))
    for index, entry in enumerate(sif.effects):
        if isinstance(entry, EffectGroup):
            members = [effect.tag for effect in entry.effects if effect.credited]
            votes.append(((*place, "effects", index, "vote"), entry.vote, members))
    for at, vote, devices in votes:
        bare = [each for each in devices if not _has_data(project, each)]
        if vote and vote.m == vote.n > 1 and bare:
            message = f"one failure defeats this {vote} vote in {tag}; add failure data for {first_few(bare)}"
            yield Concern("no-fault-tolerance", at, message)
    for output in credited:
        if project.outputs[output].energise_to_trip and not _has_data(project, output):
            yield Concern(
                "energise-to-trip",
                ("outputs", output, "energise_to_trip"),
                f"{output} needs power to trip {tag}; add its failure data, and its supply under support",
            )


def _has_data(project: Project, tag: str) -> bool:
    parts = (project.inputs.get(tag) or project.outputs[tag]).parts
    return bool(parts) and all(has_dangerous_data(project.parts[name]) for name in parts)


def _unused(project: Project) -> Iterator[Concern]:
    enabling = {cause.enabled_when for cause in project.causes.values()}
    for tag in project.inputs:
        if tag not in project.causes_of and tag not in enabling:
            yield Concern("unused-input", ("inputs", tag), f"no cause reads {tag}; use it or remove it")
    for tag, sifs in project.sifs_of.items():
        if not sifs:
            yield Concern("unused-output", ("outputs", tag), f"no SIF drives {tag}; use it or remove it")
