"""The causes and devices that count towards a SIF's SIL."""

from tripbench.spec.project import Cause, Project


def credited_causes(project: Project, sif: str) -> dict[str, Cause]:
    return {tag: cause for tag, cause in project.sifs[sif].causes.items() if cause.credited}


def credited_inputs(project: Project, sif: str) -> list[str]:
    """Return the sensors and `enabled_when` inputs of a SIF's credited causes, through any cascade."""
    reached = project.graph.upstream(
        [sif], along=lambda tag, source: tag not in project.sifs or project.causes[source].credited
    )
    return [tag for tag in reached if tag in project.inputs]


def credited_outputs(project: Project, sif: str) -> list[str]:
    return [effect.tag for effect in project.sifs[sif].all_effects() if effect.credited]
