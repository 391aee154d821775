"""What a mark looks like. Its meaning takes the sheet's legend too."""

import re

from tripbench.importer.cells.text import YES, is_blank

_CROSSES = {*"x×✕✗✘☒●•⚫■◼◆♦✓✔☑√", "xx"}
_TRIPS = {*_CROSSES, *YES, "t", "trip", "sd", "shutdown", "de-energise", "de-energize"}
_MARKLIKE = re.compile(
    r"(?i)[^\w\s.,/()?-]|[a-z](?:\s*[(*?].*|\s+\d.*)?|xx|td? ?\d+ ?\w*|trip|close|open|stop|start|shutdown"
)


def is_cross(text: str) -> bool:
    """Whether it is a mark wherever it stands."""
    return text.casefold() in _CROSSES


def is_usual_trip(text: str) -> bool:
    """Whether it trips, if it stands under an effect and no legend says otherwise."""
    return text.casefold() in _TRIPS


def may_be_nothing(text: str) -> bool:
    """Some sheets fill their empty cells with these. In others they are marks."""
    return text.casefold() in ("0", "false", "/")


def is_nothing(text: str) -> bool:
    return is_blank(text) or may_be_nothing(text)


def may_be_mark(text: str) -> bool:
    """For a cell under an effect, where a 1 or a Yes is no number or answer."""
    return looks_like_mark(text) or is_usual_trip(text)


def looks_like_mark(text: str) -> bool:
    return len(text) < 20 and bool(_MARKLIKE.fullmatch(text))
