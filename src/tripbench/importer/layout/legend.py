"""The legend and the numbered notes, wherever on a sheet they are."""

import re
from collections.abc import Container
from dataclasses import dataclass, field

from tripbench.importer.cells.text import key_of, tidy, words
from tripbench.importer.grid import At, Grid

_HEADING = re.compile(
    r"(legend[e]?s?|key|leyenda|symbols?|symbole|abbreviations|notes?|notas?|remarks|hinweise|anmerkungen)\b"
)
_MARK = r"[A-Za-z]{1,3}\d?|[^\w\s=:,;()./-]"
_ENTRY = re.compile(
    rf"(?:^|(?<=[\s,;(]))[\"'“]?({_MARK}|0)[\"'”]?\s*=\s*"
    rf"|(?:^|(?<=[,;:] )|(?<=  ))({_MARK})(?: ?:| [-–]) +"
)
_NOTE = re.compile(r"(?i)(?:not[ea] ?)?\(?(\d{1,2}|\*)(?:[.):]|\s)[\s:-]*(?!\d)(\S.{3,})")
_NUMBER = re.compile(r"(?i)(?:not[ea] ?)?\(?(\d{1,2})[.):]?")


@dataclass
class Legend:
    marks: dict[str, list[str]] = field(default_factory=dict)
    notes: dict[str, str] = field(default_factory=dict)
    note_cells: dict[str, str] = field(default_factory=dict)  # by the note's text
    cells: set[At] = field(default_factory=set)  # those that it was read from

    def define(self, mark: str, meaning: str) -> None:
        meanings = self.marks.setdefault(key_of(mark), [])
        if (meaning := tidy(meaning).strip(" ,;.=:-")) and meaning not in meanings:
            meanings.append(meaning)


def read_legend(grid: Grid, skipped: Container[int] = ()) -> Legend:
    """`skipped` are the rows that hold causes."""
    legend = Legend()
    headed = bool(_HEADING.match(words(grid.name)))
    for row, texts in enumerate(grid.rows, 1):
        if row in skipped:
            headed = False
            continue
        cells = [
            ((row, column), text)
            for column, text in enumerate(texts, 1)
            if text
            and text != "="
            and grid.origin(row, column) == (row, column)
            and (row, column) not in grid.struck
        ]
        for (at, text), (beside, following) in zip(cells, [*cells[1:], ((0, 0), "")], strict=False):
            headed |= (
                bool(_HEADING.match(words(text)))
                and len(cells) < 12
                and (at == cells[0][0] or "not" not in words(text))
            )
            if at in legend.cells:
                continue
            if (headed or following.startswith("=")) and len(following) > 3 and beside[1] - at[1] <= 3:
                if number := _NUMBER.fullmatch(text):
                    legend.notes.setdefault(number[1], tidy(following))
                    legend.note_cells[tidy(following)] = grid.ref(*beside)
                    continue
                if re.fullmatch(_MARK, text) and not _HEADING.match(words(text)):
                    legend.define(text, following)
                    legend.cells |= {at, beside}
                    continue
            for line in text.splitlines():
                if note := _NOTE.fullmatch(line.strip()):
                    legend.notes[note[1]] = tidy(note[2])
                    legend.note_cells[tidy(note[2])] = grid.ref(*at)
                entries = list(_ENTRY.finditer(line))
                for entry, end in zip(entries, [*(each.start() for each in entries[1:]), None], strict=False):
                    legend.define(entry[1] or entry[2], line[entry.end() : end])
                    legend.cells.add(at)
    return legend
