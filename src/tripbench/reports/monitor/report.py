"""The report of `monitor`, for a web page or a terminal."""

from collections.abc import Iterator

from tripbench._version import __version__
from tripbench.reliability.failures import Failure
from tripbench.reliability.performance import Performance
from tripbench.reliability.updated_sil import show_interval
from tripbench.reports.document import Block, Callout, Cell, Document, Paragraph, Row, Section, Table, Title
from tripbench.reports.figures import show_rate
from tripbench.reports.monitor import charts
from tripbench.reports.monitor.view import TONES, basis, findings, headline, show_frequency, show_sil
from tripbench.spec.project import Project
from tripbench.wording import first_few

_MOST_FINDINGS = 15  # beside the verdict
_MOST_PARTS = 1000
_SIMULATED = "SIMULATED RUNS: not evidence about installed equipment"
_CLASSES = {"DD": "dangerous, detected", "S": "safe", "none": "dismissed"}


def monitor_document(
    project: Project, found: Performance, *, simulated: bool, most_rows: int = 1000
) -> Document:
    """Lists of failures and punch-list items stop at `most_rows`, and say so."""
    verdict = headline(found)
    listed = [Paragraph(each.text, "bad" if each.falls_short else "") for each in findings(found)]
    first, further = listed[:_MOST_FINDINGS], listed[_MOST_FINDINGS:]
    if further:
        first.append(Paragraph(f"And {len(further):,} more, under Further findings.", link="findings"))
    source = Paragraph(f"As of {found.as_of}, from {basis(found, simulated=simulated)}.")
    method = f"PFD by the {project.method} method, with {project.grace * 100:g} % grace on test intervals."
    blocks: list[Block] = [
        Title(project.name, "Performance monitoring report"),
        Callout(verdict.text, verdict.tone, [source], first),
        *(Callout("", "quiet", [Paragraph(note)]) for note in found.notes),
        Section("SIL with the updated rates", [*charts.pfd_chart(found), _sifs(found)]),
        Section("Failure rates", [*charts.rates_chart(found), *_parts(found)]),
        Section("Demands, trips, bypasses and late tests", [_operations(found)]),
        Section("Trends as found", charts.trend_charts(found)),
        Section("Failures, newest first", _failures(found, most_rows)),
        Section("Punch list from FAT, SAT and commissioning", _punch_list(found, most_rows)),
        *([Section("Further findings", further, anchor="findings")] if further else []),
        Paragraph(f"Tripbench {__version__}. {method}", "quiet"),
    ]
    return Document(f"{project.name}, performance as of {found.as_of}", blocks, _SIMULATED * simulated)


def _capped(table: Table, most: int) -> Iterator[Block]:
    yield table._replace(rows=table.rows[:most])
    if (rest := len(table.rows) - most) > 0:
        yield Paragraph(f"{rest:,} more are left out. `monitor --json` lists them all.", "quiet")


def _sifs(found: Performance) -> Table:
    rows = [
        (
            Cell(tag, tone="bold"),
            "none" if sif.sil_target is None else show_sil(sif.sil_target),
            Cell(show_rate(sif.pfd_design), show_sil(sif.sil_design)),
            Cell(show_rate(sif.pfd_updated), show_sil(sif.sil_updated), "bad" if sif.falls_short else ""),
            show_interval(sif.test_interval_hours) if sif.test_interval_hours else "none",
            sif.advice,
        )
        for tag, sif in sorted(found.sifs.items(), key=lambda each: not each[1].falls_short)
    ]
    columns = {"SIF": 14, "Target": 9, "Design PFD": 13, "Updated PFD": 13, "Test interval": 13, "Advice": 38}
    return Table(columns, rows)


def _parts(found: Performance) -> Iterator[Block]:
    rows: list[Row] = []
    for name, part in found.parts.items():
        counts = [f"{count:,.0f}" for count in (part.hours, part.tested_hours, part.du_failures)]
        rates = map(show_rate, (part.assumed, part.upper_70, part.upper_90, part.updated))
        verdict = Cell(part.verdict or "-", tone=TONES.get(part.verdict, ""))
        rows.append([Cell(name, tone="bold"), *counts, *rates, verdict])
    columns = {"Part": 19, "Hours": 12, "Tested": 12, "DU": 6, "Assumed": 10, "Upper 70": 10, "Upper 90": 10}
    nothing = "The project lists no `parts`, so there are no rates to compare."
    yield from _capped(Table(columns | {"Updated": 10, "Verdict": 11}, rows, nothing), _MOST_PARTS)
    key = "Rates are per hour. DU counts dangerous undetected failures."
    yield Paragraph(f"{key} Only tested hours can confirm or lower a rate.", "quiet")


def _operations(found: Performance) -> Table:
    rows = []
    for tag, use in found.operations.items():
        row = [Cell(tag, f"since {use.since}" if use.since else "", "bold")]
        for counted in (use.demands, use.spurious_trips):
            row.append(Cell(show_frequency(counted), tone=TONES.get(counted.verdict, "")))
        bypass = "not recorded" if use.bypass_hours is None else f"{use.bypass_hours:,.1f} h"
        row.append(Cell(bypass, tone="warn" if use.bypasses_over_limit else ""))
        late = "unknown" if use.late_tests is None else f"{len(use.late_tests)}"
        if use.late_tests:
            late += f", by up to {max(test.days_late for test in use.late_tests):,} d"
        rows.append([*row, Cell(late, tone="warn" if use.late_tests else "")])
    return Table({"SIF": 16, "Demands": 26, "Spurious trips": 26, "In bypass": 14, "Late tests": 18}, rows)


def _failure(failure: Failure) -> Row:
    charged = f"charged to {failure.part}, {failure.reason}" if failure.part else failure.reason
    outcome = _CLASSES.get(failure.failure, charged)
    outcome += f"; classified by {failure.classified_by}" if failure.classified_by else ""
    sources = {"run": failure.runs, "test": failure.tests, "event": failure.events}
    record = "; ".join(f"{kind} {first_few(ids, 3)}" for kind, ids in sources.items() if ids)
    return failure.date, f"{failure.tag or failure.tests[0]} {failure.mode}".strip(), outcome, record


def _failures(found: Performance, most: int) -> Iterator[Section]:
    columns = {"Date": 12, "What failed": 16, "Outcome": 36, "Record": 36}
    for title, failures, always in (
        ("Counted as dangerous undetected", found.failures, True),
        ("Not charged to any part, so in none of the figures", found.unassigned, False),
        ("Detected, safe or dismissed", found.not_counted, False),
    ):
        if failures or always:
            yield Section(title, _capped(Table(columns, [_failure(each) for each in failures[::-1]]), most))


def _punch_list(found: Performance, most: int) -> Iterator[Block]:
    rows: list[Row] = [
        (Cell(str(item.date), item.purpose), Cell(item.test, f"run {item.run}"), item.tag, item.message)
        for item in found.punch_list
    ]
    columns = {"Date": 14, "Test": 30, "Suspected device": 16, "What was seen": 40}
    return _capped(Table(columns, rows, "No open items."), most)
