import pytest

from tripbench.errors import InputError
from tripbench.files.yaml_reader import read_yaml


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "f.yaml").write_text(text, "utf-8")
        data, problems = read_yaml(tmp_path / "f.yaml")
        problems.raise_if_any()
        return data

    return read


def test_text_stays_text(read):
    assert read("NO: [on, 007, 1e3, 12:30, '', 'null']\nempty:") == {
        "NO": ["on", "007", "1e3", "12:30", "", "null"],
        "empty": None,
    }


def test_own_keys_beat_merged_ones_and_the_first_merge_beats_the_second(read):
    data = read("a: &a {x: 1, y: 1}\nb: &b {y: 2, z: 2}\nc: {x: 3, <<: [*a, *b]}")
    assert data["c"] == {"x": "3", "y": "1", "z": "2"}


def test_spaces_pasted_from_a_document_indent(read):
    assert read("a:\n\u00a0\u00a0b:\u00a01") == {"a": {"b": "1"}}


ALIAS_BOMB = "a0: &a0 [x, x]\n" + "".join(f"a{n}: &a{n} [*a{n - 1}, *a{n - 1}]\n" for n in range(1, 60))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a: 1\nb: 2\na: 3", ":3: a: repeats the key on line 1"),
        ("a:\n\tb: 1", ":2: .*tab"),
        ("a: 1\nunit: %", ":2: .*in quotes"),
        ("a: 1\nb: [1, 2\nc: 3\nd: 4", ":2: .*close the bracket"),
        ("a: 1\nb: 'open\nc: 3\n", ":2: .*close the quotes"),
        ("a: 1\nb: *c", ":2: .*no anchor"),
        ("a: &a [*a]", ":1: .*no anchor"),
        ("a: 1\n---\nb: 2", ":3: a second YAML document"),
        ("a: 1\nb: \x07", ":2: the control character"),
        ("a: !PT-1", ":1: .*in quotes"),
        ("[a]: 1", "plain text"),
        ("<<: 3", "merges sections"),
        pytest.param("[" * 100_000, "levels deep", id="nesting"),
        pytest.param(ALIAS_BOMB, "counting aliases", id="aliases"),
    ],
)
def test_bad_yaml_is_explained_at_its_line(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("text", "meant"),
    [
        ("unit: “%”", {"unit": "%"}),
        ("“PT-1”: [‘A’, „B“]", {"PT-1": ["A", "B"]}),
        ("a: “Open” means “safe”", {"a": "“Open” means “safe”"}),
        ("a: '“Open”'", {"a": "“Open”"}),
        ("a:\t1\t\n\t\n\t# note\nb:\n  -\tx", {"a": "1", "b": ["x"]}),
        ("range: [0,100]", {"range": ["0", "100"]}),
        ("random: [0.5,1.5, 2, 3]", {"random": ["0.5", "1.5", "2", "3"]}),
        ("sensors: [PT-1,2A]", {"sensors": ["PT-1", "2A"]}),
        ("name: Pump # 2 was removed", {"name": "Pump"}),
    ],
)
def test_what_is_typed_or_pasted_means_what_it_shows(read, text, meant):
    assert read(text) == meant


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("range: [0,5, 10]", "write 0.5 for one"),
        ("range: [0, 1,200]", "write 1200 or 1.200 for one"),
        ("unit: °C 🔥\nrandom: [0,5]", ":2: .*write 0.5 for one"),
        ("bias: [1, −2,5]", "write -2.5 for one"),
        ("unit: °C 🔥\ndescription: Pump #2 suction", ":2: .*only 'Pump'"),
        ("- ask: Is valve #2 shut?", "only 'Is valve'"),
        ("id: Unit #2", "only 'Unit'"),
        ("hazard: Overfill of tank #2", "only 'Overfill of tank'"),
        ("open_questions:\n  - Pump #2 has no trip", "only 'Pump'"),
        ("a: “Tank # 2”", "curly quotes"),
        ("a: [“Tank, north”]", "curly quotes"),
        ("a: “Trip: high”", "curly quotes"),
    ],
)
def test_valid_yaml_that_would_lose_part_of_a_value_is_refused(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)
