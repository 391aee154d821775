"""A test that the user wrote. Signals are spelt as in the project, and times are in nanoseconds."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

from tripbench.spec.signals import Value


@dataclass(frozen=True, slots=True)
class Set:
    signal: str
    value: Value
    at_loop: bool = False  # it was given as a current


@dataclass(frozen=True, slots=True)
class Press:
    signal: str


@dataclass(frozen=True, slots=True)
class Ramp:
    signal: str
    value: float
    at_loop: bool
    duration: int


@dataclass(frozen=True, slots=True)
class Inject:
    fault: str
    on_link: bool


@dataclass(frozen=True, slots=True)
class Wait:
    duration: int


@dataclass(frozen=True, slots=True)
class Condition:
    signal: str
    relation: Literal["is", "above", "below"]
    level: float

    def holds(self, value: Value) -> bool:
        """Whether the value meets the condition. Bad quality never does."""
        if value is None:
            return False
        if self.relation == "is":
            return value == self.level
        return value > self.level if self.relation == "above" else value < self.level


@dataclass(frozen=True, slots=True)
class Expect:
    condition: Condition
    within: int | None  # without it, a check of the state that is not timed


@dataclass(frozen=True, slots=True)
class ExpectNot:
    condition: Condition
    duration: int


@dataclass(frozen=True, slots=True)
class Instruction:
    text: str


@dataclass(frozen=True, slots=True)
class Question:
    text: str
    answer: bool


@dataclass(frozen=True, slots=True)
class Reading:
    text: str
    minimum: float | None
    maximum: float | None
    unit: str


Check: TypeAlias = Expect | ExpectNot | Question | Reading
"""The steps that can fail."""
Step: TypeAlias = Set | Press | Ramp | Inject | Wait | Instruction | Check


@dataclass(frozen=True, slots=True)
class Procedure:
    name: str
    sif: str
    title: str
    steps: tuple[Step, ...]
