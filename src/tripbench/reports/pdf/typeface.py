"""The bundled typeface: what it can print, and where lines break. Text is never read as markup."""

import re
import unicodedata
from functools import cache, lru_cache
from importlib.resources import as_file, files
from typing import Any, NamedTuple

from reportlab.pdfbase.pdfmetrics import registerFont
from reportlab.pdfbase.ttfonts import TTFont

from tripbench.reports.drawing import INK, QUIET

_PIECES = re.compile(r"[^ /]*[ /]|[^ /]+")


class Style(NamedTuple):
    size: float = 8.5
    bold: bool = False
    colour: str = INK

    @property
    def font(self) -> str:
        return str(_font(self.bold).fontName)

    @property
    def leading(self) -> float:
        return self.size * 1.32


BODY, BOLD, NOTE = Style(), Style(bold=True), Style(7.2, colour=QUIET)


@cache
def _font(bold: bool) -> Any:
    name = "DejaVuSansCondensed-Bold" if bold else "DejaVuSansCondensed"
    with as_file(files("tripbench.reports.pdf") / "fonts" / f"{name}.ttf") as path:
        registerFont(font := TTFont(name, str(path)))
    return font


@cache
def _can_print(character: str) -> bool:
    # Right-to-left scripts have glyphs, but would come out backwards.
    return (
        ord(character) <= 0xFFFF
        and all(ord(character) in _font(bold).face.charToGlyph for bold in (False, True))
        and not unicodedata.category(character).startswith("C")
        and unicodedata.bidirectional(character) not in ("R", "AL")
    )


def printable(text: str) -> str:
    """Return the text with each character that the font lacks spelt as its code point, such as [U+6C34]."""
    if text.isascii() and text.isprintable():
        return text
    text = unicodedata.normalize("NFC", text)
    return "".join(c if _can_print(c) else " " if c.isspace() else f"[U+{ord(c):04X}]" for c in text)


@lru_cache(maxsize=20_000)
def width_of(text: str, style: Style) -> float:
    return float(_font(style.bold).stringWidth(text, style.size))


def wrap(text: str, style: Style, width: float) -> list[str]:
    """Break text into printable lines, at spaces and slashes, or inside a word too long for any line."""
    lines = []
    for paragraph in map(printable, text.splitlines()):
        line, used = "", 0.0
        for word in _PIECES.findall(paragraph):
            for piece in word if width_of(word.rstrip(), style) > width else (word,):
                if line and used + width_of(piece.rstrip(), style) > width:
                    lines.append(line.rstrip())
                    line, used = "", 0.0
                line, used = line + piece, used + width_of(piece, style)
        lines.append(line.rstrip())
    return lines
