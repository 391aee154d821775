"""What the store holds. Times inside a test are seconds from that test's start."""

from dataclasses import dataclass, field, replace
from datetime import date, datetime
from typing import Any, Literal, NamedTuple

Verdict = Literal["pass", "fail", "inconclusive", "error", "aborted", "skipped"]
Purpose = Literal["fat", "sat", "commissioning", "proof-test"]
Role = Literal["tester", "witness", "approver"]


@dataclass(frozen=True, slots=True)
class Measurement:
    """A quantity known to lie from `low` to `high`. None is an open end, as for a trip that never came."""

    name: str  # response_time, sensor_time, solver_time, final_time, travel_time, trip_point, ...
    subject: str  # the tag of the device measured
    unit: str
    low: float | None
    high: float | None
    limit: float | None  # the most allowed
    minimum: float | None = None  # the least allowed
    verdict: Verdict | None = None  # None where there is no limit to judge by
    note: str = ""  # such as the end point used
    by_person: bool = False
    stage: Literal["as-found", "as-left"] = "as-found"  # with no as-left value, it was left as found


class Change(NamedTuple):
    """A signal took `value` at some instant from `low` to `high`. None is bad quality."""

    signal: str
    low: float
    high: float
    value: float | None


@dataclass(frozen=True, slots=True)
class Trace:
    """One timed trip, for a chart. Its times are seconds from sending the stimulus."""

    title: str
    before: dict[str, float | None]  # each signal's value before the stimulus, in drawing order
    changes: list[Change]
    limit: float | None  # the SRS time to mark


@dataclass(frozen=True, slots=True)
class Finding:
    """What a failed test points at."""

    tag: str  # a device; for the solver, the SIF; empty if the test cannot tell
    subsystem: Literal["sensor", "solver", "final", "unknown"]
    mode: str  # an ISO 14224 failure mode, such as FTC, DOP or LCP


class Proof(NamedTuple):
    """A check that a passed test made, and that counts towards the proof test of a device or a solver."""

    tag: str  # a device; for the solver, the SIF
    check: Literal["trip-point", "enabling", "stroke", "partial-stroke", "leakage", "solver"]
    cause: str = ""  # with `sensor`, the path through the solver
    sensor: str = ""


@dataclass(frozen=True, slots=True)
class TestResult:
    __test__ = False  # not a pytest class

    id: str
    sif: str
    kind: str
    title: str
    verdict: Verdict
    message: str
    started: datetime
    duration: float
    measurements: list[Measurement] = field(default_factory=list)
    steps: list[tuple[float, str]] = field(default_factory=list)  # what was done and seen, and when
    traces: list[Trace] = field(default_factory=list)
    not_covered: list[str] = field(default_factory=list)  # what even a pass does not show
    credits: list[str] = field(default_factory=list)  # devices exercised; a SIF stands for its solver
    findings: list[Finding] = field(default_factory=list)
    retest_of: str | None = None  # the run in which this test did not pass
    proves: list[Proof] | None = None  # None in a result of release 0.1.0, which did not store this
    procedure: str = ""  # for a failure, the YAML steps of a procedure that repeats it


@dataclass(frozen=True, slots=True)
class ProgramUnderTest:
    name: str
    hash: str  # of its text
    files: list[str]
    variables: dict[str, dict[str, Any]]  # the rig's mapping


@dataclass(frozen=True, slots=True)
class Unreached:
    file: str
    line: int
    kind: str  # statement or branch
    pou: str
    text: str


@dataclass(frozen=True, slots=True)
class Undecided:
    """A term of a Boolean expression that did not decide the result both ways."""

    file: str
    line: int
    pou: str
    text: str
    never: str  # the value with which it never decided: TRUE, FALSE or either
    instances: list[str]  # paths of blocks, or places where a function is called; none in the main program


@dataclass(frozen=True, slots=True)
class Coverage:
    """How much of a program the run's tests reached, over every restart of the solver."""

    statements: int
    statements_reached: int
    branches: int
    branches_reached: int
    unreached: list[Unreached]
    terms: int = 0  # counted once in each instance
    terms_decided: int = 0
    undecided: list[Undecided] = field(default_factory=list)


