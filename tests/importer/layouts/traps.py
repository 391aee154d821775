"""Sheets with one row, the third, where a guess would be a silent misread."""

from tests.importer.layouts.drawing import Book, Csv, Layout, Sheet, Trip

TOP = """
Interlock | Tag | Description | Voting | Range | Units | Setpoint | Delay | XV-1 | XV-2
I-1 | PT-1 | Inlet pressure high high | 1oo1 | 0-10 | bar | 8 | | X | X
"""
SOUND = Trip("I-1", "PT-1", "XV-1 XV-2", above=8)


def trap(row, columns, sensors="PT-2"):
    sheet = Sheet("Matrix", f"{TOP}I-2 | {row}")
    return Layout([Book(sheet)], [SOUND], reported=f"[{columns}]3", exit_code=1, in_doubt=sensors)


TRAPS = {
    "no-direction": trap("PT-2 | Outlet pressure | 1oo1 | 0-10 | bar | 5 | | X", "BCG"),
    "directions-disagree": trap("PT-2 | Outlet pressure low low | 1oo1 | 0-10 | bar | > 5 | | X", "BCG"),
    "setpoint-on-hold": trap("PT-2 | Outlet pressure high high | 1oo1 | 0-10 | bar | HOLD 3 | | X", "G"),
    "setpoint-is-a-note": trap("PT-2 | Outlet pressure high high | 1oo1 | 0-10 | bar | Note 4 | | X", "G"),
    "two-setpoints": trap("PT-2 | Outlet pressure high high | 1oo1 | 0-10 | bar | 6 / 7 | | X", "G"),
    "another-unit": trap("PT-2 | Outlet pressure high high | 1oo1 | 0-100 | bar | 90 psi | | X", "EFG"),
    "a-rate": trap("PT-2 | Outlet pressure high high | 1oo1 | 0-10 | bar | 2 bar/min | | X", "EFG"),
    "formula-never-calculated": trap("PT-2 | Pressure high high | 1oo1 | 0-10 | bar | =G2-1 | | X", "G"),
    "mark-never-calculated": trap("PT-2 | Pressure high high | 1oo1 | 0-10 | bar | 7 | | X | =J2", "J"),
    "formula-error": trap("PT-2 | Outlet pressure high high | 1oo1 | 0-10 | bar | #REF! | | X", "G"),
    "unknown-mark": trap("PT-2 | Outlet pressure high high | 1oo1 | 0-10 | bar | 7 | | X | Q", "J"),
    "doubtful-mark": trap("PT-2 | Outlet pressure high high | 1oo1 | 0-10 | bar | 7 | | X | X?", "J"),
    "mark-under-no-effect": trap("PT-2 | Pressure high high | 1oo1 | 0-10 | bar | 7 | | X | | X", "K"),
    "marks-with-no-tag": trap("| Outlet pressure high high | 1oo1 | 0-10 | bar | 7 | | X", "A-I"),
    "delay-in-words": trap("PT-2 | Pressure high high | 1oo1 | 0-10 | bar | 7 | see SRS | X", "H"),
    "vote-and-tags-disagree": trap(
        "PT-2A/B | Outlet pressure high high | 2oo3 | 0-10 | bar | 7 | | X", "BD", "PT-2A PT-2B"
    ),
    "thousands-or-decimal": Layout(
        [Csv(f"{TOP}I-2 | PT-2 | Outlet pressure high high | 1oo1 | 0-2000 | bar | 1,200 | | X", ";")],
        [SOUND],
        reported="G3",
        exit_code=1,
        in_doubt="PT-2",
    ),
    "one-mark-struck-through": Layout(
        [Book(Sheet("M", f"{TOP}I-2|PT-2|Outlet pressure low low|1oo1|0-10|bar|2||X|X", struck="J3"))],
        [SOUND, Trip("I-2", "PT-2", "XV-1", below=2)],
        reported="J3",
    ),
    "high-and-low-in-the-equipment-name": Layout(
        [Csv(f"{TOP}I-2 | PT-2 | High pressure separator pressure low low | 1oo1 | 0-10 | bar | 2 | | X")],
        [SOUND, Trip("I-2", "PT-2", "XV-1", below=2)],
    ),
}
