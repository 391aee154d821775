"""Reads a text file in any common encoding, and recognises files that are not text."""

import codecs
import locale
import re
import sys
import unicodedata
from functools import lru_cache
from pathlib import Path

from tripbench.errors import InputError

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
_ZIP = b"PK\x03\x04"
_OLD_OFFICE = b"\xd0\xcf\x11\xe0"
_RESAVE = "open it in a spreadsheet and save it as .xlsx or .csv"
_UNREAD = (  # how the file starts, what it holds, and what to say
    (
        _OLD_OFFICE,
        "EncryptedPackage".encode("utf-16-le"),
        "has a password or a sensitivity label that encrypts it; save a copy without one",
    ),
    (_OLD_OFFICE, "WordDocument".encode("utf-16-le"), "is a Word document; copy its content out of Word"),
    (_OLD_OFFICE, b"", f"is in the old .xls format; {_RESAVE}"),
    (_ZIP, b"opendocument.spreadsheet", f"is an .ods workbook; {_RESAVE}"),
    (_ZIP, b"xl/workbook.bin", f"is an .xlsb workbook; {_RESAVE}"),
    (_ZIP, b"word/document.xml", "is a Word document; copy its content out of Word"),
    (b"%PDF-", b"", "is a PDF; give the file that it was printed from"),
    (b"{\\rtf", b"", "is rich text; save it as plain text"),
)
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


def read_text(path: Path, *, limit: int = 200 * MEGABYTE) -> str:
    """Return a file's text, with no byte-order mark and with LF line endings. Raises `InputError`."""
    content = _read_bytes(path, limit)
    refuse_unread_format(path, content)
    if content.startswith(_ZIP):
        raise InputError(
            f"{path}: this is a workbook or an archive, not text; `tripbench import` makes a project from a "
            "matrix, and any other table must be saved as CSV"
        )
    text = _decode(path, content)
    if "\0" in text:
        raise InputError(f"{path}: this is not a text file; give one saved as UTF-8 text")
    return as_seen(text).removesuffix("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def as_seen(text: str) -> str:
    """Remove invisible characters and unify hyphens and accents, so that tags that look equal are equal."""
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
        if encoding != "cp1252" or (foreign := _first_foreign(text)) is None:
            return text
        line = max(line, text.count("\n", 0, foreign) + 1)
    raise InputError(
        f"{path}:{line}: the text is damaged or in an unknown encoding; save the file as UTF-8 "
        "(in Excel, CSV UTF-8)"
    )


def refuse_unread_format(path: Path, content: bytes) -> None:
    """Raise `InputError` with advice if the content is a format that we cannot read, such as PDF or .xls."""
    for start, sign, message in _UNREAD:
        if content.startswith(start) and sign in content:
            raise InputError(f"{path}: this {message}")


def _first_foreign(text: str) -> int | None:
    """Find the first characters that no Western language combines. Windows-1252 decodes nearly any bytes."""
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
