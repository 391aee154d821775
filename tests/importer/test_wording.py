"""Words and second copies that change what a row means."""

import pytest
from openpyxl.comments import Comment

from tests.importer.sheets import FIRST, HEAD, ROW, at, fill, logic, with_column
from tripbench.units import seconds


def described(text, tag="PT-2"):
    return f"{HEAD}{ROW}X\nI-2|{tag}|{text}|0-10|6|X"


def second_sheet(title, text):
    def change(sheet):
        sheet.title = "Rev A" if title == "Rev B" else "North"
        fill(sheet.parent.create_sheet(title), text)

    return change


@pytest.mark.parametrize(
    ("title", "row", "asked"),
    [
        ("South", "I-1|PT-1|Pressure high high|0-10 bar|7|X", ["E2", "E2"]),
        ("South", f"{ROW}X|X", ["B2", "B2"]),
        ("Rev B", f"{ROW}X", ["[m.xlsx]Rev A", "[m.xlsx]Rev B"]),
    ],
)
def test_two_revisions_are_a_question(run, title, row, asked):
    change = second_sheet(title, HEAD + row)
    assert at(run(f"{HEAD}{ROW}X", change=change)) == asked
    answered = run(f"{HEAD}{ROW}X", f"sheets: {{{title}: ignore}}", change)
    assert (logic(answered), at(answered)) == ([FIRST], [])


def test_a_matrix_may_go_on_with_other_effects_on_another_sheet(run):
    assert not at(run(f"{HEAD}{ROW}X", change=second_sheet("South", f"{HEAD.replace('XV', 'YV')}{ROW}X")))


def test_two_rows_with_two_setpoints(run):
    sheet = f"{HEAD}{ROW}X\nI-1|PT-1|Pressure high high|0-10 bar|9|X"
    assert (logic(run(sheet)), at(run(sheet))) == ([], ["E2", "E3"])
    answered = run(sheet, "causes: {I-1 PT-1 at 9: {leave_out: true}}")
    assert (logic(answered), at(answered)) == ([FIRST], [])
    assert not at(run(f"{HEAD}{ROW}X\nI-1|PT-1|Pressure high|0-10 bar|7||X"))


@pytest.mark.parametrize(
    ("text", "delay"),
    [("high high for 10 s", 10), ("high (5 sec delay)", 5), ("low low, delayed 2 min", 120), ("high", 0)],
)
def test_a_delay_in_the_description(run, text, delay):
    imported = run(described(f"Pressure {text}"))
    (cause,) = imported.project.sifs["I-2"].causes.values()
    assert (seconds(cause.delay), at(imported)) == (delay, [])


@pytest.mark.parametrize("text", ["(10 s)", "for 10 s after start", "when P-1 runs", "for ten seconds"])
def test_other_logic_in_the_description(run, text):
    assert at(run(described(f"Pressure high high {text}"))) == ["C3"]


def test_a_delay_in_an_effects_wording(run):
    imported = run(f"|||||Open after 30 s\n{HEAD}{ROW}X")
    assert (logic(imported), at(imported)) == ([f"{FIRST}@30"], [])


@pytest.mark.parametrize(
    ("tag", "text", "sign"),
    [
        ("PT-2", "Pressure not high", None),
        ("PT-2", "Pressure no longer low low", None),
        ("PT-2", "Druck nicht hoch", None),
        ("TT-2", "Low NOx burner temperature", None),
        ("TT-2", "Temperature below tray 5", None),
        ("FT-2", "Very low sulphur fuel flow", None),
        ("PT-2", "Low flow line pressure", None),
        ("PT-2", "High side pressure", None),
        ("TT-2", "Low NOx burner temperature high", ">"),
        ("PT-2", "Overspeed valve oil pressure low", "<"),
        ("PT-2", "Stage 1 min flow pressure low low", "<"),
        ("PT-2", "Low lube oil pressure", "<"),
        ("LT-2", "High level in V-100", ">"),
        ("LT-2", "Level high V-100", ">"),
        ("LT-2", "Hold tank No. 2 level high", ">"),
        ("PT-2", "Pressure after filter low", "<"),
        ("AT-2", "High H2S at the intake", ">"),
        ("VT-2", "High radial vibration K-1", ">"),
    ],
)
def test_a_direction_must_be_about_the_measurement(run, tag, text, sign):
    imported = run(described(text, tag))
    expected = ([f"I-2: 1 of {tag}{sign}6 -> XV-1"], []) if sign else ([], ["E3"])
    assert (logic(imported)[1:], at(imported)) == expected


