import zipfile

import pytest
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont
from openpyxl.comments import Comment

from tests.importer.sheets import HEAD, ROW, at, logic
from tripbench.errors import InputError
from tripbench.importer.answers import Answers
from tripbench.importer.workbooks import import_workbooks

LAYOUTS = {
    "french": (
        "Sécurité|Repère|Désignation|Échelle|Seuil|XV-1|XV-2\nS-1|PT-1|Pression très haute|0 à 16 "
        "bar|12,5 bar|X|",
        ["S-1: 1 of PT-1>12.5 -> XV-1"],
    ),
    "spanish": (
        "Enclavamiento|Instrumento|Descripción|Rango|Consigna|XV-1\nE-1|LT-1|Nivel muy bajo|0 a 100 %|7,5|X",
        ["E-1: 1 of LT-1<7.5 -> XV-1"],
    ),
    "a repeated header with other effects": (
        f"{HEAD}{ROW}X|\n\nAREA 2\nSIF|Tag|Description|Range|Setpoint|XV-3|XV-1\nI-2|HS-2|Stop|||X|",
        ["I-1: 1 of PT-1>8 -> XV-1", "I-2: 1 of HS-2 -> XV-3"],
    ),
    "a repeated header on several rows": (
        "||Tag|XV-1|XV-2\n||Action|Close|Open\nSIF|Tag|Service\nI-1|HS-1|Stop|X\n"
        "||Tag|XV-3|XV-4\n||Action|Close|Close\nSIF|Tag|Service\nI-2|HS-2|Stop||X",
        ["I-1: 1 of HS-1 -> XV-1", "I-2: 1 of HS-2 -> XV-4"],
    ),
    "only the causes' headings repeat": (
        "|||XV-1|XV-2\nSIF|Tag|Service\nI-1|HS-1|Stop|X\nSIF|Tag|Service\nI-2|HS-2|Stop||X",
        ["I-1: 1 of HS-1 -> XV-1", "I-2: 1 of HS-2 -> XV-2"],
    ),
    "actions in the header row": (
        "|||K-1|XV-2|XA-3\nSIF|Tag|Service|Trip|Close|Alarm\nI-1|HS-1|Stop|X|X|X\nI-2|HS-2|Stop|T|C",
        ["I-1: 1 of HS-1 -> K-1 XV-2 XA-3", "I-2: 1 of HS-2 -> K-1 XV-2"],
    ),
    "tags under the header row": (
        "SIF|Tag|Service|Feed|Drain\n|||XV-1|XV-2\n|||Close|Open\nI-1|HS-1|Stop||X",
        ["I-1: 1 of HS-1 -> XV-2"],
    ),
    "equipment named in the services": (
        "|||Inlet of V-100|Outlet of V-100\n|||XV-1|XV-2\nSIF|Tag|Service\nI-1|HS-1|Stop||X",
        ["I-1: 1 of HS-1 -> XV-2"],
    ),
    "four levels under one heading": (
        "SIF|Tag|Range||Setpoints||||XV-1\n||Min|Max|LL|L|H|HH\nI-1|LT-1|0|100|5|10|90|95|X",
        ["I-1: 1 of LT-1>95 -> XV-1", "I-1: 1 of LT-1<5 -> XV-1"],
    ),
    "continuation rows": (
        "SIF|Tag|Range|Vote|Setpoint|XV-1|XV-2\nI-1|PT-1A|0-10|2oo2|>8|X\n|PT-1B\n||||||X\n"
        "I-2|LT-2|0-100||HH 90|X\n||||LL 10||X",
        ["I-1: 2 of PT-1A,PT-1B>8 -> XV-1 XV-2", "I-2: 1 of LT-2>90 -> XV-1", "I-2: 1 of LT-2<10 -> XV-2"],
    ),
    "one interlock with two delays for an effect": (
        f"{HEAD}{ROW}X|T30\nI-1|HS-1|Stop||||X",
        ["I-1: 1 of PT-1>8 -> XV-1 XV-2@30", "I-1-2: 1 of HS-1 -> XV-2"],
    ),
    "a cascade": (
        "SIF|Tag|XV-1|ESD-2|XV-2\nESD-1|HS-1|X|X\nESD-2|HS-2|||X",
        ["ESD-1: 1 of HS-1 -> XV-1", "ESD-2: 1 of HS-1-TRIP -> XV-2", "ESD-2: 1 of HS-2 -> XV-2"],
    ),
    "a SIF as a sensor": (
        "SIF|Tag|XV-1|XV-2\nESD|HS-1|X\nPSD|ESD||X",
        ["ESD: 1 of HS-1 -> XV-1", "PSD: 1 of ESD -> XV-2"],
    ),
    "effects in a list": (
        "SIF|Initiator|Final elements\nI-1|PSHH-1|Close XV-1; P-2A/B",
        ["I-1: 1 of PSHH-1 -> XV-1 P-2A P-2B"],
    ),
    "a list with a line for each effect": (
        "Trip No|Initiator|Set point|Range|Effect\nT-1|PT-1|> 8|0-10|XV-1\n||||XV-2\n"
        "T-2|LSLL-2|||P-3\n||||P-4",
        ["T-1: 1 of PT-1>8 -> XV-1 XV-2", "T-2: 1 of LSLL-2 -> P-3 P-4"],
    ),
    "fire and gas zones": (
        "|||Equipment|HVAC-1|DV-10\n|||Action|Stop|Open\nInterlock|Detector|Service|Voting\n"
        "FZ-1|GSH-101/102/103|Gas|2oo3|X|\nFZ-1|MCP-1|Call point|1oo1|X|X",
        ["FZ-1: 2 of GSH-101,GSH-102,GSH-103 -> HVAC-1", "FZ-1: 1 of MCP-1 -> HVAC-1 DV-10"],
    ),
    "effects on the left": ("XV-1|XV-2|SIF|Tag\n|X|I-1|HS-1", ["I-1: 1 of HS-1 -> XV-2"]),
    "causes across the top, with few labels": (
        "||Tag|PSHH-1|LSLL-2\nTag|Description|Action\nXV-1|Feed|Close|X|\nP-2|Pump|Stop|X|X",
        ["SIF-PSHH-1-TRIP: 1 of PSHH-1 -> XV-1 P-2", "SIF-LSLL-2-TRIP: 1 of LSLL-2 -> P-2"],
    ),
    "ones, and a column of yes and no": (
        "SIF|Tag|MOS|XV-1|XV-2\nI-1|HS-1|Y|0|1",
        ["I-1: 1 of HS-1 -> XV-2"],
    ),
    "a title block underneath": (
        f"{HEAD}{ROW}X\n\nLegend\n|||||X|Trip\n|||||Checked|Approved",
        ["I-1: 1 of PT-1>8 -> XV-1"],
    ),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_layout(run, name):
    text, expected = LAYOUTS[name]
    imported = run(text)
    assert (sorted(logic(imported)), imported.findings.of("not_understood")) == (sorted(expected), [])


@pytest.mark.parametrize(
    ("mark", "legend", "effect"),
    [
        *[(mark, "", "XV-2") for mark in ("x", "●", "C", "O", "S", "T", "Close", "1")],
        *[(mark, "", "XV-2@30") for mark in ("T30", "X (30s)", "TD 30", "T 30Sec", "X 0,5 min", "C/T30")],
        *[(mark, "", "") for mark in ("-", "N/A", "0", "Alarm", "Alarm only", "Reset")],
        *[(mark, "", None) for mark in ("Q", "X?", "X(30)", "T1", "2", "X*", "X/A", "not trip")],
        *[(mark, "", None) for mark in ("A", "P", "R", "Permissive", "Inhibit")],
        ("A", "A = alarm in the DCS only", ""),
        ("A", "A = Alarm, no trip", ""),
        ("R", "R = reset", ""),
        ("B", "B = Blowdown and alarm", None),
        ("M", "M = Manual reset", None),
        ("D", "D = Depressurise, no trip of the pump", None),
        ("0", "0 = de-energise", None),
        ("0", "0 = no action", ""),
        ("A", "A = activate", "XV-2"),
        ("O", "O = override, X = trip", None),
        ("S", "Legend\nS|Start permissive", None),
        ("T1", "T1 = trip after 2 min", "XV-2@120"),
        ("T5", "T = time delay in minutes", "XV-2@300"),
        ("T", "T = timed trip", None),
        ("A", "A = AND", None),
        ("X(2)", "2. Also lights a lamp", "XV-2"),
        ("X(2)", "Note 2: only while the pump runs", None),
    ],
)
def test_mark(run, mark, legend, effect):
    imported = run(f"{HEAD}{ROW}X|{mark}\n\n{legend}")
    assert logic(imported) == [f"I-1: 1 of PT-1>8 -> XV-1 {effect or ''}".strip()]
    assert at(imported) == (["G2"] if effect is None else [])


@pytest.mark.parametrize(
    ("row", "cell"),
    [
        ("I-2|PT-1|Pressure low low|0-20 bar|2|X", "D3"),
        ("I-2|PT-2|Pressure high high|0-10 bar|12|X", "E3"),
        ("I-2|PT-2|High pressure separator|0-10 bar|2|X", "E3"),
        ("I-2|PSLL-2|Pressure high high|0-10 bar|2|X", "E3"),
        ("I-2|HS-2 AND HS-3|Both|||X", "B3"),
        ("I-2|Any but HS-2|Others|||X", "B3"),
        ("I-2|XV-2|Valve closed|||X", "B3"),
        ("I-2|HS-2|DELETED|||X", "C3"),
        ("I-2|Fire in the area||||X", "B3"),
        ("\nNOTES\nI-2|Fire in the area||||Trip", "B5"),
    ],
)
def test_a_doubtful_row_is_reported_and_left_out(run, row, cell):
    imported = run(f"{HEAD}{ROW}X\n{row}")
    assert (logic(imported), at(imported)) == (["I-1: 1 of PT-1>8 -> XV-1"], [cell])


def test_rows_joined_by_and_are_not_read_as_either(run):
    assert at(run("SIF|Tag|Logic|XV-1\nI-1|HS-1|AND|X\nI-1|HS-2|AND|X")) == ["C2", "C3"]


@pytest.mark.parametrize("heading", ["Stop pump P-1 (MCC-3)", "Stop P-1 and close XV-2", "Stop the pump"])
def test_an_effect_that_names_no_one_output_is_a_question(run, heading):
    assert at(run(f"SIF|Tag|Description|Range|Setpoint|{heading}\n{ROW}X")) == ["F2"]


def test_a_valve_has_one_safe_state(run):
    assert at(run(f"{HEAD}{ROW}C\nI-2|HS-2||||O")) == ["F3"]


def test_a_cause_with_no_range_is_kept_but_incomplete(run):
    imported = run(f"{HEAD}I-1|PT-1|Pressure high high||8 bar|X")
    assert (logic(imported), at(imported)) == (["I-1: 1 of PT-1>8 -> XV-1"], ["D2"])
    assert "NOT THE REAL RANGE" in imported.comments["inputs", "PT-1"][0]


def test_answers_fill_gaps_and_a_later_revision_wins(run):
    mapping = "marks: {q: 5 s}\neffects: {Sound horn: XA-9}\ncauses: {pt-1: {setpoint: 7, direction: low}}"
    sheet = "SIF|Tag|Range|Setpoint|XV-1|Sound horn\n{}I-1|PT-1|0-10|{}|Q|X"
    assert at(run(sheet.format("", "HOLD"))) == ["E2", "F2", "D2", "D2"]
    first, later = run(sheet.format("", "HOLD"), mapping), run(sheet.format("\n", "3"), mapping)
    assert (logic(first), at(first)) == (["I-1: 1 of PT-1<7 -> XV-1@5 XA-9"], [])
    assert logic(later) == ["I-1: 1 of PT-1<3 -> XV-1@5 XA-9"]
    assert "pt-1 > setpoint was not needed" in later.findings.of("warning")[0].message


def test_an_answer_by_tag_does_not_reach_two_rows(run):
    sheet = f"{HEAD}I-1|LT-1|Level|0-100|90|X\nI-2|LT-1|Level|0-100|10|X"
    assert at(run(sheet, "causes: {LT-1: {direction: high}}")) == ["E2", "E3"]
    imported = run(sheet, "causes: {I-1 LT-1: {direction: high}, I-2 LT-1: {leave_out: true}}")
    assert (logic(imported), at(imported)) == (["I-1: 1 of LT-1>90 -> XV-1"], [])


def test_what_a_reader_might_not_see_is_reported(run):
    def change(sheet):
        sheet["E2"] = CellRichText(TextBlock(InlineFont(strike=True), "9"), "8")
        sheet["B2"].comment = Comment("Check with process\nsifs: {}", "")
        sheet.row_dimensions[2].hidden = sheet.column_dimensions["G"].hidden = True

    imported = run(f"{HEAD}{ROW}X|X", change=change)
    assert logic(imported) == ["I-1: 1 of PT-1>8 -> XV-1 XV-2"]
    assert (at(imported, "warning"), at(imported, "left_out")) == (["G1", "B2", "B2"], ["E2"])


def test_a_sheet_with_marks_but_no_known_heading_is_reported(run):
    def change(sheet):
        sheet.parent.create_sheet("Other").append(["PT-9", "X"])

    assert at(run(f"{HEAD}{ROW}X", change=change)) == ["B1"]


def test_refusals(run, tmp_path):
    with pytest.raises(InputError, match="found no cause-and-effect matrix"):
        run("Date|Reading\n2020-01-01|5")
    with pytest.raises(InputError, match="16,384 columns"):
        run("a|" * 17_000)
    with zipfile.ZipFile(tmp_path / "other.xlsx", "w"), pytest.raises(InputError, match="not an XLSX"):
        import_workbooks([tmp_path / "other.xlsx"], "m", Answers())