@dataclass(frozen=True, slots=True)
class RunStart:
    project_id: str
    purpose: Purpose
    simulated: bool  # nothing real was behind the links, or a fault was injected
    started: datetime
    version: str
    project: dict[str, Any]  # from `project_to_data`
    rig: dict[str, Any] | None  # None for the virtual rig
    logic: str  # what was under test: "emulator", "plc", or "program" and its name
    planned: list[str]  # test ids, so that a run that was cut short shows what it never reached
    selection: str = ""  # the filters, if only part of the project's tests was asked for
    faults: list[str] = field(default_factory=list)
    people: dict[str, str] = field(default_factory=dict)  # role to name
    equipment: list[dict[str, str]] = field(default_factory=list)  # name, and calibration date if given
    retest_of: str | None = None
    resumes: str | None = None  # the run whose passes and failures this one repeats
    program: ProgramUnderTest | None = None
    procedures: dict[str, str] = field(default_factory=dict)  # the hash of each one's steps, by test id


@dataclass(frozen=True, slots=True)
class Restored:
    """One forced point, put back and read back. `found` and `left` are raw."""

    point: str
    signals: list[str]
    found: float | None
    left: float | None
    ok: bool
    note: str = ""


@dataclass(frozen=True, slots=True)
class RunEnd:
    verdict: Verdict
    complete: bool
    message: str
    ended: datetime
    restoration: list[Restored] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)  # such as a bypass that was found on
    coverage: Coverage | None = None


@dataclass(frozen=True, slots=True)
class LaterRestoration:
    """What `restore` did after the run had ended or died."""

    when: datetime
    restoration: list[Restored]


class HistoryEvent(NamedTuple):
    """Something that happened at the plant, from an imported file. A `Classification` may correct it."""

    project_id: str
    date: date
    tag: str  # a device or a SIF, as the project spelt it at the import: match it through `formerly`
    part: str  # empty for the whole device or SIF
    event: str  # proof-test, demand, spurious-trip, diagnostic, replacement or bypass
    failure: str = ""  # DU, DD, S, or empty
    mode: str = ""  # an ISO 14224 failure mode
    note: str = ""
    source: str = ""  # the file and its row
    hours: float | None = None  # how long a bypass was on
    id: str = ""  # from its content, so the same in every store; `add_history` gives one if it is empty


@dataclass(frozen=True, slots=True, kw_only=True)
class Classification:
    """A person's judgement of a run's test, or of a history event. The latest of each one holds."""

    project_id: str
    # none: the equipment had not failed. withdrawn: the history event never happened.
    failure: Literal["DU", "DD", "S", "none", "withdrawn"]
    who: str
    why: str
    when: datetime
    run: str | None = None  # with `test`, a test's id in that run
    test: str | None = None
    event: str | None = None  # or a `HistoryEvent.id`
    tag: str = ""  # the device, part and mode to charge; each is left as recorded if empty
    part: str = ""
    mode: str = ""


@dataclass(frozen=True, slots=True)
class Signature:
    """A name put to a finished run. It changes no verdict."""

    run: str
    role: Role
    name: str
    when: datetime
    head: str  # the run's head and project hash, as they were signed
    project_hash: str


@dataclass(frozen=True, slots=True)
class Deferral:
    """A decision to put off a SIF's proof test."""

    project_id: str
    sif: str  # as it was spelt on the day
    until: date
    reason: str
    who: str
    when: datetime  # when it was decided


@dataclass(frozen=True, slots=True)
class Run:
    """A run as the store gives it back. One with no end reads as aborted, though it may still be going."""

    id: str
    start: RunStart
    tests: list[TestResult]
    end: RunEnd | None
    project_hash: str
    rig_hash: str | None
    head: str  # the hash of the run's last entry in its chain
    later: list[LaterRestoration] = field(default_factory=list)  # oldest first, like the next two
    signatures: list[Signature] = field(default_factory=list)
    classifications: list[Classification] = field(default_factory=list)

    @property
    def restoration(self) -> list[Restored] | None:
        """The latest that is known of each point. None if nothing is: points may still be forced."""
        if not self.later:
            return self.end.restoration if self.end else None
        points = {(p.point, *p.signals): p for p in (self.end.restoration if self.end else ())}
        for attempt in self.later:
            remark = f"By `restore` at {attempt.when:%Y-%m-%d %H:%M:%S %Z}."
            points |= {
                (p.point, *p.signals): replace(p, note=f"{remark} {p.note}".strip())
                for p in attempt.restoration
            }
        return list(points.values())

    @property
    def may_be_forced(self) -> bool:
        """It drove a rig, and nothing is recorded of putting that back."""
        return self.start.rig is not None and self.restoration is None

    @property
    def verdict(self) -> Verdict:
        return self.end.verdict if self.end else "aborted"

    @property
    def coverage(self) -> Coverage | None:
        return self.end.coverage if self.end else None

    @property
    def complete(self) -> bool:
        return self.end is not None and self.end.complete
