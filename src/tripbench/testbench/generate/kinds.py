"""The table of the kinds of test, and the tests that it gives for a project."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import product

from tripbench.errors import InputError
from tripbench.spec.project import Project
from tripbench.testbench.bench.case import Case
from tripbench.testbench.bench.contract import Profile
from tripbench.testbench.generate import (
    bypass,
    combination,
    delay,
    duration,
    exploration,
    fault_tolerance,
    isolation,
    latch_reset,
    loss_of_signal,
    manual_trip,
    power_up,
    response_time,
    sweep,
    trip_point,
    valve,
    voting,
)
from tripbench.wording import nearest


@dataclass(frozen=True)
class Kind:
    cases: Callable[[Project, str, Profile], Iterable[Case]]  # gives the tests of one SIF
    by_default: bool = True  # if not, it runs only when `--kind` names it
    # Its place in a test of installed equipment, lowest first. Every trip frees a sticking valve, so the
    # timed tests come before anything else moves it.
    as_found_order: int = 0
    per_valve: bool = False  # a valve in several SIFs is tested once
    whole_plant: bool = False  # it moves the outputs of every SIF
    # It plays many sequences of steps. It runs after the simpler tests of every SIF, whose failures are
    # easier
    # to read, and on installed equipment only if `--kind` names it.
    sequences: bool = False
    timed: bool = False  # a pass reports a measured time
    quick_step: bool = False  # a person must apply its demand in one step
    nears_setpoint: bool = False  # it brings a sensor so near its setpoint that an early trip is its doing
    finds: tuple[str, ...] = ()  # the kinds of seeded defect that `mutate` tries it on first


KINDS = {
    "power-up": Kind(power_up.cases, as_found_order=1, whole_plant=True),
    "trip-point": Kind(
        trip_point.cases,
        as_found_order=-1,
        nears_setpoint=True,
        finds=("setpoint", "span", "direction", "deadband"),
    ),
    "voting": Kind(voting.cases, finds=("vote", "gate")),
    "isolation": Kind(isolation.cases, finds=("effect",)),
    "loss-of-signal": Kind(loss_of_signal.cases, finds=("fault",)),
    "bypass": Kind(bypass.cases, finds=("bypass",)),
    "latch-reset": Kind(latch_reset.cases, finds=("latch", "reset")),
    "manual-trip": Kind(manual_trip.cases, finds=("manual-trip",)),
    "delay": Kind(delay.cases, finds=("timer",)),
    "response-time": Kind(response_time.cases, as_found_order=-3, timed=True, quick_step=True),
    "valve-stroke": Kind(valve.strokes, as_found_order=-2, per_valve=True, timed=True),
    "partial-stroke": Kind(valve.partial_strokes, per_valve=True),
    "sweep": Kind(sweep.cases, sequences=True),
    "combination": Kind(combination.cases, sequences=True, whole_plant=True, finds=("combination",)),
    "duration": Kind(duration.cases, sequences=True, whole_plant=True, finds=("duration",)),
    "exploration": Kind(exploration.cases, sequences=True, whole_plant=True),
    "fault-tolerance": Kind(fault_tolerance.cases, by_default=False),
}
_NOT_GENERATED = Kind(lambda *_: ())


def kind_named(name: str) -> Kind:
    """Return the properties of a test's kind. A user's own test has the defaults."""
    return KINDS.get(name, _NOT_GENERATED)


def generate(
    project: Project,
    profile: Profile,
    sifs: Sequence[str] = (),
    kinds: Sequence[str] = (),
    *,
    as_found: bool = False,
) -> list[Case]:
    """Return the tests of these SIFs and kinds, or of all, in the order in which they run.

    A test that the rig cannot perform is included, so that it is recorded as skipped. `as_found` is for
    installed equipment: it changes the order, and leaves out what only a FAT may do. Raises `InputError` for
    an unknown SIF or kind.
    """
    chosen_sifs = _chosen(sifs, list(project.sifs), "--sif", "SIF of this project")
    usual = [name for name, kind in KINDS.items() if kind.by_default and not (as_found and kind.sequences)]
    chosen_kinds = [KINDS[name] for name in _chosen(kinds or usual, list(KINDS), "--kind", "kind of test")]
    if as_found:
        chosen_kinds.sort(key=lambda kind: kind.as_found_order)
    cases: dict[object, Case] = {}
    for sif, kind in sorted(product(chosen_sifs, chosen_kinds), key=lambda pair: pair[1].sequences):
        for case in kind.cases(project, sif, profile):
            if not (case.fat_only and as_found):
                cases.setdefault((case.kind, case.name) if kind.per_valve else len(cases), case)
    return list(cases.values())


def has_every_simple_kind(kinds: Sequence[str]) -> bool:
    """Return whether this choice leaves out none of the usual kinds, except perhaps those of sequences."""
    chosen = _chosen(kinds, list(KINDS), "--kind", "kind of test")
    return all(name in chosen for name, kind in KINDS.items() if kind.by_default and not kind.sequences)


def _chosen(asked: Sequence[str], known: Sequence[str], flag: str, what: str) -> list[str]:
    by_key = {name.casefold(): name for name in known}
    wanted = set()
    for text in asked:
        for name in [text] if text.casefold() in by_key else map(str.strip, text.split(",")):
            if name.casefold() not in by_key:
                near = nearest(name, known)
                remedy = f"did you mean {near}?" if near else f"choose from {', '.join(known[:12])}"
                raise InputError(f"{flag} {name}: that is no {what}; {remedy}")
            wanted.add(by_key[name.casefold()])
    return [name for name in known if name in wanted or not asked]
