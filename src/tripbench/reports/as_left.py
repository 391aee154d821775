"""The table of what was measured before a repair (as found) and after it (as left)."""

from collections.abc import Iterator

from tripbench.records.model import Measurement, TestResult
from tripbench.reliability.observations import AS_LEFT
from tripbench.reports.document import Cell, Row, Table
from tripbench.reports.figures import show_measured, show_quantity, show_required
from tripbench.reports.outcome import is_as_left, verdict_badge


def _value(one: Measurement | None) -> Cell:
    if one is None:
        return Cell("not measured", tone="quiet")
    verdict = verdict_badge(one.verdict)
    note = verdict.text + ("; entered by a person" if one.by_person else "")
    return Cell(show_measured(one), note, verdict.tone if one.verdict else "")


def _rows(before: TestResult | None, after: TestResult) -> Iterator[Row]:
    """Yield a row for the test, then one for each quantity. `before` is None if it is in another run."""
    elsewhere = Cell("", f"see run {after.retest_of}")

    def row(one: Measurement, found: Measurement | None, left: Measurement | None) -> Row:
        quantity = f"{show_quantity(one)} of {one.subject}"
        return quantity, show_required(one), _value(found) if before else elsewhere, _value(left)

    first, last = (verdict_badge(test.verdict)._replace(mark="") for test in (before or after, after))
    yield Cell((before or after).id, tone="bold"), "Whole test", first if before else elsewhere, last
    found = [one for one in (before.measurements if before else ()) if one.stage == "as-found"]
    for left in after.measurements:
        if left.stage == "as-left":
            match = next((one for one in found if (one.name, one.subject) == (left.name, left.subject)), None)
            if match:
                found.remove(match)
            yield row(left, match, left)
    yield from (row(one, one, None) for one in found)


def as_found_and_left(tests: list[TestResult]) -> Table:
    by_id = {test.id: test for test in tests}
    rows: list[Row] = []
    for test in tests:
        stages = {one.stage for one in test.measurements}
        if is_as_left(test):
            rows += _rows(by_id.get(test.id.removesuffix(AS_LEFT)), test)
        elif test.retest_of and stages != {"as-found"}:  # else the earlier run never measured it
            rows += _rows(None, test)
        elif "as-left" in stages:
            rows += _rows(test, test)
    nothing = "Nothing was tested again after an adjustment or repair: every value is as found."
    return Table({"Test and quantity": 37, "Required": 19, "As found": 22, "As left": 22}, rows, nothing)
