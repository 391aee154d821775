"""A run's verdict, from those of its tests."""

from collections import Counter

from tripbench.records.model import Verdict

_WORDS: dict[Verdict, str] = {
    "pass": "passed",
    "fail": "failed",
    "inconclusive": "inconclusive",
    "error": "in error",
    "aborted": "aborted",
    "skipped": "skipped",
}


def conclude(
    counts: Counter[Verdict], planned: int, stopped: tuple[Verdict, str] | None
) -> tuple[Verdict, bool, str]:
    """The verdict, whether every planned test gave one, and a sentence."""
    unreached = planned - counts.total()
    tally = [f"{counts[verdict]} {word}" for verdict, word in _WORDS.items() if counts[verdict]]
    if unreached:
        tally.append(f"{unreached} not reached")
    message = ", ".join(tally) or "There were no tests"
    message = f"{stopped[1].removesuffix('.')}. {message}." if stopped else f"{message}."
    complete = planned > 0 and counts["pass"] + counts["fail"] == planned and not stopped
    if counts["fail"]:
        return "fail", complete, message
    if stopped:
        return stopped[0], False, message
    for verdict in ("aborted", "error", "inconclusive"):
        if counts[verdict]:
            return verdict, False, message
    if unreached:
        return "aborted", False, message
    if not counts["pass"]:
        return "error", False, f"Nothing was tested. {message}"
    return "pass", complete, message
