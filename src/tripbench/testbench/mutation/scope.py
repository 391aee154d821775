"""Cuts a project down to the SIFs that some tests can move, so that a large plant is as quick to test."""

from collections.abc import Iterable
from dataclasses import replace

from tripbench.spec.graph import DependencyGraph
from tripbench.spec.project import Project
from tripbench.spec.signals import project_signals
from tripbench.testbench.bench.contract import Profile

_MOST_NEIGHBOURS = 6


class Scopes:
    def __init__(self, project: Project, profile: Profile) -> None:
        self._project = project
        self._profile = profile
        self._signals = project_signals(project)
        self._position = {tag: n for n, tag in enumerate([*project.sifs, *project.inputs, *project.outputs])}
        # A SIF is kept or left out as a whole, so here it stands for its causes.
        sources, sif_of = project.graph.sources, project.sif_of
        self._graph = DependencyGraph(
            {
                sif: [sif_of.get(s, s) for cause in sources[sif] for s in sources[cause]]
                for sif in project.sifs
            }
        )

    def neighbours(self, sif: str) -> list[str]:
        """The nearest SIFs that share a sensor or an output with it, feed it, or are fed by it."""
        project, position = self._project, self._position
        sources, readers = self._graph.sources[sif], self._graph.readers
        found = {*readers[sif], *(project.sifs.keys() & sources)}
        found.update(reader for source in sources for reader in readers[source])
        for effect in project.sifs[sif].all_effects():
            found.update(project.sifs_of[effect.tag])
        nearest = sorted(found - {sif}, key=lambda tag: (abs(position[tag] - position[sif]), position[tag]))
        return nearest[:_MOST_NEIGHBOURS]

    def moved_by(self, signals: Iterable[str]) -> set[str]:
        """The SIFs that these signals can trip, and those whose resets they are."""
        tripping, resetting = set(), set()
        for name in signals:
            signal, control = self._signals[name], self._profile.controls.get(name)
            if signal.attribute == "reset":
                resetting.add(signal.tag)
            else:
                tripping.add(signal.tag)
                if control:
                    tripping.update(wire.signal.tag for wire in control.shared_with)
        return resetting | (self._project.sifs.keys() & self._graph.downstream(tripping))

    def part(self, sifs: Iterable[str]) -> tuple[Project, Profile]:
        """Return a project of these SIFs and all that they read, and the rig's profile cut down to match."""
        project, profile = self._project, self._profile
        tags = set(self._graph.upstream(sifs))
        tags |= {e.tag for tag in tags & project.sifs.keys() for e in project.sifs[tag].all_effects()}
        ordered = sorted(tags, key=self._position.__getitem__)
        sections = {name: getattr(project, name) for name in ("inputs", "outputs", "sifs")}
        part = project.edited(
            **{name: {t: all_[t] for t in ordered if t in all_} for name, all_ in sections.items()}
        )
        signals = project_signals(part)
        controls = {
            name: replace(
                control, shared_with=tuple(w for w in control.shared_with if w.signal.name in signals)
            )
            for name in signals
            if (control := profile.controls.get(name))
        }
        watched, asked = profile.watched.intersection(signals), profile.asked.intersection(signals)
        return part, replace(profile, controls=controls, watched=watched, asked=asked)
