"""The report of a test run. Each function returns one section, and `run_document` puts them in order."""

from collections.abc import Iterator, Mapping
from typing import get_args

from tripbench.records.model import Role, Run, TestResult
from tripbench.reliability.observations import AS_LEFT
from tripbench.reports import document as doc
from tripbench.reports import facts, figures, wording
from tripbench.reports.as_left import as_found_and_left
from tripbench.reports.coverage import owners, shortfall
from tripbench.reports.document import Block, Callout, Cell, Paragraph, Row, Section, Table
from tripbench.reports.outcome import is_as_left, outcome_badge, verdict_badge
from tripbench.reports.timing_chart import timing_charts
from tripbench.reports.view import Reading, ReportView, SifResults
from tripbench.wording import count_of, first_few

_Anchors = Mapping[str, str]  # by the id of each test that the appendix shows
_SHEETS = ["Verdict", "Not covered", "Punch list", "SIFs", "SRS", "Measurements", "As found and as left"]
_SHEETS += ["Timing", "Record", "Restoration", "Classifications", "Signatures", "Tests", "Steps"]


def run_document(view: ReportView) -> doc.Document:
    run, shown = view.run, (test for sif in view.sifs for test in sif.tests)
    anchors = {test.id: f"test-{number}" for number, test in enumerate(shown, 1)}
    title = doc.Title(run.start.project.get("name") or run.start.project_id, f"{view.purpose} report")
    sections = doc.numbered(
        _not_covered(view),
        _punch_list(view, anchors),
        Section("SRS against measured", _results(view, anchors), sheet="Measurements"),
        Section("As found and as left", [as_found_and_left(run.tests)]),
        _record(run),
        _signatures(view),
    )
    return doc.Document(
        f"{title.text}, {view.purpose.lower()}: {view.outcome.headline}",
        [title, *_verdict(view), doc.Contents(), *sections, _appendix(view, anchors)],
        simulated=wording.SIMULATED if view.simulated else "",
        footer=[f"Run {run.id}", f"Chain head {run.head}"],
        sheets=_SHEETS,
    )


def _verdict(view: ReportView) -> Iterator[Block]:
    lines = [Paragraph(f"Tests: {view.outcome.tally}", "bold"), *map(Paragraph, view.remarks)]
    yield Callout(view.outcome.headline, outcome_badge(view.outcome).tone, lines)
    for headline, texts in view.warnings:
        yield Callout(headline, "bad", list(map(Paragraph, texts)), label="Warning")
    coverage = view.run.coverage
    untested = len(coverage.unreached) + len(coverage.undecided) if coverage else 0
    counted = {"Not covered": len(view.gaps) + untested, "Punch list": len(view.punch_list)}
    counts = [(name, count_of(count, "item") if count else "None listed") for name, count in counted.items()]
    yield doc.facts([*facts.summary(view.run, view.project_file), *counts, ("Chain head", view.run.head)])
    if view.condensed:
        yield Callout("", "quiet", [Paragraph(view.condensed)])


def _not_covered(view: ReportView) -> Section:
    rows = []
    for gap in view.gaps:
        if gap.tests:
            tests = f"{count_of(len(gap.tests), 'test')} in {first_few(gap.sifs, 4)}"
            affects = Cell(tests, first_few(gap.tests, 2))
        else:
            affects = Cell(first_few(gap.sifs, 50), value=", ".join(gap.sifs))
        reason = Cell(gap.reason, f"Tags: {first_few(gap.tags, 20)}" if gap.tags else "")
        rows.append([Cell(gap.category, tone="bold"), reason, affects])
    nothing = "No test was skipped or missed, and no test reported anything that it could not check."
    gaps = Table({"Gap": 15, "Reason": 50, "Affects": 35}, rows, nothing)
    return Section("Not covered", [gaps, *_program_coverage(view.run)])


def _program_coverage(run: Run) -> Iterator[Section]:
    """Yield a section for each list of what the tests did not exercise in the user's program."""
    if run.coverage and run.coverage.unreached:
        rows = [(f"{p.file}:{p.line}", f"A {p.kind} in {p.pou}", p.text) for p in run.coverage.unreached]
        table, title = Table({"Line": 22, "Never reached": 28, "Code": 50}, rows), "Code not reached"
        yield Section(title, [Paragraph(wording.UNREACHED_CODE), table], sheet=title)
    if run.coverage and (terms := run.coverage.undecided):
        cells = [(f"{t.file}:{t.line}", t.text, owners(t, 100), f"It {shortfall(t)}.") for t in terms]
        table, title = Table({"Line": 22, "Term": 26, "In": 28, "Gap": 24}, cells), "Terms not covered"
        yield Section(title, [Paragraph(wording.UNDECIDED_TERMS), table], sheet=title)


