import pytest

from tripbench.errors import InputError
from tripbench.files.text import read_text

TEXT = "unit: °C\nname: Séparateur – 1\n"


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_every_way_of_saving_gives_the_same_text(tmp_path, encoding, line_end):
    (tmp_path / "f").write_bytes(TEXT.replace("\n", line_end).encode(encoding))
    assert read_text(tmp_path / "f") == TEXT


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"PK\x03\x04abc", "workbook"),
        (b"plain text, then \x00", "not a text file"),
        (b"\xef\xbb\xbfone\n\xff", "f:2: the text is damaged"),
        ("a\nДавление".encode("cp1251"), "f:2: .*unknown encoding"),
        ("°C\n".encode() + b"\xb0C", "f:2: .*damaged"),
        (b"x" * 101, "larger than the limit"),
    ],
)
def test_what_is_not_text_is_refused(tmp_path, content, cause):
    (tmp_path / "f").write_bytes(content)
    with pytest.raises(InputError, match=cause):
        read_text(tmp_path / "f", limit=100)


def test_accents_stored_apart_are_joined(tmp_path):
    (tmp_path / "f").write_text("e\u0301", "utf-8")
    assert read_text(tmp_path / "f") == "\u00e9"


def test_a_folder_and_a_missing_file_are_named(tmp_path):
    with pytest.raises(InputError, match="this is a folder"):
        read_text(tmp_path)
    with pytest.raises(InputError, match="absent: there is no such file"):
        read_text(tmp_path / "absent")


@pytest.mark.parametrize(
    ("encoding", "words"),
    [
        ("cp932", "圧力 温度 ポンプ 弁 入口 停止 燃料 流量 電源 遮断弁 ﾎﾟﾝﾌﾟ 液位"),
        ("gbk", "压力 温度 泵 阀 液位高 切断阀"),
        ("big5", "壓力 溫度 液位"),
        ("cp949", "압력 온도 펌프 밸브"),
        ("cp1251", "Газ пар Насос"),
        ("cp1253", "Πίεση ροή"),
        ("cp1250", "przepływ łącznik może"),
    ],
)
def test_another_code_page_is_not_taken_for_the_western_one(tmp_path, monkeypatch, encoding, words):
    monkeypatch.setattr("locale.getencoding", lambda: "cp1252")
    for word in words.split():
        (tmp_path / "f").write_bytes(f"unit: bar\nname: {word} 1\n".encode(encoding))
        with pytest.raises(InputError, match="f:2: the text is damaged or in an unknown encoding"):
            read_text(tmp_path / "f")


def test_western_text_is_not_taken_for_another_code_page(tmp_path):
    text = (
        "Größe „Überdruck“ GRÖßE Maß; pressão, AÇÃO, posições; créée à l’entrée d’été « arrêt » “fermé” cœur "
        "n° 2; ¿Válvula? Nº 3; Säiliö pääventtiili; på Ø50 ½” ±2°C m³/h N·m µS/cm kg/cm² 5 ‰ 0…10 – 3×4 "
        "• Teflon® 10\u00a0°C ——— CAFÉ’S"
    )
    (tmp_path / "f").write_bytes(text.encode("cp1252"))
    assert read_text(tmp_path / "f") == text


def test_a_pasted_tag_is_the_tag_that_it_looks_like(tmp_path):
    (tmp_path / "f").write_text("\u200bPT\u20111\u00adA\ufeff", "utf-8")
    assert read_text(tmp_path / "f") == "PT-1A"
