"""The values that each number in a project file may take. A key means the same wherever it appears."""

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

from tripbench.files.problems import Place, Problems
from tripbench.spec.base import Model


class _Rule(NamedTuple):
    keys: str
    holds: Callable[[Any], bool]
    otherwise: str


_RULES = [
    _Rule(
        "scan bypass_limit mission_time response_time max_travel test_interval interval mttf_du mttf_s",
        lambda duration: duration > 0,
        "is zero; write a longer time",
    ),
    _Rule(
        "deadband tolerance deviation max_leak max_bypassed hft",
        lambda number: number >= 0,
        "is negative; write zero or more",
    ),
    _Rule(
        "beta beta_d effects_beta effects_beta_d hazard_beta coverage sff detected",
        lambda share: share <= 1,
        "is over 100 %; write 0 % to 100 %",
    ),
    _Rule("pfd", lambda pfd: 0 <= pfd <= 1, "is not a probability; write 0 to 1, as in 1.0e-3"),
    _Rule(
        "sil systematic_capability",
        lambda level: 1 <= level <= 4,
        "is not a SIL; write 1 to 4, or leave it out",
    ),
    _Rule("trip_when", lambda state: state in (0, 1), "is not a state of a switch; write 0 or 1"),
    _Rule(
        "lambda_s max_spurious systematic_du systematic_s",
        lambda rate: not rate.per_demand,
        "cannot be per demand; write it in /h or /y",
    ),
    _Rule(
        "lambda_du lambda_dd lambda_s systematic_du systematic_s",
        lambda rate: rate.value <= 1,
        "is over 1 an hour or a demand; check the exponent",
    ),
    _Rule(
        "range",
        lambda ends: ends[0] < ends[1],
        "must rise; write [low, high], with reverse: true if 4 mA is high",
    ),
    _Rule(
        "range", lambda ends: ends[1] - ends[0] < 1e300, "is too wide to calculate with; check the exponents"
    ),
]


@cache
def _rules_for(key: str) -> list[_Rule]:
    return [rule for rule in _RULES if key in rule.keys.split()]


def check_limits(value: object, place: Place, problems: Problems) -> None:
    """Checks every number that was given in a model, and in all the models inside it."""
    if isinstance(value, Model):
        for key in sorted(value.model_fields_set):
            inner = getattr(value, key)
            for rule in _rules_for(key):
                if inner is not None and not rule.holds(inner):
                    problems.add((*place, key), rule.otherwise)
            check_limits(inner, (*place, key), problems)
    elif isinstance(value, dict):
        for key, inner in value.items():
            check_limits(inner, (*place, key), problems)
    elif isinstance(value, tuple):
        for index, inner in enumerate(value):
            check_limits(inner, (*place, index), problems)
