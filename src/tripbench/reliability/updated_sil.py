"""A SIF recalculated with the rates that the plant has shown, and the test interval that keeps its target."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cache

from tripbench.reliability.sil import SifResult, verify_sif
from tripbench.reliability.statistics import RateEstimate
from tripbench.spec.project import Project
from tripbench.units import HOUR, hours

_SHORTEST = 24  # hours


@dataclass(slots=True)
class UpdatedSil:
    """A SIL of 0 means that none is earned. None means that a figure cannot be calculated."""

    sil_target: int | None
    pfd_design: float | None
    sil_design: int | None
    test_interval_hours: float | None
    pfd_updated: float | None = None
    sil_updated: int | None = None
    meets_target: bool | None = None
    max_test_interval_hours: float | None = None
    advice: str = ""
    warnings: list[str] = field(default_factory=list)

    @property
    def falls_short(self) -> bool:
        """Its target is missed, or cannot be shown to be met."""
        return self.sil_target is not None and not self.meets_target


def update_sil(
    project: Project,
    tag: str,
    estimates: Mapping[str, RateEstimate],
    rates: Mapping[str, float],
    *,
    in_doubt: bool,
) -> UpdatedSil:
    """`in_doubt` says that the SIF has a failure which is in none of the rates."""
    own = project.sifs[tag].test_interval
    design = verify_sif(project, tag, exact=False)
    found = UpdatedSil(design.target.sil, design.pfd, design.sil, hours(own) if own else None)
    parts = {name: estimates[name] for name in design.parts}
    if in_doubt:
        found.warnings.append("It has an unassigned failure, which these figures leave out. Classify it.")
    if refuted := [name for name, part in parts.items() if part.du_failures and part.assumed == 0]:
        found.advice = f"Unknown: {', '.join(refuted)} failed, though its assumed rate is zero."
        return found
    if fixed := [name for name, part in parts.items() if part.du_failures and part.assumed is None]:
        found.warnings.append(f"{', '.join(fixed)} failed, but has no hourly rate to update. Review its PFD.")

    method = project.method
    updated = verify_sif(project, tag, rates=rates, exact=False)
    if updated.refused and design.pfd is not None:
        method = "exact"
        updated = verify_sif(project, tag, method=method, rates=rates)
        found.warnings.append(
            "Its channels' rates now differ, so the exact method gives the updated figures."
        )
    found.pfd_updated, found.sil_updated, found.meets_target = updated.pfd, updated.sil, updated.meets_target
    if updated.sil is None or updated.missing:
        found.advice = f"Unknown: {updated.refused or '; '.join(updated.missing)}."
    elif found.sil_target is None:
        found.advice = "It has no target SIL, so no interval can be advised."
    else:

        @cache
        def tested_every(interval: float) -> SifResult:
            if interval == found.test_interval_hours:
                return updated
            return verify_sif(
                project, tag, method=method, rates=rates, interval=round(interval * HOUR), exact=False
            )

        following = [n for n, part in parts.items() if part.assumed and not project.parts[n].test_interval]
        proven = bool(following) and all(parts[name].verdict == "confirmed" for name in following)
        proven &= not (in_doubt or fixed or any(part.verdict == "worse" for part in parts.values()))
        _advise(found, tested_every, hours(project.mission_time), may_lengthen=proven)
    return found


def updated_rates(estimates: Mapping[str, RateEstimate]) -> dict[str, float]:
    """A part that failed with no hours to its name, as a solver's does, is updated as if t were 0."""
    return {
        name: part.assumed * (1 + part.du_failures) if part.updated is None else part.updated
        for name, part in estimates.items()
        if part.assumed
    }


def _advise(
    found: UpdatedSil, tested_every: Callable[[float], SifResult], mission: float, *, may_lengthen: bool
) -> None:
    now = found.test_interval_hours or mission
    most = max(now, min(2 * now, mission)) if may_lengthen else now
    longest = found.max_test_interval_hours = _longest(tested_every, most)
    target = f"SIL {found.sil_target}"
    if not found.meets_target and (found.sil_updated or 0) >= (found.sil_target or 0):
        target = "the PFD that the LOPA requires"
    if longest is None:
        found.advice = (
            f"No test interval of a day or more gives {target}. Change the equipment or the design."
        )
    elif longest < now:
        found.advice = f"Test at least every {show_interval(longest)} to restore {target}."
    elif longest > now:
        found.advice = f"Its rates are confirmed, so the interval may grow to {show_interval(longest)}."
    else:
        found.advice = "Keep the test interval."


def show_interval(interval: float) -> str:
    return f"{interval // 24:,.0f} d" if interval >= 48 else f"{interval:.0f} h"


def _longest(tested_every: Callable[[float], SifResult], most: float) -> float | None:
    """In whole hours. A shorter interval never raises the PFD."""
    if tested_every(most).meets_target:
        return most
    fails, meets = most, most
    while not tested_every(meets).meets_target:
        if meets <= _SHORTEST:
            return None
        fails, meets = meets, max(_SHORTEST, meets // 4)
    target = tested_every(meets).target
    limit = min(10.0 ** -(target.sil or 0), target.required_pfd or 1.0)
    while fails - meets > 1:
        # The PFD is nearly linear in the interval, so interpolating takes a few steps.
        low, high = tested_every(meets).pfd or 0.0, tested_every(fails).pfd
        share = (limit - low) / (high - low) if high is not None and low < limit <= high else 0.5
        guess = max(meets + 1, math.floor(meets + share * (fails - meets)))
        guess = float(min(guess, math.ceil(fails) - 1))
        meets, fails = (guess, fails) if tested_every(guess).meets_target else (meets, guess)
    return meets
