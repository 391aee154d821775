"""The design review of response times."""

from collections.abc import Iterator

from tripbench.reliability.concern import Concern
from tripbench.spec.order import evaluation_order
from tripbench.spec.project import Budget, Effect, Project, Sif
from tripbench.units import show_duration


def concerns(project: Project) -> Iterator[Concern]:
    detection = _detection_times(project)
    for tag, sif in project.sifs.items():
        yield from dict.fromkeys(each for effect in sif.all_effects() for each in _budget(tag, sif, effect))
        for name, cause in sif.causes.items():
            for effect in sif.effects_of(cause):
                output, limit = project.outputs[effect.tag], effect.response_time or sif.response_time
                times = {
                    **detection[name],
                    "scan": project.scan,
                    "after": effect.after,
                    "travel": max(output.travel, output.max_travel or 0),
                    "operator": (sif.operator.time or 0) if sif.operator else 0,
                }
                if limit and sum(times.values()) > limit:
                    message = f"{name} to {effect.tag} takes {_excess(times, limit)}"
                    yield Concern("too-slow", ("sifs", tag, "causes", name), message)


def _detection_times(project: Project) -> dict[str, dict[str, int]]:
    """The lag and delay on the slowest path to each cause and SIF."""
    found = {tag: {"lag": device.lag, "delay": 0} for tag, device in project.inputs.items()}
    for tag in evaluation_order(project):
        cause = project.causes.get(tag)
        sources = [found[each] for each in (cause.sensors if cause else project.sifs[tag].causes)]
        slowest = max(sources, key=lambda times: sum(times.values()), default={"lag": 0, "delay": 0})
        found[tag] = {**slowest, "delay": slowest["delay"] + (cause.delay if cause else 0)}
    return found


def _budget(tag: str, sif: Sif, effect: Effect) -> Iterator[Concern]:
    own, limit = effect.budget or Budget(), effect.response_time or sif.response_time
    shares = {
        key: (getattr(sif.budget, key) if getattr(own, key) is None else getattr(own, key)) or 0
        for key in ("sensor", "solver", "final")
    }
    if limit and sum(shares.values()) > limit:
        whose = f"{effect.tag} in {tag}" if effect.budget or effect.response_time else tag
        place = ("sifs", tag, "effects" if effect.budget else "budget")
        yield Concern("budget-too-large", place, f"the budgets of {whose} add up to {_excess(shares, limit)}")


def _excess(times: dict[str, int], limit: int) -> str:
    terms = ", ".join(f"{name} {show_duration(time)}" for name, time in times.items() if time)
    return f"{show_duration(sum(times.values()))} ({terms}), over the response time of {show_duration(limit)}"
