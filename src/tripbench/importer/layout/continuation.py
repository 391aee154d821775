"""A row that says more of the cause above it, or leans on that cause's cells."""

from tripbench.importer.cells.directions import is_direction
from tripbench.importer.cells.tags import find_vote, named_tags
from tripbench.importer.findings import Findings
from tripbench.importer.layout.row import SETTINGS, Row, first_tag, name_of

_DITTO = ('"', "''", "〃", "”", "“", "ditto", "idem", "dto.", "dito", "same", "as above", "-do-", '-"-')
_LABELS = ("tag", "description", "cause", "range", "range_low", "range_high")


def continues(row: Row, above: Row | None, findings: Findings) -> bool:
    """Whether the row was added to the cause above. If it was not, it may have taken cells from there."""
    if above is None:
        return False
    grid = row.block.grid
    for meaning in [each for each in row.cells if row.raw(each).casefold() in _DITTO and each in above.cells]:
        row.cells[meaning] = above.cells[meaning]
    if row.has_problem:
        return False
    differs = {each for each in row.cells if row.text(each) and row.text(each) != above.text(each)}
    described = row.joined("description") not in ([], above.joined("description"))
    own_tag = "tag" in row.cells and grid.origin(*row.cells["tag"]) != grid.origin(
        *above.cells.get("tag", (0, 0))
    )
    same_marks = row.marked() in ({}, above.marked())
    if own_tag and "tag" in differs and differs <= set(_LABELS) and same_marks and _lacks_sensors(above):
        above.more.append(row)
        return True
    agrees = all(above.marked().get(column, mark) == mark for column, mark in row.marked().items())
    if agrees and not (own_tag or differs - {"effects"} or described):
        above.marks = dict(sorted((above.marks | row.marks | above.live_marks()).items()))
        above.continued.append(row)
        cell = grid.ref(row.line, min(row.marks)) if row.marks else row.cell("effects")
        findings.assumed(cell, f"this row's effects belong to {name_of(above)} above")
        return True
    same_service = not described or all(map(is_direction, row.joined("description")))
    if (
        same_service
        and "tag" in above.cells.keys() - row.cells
        and differs & set(SETTINGS)
        and not differs & set(_LABELS)
    ):
        findings.assumed(row.cell(), f"this row is another setpoint of {first_tag(above)} above")
        shared = ("tag", "vote", "unit", "range", "range_low", "range_high")
        row.cells = {each: above.cells[each] for each in shared if each in above.cells} | row.cells
    if "sif" not in row.cells and above.text("sif"):
        findings.assumed(
            row.cell("sif"), f"with no number of its own, this row belongs to {above.text('sif')} above"
        )
        row.cells["sif"] = above.cells["sif"]
    return False


def _lacks_sensors(row: Row) -> bool:
    try:
        in_tag = find_vote(row.raw("tag"))[0]
        vote = in_tag or find_vote(row.raw("vote"))[0]
        count = sum(len(named_tags(find_vote(each.raw("tag"))[1])[0]) for each in (row, *row.more))
    except ValueError:
        return False
    return vote is not None and count < vote.n
