"""What came of a run, for the terminal."""

from collections import Counter, defaultdict
from collections.abc import Iterable

from rich.console import Console
from rich.table import Column, Table

from tripbench.cli.output import console
from tripbench.records.model import Run, TestResult
from tripbench.reliability.observations import AS_LEFT
from tripbench.reports.coverage import coverage_summary, show_undecided, show_unreached
from tripbench.reports.outcome import run_outcome
from tripbench.testbench.generate.kinds import kind_named
from tripbench.testbench.plan.rerun import next_step
from tripbench.testbench.safety.restoring import unrestored

_MOST_LISTED = 20
_VERDICTS = ("pass", "fail", "inconclusive", "error", "aborted", "skipped")


def exit_code(run: Run) -> int:
    if run.verdict == "pass":
        return 3 if run.start.purpose == "proof-test" and not run.complete else 0
    return 1 if run.verdict == "fail" else 3


def headline(run: Run) -> str:
    return run_outcome(run).headline


def show_run(run: Run, *, say_how_to_go_on: bool = True) -> None:
    out = console()
    _show_counts(out, run.tests)
    timed = [t for t in run.tests if kind_named(t.kind).timed and t.verdict == "pass"]
    _show_list(out, "Times", (f"{test.id}: {test.message}" for test in timed if test.message))
    _show_list(out, "Not covered", _gaps(run.tests))
    if summary := coverage_summary(run):
        unreached = map(show_unreached, run.coverage.unreached if run.coverage else ())
        undecided = map(show_undecided, run.coverage.undecided if run.coverage else ())
        _show_list(out, f"Coverage of the {run.start.logic}", [summary, *unreached, *undecided])
    shortfalls = [test for test in run.tests if test.verdict not in ("pass", "skipped")]
    shortfalls.sort(key=lambda test: _VERDICTS.index(test.verdict))
    _show_list(out, "Did not pass", (f"{t.verdict.upper()} {t.id}\n    {t.message}" for t in shortfalls))
    if run.end:
        _show_list(out, "Notes", run.end.notes)
        _show_list(out, "NOT RESTORED", unrestored(run.restoration or ()), most=None)
    style = {"PASS": "bold green", "FAIL": "bold red"}.get(headline(run), "bold yellow")
    scope = [run.start.purpose, "simulated" if run.start.simulated else "", run.start.selection]
    out.print(f"\n{headline(run)}: {run.end.message if run.end else ''}", style=style, soft_wrap=True)
    out.print(f"Run {run.id} ({', '.join(filter(None, scope))})", soft_wrap=True)
    if say_how_to_go_on and (hint := _hint(run)):
        out.print(hint, soft_wrap=True)


def _show_counts(out: Console, tests: list[TestResult]) -> None:
    counts: dict[str, Counter[str]] = defaultdict(Counter)
    for test in tests:
        counts[f"{test.kind}, as left" if test.id.endswith(AS_LEFT) else test.kind][test.verdict] += 1
    verdicts = [verdict for verdict in _VERDICTS if any(count[verdict] for count in counts.values())]
    table = Table(
        "Kind", *(Column(v.capitalize(), justify="right") for v in verdicts), box=None, pad_edge=False
    )
    for kind, count in counts.items():
        table.add_row(kind, *(str(count[verdict] or "-") for verdict in verdicts))
    if counts:
        out.print(table)


def _gaps(tests: list[TestResult]) -> list[str]:
    skipped: dict[str, list[str]] = defaultdict(list)
    for test in tests:
        if test.verdict == "skipped":
            skipped[test.message].append(test.id)
    lines = [
        f"{ids[0]}{f' and {len(ids) - 1} more' if len(ids) > 1 else ''} skipped: {reason}"
        for reason, ids in skipped.items()
    ]
    return [*lines, *dict.fromkeys(gap for test in tests for gap in test.not_covered)]


def _show_list(out: Console, heading: str, lines: Iterable[str], most: int | None = _MOST_LISTED) -> None:
    if not (lines := list(lines)):
        return
    out.print(f"\n{heading}", style="bold")
    for line in lines[:most]:
        out.print(f"  {line}", soft_wrap=True)
    if most and len(lines) > most:
        out.print(f"  ... and {len(lines) - most} more, which the report lists")


def _hint(run: Run) -> str | None:
    if (step := next_step(run)) is None:
        return None
    aim = "go on from here" if step == "resume" else "run only what did not pass"
    first = (
        "run `tripbench restore PROJECT --rig RIG --arm`, then " if unrestored(run.restoration or ()) else ""
    )
    return f"To {aim}, {first}repeat the command with --{step} {run.id}"
