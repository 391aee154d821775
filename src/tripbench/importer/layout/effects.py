"""The effects across the top of a matrix, with their tags, services and actions in any order."""

import re
from dataclasses import dataclass, field

from tripbench.files.problems import quoted
from tripbench.importer.answers import IGNORE, Answers
from tripbench.importer.cells.devices import BYPASS, RESET, actions_in, letters_of
from tripbench.importer.cells.headings import EFFECT_HEADINGS
from tripbench.importer.cells.marks import is_cross, is_nothing, looks_like_mark, may_be_mark
from tripbench.importer.cells.prose import FOLLOWS, adds_effect, holds_logic, is_status, stated_time
from tripbench.importer.cells.tags import expand_tags, named_tags, tags_in
from tripbench.importer.cells.text import is_blank, says, tidy
from tripbench.importer.findings import Findings
from tripbench.importer.grid import Grid
from tripbench.importer.layout.columns import Columns
from tripbench.units import write_duration


@dataclass
class EffectColumn:
    cell: str
    heading: str = ""  # by which the mapping file knows it
    tags: list[str] = field(default_factory=list)  # empty if they are missing or unclear
    description: str = ""
    action: str = ""
    facts: dict[str, tuple[str, str]] = field(default_factory=dict)  # by key: the text and its cell
    labels: dict[str, str] = field(default_factory=dict)  # by key: its row's label, which may give a unit
    left_out: bool = False


def effect_columns(
    grid: Grid, zone: range, columns: Columns, answers: Answers, findings: Findings
) -> dict[int, EffectColumn]:
    marked = {column for column in columns.headings if _holds_marks(columns, column)}
    free = [column for column in columns.headings if column not in columns.meanings or column in marked]
    labels = {row: _label(grid, row, free, columns) for row in zone}
    tag_row = max(zone, key=lambda row: (*_tag_score(grid, row, free, marked, labels[row]), row))
    tagged = [c for c in free if tags_in(grid.text(tag_row, c)) and labels[tag_row] != IGNORE]
    tagged = [c for c in tagged if grid.origin(tag_row, c)[1] in free]  # not a title
    inside = range(min(tagged), max(tagged) + 1) if tagged else range(0)
    usual = {text.casefold() for column in tagged for text in columns.filled[column] if may_be_mark(text)}
    found = {}
    for column, heading in columns.headings.items():
        sample = columns.filled[column]
        # An action such as Trip or Alarm may stand where a heading would.
        own_tag = tags_in(grid.text(tag_row, column)) and grid.origin(tag_row, column)[1] == column
        if own_tag and (
            column in inside
            or (
                tagged
                and sample
                and all(map(looks_like_mark, sample))
                and columns.meanings.get(column) != IGNORE
            )
        ):
            is_effect = True
        elif column < inside.start:  # among the causes, a column of letters such as Y and N is no effect
            is_effect = column in marked and any(is_cross(text) for text in sample)
        else:
            unnamed = column in free and (column in inside or (not heading and bool(tagged)))
            is_effect = column in tagged or column in marked or (unnamed and bool(sample))
        if is_effect or _is_untagged_effect(columns, column, usual if column > inside.start else set()):
            found[column] = _effect(grid, column, tag_row, labels, answers, findings)
    _warn_of_repeats(
        [effect for column, effect in found.items() if grid.origin(tag_row, column)[1] == column], findings
    )
    return found


def _warn_of_repeats(effects: list[EffectColumn], findings: Findings) -> None:
    """A column that was copied and kept its tag would drop an output from every SIF."""
    firsts: dict[tuple[str, str], EffectColumn] = {}
    for effect in effects:
        for tag in () if effect.left_out else effect.tags:
            if (first := firsts.setdefault((tag.casefold(), effect.action), effect)) is not effect:
                message = f"{tag} is also the effect in {first.cell}, so both are one output; check the tags"
                findings.warning(effect.cell, message)


def _is_untagged_effect(columns: Columns, column: int, usual: set[str]) -> bool:
    """Whether an unknown column has the sheet's `usual` marks, or any marks under an action."""
    heading, meaning = columns.headings[column], columns.meanings.get(column)
    sample = [text.casefold() for text in columns.filled[column] if not is_nothing(text)]
    if not sample or meaning == IGNORE or (meaning and column not in columns.inferred):
        return False
    acts = (actions_in(heading) or says(heading, "trip|shut ?down")) and not says(
        heading, f"{BYPASS}|{RESET}"
    )
    return usual.issuperset(sample) or bool(acts and not meaning and all(map(may_be_mark, sample)))


def _holds_marks(columns: Columns, column: int) -> bool:
    meaning = columns.meanings.get(column)
    if meaning in (IGNORE, "reverse", "tag", "notes") or not columns.mostly(column, looks_like_mark):
        return False
    return meaning is None or any(is_cross(text) for text in columns.filled[column])


def _label(grid: Grid, row: int, free: list[int], columns: Columns) -> str | None:
    """What the row holds, by the label just before its first effect."""
    for column in free:
        if (text := grid.text(row, column)) and not EFFECT_HEADINGS.meaning(text):
            before = next((c for c in range(column - 1, max(column - 4, 0), -1) if grid.text(row, c)), 0)
            heads_causes = (
                before
                and grid.text(row, before) == grid.text(columns.header, before)
                and (
                    columns.filled[before]
                    or (columns.meanings.get(before) in ("notes", "delay") and tags_in(text))
                )
            )
            if not heads_causes and (meaning := EFFECT_HEADINGS.meaning(grid.text(row, before))):
                return meaning
    return None


