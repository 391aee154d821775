import pytest

from tripbench.errors import InputError
from tripbench.files.tables import read_table


@pytest.fixture
def table(tmp_path):
    def read(text, encoding="utf-8"):
        path = tmp_path / "table.csv"
        path.write_bytes(text.encode(encoding))
        return read_table(path, ["date", "tag"])

    return read


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("separator", [",", ";", "\t", "|"])
def test_titles_empty_rows_and_spare_columns_are_passed_over(table, separator, encoding):
    text = 'Date,printed today\r\n,,\r\n,Date, TAG ,note,\r\n\r\n,1,é, "a\r\nb",\r\n,,,,\r\n,2,B\r\n'
    read = table(text.replace(",", separator), encoding)
    assert (read.columns, read.header_line, read.index("tag")) == (["Date", "TAG", "note"], 3, 1)
    assert list(read.rows()) == [(5, ["1", "é", "a\nb"]), (8, ["2", "B", ""])]


@pytest.mark.parametrize(
    ("cell", "other", "number"),
    [
        ("12,5", "", 12.5),
        ("0,125", "", 0.125),
        ("−1,5E-2", "", -0.015),
        ("1.234,5", "", 1234.5),
        ("1,234,567.5", "", 1234567.5),
        ("1\u00a0234", "", 1234),
        ("1'234.5", "", 1234.5),
        ("1,234", "0,5", 1.234),
        ("1,234", "0.5", 1234),
        ("1.234", "0,5", 1234),
        ("1.234", "0.5", 1.234),
    ],
)
def test_numbers_follow_the_decimal_mark_of_the_file(table, cell, other, number):
    assert table(f"date;tag\n{cell};{other}").number(cell) == number


@pytest.mark.parametrize("cell", ["1,234", "1.234"])
@pytest.mark.parametrize("others", ["", "0.5;0,5"])
def test_a_number_that_could_be_a_thousand_times_larger_is_refused(table, cell, others):
    with pytest.raises(ValueError, match="could be 1234 or a decimal"):
        table(f"date;tag\n{cell};7\n{others}").number(cell)


def test_a_point_is_decimal_between_commas(table):
    assert table('date,tag\n"1.234",7').number("1.234") == 1.234


@pytest.mark.parametrize("cell", ["", "inf", "1e999", "1_000", "1.2.3", "12 5", "#N/A"])
def test_what_is_not_a_number_is_refused(table, cell):
    with pytest.raises(ValueError, match=r"not a number|too large"):
        table("date,tag").number(cell)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no header row.*date, tag"),
        ("date,note\n1,2", "no header row"),
        ("date,tag,Tag", r"csv:1: the column 'tag' is there twice"),
        ("date,tag\n1,2\n1,2,5", r"csv:3: '5' is under no heading"),
        ("date,,tag\n1,2,3", r"csv:2: '2' is under no heading"),
        ('date,tag\n1,"2\n3,4\n', r"csv:2: a quotation mark"),
    ],
)
def test_a_broken_table_is_refused_with_its_line(table, text, message):
    with pytest.raises(InputError, match=message):
        list(table(text).rows())


def test_a_comma_that_splits_a_number_does_not_move_it_into_an_empty_cell(tmp_path):
    (tmp_path / "f.csv").write_text("time,A,B\n0,50,50\n1,92,5,\n")
    with pytest.raises(InputError, match=r"f\.csv:3: .*split a number"):
        list(read_table(tmp_path / "f.csv", ["time"]).rows())


def test_a_comma_after_every_row_is_no_split_number(tmp_path):
    (tmp_path / "f.csv").write_text("time,A,B\n0,50,50,\n1,92,5,\n")
    rows = read_table(tmp_path / "f.csv", ["time"]).rows()
    assert [row.cells for row in rows] == [["0", "50", "50"], ["1", "92", "5"]]


@pytest.mark.parametrize(
    ("filler", "limit"), [("\n", "5,000,000 lines"), (",", "1,000,000 characters in a header")]
)
def test_a_table_beyond_a_limit_is_refused(tmp_path, filler, limit):
    (tmp_path / "f.csv").write_text("time" + filler * 5_000_001, newline="")
    with pytest.raises(InputError, match=limit):
        read_table(tmp_path / "f.csv", ["time"])