def _punch_list(view: ReportView, anchors: _Anchors) -> Section:
    as_left = {test.id.removesuffix(AS_LEFT): test.verdict for test in view.run.tests if is_as_left(test)}
    classified = {one.test: wording.CLASSES[one.failure] for one in view.run.classifications}
    rows: list[Row] = []
    for number, item in enumerate(view.punch_list, 1):
        test = item.test
        since = f"As left: {as_left[test.id].upper()}. " if test.id in as_left else ""
        since += f"Classified: {classified[test.id].lower()}." if test.id in classified else ""
        modes = dict.fromkeys(each.mode for each in test.findings if each.mode in wording.FAILURE_MODES)
        meanings = "; ".join(f"{mode}: {wording.FAILURE_MODES[mode]}" for mode in modes)
        result = verdict_badge(test.verdict, test.id)._replace(link=anchors.get(test.id, ""))
        suspects = Cell("; ".join(item.suspects) or "–", meanings)
        rows.append([number, result, Cell(test.message, since.strip()), suspects])
    columns = {"No.": 7, "Test": 27, "What happened": 48, "Suspected device": 18}
    return Section("Punch list", [Table(columns, rows, "No recorded test failed or had an unclear result.")])


def _results(view: ReportView, anchors: _Anchors) -> Iterator[Block]:
    yield Paragraph(wording.INTERVALS, "quiet")
    yield Paragraph(wording.CHARTS, "quiet", sheet=None)
    yield Paragraph("Chart times count from sending the stimulus.", "quiet", sheet="Timing")
    sifs = {f"sif-{number}": sif for number, sif in enumerate(view.sifs, 1)}
    rows = [
        (Cell(s.tag, link=a), s.description, s.outcome.tally, outcome_badge(s.outcome))
        for a, s in sifs.items()
    ]
    yield Table({"SIF": 13, "Function": 34, "Tests": 25, "Result": 28}, rows, sheet="SIFs")
    for anchor, sif in sifs.items():
        blocks, badge = _sif_results(view.run, sif, anchors), outcome_badge(sif.outcome)
        yield Section(sif.tag, blocks, sif.description, badge, anchor=anchor, key=("SIF", sif.tag))


def _sif_results(run: Run, sif: SifResults, anchors: _Anchors) -> Iterator[Block]:
    requirements = facts.requirements(run.start.project, sif.tag)
    yield Table({"Item": 20, "Requirement": 72}, requirements, "", layout="facts", sheet="SRS")
    shown = {"Quantity": 16, "Device": 10, "Required": 15, "Measured": 21, "Result": 15}
    numbers = {"Stage": 8, "Source": 9, "Low": 7, "High": 7, "Minimum": 9, "Limit": 7, "Unit": 6}
    rows = [_reading(reading, anchors) for reading in sif.readings]
    columns = {**shown, **numbers, "Test": 23, "Note": 23}
    yield Table(columns, rows, "Nothing was measured.", sheet_only={*numbers, "Note"})
    for test in sif.tests:
        for trace in test.traces:
            yield from timing_charts(trace, test.id, anchors[test.id], verdict_badge(test.verdict))


def _reading(reading: Reading, anchors: _Anchors) -> Row:
    one, test = reading.measurement, reading.test
    by = "entered by a person" if one.by_person else ""
    note = "; ".join(filter(None, ("as left" if one.stage == "as-left" else "", by, one.note)))
    measured = Cell(text := figures.show_measured(one), note, "bold", value=text)
    # A good measurement from a test that did not pass must not read as that test's result.
    whole = f"whole test: {test.verdict}" if test and test.verdict != "pass" and one.verdict == "pass" else ""
    name = test.id.removeprefix(f"{test.sif}/") if test else f"span of {count_of(reading.merged, 'reading')}"
    source = Cell("", name, link=anchors.get(test.id, "") if test else "")
    asked = figures.show_quantity(one), one.subject, figures.show_required(one)
    numbers = one.stage, by or "the bench", one.low, one.high, one.minimum, one.limit, one.unit
    return *asked, measured, verdict_badge(one.verdict, whole), *numbers, source, one.note


def _record(run: Run) -> Section:
    people = [(figures.as_label(role), name) for role, name in run.start.people.items()]
    optional = {"Links": facts.links(run), "Faults injected": [("Fault", one) for one in run.start.faults]}
    hashes = [(label, Cell(value, tone="code")) for label, value in facts.provenance(run)]
    blocks = [
        Section("People", [doc.facts(people)]),
        Section("Test equipment", [doc.facts(facts.equipment(run))]),
        *(Section(title, [doc.facts(rows)]) for title, rows in optional.items() if rows),
        _restoration(run),
        _classifications(run),
        Section("Version and hashes", [doc.facts(hashes)]),
    ]
    return Section("Record", blocks)


