"""What the design review finds."""

from typing import NamedTuple

from tripbench.files.problems import Place


class Concern(NamedTuple):
    code: str
    place: Place
    message: str
