"""Lists what a run did not cover. Sentences that differ only in their tags are merged into one."""

import re
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from tripbench.records.model import TestResult

_WORD = re.compile(r"\w+(?:[-/]\w+)*")
_ANY_TAG = "‹tag›"


class Gap(NamedTuple):
    category: str
    reason: str
    tests: list[str]  # ids
    sifs: list[str]
    tags: list[str]  # what ‹tag› in the reason stands for


def _project_tags(project: Mapping[str, Any]) -> set[str]:
    sifs = project.get("sifs", {})
    causes = (cause for sif in sifs.values() for cause in sif.get("causes", {}))
    return {*project.get("inputs", {}), *project.get("outputs", {}), *sifs, *causes}


def _distinct(items: Iterable[str]) -> list[str]:
    return list(dict.fromkeys(items))


def _merge(category: str, lines: Iterable[tuple[TestResult, str]], tags: set[str]) -> list[Gap]:
    groups: dict[str, list[tuple[TestResult, str]]] = {}
    for test, reason in lines:
        pattern = _WORD.sub(lambda word: _ANY_TAG if word[0] in tags else word[0], reason)
        groups.setdefault(pattern, []).append((test, reason))
    gaps = []
    for pattern, members in groups.items():
        reasons = _distinct(reason for _, reason in members)
        ids, sifs = _distinct(test.id for test, _ in members), _distinct(test.sif for test, _ in members)
        if len(reasons) == 1:
            gaps.append(Gap(category, reasons[0], ids, sifs, []))
        else:
            named = _distinct(word for reason in reasons for word in _WORD.findall(reason) if word in tags)
            gaps.append(Gap(category, pattern, ids, sifs, named))
    return gaps


def find_gaps(
    project: Mapping[str, Any], tests: list[TestResult], unreached: Mapping[str, list[str]]
) -> list[Gap]:
    """`unreached` gives the ids of the planned tests that have no result, by SIF."""
    gaps = []
    if unreached:
        ids = [planned for group in unreached.values() for planned in group]
        gaps.append(Gap("Never reached", "The run did not reach these tests.", ids, list(unreached), []))
    planned = {test.sif for test in tests} | set(unreached)
    if left_out := [sif for sif in project.get("sifs", {}) if sif not in planned]:
        gaps.append(Gap("Left out", "The run held no test of these SIFs.", [], left_out, []))
    tags = _project_tags(project)
    gaps += _merge("Skipped", ((test, test.message) for test in tests if test.verdict == "skipped"), tags)
    limits = ((test, line) for test in tests for line in test.not_covered)
    return gaps + _merge("Not shown by the test", limits, tags)
