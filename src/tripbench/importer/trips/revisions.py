"""Rows and sheets that state one trip twice, as two revisions of a matrix do."""

import re
from itertools import combinations

from tripbench.importer.answers import Answers
from tripbench.importer.cells.directions import is_second_stage
from tripbench.importer.cells.text import words
from tripbench.importer.findings import Findings
from tripbench.importer.trips.causes import Draft

_REVISION = re.compile(r"\b(?:rev(?:ision)? ?\w{1,2}|[rv]\d+|old|superseded|obsolete|previous|backup|copy)\b")
_MOST_COMPARED = 50  # rows with one sensor and interlock


def question_repeats(drafts: list[Draft], answers: Answers, findings: Findings) -> None:
    """Where two rows disagree, neither is imported."""
    alike: dict[tuple[str, str, bool], list[Draft]] = {}
    for draft in drafts:
        for sensor in draft.keys["sensors"]:
            alike.setdefault((draft.number, sensor.casefold(), "below" in draft.keys), []).append(draft)
    for group in alike.values():
        pairs = [*combinations(group[:_MOST_COMPARED], 2)]
        for pair in pairs + [(group[0], each) for each in group[_MOST_COMPARED:]]:
            what = _difference(*pair)
            for one, other in (pair, pair[::-1]):
                _question(one, other, what, answers, findings)


def _question(one: Draft, other: Draft, what: str, answers: Answers, findings: Findings) -> None:
    row, theirs = one.reading.row, other.reading.row
    grid, other_grid = row.block.grid, theirs.block.grid
    names = [each.key for each in (grid, other_grid)]
    offer = ("sheets", names[0], "ignore if it is superseded, or read")
    revisions = [_REVISION.findall(words(name)) for name in names]
    unsettled = grid is not other_grid and answers.text("sheets", names[0]) is None
    if what:
        meaning = "setpoint" if what == "setpoint" and row.text("setpoint") else "tag"
        problem = f"{theirs.cell(meaning)} gives this trip another {what}, so one may be superseded"
        one.reading.doubt(row.cell(meaning), problem, offer if unsettled else ())
    elif unsettled and revisions[0] and revisions[0] != revisions[1]:
        findings.not_understood(grid.title, f"this and {other_grid.title} look like two revisions", offer)


def _difference(one: Draft, other: Draft) -> str:
    rows = one.reading.row, other.reading.row
    if rows[0] is rows[1] or one.keys.get("enabled_when") != other.keys.get("enabled_when"):
        return ""
    apart = rows[0].block.grid is not rows[1].block.grid
    effects = [{tag.casefold(): after for tag, after in each.effects.items()} for each in (one, other)]
    if not (effects[0] and effects[1]) and not apart:
        return ""  # one is an alarm
    if any(one.keys.get(key) != other.keys.get(key) for key in ("above", "below")):
        if not rows[0].text("sif") and (
            effects[0].keys().isdisjoint(effects[1]) if apart else effects[0] != effects[1]
        ):
            return ""
        stages = {
            is_second_stage(" ".join([*r.joined("description"), r.text("direction"), r.raw("setpoint")]))
            for r in rows
        }
        named = len({row.text("cause").casefold() for row in rows} - {""}) == 2
        return "" if named or (len(stages) == 2 and effects[0] != effects[1] and not apart) else "setpoint"
    if not apart:
        return ""
    columns = [{tag.casefold() for each in row.block.effects.values() for tag in each.tags} for row in rows]
    shared = columns[0] & columns[1]
    if any(effects[0].get(tag) != effects[1].get(tag) for tag in shared):
        return "set of effects"
    return next((key for key in ("vote", "delay") if shared and one.keys.get(key) != other.keys.get(key)), "")
