"""How much of a user's program a run reached, in words."""

from tripbench.records.model import Run, Undecided, Unreached
from tripbench.wording import first_few


def coverage_summary(run: Run) -> str:
    """Return the counts of what the tests reached, or nothing if no program was under test."""
    if run.start.program is None:
        return ""
    if (coverage := run.coverage) is None:
        return "Not recorded: the run did not finish."
    text = (
        f"{coverage.statements_reached:,} of {coverage.statements:,} statements and "
        f"{coverage.branches_reached:,} of {coverage.branches:,} branches were reached."
    )
    if coverage.terms:
        text += f" {coverage.terms_decided:,} of {coverage.terms:,} Boolean terms decided a result both ways."
    if run.start.resumes:
        return f"{text} Results carried over from the earlier run are not counted."
    return f"{text} Only some of the tests were selected." if run.start.selection else text


def show_unreached(point: Unreached) -> str:
    what = "branch never taken" if point.kind == "branch" else "never run"
    return f"{point.file}:{point.line}: {what} in {point.pou}: {point.text}"


def shortfall(term: Undecided) -> str:
    return "never decided the result" + ("" if term.never == "either" else f" by being {term.never}")


def owners(term: Undecided, most: int) -> str:
    return term.pou + (f" ({first_few(term.instances, most)})" if term.instances else "")


def show_undecided(term: Undecided) -> str:
    return f"{term.file}:{term.line}: {term.text} {shortfall(term)} in {owners(term, 6)}"
