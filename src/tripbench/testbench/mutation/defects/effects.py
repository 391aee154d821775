"""Which outputs a trip moves."""

from collections.abc import Iterator
from functools import partial

from tripbench.logic.blocks import Scheduler
from tripbench.logic.latch import MANUAL_TRIP, Coil, Latch
from tripbench.spec.project import Effect, Project
from tripbench.testbench.bench.layout import nearest_sifs
from tripbench.testbench.mutation.seeding import Build, Defect, with_block, with_setting

_MOST_EXTRA = 4


class _ReleasedByEither(Coil):
    """Set and reset coils in each SIF, so that the last to act wins."""

    _holders_before = 0
    _released = False

    def safe(self) -> bool:
        if len(self.holders) != self._holders_before:
            self._released = len(self.holders) < self._holders_before
            self._holders_before = len(self.holders)
        return super().safe() and not self._released


def _demanding(sif: str, reason: str, effects: list[Effect]) -> Build:
    class WrongEffects(Latch):
        def update(self, scan: Scheduler) -> None:
            self.effects[reason] = effects
            super().update(scan)

    return with_block("latch", sif, WrongEffects)


def _not_latched(sif: str, output: str) -> Build:
    class OutputFollowsCause(Latch):
        def update(self, scan: Scheduler) -> None:
            super().update(scan)
            if not self.reasons():
                self._coils[output].holders.discard(self.tag)
                scan.wake((self._coils[output],))

    return with_block("latch", sif, OutputFollowsCause)


def defects(project: Project, sif: str) -> Iterator[Defect]:
    make, requirements = partial(Defect, sif, "effect"), project.sifs[sif]
    effects = list(requirements.all_effects())
    for effect in effects:
        output, rest = effect.tag, [other for other in effects if other is not effect]
        sharers = project.sifs_of[output]
        shared = len(sharers) > 1
        what = (
            f"{output} follows its other SIFs, but not {sif}" if shared else f"{sif} does not trip {output}"
        )
        yield make(what, with_setting(sif, effects=tuple(rest)))
        build = _demanding(sif, MANUAL_TRIP, rest)
        yield Defect(sif, "manual-trip", f"The manual trip of {sif} misses {output}", build)
        if requirements.reset == "manual":
            build = _not_latched(sif, output)
            yield Defect(sif, "latch", f"{output} follows the causes of {sif}, not its latch", build)
        if sharers[0] == sif:
            inverted = with_setting(output, energise_to_trip=not project.outputs[output].energise_to_trip)
            yield make(f"{output} is inverted", inverted)
            if shared:
                build = with_block("coil", output, _ReleasedByEither)
                yield make(f"{output} goes normal when any one of its SIFs clears", build, (sharers[1],))
        if len(requirements.causes) == 1 and not rest:
            continue  # the one cause missing the one effect is the defect above
        for tag, cause in requirements.causes.items():
            own = requirements.effects_of(cause)
            if effect in own:
                yield make(
                    f"{tag} does not trip {output}", _demanding(sif, tag, [e for e in own if e is not effect])
                )
            else:
                yield make(f"{tag} also trips {output}", _demanding(sif, tag, [*own, effect]))
    foreign = {
        e.tag: other for other in nearest_sifs(project, sif) for e in project.sifs[other].all_effects()
    }
    for output in [tag for tag in foreign if sif not in project.sifs_of[tag]][:_MOST_EXTRA]:
        build = with_setting(sif, effects=(*effects, Effect(tag=output)))
        yield make(f"{sif} also trips {output}", build, (foreign[output],))
