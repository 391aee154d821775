"""What a tag and its wording say about a device: its type, its kind, and what a trip does to it."""

import re

from tripbench.importer.cells.text import says, words

_ACTIONS = {
    "close": r"clos(?:e[sd]?|ing)|shut ?(?:in|off)|zu|schliessen|schliesst|ferme[r]?|fermeture"
    r"|cerrar|cierr[ae]",
    "open": r"opens?|auf|offnen|offnet|ouvrir|ouverture|ouvre|abrir|abre|apertura",
    "stop": r"stops?|stopp|aus|arret|arreter|parar|paro|parada",
    "start": r"starts?|run|ein|starten|demarrer|demarrage|arrancar|arranque",
}
OPPOSITE = {"close": "open", "open": "close", "stop": "start", "start": "stop"}
_POSITIONS = {
    "closed": rf"fc|(?:fail(?:s| to)? )?(?:{_ACTIONS['close']}|shut|geschlossen|fermee|cerrad[ao])",
    "open": rf"fo|(?:fail(?:s| to)? )?(?:{_ACTIONS['open']}|offen|ouverte?|abiert[ao])",
}
RESET = r"reset\w*|rst|rucksetz\w+|rearme\w*"
BYPASS = r"bypass(?:ed)?|byp|mos|maintenance override|uberbruck\w+"
_TYPES = {
    "AI": "ai, ain, analog input, analogue input, analog in, analogue in, ae, ea, analogeingang, sai, fai",
    "DI": "di, din, digital input, discrete input, digital in, binary input, bi, de, be, ed, sdi, fdi",
    "DO": "do, dout, dq, digital output, discrete output, digital out, binary output, bo, da, ba, "
    "sd, sdo, fdo, ro, relay output",
    "AO": "ao, aout, aq, analog output, analogue output, aa, sa",
}
_TYPE_OF = {spelling.strip(): name for name, spellings in _TYPES.items() for spelling in spellings.split(",")}


def letters_of(tag: str) -> list[str]:
    """PSHH for 20-PSHH-1A."""
    return re.findall(r"(?<![A-Z])[A-Z]{2,6}(?![A-Z])", tag.upper())


def sensor_type(tag: str) -> str | None:
    """By the letters of ISA 5.1: T is a transmitter and S a switch."""
    for letters in letters_of(tag):
        if re.fullmatch(r"[A-Z][DZI]{0,2}S(?:H{1,2}|L{1,2}|[OC])?|E?PB|ESD|MCP|HZ", letters):
            return "digital"
        if re.fullmatch(r"[A-Z][DZIFS]{0,2}[TE]|[PTLFA]D?IC?", letters):
            return "analog"
    return None


def io_type(text: str) -> str | None:
    """AI, DI, DO or AO, from `AI (4-20 mA)`, `F-DI` or `Digital output`."""
    parts = words(text).split()
    spellings = (" ".join(parts[:2]), "".join(parts[:2]), *parts[:1])
    return next((_TYPE_OF[each] for each in spellings if each in _TYPE_OF), None)


def actions_in(text: str) -> set[str]:
    return {action for action, pattern in _ACTIONS.items() if says(text, pattern)}


def position(text: str) -> str:
    """Open or closed, from `FC`, `Fail open` or `Close`; empty if it says neither."""
    return next((end for end, pattern in _POSITIONS.items() if re.fullmatch(pattern, words(text))), "")


def output_kind(tag: str, text: str) -> str:
    letters, plain = letters_of(tag), words(text)
    if any(each.endswith("V") for each in letters) or actions_in(text) & {"close", "open"}:
        return "valve"
    if re.search(r"\b(horn|beacon|siren|sounder|lamp|hupe|klaxon|sirena)", plain):
        return "alarm"
    if actions_in(text) or re.search(r"(pump|motor|fan|compressor|pompe|moteur|bomba)", plain):
        return "motor"
    return "motor" if re.search(r"(?<![A-Z])(P|M|K|[PK]M)-?\d", tag.upper()) else "valve"
