import pytest
from hypothesis import given
from hypothesis import strategies as st

from tripbench.drivers.ascii.lines import Lines, template


@pytest.mark.parametrize(
    ("text", "line", "value"),
    [
        ("T{value}", "T-12.5", -12.5),
        ("ST,{value} kg", "ST,+  12.50  kg", 12.5),
        ("{any};{value};{any}", "12:00;1.5E+2;OK;7", 150),
        ("{{{value}}}", "{.5}", 0.5),
        ("T1{value}", "T2 5", None),
        ("T{value}", "T1,5", None),
        ("T{value}", "T1 5", None),
        ("T{value}", "T", None),
        ("T{value}", "Tnan", None),
        ("T{value}", "T1e999", None),
        ("T{value}", "T1_0", None),
        ("T={value} C", "T=12", None),
        ("{value:+07.2f}", "+023.45", 23.45),
        ("{value:+07.2f}", "+23.45", None),
        ("{value:+07.2f}", "023.45", None),
        ("{value:.2f}", "2345", None),
    ],
)
def test_matching(text, line, value):
    assert template(text).value_in(line) == value


def test_a_decimal_comma():
    comma = template("T{value}", ",")
    assert (comma.value_in("T1,5"), comma.value_in("T1.500"), comma.render(2.25)) == (1.5, None, "T2,25")


@pytest.mark.parametrize(
    "text", ["", "{val}", "{value}{any}", "{value} {value}", "T{", "{value:d}", "Ω{value}"]
)
def test_bad_templates_are_refused(text):
    with pytest.raises(ValueError, match=repr(text)[:2]):
        template(text)


def test_no_template_can_hang():
    assert not template("{any}a" * 40 + "b").matches("a" * 256)


def test_checksums():
    assert Lines("cr", "sum").encode("$012") == b"$012B7\r"  # 24 + 30 + 31 + 32 in hexadecimal
    assert Lines("lf", "xor").encode("AB") == b"AB03\n"
    assert Lines("cr", "sum").decode(b"$013B7\r$012b7\r$012B7") == ["$012"]


@given(st.floats(-1e15, 1e15).filter(lambda value: abs(value) > 1e-15), st.sampled_from(".,"))
def test_what_is_rendered_reads_back(value, decimal):
    pattern = template("{any}:T={value} C", decimal)
    assert pattern.value_in(pattern.render(value)) == value


@given(
    st.binary(max_size=600) | st.text("T=0123.e+- C\r\n").map(str.encode),
    st.sampled_from(["cr", "lf", "crlf", "etx"]),
    st.sampled_from(["none", "sum", "xor"]),
)
def test_noise_spoils_one_line_at_most(noise, terminator, checksum):
    lines = Lines(terminator, checksum)
    heard = lines.decode(noise + lines.encode("T=1 C") + lines.encode("T=2 C"))
    assert [template("T={value} C").value_in(line) for line in heard][-1] == 2
