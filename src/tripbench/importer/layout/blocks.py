"""Finds a sheet's matrices by content: the header, the columns about causes, and the effects."""

from dataclasses import dataclass

from tripbench.files.tables import HEADER_WITHIN
from tripbench.importer.answers import Answers
from tripbench.importer.cells.devices import sensor_type
from tripbench.importer.cells.headings import EFFECT_HEADINGS
from tripbench.importer.cells.marks import is_cross, is_nothing, looks_like_mark, may_be_mark
from tripbench.importer.cells.tags import tags_in
from tripbench.importer.findings import Findings
from tripbench.importer.grid import Grid
from tripbench.importer.layout.columns import Columns, heading_meaning, read_columns
from tripbench.importer.layout.effects import EffectColumn, effect_columns

_TALLEST_HEADER, _WIDEST_HEADER = 20, 80
_ABOUT_CAUSES = {"sif", "setpoint", "range", "vote", "hh", "ll", "direction", "pre_alarm"}


@dataclass
class Block:
    """One header and the rows under it."""

    grid: Grid
    header: int
    body: range
    columns: Columns
    effects: dict[int, EffectColumn]
    findings: Findings  # about the header; they count only if this reading of the sheet is chosen

    @property
    def names_effects(self) -> bool:
        return "effects" in self.columns.of or any(effect.tags for effect in self.effects.values())

    @property
    def has_marks(self) -> bool:
        """Whether it is surely a matrix, and no I/O list."""
        known, filled = self.columns.of.keys(), self.columns.filled
        crossed = any(is_cross(text) for column in self.effects for text in filled[column])
        listlike = "type" in known and not any(effect.action for effect in self.effects.values())
        if "effects" in known or (crossed and known & (_ABOUT_CAUSES - {"range"}) and not listlike):
            return True
        named = [column for column, effect in self.effects.items() if effect.tags]
        return any(may_be_mark(text) for column in named for text in filled[column])


def find_blocks(grid: Grid, answers: Answers) -> list[Block]:
    """With causes down the side or across the top, whichever fits. Empty if the sheet is no matrix."""
    return max((_blocks(each, answers) for each in (grid, grid.transposed())), key=_fit)


def _fit(blocks: list[Block]) -> tuple[bool, bool, float]:
    if not blocks:
        return False, False, -100
    block = blocks[0]
    causes = [
        tag for row in block.body[:50] for tag in tags_in(block.grid.text(row, block.columns.of["tag"]))
    ]
    effects = [tag for effect in block.effects.values() for tag in effect.tags]
    sensors = [sum(bool(sensor_type(tag)) for tag in tags) / max(len(tags), 1) for tags in (causes, effects)]
    return (
        bool(causes),
        block.names_effects,
        len(_ABOUT_CAUSES & set(block.columns.of)) + 4 * (sensors[0] - sensors[1]),
    )


def _meanings(grid: Grid, row: int, answers: Answers) -> set[str]:
    cells = grid.rows[row - 1]
    texts = {*cells[:_WIDEST_HEADER], *cells[-_WIDEST_HEADER:]}
    return {meaning for text in texts if len(text) > 1 and (meaning := heading_meaning(text, answers))}


def _is_header(meanings: set[str]) -> bool:
    return bool(meanings & {"tag", "cause"}) and len(meanings) > 1


def _blocks(grid: Grid, answers: Answers) -> list[Block]:
    top = {row: _meanings(grid, row, answers) for row in range(1, min(grid.height, HEADER_WITHIN) + 1)}
    candidates = [row for row in top if _is_header(top[row])] or [
        row for row in top if top[row] & {"tag", "cause", "description"}
    ]
    # A row of labels for the effects can look like a header, but the real one beside it says more.
    near = [row for row in candidates if row < candidates[0] + _TALLEST_HEADER]
    for header in sorted(near, key=lambda row: (-len(top[row]), row))[:5]:
        if first := _block(grid, header, 1, answers, None):
            break
    else:
        return []
    blocks = [first]
    earlier = [row for row in near if row < first.header]
    for header in earlier:  # a short table above a fuller one
        found = _block(grid, header, 1, answers, None)
        if found and found.body.start < first.header and _is_cause(found, found.body.start):
            blocks = [found]
            break
    row = blocks[0].body.start
    while row <= grid.height:
        last = blocks[-1]
        if not _is_cause(last, row) and _is_header(meanings := _meanings(grid, row, answers)):
            below = range(row + 1, min(row + 6, grid.height + 1))
            fuller = any(len(_meanings(grid, each, answers)) > len(meanings) for each in below)
            start = row
            while start > last.body.start and not _is_cause(last, start - 1):
                start -= 1
            if not fuller and (block := _block(grid, row, start, answers, last)):
                used = (r for r in range(start, row) if any(grid.text(r, c) for c in block.effects))
                last.body = range(last.body.start, next(used, row))
                blocks.append(block)
                row = block.body.start - 1
        row += 1
    return blocks


def _is_cause(block: Block, row: int) -> bool:
    cells = block.grid.rows[row - 1]
    if any(len(cells[column - 1]) == 1 and not is_nothing(cells[column - 1]) for column in block.effects):
        return True
    return bool(tags_in(cells[block.columns.of["tag"] - 1])) or any(is_cross(c) for c in cells)


def _block(grid: Grid, header: int, start: int, answers: Answers, previous: Block | None) -> Block | None:
    known = [column for column, text in enumerate(grid.rows[header - 1], 1) if heading_meaning(text, answers)]
    end = header
    while end < min(grid.height, header + _TALLEST_HEADER) and _continues(grid, end + 1, known, answers):
        end += 1
    zone = range(max(start, header - _TALLEST_HEADER), end + 1)
    body, findings = range(end + 1, grid.height + 1), Findings()
    columns = read_columns(grid, header, zone, body, answers)
    effects = effect_columns(grid, zone, columns, answers, findings)
    if previous and not any(effect.heading for effect in effects.values()):
        effects = previous.effects
    columns.settle(effects, findings)
    if "tag" not in columns.of or not (effects or "effects" in columns.of):
        return None
    return Block(grid, header, body, columns, effects, findings)


def _continues(grid: Grid, row: int, known: list[int], answers: Answers) -> bool:
    """Whether this row is more of the header."""
    if any(is_cross(text) for text in grid.rows[row - 1]):
        return False
    texts = [
        text for column in known if (text := grid.text(row, column)) and grid.origin(row, column)[0] == row
    ]
    if not texts and any(map(looks_like_mark, filter(None, grid.rows[row - 1]))):
        return any(len(text) > 1 for text in grid.rows[row - 1])  # bare letters are marks
    return all(heading_meaning(text, answers) or EFFECT_HEADINGS.meaning(text) for text in texts)
