"""A part's rates as the calculations need them."""

from typing import NamedTuple

from tripbench.spec.project import Part
from tripbench.units import YEAR, hours


class _Sums(NamedTuple):
    undetected: float
    detected: float
    safe: float


def _fmeda_sums(part: Part) -> _Sums:
    """Per hour. Failures with no effect are left out."""
    undetected = detected = safe = 0.0
    for row in part.fmeda:
        rate = row.rate.value * row.quantity
        if row.failure == "dangerous":
            undetected += rate * (1 - row.detected)
            detected += rate * row.detected
        elif row.failure == "safe":
            safe += rate
    return _Sums(undetected, detected, safe)


def dangerous_undetected_rate(part: Part, method: str) -> float | None:
    """Per hour. None for a part with only a `pfd`, or with a per-demand rate outside the doe method."""
    if part.fmeda:
        return _fmeda_sums(part).undetected
    if part.lambda_du is None:
        return 1 / hours(part.mttf_du) if part.mttf_du else None
    if not part.lambda_du.per_demand:
        return part.lambda_du.value
    return part.lambda_du.value / hours(YEAR) if method == "doe" else None


def dangerous_detected_rate(part: Part) -> float:
    if part.fmeda:
        return _fmeda_sums(part).detected
    return part.lambda_dd.value if part.lambda_dd and not part.lambda_dd.per_demand else 0.0


def safe_rate(part: Part) -> float | None:
    if part.fmeda:
        return _fmeda_sums(part).safe
    if part.lambda_s:
        return part.lambda_s.value
    return 1 / hours(part.mttf_s) if part.mttf_s else None


def fixed_pfd(part: Part, *, du_is_hourly: bool) -> float:
    """A vendor's figure, and the per-demand rates that were not converted to hours."""
    rates = [part.lambda_dd] if du_is_hourly else [part.lambda_du, part.lambda_dd]
    return (part.pfd or 0.0) + sum(rate.value for rate in rates if rate and rate.per_demand)


def has_dangerous_data(part: Part) -> bool:
    return bool(part.fmeda) or any(each is not None for each in (part.lambda_du, part.mttf_du, part.pfd))
