"""Finding what a person meant by a name."""

from collections.abc import Collection

from tripbench.files.problems import Problems, quoted
from tripbench.wording import first_few


def find_name(text: str, names: Collection[str], what: str) -> str:
    """The name in its own spelling, whatever the case. Raises `ValueError` with the nearest names."""
    if text in names:
        return text
    folded = {name.casefold(): name for name in names}
    if text.casefold() in folded:
        return folded[text.casefold()]
    remedy = f"choose from {first_few(names)}" if len(names) <= 12 else Problems("").suggest(text, names)
    raise ValueError(f"{quoted(text)} is not {what}; {remedy}")
