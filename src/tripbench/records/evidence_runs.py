"""Reading a project's runs from the store, cut down to what monitoring and the schedule need."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field, replace
from datetime import datetime
from sys import intern
from typing import Any, NamedTuple

from pydantic_core import from_json

from tripbench.records.chain import Entry
from tripbench.records.schema import RUN_START, TEST, entries
from tripbench.records.store import Store
from tripbench.reliability.evidence import Outcome, ProofTest, Suspect
from tripbench.reliability.observations import AS_LEFT, Reading

_RUNS_PER_QUERY = 500
_TRENDED = ("travel_time", "final_time", "trip_point")


class _Result(NamedTuple):
    run: str
    started: str  # with the test's id, it tells a result that a resumed run repeats
    outcome: Outcome
    readings: tuple[Reading, ...]
    message: str  # kept for a failure alone


@dataclass(slots=True)
class StoredRun:
    id: str
    purpose: str
    logic: str
    resumes: str | None
    retest_of: str | None
    results: list[_Result] = field(default_factory=list)

    @property
    def is_proof_test(self) -> bool:
        return self.purpose == "proof-test"


def stored_runs(
    store: Store, project_id: str, purposes: Collection[str], *, simulated: bool
) -> list[StoredRun]:
    """Oldest first. A resumed run repeats the results of the one before it."""
    found = []
    for entry in store.read_intact(entries.c.kind == RUN_START, entries.c.project_id == project_id):
        start = from_json(entry["body"])
        if start["purpose"] in purposes and bool(start["simulated"] or start["faults"]) == simulated:
            run = StoredRun(
                entry["chain"], start["purpose"], start["logic"], start.get("resumes"), start["retest_of"]
            )
            found.append((_local(start["started"]), entry["recorded"], run))
    runs = {run.id: run for _, _, run in sorted(found, key=lambda each: each[:2])}
    ids = list(runs)
    for first in range(0, len(ids), _RUNS_PER_QUERY):
        for entry in store.read_intact(entries.c.chain.in_(ids[first : first + _RUNS_PER_QUERY])):
            if entry["kind"] == TEST:
                run = runs[entry["chain"]]
                run.results.append(_result(run, entry))
    return list(runs.values())


def as_proof_tests(runs: list[StoredRun]) -> list[ProofTest]:
    """The proof-test runs that recorded any test."""
    return [
        ProofTest(run.id, run.logic == "plc", [result.outcome for result in run.results])
        for run in runs
        if run.is_proof_test and run.results
    ]


def join_resumed(runs: list[StoredRun]) -> tuple[list[StoredRun], dict[str, str]]:
    """Each run with those that resume it, as one that has each result once; and the id that each now has."""
    resumes = {run.id: run.resumes for run in runs}
    first_of: dict[str, str] = {}
    for run in runs:
        first, seen = run.id, {run.id}
        while (earlier := resumes.get(first)) and earlier not in seen:
            seen.add(first := earlier)
        first_of[run.id] = first
    sittings: dict[str, list[StoredRun]] = {}
    for run in runs:
        results = [_renamed(result, first_of) for result in run.results]
        sittings.setdefault(first_of[run.id], []).append(replace(run, results=results))
    return [_joined(first, each) for first, each in sittings.items()], first_of


def _renamed(result: _Result, first_of: dict[str, str]) -> _Result:
    retested = result.outcome.retest_of
    if retested is None or first_of.get(retested, retested) == retested:
        return result
    return result._replace(outcome=replace(result.outcome, retest_of=first_of[retested]))


def _joined(first: str, sittings: list[StoredRun]) -> StoredRun:
    run = sittings[0]
    if len(sittings) == 1 and run.id == first:
        return run
    results: dict[tuple[str, str], _Result] = {}
    for result in (result for sitting in sittings for result in sitting.results):
        test = result.outcome.test
        started = result.started if result.outcome.verdict in ("pass", "fail") else ""
        results.pop((test, ""), None)  # an attempt with no verdict gives way to the next
        results.setdefault((test, started), result)
    return StoredRun(first, run.purpose, run.logic, None, run.retest_of, list(results.values()))


def _result(run: StoredRun, entry: Entry) -> _Result:
    test = from_json(entry["body"])
    outcome = Outcome(
        test=intern(test["id"]),
        kind=test["kind"],
        verdict=test["verdict"],
        day=_local(test["started"]).date(),
        credits=tuple(test["credits"]),
        suspects=tuple(Suspect(each["tag"], each["subsystem"], each["mode"]) for each in test["findings"]),
        retest_of=test["retest_of"] or run.retest_of,
        proves=test.get("proves"),
    )
    message = from_json(entry["detail"])["message"] if outcome.verdict == "fail" else ""
    return _Result(run.id, test["started"], outcome, tuple(_readings(test, outcome)), message)


def _readings(test: dict[str, Any], outcome: Outcome) -> Iterator[Reading]:
    """A stimulus that did not pass through a device measured nothing about it."""
    if outcome.verdict not in ("pass", "fail", "inconclusive"):
        return
    for each in test["measurements"]:
        if each["name"] in _TRENDED and each["subject"] in outcome.credits:
            case = outcome.test.removesuffix(AS_LEFT).partition(f"/{outcome.kind}/")[2]
            low, high, minimum, limit = (
                each[key] if isinstance(each[key], int | float) else None
                for key in ("low", "high", "minimum", "limit")
            )
            cause = case.removesuffix(f"/{each['subject']}") if each["name"] == "trip_point" else ""
            yield Reading(
                day=outcome.day,
                tag=each["subject"],
                quantity=each["name"],
                low=low,
                high=high,
                unit=each["unit"],
                minimum=minimum,
                limit=limit,
                cause=cause,
                as_left=each["stage"] == "as-left",
            )


def _local(timestamp: str) -> datetime:
    """In the zone that "today" is in, so that a failure found this evening is not put off to tomorrow."""
    return datetime.fromisoformat(timestamp).astimezone()
