import pytest

from tripbench.importer.cells.quantities import parse_quantity, parse_range
from tripbench.importer.cells.tags import expand_tags


@pytest.mark.parametrize(
    ("text", "tags"),
    [
        ("PT-1A/B/C", "PT-1A PT-1B PT-1C"),
        ("PT 1 A/B", "PT-1A PT-1B"),
        ("PT-1A-C", "PT-1A PT-1B PT-1C"),
        ("20-TT-\n098 ~ 100", "20-TT-098 20-TT-099 20-TT-100"),
        ("TT-2031/32", "TT-2031 TT-2032"),
        ("XV-1 to XV-3", "XV-1 XV-2 XV-3"),
        ("XV-1\nSDV-2, K3", "XV-1 SDV-2 K3"),
    ],
)
def test_tags(text, tags):
    assert expand_tags(text) == tags.split()


@pytest.mark.parametrize(
    "text", ["", "Spare", "PT-1/B", "TT-5 ~ 1", "TT-1 ~ 9999", "PT-1, PT-1", "PT-1 or so"]
)
def test_not_tags(text):
    with pytest.raises(ValueError, match=r"tag"):
        expand_tags(text)


@pytest.mark.parametrize(
    ("text", "decimal", "expected"),
    [
        ("1,200°F", ".", (1200, "°F")),
        ("1,200", ",", (1.2, "")),
        ("92,5 %", None, (92.5, "%")),
        ("1 200,5 m3/h", None, (1200.5, "m3/h")),
        ("−6 inH2O (see note)", None, (-6, "inH2O")),
    ],
)
def test_quantities(text, decimal, expected):
    assert parse_quantity(text, decimal) == expected


def test_an_ambiguous_number_says_so():
    with pytest.raises(ValueError, match="could be 1200 or a decimal"):
        parse_quantity("1,200", None)


@pytest.mark.parametrize(
    "text", ["-10--5 bar", "-10 ~ -5 bar", "-10 bar to -5 bar", "−10…−5 bar", "-10 bis -5 bar"]
)
def test_ranges(text):
    assert parse_range(text, None) == (-10, -5, "bar")
