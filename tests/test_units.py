import pytest
from hypothesis import given
from hypothesis import strategies as st

from tripbench import units

HOUR = 3600 * 10**9


@pytest.mark.parametrize(
    ("parse", "text", "value"),
    [
        (units.parse_duration, "10s", 10**10),
        (units.parse_duration, "0.3 Sec", 300_000_000),
        (units.parse_duration, "1 month", 730 * HOUR),
        (units.parse_duration, "2 years", 17520 * HOUR),
        (units.parse_duration, "2 weeks", 336 * HOUR),
        (units.parse_fraction, "10%", 0.1),
        (units.parse_current, "3.6 mA", 3.6),
        (units.parse_current, 3.6, 3.6),
        (units.parse_number, "−40", -40),
        (units.parse_rate, "1e-6/h", (1e-6, False)),
        (units.parse_rate, "1E-06 per hour", (1e-6, False)),
        (units.parse_rate, "250 FIT", (2.5e-7, False)),
        (units.parse_rate, "0.876 / yr", (1e-4, False)),
        (units.parse_rate, "4e-7 /demand", (4e-7, True)),
    ],
)
def test_usual_spellings(parse, text, value):
    assert parse(text) == pytest.approx(value, rel=1e-12, abs=0)


@pytest.mark.parametrize(
    ("parse", "text", "cause"),
    [
        (units.parse_duration, "20", "unit"),
        (units.parse_duration, "6 m", "unit"),
        (units.parse_duration, "-1 s", "negative"),
        (units.parse_duration, "8,760 h", "comma"),
        (units.parse_duration, "1e99 y", "too long"),
        (units.parse_fraction, "0.1", "unit"),
        (units.parse_rate, "1e999 /h", "needs a number"),
        (units.parse_current, "3.6 A", "unit"),
        (units.parse_number, "NaN", "not a number"),
        (units.parse_number, True, "not a number"),
        (units.parse_number, "80 bar", "without a unit"),
    ],
)
def test_what_could_be_mistaken_is_refused(parse, text, cause):
    with pytest.raises(ValueError, match=cause):
        parse(text)


@given(st.integers(0, 10**22))
def test_a_written_duration_reads_back_exactly(duration):
    assert units.parse_duration(units.write_duration(duration)) == duration


@pytest.mark.parametrize("minus", ["\u2212", "\u2013", "\uff0d"])
def test_a_pasted_minus_is_a_minus(minus):
    assert units.parse_number(f"{minus}1.5e{minus}1") == -0.15


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("92,5", "92.5"),
        ("0,125", "0.125"),
        ("1,200", "1200 or 1.200"),
        ("1.200,5", "1200.5"),
        ("1,200.5", "1200.5"),
        ("1,200,000", "1200000"),
    ],
)
def test_a_number_with_a_comma_is_told_what_to_write(text, advice):
    with pytest.raises(ValueError, match=f"write {advice}$"):
        units.parse_number(text)
