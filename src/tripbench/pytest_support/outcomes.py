"""Keeps pytest's report and the record in step. Neither is better than what either side saw."""

import pytest

from tripbench.pytest_support.handover import Ending, Handover, worse


def _ending_of(call: pytest.CallInfo[None], report: pytest.TestReport) -> Ending:
    raised = call.excinfo.exconly() if call.excinfo else str(report.longrepr)
    if report.passed:
        return Ending("pass")
    if hasattr(report, "wasxfail"):
        return Ending("skipped", f"it is expected to fail ({report.wasxfail or 'xfail'}): {raised}")
    if report.skipped:
        return Ending("skipped", str(call.excinfo.value) if call.excinfo else raised)
    asserted = call.excinfo is None or call.excinfo.errisinstance((AssertionError, pytest.fail.Exception))
    return Ending("fail" if asserted and call.when == "call" else "error", raised)


def reconcile(handover: Handover, call: pytest.CallInfo[None], report: pytest.TestReport) -> None:
    """Take in one phase of a test, and change its report if the bench knows worse."""
    said, found = _ending_of(call, report), handover.found
    handover.found = Ending("pass")
    handover.called |= call.when == "call"
    if hasattr(report, "wasxfail") and report.skipped and found.verdict == "fail":
        found = said
    elif call.excinfo and str(call.excinfo.value).endswith(found.message) and found.verdict != "pass":
        said = found  # pytest reports the bench's own exception
    if handover.unawaited and call.when != "setup":
        found = worse(found, Ending("error", "A call to the bench was not awaited; put await before each."))
        handover.unawaited = 0
    ending = worse(found, said)
    if ending.verdict == "pass" and call.when == "call" and not handover.checks:
        ending = Ending("skipped", "it checked nothing through the bench")
    handover.ending = worse(handover.ending, ending)
    show(report, ending)


def show(report: pytest.TestReport, ending: Ending) -> None:
    if ending.verdict == "pass" or report.failed or (ending.verdict == "skipped" and report.skipped):
        return
    vars(report).pop("wasxfail", None)
    if ending.verdict == "skipped":
        path, line, _ = report.location
        report.outcome, report.longrepr = "skipped", (path, (line or 0) + 1, ending.message)
    else:
        report.outcome, report.longrepr = "failed", f"Tripbench: {ending.verdict}: {ending.message}"
