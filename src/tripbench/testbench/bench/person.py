"""The person at the bench, in the terminal or in the console, and their answers."""

import re
from dataclasses import dataclass
from datetime import datetime
from typing import Protocol, runtime_checkable

from tripbench.units import parse_number

SKIPPED = "the person at the bench skipped it"
PAUSED = "The person at the bench paused the run."


class Person(Protocol):
    """Each method raises `NobodyToAsk` if nobody is there, and `Aborted` if the person stops the run."""

    async def is_there(self) -> bool: ...

    async def instruct(self, text: str) -> None:
        """Returns once they have done it."""

    async def confirm(self, text: str) -> bool: ...

    async def number(self, text: str) -> float: ...


@dataclass(frozen=True, slots=True)
class Answered:
    when: datetime
    who: str
    question: str
    answer: str

    def __str__(self) -> str:
        return f'{self.who} answered "{self.answer}" to: {self.question}'


@runtime_checkable
class NamesWhoAnswers(Protocol):
    """A `Person` who may be several people, so the record names each."""

    def take_answers(self) -> list[Answered]:
        """Return the answers given since the last call."""


def typed_number(text: str) -> float:
    if re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", text):
        raise ValueError(
            f"{text} could be {text.replace(',', '')} or {text.replace(',', '.')}; type one of those."
        )
    return parse_number(text.replace(",", "."))
