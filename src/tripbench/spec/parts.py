"""Reliability data in a project file."""

from typing import Literal

from tripbench.spec.base import Model
from tripbench.units import Duration, Fraction, Number, Rate


class PartialStroke(Model):
    interval: Duration
    coverage: Fraction


class FailureMode(Model):
    """One row of an FMEDA table."""

    rate: Rate
    failure: Literal["dangerous", "safe", "no-effect"]
    description: str = ""
    quantity: int = 1
    detected: Fraction = 0.0


class Part(Model):
    lambda_du: Rate | None = None
    lambda_dd: Rate | None = None
    lambda_s: Rate | None = None
    mttf_du: Duration | None = None
    mttf_s: Duration | None = None
    pfd: Number | None = None
    fmeda: tuple[FailureMode, ...] = ()
    systematic_du: Rate | None = None
    systematic_s: Rate | None = None
    test_interval: Duration | None = None
    coverage: Fraction = 1.0
    partial_stroke: PartialStroke | None = None
    type: Literal["A", "B"] | None = None
    hft: int = 0
    sff: Fraction | None = None
    systematic_capability: int | None = None
    prior_use: bool = False
    source: str = ""


class OperatorAction(Model):
    time: Duration | None = None
    pfd: Number | None = None
