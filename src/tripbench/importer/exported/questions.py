"""The open questions that an exported workbook carries, so that its import is no more complete."""

from tripbench.importer.answers import IGNORE, Answers
from tripbench.importer.cells.text import words
from tripbench.importer.exported_layout import QUESTION_COLUMN, QUESTIONS_SHEET
from tripbench.importer.findings import Findings
from tripbench.importer.grid import Grid

_HEADER_WITHIN = 3  # rows


def read_questions(grid: Grid, answers: Answers, findings: Findings) -> list[str] | None:
    """None for any other sheet. Hiding this one settles nothing; deleting or striking through a row does."""
    tops = range(1, _HEADER_WITHIN + 1)
    header = next((row for row in tops if words(grid.text(row, 1)) == words(QUESTION_COLUMN.heading)), 0)
    if not (header or grid.name == QUESTIONS_SHEET) or answers.text("sheets", grid.key) == IGNORE:
        return None
    questions = []
    for row in range(header + 1, grid.height + 1):
        text = grid.problems.get((row, 1)) or grid.text(row, 1)
        if (row, 1) in grid.struck:
            findings.left_out(grid.ref(row, 1), "the question is struck through")
        elif text:
            findings.not_understood(grid.ref(row, 1), text)
            questions.append(text)
    return questions
