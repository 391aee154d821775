import zipfile

import pytest

from tripbench.errors import InputError
from tripbench.files.sheets import read_sheets
from tripbench.files.text import read_text

OLD_OFFICE = bytes.fromhex("d0cf11e0a1b11ae1") + bytes(504)


@pytest.mark.parametrize("read", [read_text, read_sheets])
@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (OLD_OFFICE + "Workbook".encode("utf-16-le"), r"old \.xls format; .* save it as \.xlsx"),
        (OLD_OFFICE + "EncryptedPackage".encode("utf-16-le"), "has a password .* save a copy without"),
        ({"mimetype": "application/vnd.oasis.opendocument.spreadsheet"}, r"an \.ods workbook"),
        ({"xl/workbook.bin": ""}, r"an \.xlsb workbook"),
        ({"word/document.xml": ""}, "a Word document"),
        (b"%PDF-1.7", "a PDF"),
        (rb"{\rtf1 format: 1}", "rich text"),
    ],
    ids=["xls", "password", "ods", "xlsb", "docx", "pdf", "rtf"],
)
def test_a_format_that_is_not_read_is_named_whatever_the_file_is_called(tmp_path, read, content, cause):
    path = tmp_path / "matrix.xlsx"
    if isinstance(content, bytes):
        path.write_bytes(content)
    else:
        with zipfile.ZipFile(path, "w") as archive:
            for name, text in content.items():
                archive.writestr(name, text)
    with pytest.raises(InputError, match=cause):
        read(path)