@pytest.mark.parametrize("between", ["|AND", "||and", "|||||&", "I-2|AND"])
def test_a_row_of_and(run, between):
    imported = run(f"{HEAD}{ROW}X\nI-2|HS-2||||X\n{between}\n|HS-3||||X")
    assert (logic(imported), [cell[1:] for cell in at(imported)]) == ([FIRST], ["4", "4"])


def test_a_cell_of_and(run):
    imported = run(with_column("Remarks", "AND") + "\nI-2|HS-3|||||X")
    assert (logic(imported), at(imported)) == ([FIRST], ["F3", "F3"])


@pytest.mark.parametrize("heading", ["Status", "Rev", "Remarks"])
@pytest.mark.parametrize("status", ["DELETED", "Void", "FUTURE", "HOLD", "C - deleted"])
def test_a_row_that_is_not_live(run, heading, status):
    sheet = with_column(heading, status)
    assert (logic(run(sheet)), at(run(sheet))) == ([FIRST], ["F3"])
    kept = run(sheet, "causes: {PT-2: {leave_out: false}}")
    assert (len(logic(kept)), at(kept)) == (2, [])


@pytest.mark.parametrize("heading", ["New setpoint", "Setpoint Rev B", "Proposed SP", "Setpoint (new)"])
def test_a_second_setpoint_column(run, heading):
    sheet = with_column(heading, "7")
    assert (logic(run(sheet)), at(run(sheet))) == ([FIRST], ["F3"])
    answered = run(sheet, f"columns: {{{heading}: setpoint}}")
    assert (logic(answered), at(answered)) == ([FIRST, "I-2: 1 of PT-2>7 -> XV-1"], [])


@pytest.mark.parametrize(
    ("heading", "text"),
    [
        ("Status", "Existing"),
        ("P&ID", "HOLD"),
        ("Old setpoint", "5"),
        ("Reset setpoint", "5"),
        ("Remarks", "Key switch provided for testing"),
        ("Remarks", "Manual reset after trip"),
        ("Remarks", "Valve closes within 5 s"),
        ("Remarks", "Proof test every 8760 h"),
        ("Remarks", "No time delay. Not to be bypassed"),
    ],
)
def test_ordinary_columns_are_no_question(run, heading, text):
    imported = run(with_column(heading, text))
    assert (logic(imported), at(imported)) == ([FIRST, "I-2: 1 of PT-2>6 -> XV-1"], [])


@pytest.mark.parametrize("text", ["Only when P-1 running", "Bypassed at start-up", "Trips after 5 s"])
def test_a_condition_must_be_acknowledged(run, text):
    def comment(sheet):
        sheet["F3"].comment = Comment(text, "")

    for sheet, change in [
        (with_column("Remarks", text), None),
        (with_column("Mode", text), None),
        (with_column("Remarks", "See note 2") + f"\n\nNOTES\n2. {text}", None),
        (with_column("Remarks", ""), comment),
    ]:
        assert at(run(sheet, change=change)) == ["F3"]
        answered = run(sheet, f"notes: {{{text}: ignore}}\ncauses: {{PT-2: {{enabled_when: XS-1}}}}", change)
        assert (answered.project.causes["PT-2-HH"].enabled_when, at(answered)) == ("XS-1", [])


def test_a_note_that_puts_a_condition_on_a_named_cause(run):
    assert at(run(f"{HEAD}{ROW}X\n\nI-1 trips only in gas mode")) == ["A4"]


def test_rows_under_a_title_that_says_future(run):
    imported = run(f"{HEAD}FUTURE\nI-2|HS-2||||X\nINLET\n{ROW}X")
    assert (logic(imported), at(imported)) == ([FIRST], ["A2"])


def test_two_matrices_side_by_side(run):
    imported = run("SIF|Tag|XV-1||SIF|Tag|XV-2\nI-1|HS-1|X||I-2|HS-2|X")
    assert logic(imported) == []
    assert "F1" in at(imported)
