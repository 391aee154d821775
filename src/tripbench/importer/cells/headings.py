"""What a column's heading means, in English, German, French and Spanish."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping

from tripbench.importer.cells.spellings import EFFECT, IO_LIST, LANGUAGES, MATRIX
from tripbench.importer.cells.text import words

_FILLER = re.compile(
    r"^(?:n|no|nr|num|numero)(?: de| d)? | (?:no|nos|nr|number|numbers|nummer|num|id|i d|n|s)$"
)


class _Synonyms:
    """Matches headings to the meanings of a table such as `MATRIX`."""

    def __init__(self, table: Mapping[str, str]) -> None:
        self._known: dict[str, tuple[str, str]] = {}
        for meaning, spellings in table.items():
            for language, group in zip(LANGUAGES, spellings.split("|"), strict=False):
                for spelling in filter(None, map(words, group.split(","))):
                    self._known.setdefault(spelling.replace(" ", ""), (meaning, language))

    def lookup(self, heading: str) -> tuple[str, str] | None:
        """The meaning and the language. Brackets, a trailing "No." and a second language are passed over."""
        if not heading or len(heading) > 80:
            return None
        bare = re.sub(r"\([^)]*\)|\[[^\]]*\]", " ", heading)
        for text in (heading, bare, *re.split(r"\n| / ", bare), *bare.split("/")):
            for spelling in (words(text), _FILLER.sub("", words(text))):
                found = self._known.get(spelling.replace(" ", ""))
                if found and (text in (heading, bare) or found[0] != "ignore"):
                    return found
        return None

    def meaning(self, heading: str) -> str | None:
        found = self.lookup(heading)
        return found[0] if found else None


MATRIX_HEADINGS, EFFECT_HEADINGS, IO_HEADINGS = _Synonyms(MATRIX), _Synonyms(EFFECT), _Synonyms(IO_LIST)


def unit_in(heading: str) -> str:
    """What a heading has in brackets, as in `Delay (s)`."""
    match = re.search(r"[(\[]\s*([^()\[\]]*?)\s*[)\]]\s*$", heading)
    return match[1] if match else ""


def language_of(texts: Iterable[str]) -> str | None:
    """The language of the headings among these texts. Other languages borrow English ones freely."""
    found = (MATRIX_HEADINGS.lookup(text) for text in texts if len(text) > 3)
    counts = Counter(each[1] for each in found if each)
    english = counts.pop("en", 0)
    if counts and (best := counts.most_common(1)[0])[1] >= 2:
        return best[0]
    return "en" if english >= 2 else None
