"""Proof tests, cut down to what the statistics need. Tags are spelt as they were on the day."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple


class Suspect(NamedTuple):
    """What a failed test points at."""

    tag: str
    subsystem: str  # sensor, solver, final or unknown
    mode: str


@dataclass(frozen=True, slots=True)
class Outcome:
    test: str
    kind: str
    verdict: str
    day: date
    credits: Sequence[str] = ()
    suspects: Sequence[Suspect] = ()
    retest_of: str | None = None  # a run
    proves: Sequence[Sequence[str]] | None = None  # each a `records.model.Proof`; None if not stored


@dataclass(frozen=True, slots=True)
class ProofTest:
    run: str
    on_installed_solver: bool
    outcomes: Sequence[Outcome]
