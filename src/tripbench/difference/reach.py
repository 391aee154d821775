"""Which SIFs depend on an entry, in either of two versions of a project."""

from collections import defaultdict

from tripbench.spec.project import Project


class Reach:
    def __init__(self, *projects: Project) -> None:
        self._sifs = {tag for project in projects for tag in project.sifs}
        self._feeds: dict[str, set[str]] = defaultdict(set)
        self._drivers: dict[str, set[str]] = defaultdict(set)
        self._users: dict[str, set[str]] = defaultdict(set)
        for project in projects:
            self._add(project)

    def _add(self, project: Project) -> None:
        for tag, cause in project.causes.items():
            self._feeds[tag].add(project.sif_of[tag])
            for source in filter(None, (*cause.sensors, cause.enabled_when)):
                self._feeds[source].add(tag)
        for tag, sifs in project.sifs_of.items():
            self._drivers[tag].update(sifs)
        for tag, device in (*project.inputs.items(), *project.outputs.items()):
            for part in device.parts:
                self._users[part].add(tag)
        for tag, sif in project.sifs.items():
            for part in (*sif.solver, *sif.support):
                self._users[part].add(tag)

    def of(self, tag: str) -> set[str]:
        """The SIFs that drive an output, or that an input, cause or SIF can trip or hold off."""
        seen, waiting = {tag}, [tag]
        while waiting:
            fresh = self._feeds[waiting.pop()] - seen
            seen |= fresh
            waiting += fresh
        return (seen & self._sifs) | self._drivers[tag]

    def of_part(self, name: str) -> set[str]:
        return {sif for tag in self._users[name] for sif in self.of(tag)}
