"""Lines that hold no cause: titles and notes, which may still change the logic."""

import re

from tripbench.files.problems import quoted
from tripbench.importer.answers import Answers
from tripbench.importer.cells.marks import is_cross
from tripbench.importer.cells.prose import adds_effect, cited_notes, holds_logic, is_status
from tripbench.importer.cells.tags import tags_in
from tripbench.importer.cells.text import says, tidy
from tripbench.importer.findings import Findings
from tripbench.importer.grid import Grid
from tripbench.importer.layout.blocks import Block
from tripbench.importer.layout.effects import EffectColumn
from tripbench.importer.layout.legend import Legend
from tripbench.importer.layout.row import Row


def check_above_headings(
    block: Block, rows: list[Row], legend: Legend, answers: Answers, findings: Findings
) -> None:
    """Reports marks, and notes that change a cause, in a sheet's title block."""
    grid = block.grid
    for line in range(1, block.header):
        filled = [c for c in block.effects if grid.text(line, c) and grid.origin(line, c)[1] in block.effects]
        if filled and tags_in(grid.text(line, block.columns.of["tag"])):
            for column in [c for c in filled if is_cross(grid.text(line, c))]:
                findings.not_understood(
                    grid.ref(line, column), "this mark is above the headings; move its row"
                )
        elif not filled:
            cell, text = line_text(grid, line, legend)
            if changes_a_cause(text, rows):
                answers.question_text(findings, cell, "a note", text)


def line_text(grid: Grid, line: int, legend: Legend) -> tuple[str, str]:
    """A line's first cell and all its text. Both are empty if it is blank, struck through or the legend."""
    texts = {
        column: text
        for column, text in enumerate(grid.rows[line - 1], 1)
        if text and (line, column) not in grid.struck
    }
    first = min(texts, default=0)
    if not first or any((line, column) in legend.cells for column in range(first, first + 4)):
        return "", ""
    return grid.ref(line, first), tidy(" ".join(dict.fromkeys(texts.values())))


def changes_a_cause(note: str, rows: list[Row]) -> bool:
    """Whether a note that no cell need cite holds logic, for all causes or for a tag that it names."""
    if not (holds_logic(note) or adds_effect(note)):
        return False
    if says(note, r"(?:all|any|each|every) (?:\w+ )?(?:trip|interlock|cause|initiator|input|sif|shutdown)s?"):
        return True
    named = {word.casefold() for word in re.findall(r"\w+(?:-\w+)*", note) if not word.isdigit()}
    names = [name for row in rows for name in (row.text("sif"), *tags_in(row.raw("tag")))]
    if holds_logic(note):
        blocks = {id(row.block): row.block for row in rows}.values()
        names += [tag for block in blocks for effect in block.effects.values() for tag in effect.tags]
    return any(name.casefold() in named for name in names)


def check_effect_notes(effect: EffectColumn, legend: Legend, answers: Answers, findings: Findings) -> None:
    own = {tag.casefold() for tag in effect.tags}
    for number in cited_notes(effect.description):
        note = legend.notes.get(number, "")
        if holds_logic(note) or adds_effect(note, own) or is_status(note):
            answers.question_text(findings, effect.cell, f"the effect {quoted(effect.heading)}", note)
