"""Sheets typed as text, with | between the cells, and short views of what was imported."""

from openpyxl.styles import Font

from tripbench.units import seconds

HEAD = "SIF|Tag|Description|Range|Setpoint|XV-1|XV-2\n"
ROW = "I-1|PT-1|Pressure high high|0-10 bar|8|"
FIRST = "I-1: 1 of PT-1>8 -> XV-1"


def cells(text):
    return [[cell.strip() for cell in line.split("|")] for line in text.strip("\n").split("\n")]


def fill(sheet, text):
    for row in cells(text):
        sheet.append([cell or None for cell in row])


def strike(*places):
    def change(sheet):
        for place in places:
            sheet[place].font = Font(strike=True)

    return change


def with_column(heading, text):
    return (
        f"SIF|Tag|Description|Range|Setpoint|{heading}|XV-1\n{ROW}|X\nI-2|PT-2|Pressure high|0-10|6|{text}|X"
    )


def logic(imported):
    lines = []
    for tag, sif in imported.project.sifs.items():
        for cause in sif.causes.values():
            level = "".join(
                f"{sign}{at:g}" for sign, at in ((">", cause.above), ("<", cause.below)) if at is not None
            )
            effects = (e.tag + (f"@{seconds(e.after):g}" if e.after else "") for e in sif.effects_of(cause))
            lines.append(
                f"{tag}: {cause.votes_needed} of {','.join(cause.sensors)}{level} -> {' '.join(effects)}"
            )
    return lines


def at(imported, kind="not_understood"):
    return [finding.cell.rpartition("!")[2] for finding in imported.findings.of(kind)]
