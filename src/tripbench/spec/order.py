from graphlib import TopologicalSorter

from tripbench.spec.project import Project


def evaluation_order(project: Project) -> list[str]:
    """Return the cause and SIF tags, each after all that it reads. Raises `graphlib.CycleError`."""
    sources, inputs = project.graph.sources, project.inputs
    reads = {tag: [s for s in sources[tag] if s not in inputs] for tag in (*project.causes, *project.sifs)}
    return list(TopologicalSorter(reads).static_order())
