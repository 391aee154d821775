"""Reading a text file, however an editor or a spreadsheet saved it."""

import codecs
import locale
import re
import sys
import unicodedata
from pathlib import Path

from tripbench.errors import InputError
from tripbench.files.code_pages import first_foreign
from tripbench.files.formats import ZIP, refuse_unread_format

MEGABYTE = 1_000_000
_MARKS = (  # UTF-32 first: its little-endian mark begins with UTF-16's
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
# Pasted from documents and web pages. Each makes a tag differ from one that looks the same.
_INVISIBLE = re.compile("[\u00ad\u200b\u2060\ufeff]")
_HYPHENS = re.compile("[\u2010\u2011]")


def read_text(path: Path, *, limit: int = 200 * MEGABYTE) -> str:
    """The file's text, with no byte-order mark and every line ending in a line feed. Raises `InputError`."""
    content = _read_bytes(path, limit)
    refuse_unread_format(path, content)
    if content.startswith(ZIP):
        raise InputError(
            f"{path}: this is a workbook or an archive, not text; `tripbench import` makes a project from a "
            "matrix, and any other table must be saved as CSV"
        )
    text = _decode(path, content)
    if "\0" in text:
        raise InputError(f"{path}: this is not a text file; give one saved as UTF-8 text")
    return as_seen(text).removesuffix("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def as_seen(text: str) -> str:
    """One spelling for text that looks the same, so that a tag matches itself in every file."""
    if text.isascii():
        return text
    return unicodedata.normalize("NFC", _HYPHENS.sub("-", _INVISIBLE.sub("", text)))


def _read_bytes(path: Path, limit: int) -> bytes:
    content = bytearray()
    try:
        if path.is_dir():
            raise InputError(f"{path}: this is a folder; name a file in it")
        with path.open("rb") as file:
            while len(content) <= limit and (block := file.read(MEGABYTE)):
                content += block
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file; check the name and the folder") from None
    except OSError as error:
        raise InputError(
            f"{path}: cannot be read ({error.strerror}); check its permissions, and close any program "
            "that holds it"
        ) from None
    if len(content) > limit:
        raise InputError(
            f"{path}: larger than the limit of {limit / MEGABYTE:g} MB; split it into smaller files"
        )
    return bytes(content)


def _encodings(content: bytes) -> list[str]:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return [encoding]
    start = content[:2000]
    odd, even = start[1::2].count(0), start[::2].count(0)
    if max(odd, even) > len(start) / 4:
        return ["utf-16-le" if odd > even else "utf-16-be"]
    # A file does not say its code page. Windows saves in the machine's own.
    return ["utf-8", locale.getencoding() if sys.platform == "win32" else "cp1252"]


def _decode(path: Path, content: bytes) -> str:
    line = 1
    for encoding in _encodings(content):
        try:
            text = content.decode(encoding)
        except UnicodeDecodeError as error:
            line = content.count(b"\n", 0, error.start) + 1
            continue
        if encoding != "cp1252" or (foreign := first_foreign(text)) is None:
            return text
        line = max(line, text.count("\n", 0, foreign) + 1)
    raise InputError(
        f"{path}:{line}: the text is damaged or in an unknown encoding; save the file as UTF-8 "
        "(in Excel, CSV UTF-8)"
    )
