"""The layer of protection analysis behind a SIF's target."""

from typing import Annotated, Literal

from pydantic import PlainSerializer, PlainValidator

from tripbench.spec.base import Model
from tripbench.units import FailureRate, Number, parse_rate, write_rate

_LIKELIHOODS = {"likely": "1e-1 /y", "unlikely": "1e-3 /y", "extremely unlikely": "1e-5 /y"}


def parse_frequency(text: object) -> FailureRate:
    words = " ".join(str(text).lower().replace("-", " ").replace("_", " ").split())
    try:
        rate = parse_rate(_LIKELIHOODS.get(words, text))
    except ValueError:
        rate = None
    if rate is None or rate.per_demand or rate.value == 0:
        raise ValueError(
            f"{text!r} is not a frequency; write one above zero, as in 0.1 /y, or {', '.join(_LIKELIHOODS)}"
        )
    return rate


Frequency = Annotated[
    FailureRate,
    PlainValidator(parse_frequency, json_schema_input_type=str),
    PlainSerializer(write_rate, when_used="json"),
]


class Layer(Model):
    """A protection layer other than the SIF itself."""

    description: str = ""
    kind: Literal[
        "other",
        "control-system",
        "passive",
        "safety-class",
        "safety-significant",
        "administrative-control",
        "programme",
    ] = "other"
    pfd: Number | None = None


class InitiatingCause(Model):
    description: str = ""
    frequency: Frequency
    control_system: bool = False  # it starts the event, so it earns no credit as a layer
    layers: tuple[Layer, ...] = ()


class Lopa(Model):
    """A target from frequencies (`tolerable_frequency` and `causes`), from counting layers, or both."""

    tolerable_frequency: Frequency | None = None
    margin: bool = False
    causes: tuple[InitiatingCause, ...] = ()
    layer_count: tuple[Layer, ...] | None = None
