"""SIL bands, and the target that a SIF must meet."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from tripbench.spec.lopa import InitiatingCause, Layer, Lopa
from tripbench.spec.project import Sif
from tripbench.units import YEAR, hours

LOWEST_PFD = 1e-5
_BEST_CONTROL_SYSTEM = 0.1


class Target(NamedTuple):
    sil: int | None  # the highest of the three below; 0 if no SIL is needed
    stated: int | None
    by_lopa: int | None
    by_layer_count: int | None
    required_pfd: float | None
    layers: int | None


def _rounded(value: float) -> float:
    """So that 1e-6 / (0.1 × 0.01 × 0.1) falls on the edge of its band, and not beside it."""
    return float(f"{value:.12g}")


def sil_band(pfd: float) -> int:
    """0 for a PFD that earns no SIL."""
    pfd = _rounded(pfd)
    return sum(pfd < edge for edge in (1e-1, 1e-2, 1e-3, 1e-4))


def target_of(sif: Sif) -> Target:
    lopa = sif.lopa
    required = _required_pfd(lopa) if lopa else None
    by_lopa = None
    if lopa and required is not None:
        by_lopa = sil_band(required / math.sqrt(10) if lopa.margin else required)
    layers = _count_layers(lopa.layer_count) if lopa and lopa.layer_count is not None else None
    by_count = None if layers is None else _sil_for_layers(layers)
    sil = max((each for each in (sif.sil, by_lopa, by_count) if each is not None), default=None)
    return Target(sil, sif.sil, by_lopa, by_count, required, layers)


def _required_pfd(lopa: Lopa) -> float | None:
    """1 means that no SIF is needed."""
    if lopa.tolerable_frequency is None:
        return None
    frequency = sum(map(mitigated_per_year, lopa.causes))
    tolerable = lopa.tolerable_frequency.value * hours(YEAR)
    return 1.0 if frequency <= tolerable else _rounded(tolerable / frequency)


def mitigated_per_year(cause: InitiatingCause) -> float:
    control = others = 1.0
    for layer in cause.layers:
        pfd = 1.0 if layer.pfd is None else layer.pfd
        if layer.kind == "control-system":
            control *= pfd
        else:
            others *= pfd
    control = 1.0 if cause.control_system else max(control, _BEST_CONTROL_SYSTEM)
    return cause.frequency.value * hours(YEAR) * control * others


def _sil_for_layers(count: int) -> int:
    return 1 if count >= 3 else 2


def _count_layers(layers: Sequence[Layer]) -> int:
    """The SIF counts as one."""
    only_once = ("administrative-control", "programme")
    count = 1 + len({layer.kind for layer in layers if layer.kind in only_once})
    for layer in layers:
        if layer.kind not in only_once:
            reliable = layer.kind == "safety-significant" and layer.pfd is not None and layer.pfd < 0.01
            count += 2 if reliable or layer.kind in ("passive", "safety-class") else 1
    return count
