"""Whether a cell, a description or a tag says that a trip is high or low."""

import re

from tripbench.importer.cells.devices import letters_of
from tripbench.importer.cells.measured import is_about_measurement
from tripbench.importer.cells.text import says, words

HIGH, LOW = "high", "low"
_DOUBLE = {
    HIGH: r"h{2,3}|h h|hi ?hi|high ?high|very high|extra high|hoch hoch|max max|zu hoch"
    r"|tres haute?|muy alt[oa]"
    r"|alt[oa] alt[oa]|over ?(?:pressure|speed|temperature|fill)|uber(?:druck|temperatur|fullung|drehzahl)",
    LOW: r"l{2,3}|l l|lo ?lo|low ?low|very low|extra low|tief tief|min min|zu (?:tief|niedrig)"
    r"|tres bas(?:se)?|muy baj[oa]|baj[oa] baj[oa]|under ?(?:pressure|speed|voltage)",
}
_SINGLE = {
    HIGH: r"high|hi|above|rising|increasing|hoch|max|steigend|haute?|alt[oa]",
    LOW: r"low|lo|below|falling|decreasing|tief|niedrig|min|fallend|bas|basse|baj[oa]",
}
_ALONE = {HIGH: r"h|[a-z]{1,2}[sa]hh?|inc|up|over", LOW: r"l|[a-z]{1,2}[sa]ll?|dec|down|under"}
_SIGNS = {HIGH: ">≥↑", LOW: "<≤↓"}
# In "high pressure separator" and "separador de alta presión" the words name equipment.
_EQUIPMENT = re.compile(
    r"\b(?:high|low) (?:pressure|temperature|temp|voltage|speed) (?!(?:in|on|at|of|to|from|trip|alarm|switch"
    r"|shutdown|high|low|for|after)\b)(?=\w)|\bde (?:alta|baja) presion|(?<=\w )(?:haute|basse) pression"
)
_NOT = r"not|no|non|never|no longer|isn t|without|absence of|loss of|nicht|kein\w*|pas|sin"
_NOT_WHAT = r"too|yet|at|in|be|go|going|zu|trop|pressure|level|flow|temperature"


def _matching(patterns: dict[str, str], text: str, end: str = r"\b") -> set[str]:
    return {name for name, pattern in patterns.items() if re.search(rf"\b(?:{pattern}){end}", text)}


def _signed(text: str) -> set[str]:
    return {name for name, signs in _SIGNS.items() if any(sign in text for sign in signs)}


def stated_direction(text: str) -> set[str]:
    """From a cell, or the part of one, that holds nothing but a direction."""
    return _signed(text).union(*(_matching(each, words(text)) for each in (_DOUBLE, _SINGLE, _ALONE)))


def split_direction(text: str) -> tuple[set[str], str]:
    """`HH: > 80 barg` gives the direction and `80 barg`."""
    found = _signed(text)
    text = re.sub("[<>≥≤↑↓]=?|=", " ", text).strip()
    if (lead := re.match(r"[^\W\d][^\d]*?[\s:]*(?=[-+−]?[.,]?\d)", text)) and _only_direction(lead[0]):
        found, text = found | stated_direction(lead[0]), text[lead.end() :]
    tail = re.search(
        r"(?i)[\s(]+(hh|ll|(?:hi|lo)(?:gh|w)?(?:[ -]?(?:hi|lo)(?:gh|w)?)?|rising|falling)\)?$", text
    )
    if tail := tail or re.search(r"\(([HL])\)$", text):
        found, text = found | stated_direction(tail[1]), text[: tail.start()]
    return found, text


def _only_direction(text: str) -> bool:
    patterns = "|".join(pattern for each in (_DOUBLE, _SINGLE, _ALONE) for pattern in each.values())
    return bool(re.fullmatch(patterns, words(text)))


def is_direction(text: str) -> bool:
    return _only_direction(text) or text.rstrip("=") in tuple("".join(_SIGNS.values()))


def is_negated(text: str) -> bool:
    """As in "not high", which may mean low, or a permissive."""
    direction = "|".join(pattern for each in (_DOUBLE, _SINGLE) for pattern in each.values())
    before = rf"\b(?:{_NOT}) (?:(?:{_NOT_WHAT}) )*(?:{direction}|h|l|over|under)\b"
    after = rf"\b(?:{direction}) (?:not (?:reached|present|active|made|exceeded)|cleared|absent|healthy)\b"
    return bool(re.search(f"{before}|{after}", words(text)) or re.search(r"(?i)\bnot ?[<>≤≥]", text))


def is_second_stage(text: str) -> bool:
    """High high or low low, as against high or low."""
    return bool(_matching(_DOUBLE, words(text)))


def _measured(patterns: dict[str, str], plain: str, tag: str) -> set[str]:
    letter = groups[-1][0] if (groups := letters_of(tag)) else "?"
    return {
        name
        for name, pattern in patterns.items()
        for match in re.finditer(rf"\b(?:{pattern})\b", plain)
        if (patterns is _DOUBLE and not re.match("very|extra|over|under", match[0]))
        or is_about_measurement(
            plain[: match.start()].strip(), match[0], plain[match.end() :].strip(), letter
        )
    }


def described_direction(text: str, tag: str = "") -> tuple[set[str], bool]:
    """The directions in a description, and whether its wording leaves no doubt."""
    plain = words(re.sub(r"\([^)]*\d[^)]*\)", " ", text))
    if says(plain, r"(?:high|hi|hh) (?:or |and )?(?:low|lo|ll)$|(?:low|lo|ll) (?:or |and )?(?:high|hi|hh)$"):
        return {HIGH, LOW}, False
    if found := _measured(_DOUBLE, plain, tag) or _matching(_SINGLE, plain, "(?: trip| alarm)?$"):
        return found, True
    rest = re.sub(r"\d min\b", "", _EQUIPMENT.sub(" ", plain))  # 5 min is a time
    return _measured(_SINGLE, " ".join(rest.split()), tag), False


def tag_direction(tag: str) -> set[str]:
    """PSHH-1, LALL-2, PT-1-HH."""
    found = set()
    for letters in letters_of(tag):
        if match := re.fullmatch(r"[A-Z]{0,4}?(HH|LL)|[A-Z][DZ]?[SAZ](H|L)", letters):
            found.add(HIGH if "H" in (match[1] or match[2]) else LOW)
    return found
