"""Recognises, by their content, files that users give in place of the ones that Tripbench reads."""

from pathlib import Path

from tripbench.errors import InputError

ZIP = b"PK\x03\x04"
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
    (ZIP, b"opendocument.spreadsheet", f"is an .ods workbook; {_RESAVE}"),
    (ZIP, b"xl/workbook.bin", f"is an .xlsb workbook; {_RESAVE}"),
    (ZIP, b"word/document.xml", "is a Word document; copy its content out of Word"),
    (b"%PDF-", b"", "is a PDF; give the file that it was printed from"),
    (b"{\\rtf", b"", "is rich text; save it as plain text"),
)


def refuse_unread_format(path: Path, content: bytes) -> None:
    for start, sign, message in _UNREAD:
        if content.startswith(start) and sign in content:
            raise InputError(f"{path}: this {message}")
