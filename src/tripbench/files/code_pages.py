"""Tells Western text from another script that was decoded as Windows-1252, which accepts nearly any bytes."""

import re
from functools import lru_cache

_RUN = re.compile(r"[^\x00-\x7f\xa0]+")
_UPPER, _LOWER = "[À-ÖØ-ÞŒŠŽŸ]", "[ß-öø-ÿœšž]"
_WESTERN = re.compile(
    rf"""(?: [“”‘’„‚«»¿¡]?
             (?P<letters> {_UPPER}{{1,3}} | {_UPPER}?{_LOWER}{{1,3}} | {_UPPER}ß )? (?: ’{_LOWER} )?
           | [“‘„«]? (?: [±²³]?[°µ·¼½¾] | [±²³×÷€£¥¢§©®™‰ºª´•–—\xad] )
         ) …? [“”‘’«»]?
       | [–—•·…]+""",
    re.VERBOSE,
)
_LETTER = re.compile("[A-Za-z]")


def first_foreign(text: str) -> int | None:
    """Where the text first has characters that no Western language puts together."""
    for run in _RUN.finditer(text):
        start, end = run.span()
        if not _is_western(text[max(start - 1, 0) : start], run[0][:100], text[end : end + 1]):
            return start
    return None


@lru_cache(maxsize=1024)
def _is_western(before: str, run: str, after: str) -> bool:
    match = _WESTERN.fullmatch(run)
    if match is None or re.match("[ÂÃÅ][œšžŒŠŽŸ“”‘’„‚…«»]", run):  # the second is UTF-8 in a damaged file
        return False
    if _LETTER.match(before) and (run[0] in "¿¡" or (run == "³" and before not in "mMtn")):
        return False  # Polish
    return len(match["letters"] or "") < 2 or bool(_LETTER.search(before + after))