def _restoration(run: Run) -> Section:
    rows: list[Row] = []
    for point in run.restoration or ():
        verdict, text = ("pass", "RESTORED") if point.ok else ("fail", "NOT RESTORED")
        values = (figures.show_value(value, "unknown") for value in (point.found, point.left))
        read_back = verdict_badge(verdict, point.note)._replace(text=text)
        rows.append((", ".join(point.signals), point.point, *values, read_back))
    recorded = run.restoration is not None
    empty = "The record lists no forced point." if recorded else "Not recorded: the run has no end."
    columns = {"Signal": 24, "Point": 24, "As found": 13, "As left": 13, "Read back": 26}
    return Section("Restoration", [Table(columns, rows, empty)], sheet="Restoration")


def _classifications(run: Run) -> Section:
    latest = {one.test: one for one in run.classifications}
    rows = []
    for one in run.classifications:
        test = Cell(one.test or "", ", ".join(filter(None, (one.tag, one.part, one.mode))))
        name = wording.CLASSES[one.failure]
        failure = Cell(name, tone="bold") if latest[one.test] is one else Cell(name, "superseded", "quiet")
        rows.append((test, failure, one.why, Cell(one.who, figures.show_moment(one.when))))
    table = Table({"Test": 27, "Classified as": 21, "Reason": 32, "By": 20}, rows)
    return Section("Classifications", [table], sheet="Classifications")


def _signatures(view: ReportView) -> Section:
    """A role that nobody has signed for gets a row to fill in by hand."""
    rows: list[Row] = []
    for role in get_args(Role):
        label = Cell(figures.as_label(role), tone="bold")
        signed = [one for one in view.run.signatures if one.role == role]
        rows += [(label, one.name, figures.show_moment(one.when), "Signed in the record") for one in signed]
        rows += [] if signed else [(label._replace(note="not signed"), "", "", "")]
    blocks: list[Block] = [
        Paragraph(f"Result of run {view.run.id}: {view.outcome.headline}. {wording.SIGNATURES}"),
        *(Paragraph(f"{headline}: see the start of this report.", "bad") for headline, _ in view.warnings),
        Table({"Role": 14, "Name": 30, "Date": 24, "Signature": 32}, rows, layout="form"),
        Paragraph(wording.NOT_CERTIFIED, "quiet", sheet="Verdict"),
    ]
    return Section("Signatures", blocks, page_break="avoid")


def _appendix(view: ReportView, anchors: _Anchors) -> Section:
    def blocks() -> Iterator[Block]:
        counted = " This run is large, so most tests are only counted." if view.condensed else ""
        yield Paragraph(f"Step times count from the start of each test.{counted}", "quiet", sheet=None)
        for sif in view.sifs:
            log = _log(sif, anchors)
            yield Section(sif.tag, log, sif.outcome.tally, key=("SIF", sif.tag), as_table=_tests_table(sif))

    return Section("Appendix: tests and steps", blocks(), page_break="before", sheet="Tests")


def _what_happened(test: TestResult) -> list[str]:
    return [*filter(None, [test.message]), *(f"Not covered: {line}" for line in test.not_covered)]


def _seconds(time: float) -> Cell:
    return Cell(f"{time:.3f} s", value=time, number_format="0.000")


def _log(sif: SifResults, anchors: _Anchors) -> Iterator[Block]:
    for test in sif.tests:
        rows = [(_seconds(time), step) for time, step in test.steps]
        steps = Table({"Time (s)": 9, "Step": 65}, rows, "", layout="log", sheet="Steps")
        note = f"{test.id} · {figures.show_moment(test.started)} · took {test.duration:.3f} s"
        note += f" · retest of run {test.retest_of}" if test.retest_of else ""
        blocks: list[Block] = [*map(Paragraph, _what_happened(test)), steps]
        badge, anchor = verdict_badge(test.verdict), anchors[test.id]
        yield Section(test.title, blocks, note, badge, anchor=anchor, key=("Test", test.id))
    for verdict in dict.fromkeys(verdict for verdict, _ in sif.counted):
        kinds = (f"{count} {kind}" for (each, kind), count in sif.counted.items() if each == verdict)
        yield Paragraph(f"{verdict.upper()}: {', '.join(kinds)}")
    if sif.unreached:
        yield Paragraph(f"NEVER REACHED: {', '.join(sif.unreached)}")


def _tests_table(sif: SifResults) -> Table:
    rows: list[Row] = []
    for test in sif.tests:
        words = test.id, verdict_badge(test.verdict), test.title, "\n".join(_what_happened(test))
        rows.append((*words, test.started, _seconds(test.duration), test.retest_of))
    rows += [(f"{count} {kind}", verdict_badge(verdict)) for (verdict, kind), count in sif.counted.items()]
    rows += [(planned, verdict_badge("never reached")) for planned in sif.unreached]
    columns = {"Test": 29, "Result": 12, "Shows that": 39, "What happened": 39}
    return Table(columns | {"Started (UTC)": 15, "Took (s)": 9, "Retest of run": 15}, rows)
