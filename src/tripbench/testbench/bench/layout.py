"""Which tags of a project belong together."""

from collections.abc import Iterator

from tripbench.spec.project import Cause, Project, Switch, Threshold


def wired_initiators(project: Project, cause: str) -> dict[str, Threshold | Switch]:
    """Return the initiators of a cause that are inputs, by tag."""
    return {
        tag: each for tag, each in project.initiators[cause].items() if isinstance(each, Threshold | Switch)
    }


def wired_sensors(project: Project, sif: str) -> Iterator[tuple[str, Cause, str]]:
    """Yield the tag of each cause of the SIF, the cause, and the tag of each input that votes in it."""
    for tag, cause in project.sifs[sif].causes.items():
        for sensor in project.inputs_of(tag):
            yield tag, cause, sensor


def sif_inputs(project: Project, *sifs: str) -> list[str]:
    """Return the inputs that these SIFs vote on, each once."""
    return list(dict.fromkeys(sensor for sif in sifs for _, _, sensor in wired_sensors(project, sif)))


def owners(project: Project, tag: str) -> list[str]:
    """Return the SIFs that an input, cause, SIF or output belongs to."""
    if tag in project.inputs:
        return [project.sif_of[cause] for cause in project.causes_of.get(tag, ())]
    return project.sifs_of.get(tag, [project.sif_of.get(tag, tag)])


def nearest_sifs(project: Project, sif: str, most: int = 2) -> list[str]:
    """Return the SIFs next to this one in the file. A line copied by mistake usually comes from there."""
    tags = list(project.sifs)
    index, reach = tags.index(sif), most // 2
    near = dict.fromkeys(tags[(index + offset) % len(tags)] for offset in range(-reach, reach + 1))
    return [tag for tag in near if tag != sif]
