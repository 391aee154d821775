"""What people type or paste that is valid YAML, but does not mean what they think."""

import re

from tripbench.files.problems import Place, quoted
from tripbench.units import with_plain_minus, without_comma

CURLY = re.compile("[“”„‘’]")
_WIDE_SPACES = re.compile("[\u00a0\u2002-\u200a\u202f]")  # YAML takes them for letters
_IDLE_TABS = re.compile(r"^[ \t]*(?=#|$)|^ *-\t+", re.MULTILINE)  # these set no indentation
_IN_CURLY = re.compile("[“„”]([^“”„]*)[”“]|‘([^‘’]*)’")
_CLOSING = {"“": "”", "„": "“", "‘": "’"}
_SPLIT = re.compile(r"[-+]?\d+,(\d+|\d{3}\.\d+)([eE][-+]?\d+)?( ?[%/A-Za-z].*)?")
_PROSE = ("name", "id", "title", "description", "source", "hazard", "ask", "open_questions")


def tidy(text: str) -> str:
    text = _WIDE_SPACES.sub(" ", text)
    return _IDLE_TABS.sub(lambda found: found[0].replace("\t", " "), text) if "\t" in text else text


def unquoted(text: str) -> str:
    """Without the curly quotes that a word processor put in place of straight ones."""
    found = _IN_CURLY.fullmatch(text)
    return found[1] or found[2] or "" if found else text


def cut_short(text: str, after: str, place: Place) -> str | None:
    """The problem, if YAML ended this unquoted text before its writer did."""
    if (closing := _CLOSING.get(text[:1])) and closing not in text and closing in after.partition("\n")[0]:
        return 'curly quotes do not hold text together; type " at both ends'
    if text and re.match(r" #\d", after) and _last_key(place) in _PROSE:
        return f"# starts a comment, which leaves only {quoted(text)}; put the whole text in quotes"
    return None


def _last_key(place: Place) -> str:
    return next((key for key in reversed(place) if isinstance(key, str)), "")


def split_number(neighbours: str) -> str | None:
    """The problem, if two items of a list could be one number with a comma in it."""
    if not _SPLIT.fullmatch(written := with_plain_minus(neighbours)):
        return None
    return (
        f"the comma in {quoted(neighbours)} makes two values; write {without_comma(written)} for one, "
        "or put a space after the comma for two"
    )