def _tag_score(grid: Grid, row: int, free: list[int], marked: set[int], label: str | None) -> tuple[int, ...]:
    cells = {grid.origin(row, column): grid.text(row, column) for column in free if grid.text(row, column)}
    tagged = [text for text in cells.values() if tags_in(text)]
    over_marks = any(tags_in(grid.text(row, column)) for column in marked)
    pure = len({text for text in tagged if named_tags(text)[1] == ""})
    return bool(tagged) and label != IGNORE, over_marks, label == "tag", pure + len(set(tagged))


def _effect(
    grid: Grid, column: int, tag_row: int, labels: dict[int, str | None], answers: Answers, findings: Findings
) -> EffectColumn:
    effect = EffectColumn(grid.ref(tag_row, column))
    written = grid.text(tag_row, column) if labels[tag_row] != IGNORE else ""
    effect.tags, rest = named_tags(written)
    texts, actions = [rest], set[str]()
    top = _top_row(grid, column, tag_row, labels, tagless=not written)
    for row, label in labels.items():
        text, (_, left) = grid.text(row, column), grid.origin(row, column)
        banner = grid.origins.get((row, column + 1)) == (row, left) or left < column
        if row == tag_row or is_blank(text) or label == IGNORE or text == written:
            continue
        if (row, column) in grid.struck:
            if (tag_row, column) not in grid.struck:
                findings.left_out(grid.ref(row, column), f"{quoted(tidy(text))} is struck through")
            continue
        if label == "action":
            actions |= actions_in(text)
        if label not in (None, "description", "action", "tag"):
            effect.facts[label or ""] = text, grid.ref(row, column)
            before = grid.rows[row - 1][:column]
            effect.labels[label or ""] = next(
                each for each in before if EFFECT_HEADINGS.meaning(each) == label
            )
        elif label or (row >= top and not banner and not EFFECT_HEADINGS.meaning(text)):
            texts.append(text)
    effect.description = tidy(" ".join(dict.fromkeys(texts)))
    actions = actions or actions_in(effect.description)
    effect.action = actions.pop() if len(actions) == 1 else ""
    effect.heading = tidy(written) if not is_blank(written) else effect.description
    _apply_status(grid, effect, column, tag_row, labels, answers, findings)
    if effect.tags and not effect.left_out:
        worded = [
            row
            for row, label in labels.items()
            if label in (None, "description", "action", "tag", IGNORE)
            and (row >= top or label)
            and ((row, column) not in grid.struck or row == tag_row)
            and (label or row == tag_row or tidy(grid.text(row, column)) in effect.description)
        ]
        _read_wording(grid, effect, column, worded, answers, findings)
    return effect


def _top_row(grid: Grid, column: int, tag_row: int, labels: dict[int, str | None], *, tagless: bool) -> int:
    """Rows with no label belong to the header as far as they are unbroken."""
    top = tag_row
    while top - 1 in labels and (
        grid.text(top - 1, column) or labels[top - 1] or (top == tag_row and tagless)
    ):
        top -= 1
    return top


def _apply_status(
    grid: Grid,
    effect: EffectColumn,
    column: int,
    tag_row: int,
    labels: dict[int, str | None],
    answers: Answers,
    findings: Findings,
) -> None:
    """Whether the effect is answered for, struck through or hidden."""
    name = quoted(effect.heading)
    if answer := answers.text("effects", effect.heading):
        effect.left_out = answer == IGNORE
        effect.tags = [] if effect.left_out else expand_tags(answer)
        if effect.left_out:
            findings.left_out(effect.cell, f"the effect {name}, as the mapping file says")
    elif (tag_row, column) in grid.struck:
        effect.left_out = True
        findings.left_out(effect.cell, f"the effect {name} is struck through")
    elif column in grid.hidden_columns:
        findings.warning(effect.cell, f"the effect {name} is hidden, and was imported")
    for row in labels:
        if (row, column) in grid.problems and (labels[row] or row == tag_row):
            findings.not_understood(grid.ref(row, column), grid.problems[row, column])
        if comment := grid.comments.get((row, column)):
            findings.warning(grid.ref(row, column), f"a comment was not interpreted: {quoted(tidy(comment))}")


def _read_wording(
    grid: Grid, effect: EffectColumn, column: int, rows: list[int], answers: Answers, findings: Findings
) -> None:
    """A delay, a condition or a status among the words over an effect."""
    name = f"the effect {quoted(effect.heading)}"
    answered = answers.text("effects", effect.heading)
    for row in rows:
        cell, text = grid.ref(row, column), tidy(grid.text(row, column))
        time, rest = stated_time(text, FOLLOWS, grid.decimal)
        if is_status(text) and not answered:
            effect.left_out = True
            offer = ("effects", effect.heading, "its tag, or ignore")
            findings.not_understood(cell, f"{name} says {quoted(text)}", offer)
        elif holds_logic(rest, names_a_place=True) or (not answered and _names_another(text, effect.tags)):
            answers.question_text(findings, cell, name, text)
        elif time is not None and "after" not in effect.facts:
            effect.facts["after"] = write_duration(time), cell
            findings.assumed(cell, f"{name} acts after {write_duration(time)}, from its wording")
        if holds_logic(comment := tidy(grid.comments.get((row, column), ""))):
            answers.question_text(findings, cell, name, comment)


def _names_another(text: str, tags: list[str]) -> bool:
    """As "Close XV-1 and stop the pump" does, or XV-2 alone over the column of XV-1."""
    own = {tag.casefold() for tag in tags}
    named, rest = named_tags(text)
    if named and not rest and letters_of(named[0]) == letters_of(tags[0]):
        return not own.issuperset(map(str.casefold, named))
    if (both := re.fullmatch(r"(?i)(.+?) and (\w+ .+)", text)) and actions_in(both[1]):
        return adds_effect(f"also {both[2]}", own)
    return adds_effect(text, own, needs_also=True)
