"""What the test routes take and give. Times are in seconds."""

from datetime import date, datetime
from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field, StringConstraints

from tripbench.console.records.models import Signed
from tripbench.records.model import Purpose, Role, Verdict

_Name = Annotated[str, StringConstraints(strip_whitespace=True, max_length=200, pattern=r"^\P{C}*$")]
PromptKind = Literal["instruct", "confirm", "number"]
Choice = Literal["done", "yes", "no", "number", "skip", "pause"]


class _Request(BaseModel):
    model_config = ConfigDict(extra="forbid")


class Equipment(_Request):
    name: Annotated[_Name, StringConstraints(min_length=1)]
    calibrated: date | None = None


class Selection(_Request):
    """The tests to plan."""

    purpose: Purpose = "fat"
    sifs: list[_Name] = Field([], max_length=10_000, description="Empty for all.")
    kinds: list[_Name] = Field([], max_length=100, description="Empty for all but fault-tolerance.")
    resume: _Name | None = Field(None, description="A run to go on with. It fixes the three fields above.")
    retest: _Name | None = Field(None, description="A run to repeat what did not pass of. It fixes them too.")
    long: bool = Field(False, description="Allow waits of over 60 s in real time.")
    fail_fast: bool = False
    tester: _Name = Field("", description="By default, whoever starts the run.")
    witness: _Name = ""
    equipment: list[Equipment] = Field([], max_length=100)


class Current(_Request):
    plan: _Name = Field(description="The id of the plan meant, so that a late request cannot hit the next.")


class Answer(_Request):
    prompt: _Name = Field(description="The id of the prompt that is being answered.")
    choice: Choice
    number: _Name = Field("", description="As typed, with a decimal point or comma.")


class Signing(_Request):
    role: Role


class SifOption(BaseModel):
    tag: str
    description: str
    standing: str = Field(description="In the proof-test schedule.")
    due: Literal["proof-test", "partial-stroke"] | None = Field(description="What it owes now.")


class EarlierRun(BaseModel):
    id: str
    started: datetime
    purpose: Purpose
    simulated: bool


class Options(BaseModel):
    """What there is to choose from."""

    sifs: list[SifOption]
    kinds: list[str]
    fat_kinds: list[str] = Field(description="Those of `kinds` that only a FAT runs unasked.")
    runs: list[EarlierRun] = Field(description="The newest, first.")


class PlannedTest(BaseModel):
    id: str
    sif: str
    title: str
    skipped: str | None = Field(description="Why it would not run.")
    duration: float
    needs_person: bool


class Write(BaseModel):
    signal: str
    address: str
    link: str
    endpoint: str


class Plan(BaseModel):
    id: str
    selection: Selection
    duration: float = Field(description="Without the time that a person takes.")
    real_time: bool
    simulated: bool
    tests: list[PlannedTest]
    writes: list[Write] = Field(description="Every point that the run may write.")
    needs_arming: bool
    refusal: str | None = Field(description="Why this console cannot start it.")


class Prompt(BaseModel):
    id: str
    kind: PromptKind
    text: str


class Judged(BaseModel):
    """One test's result."""

    id: str
    verdict: Verdict
    message: str


class Progress(BaseModel):
    run: str | None = Field(None, description="The record's id, once there is one.")
    started_by: str
    planned: int = 0
    counts: dict[Verdict, int] = {}
    under_way: dict[str, str] = Field({}, description="Titles by test id.")
    shortfalls: list[Judged] = Field([], description="The first 50 that did not pass; `counts` has all.")
    latest: list[Judged] = Field([], description="The last 6 results, newest first.")
    prompt: Prompt | None = None
    last_answer: str | None = None
    stopping: bool = False


class State(BaseModel):
    """Where testing stands. Every browser sees the same."""

    phase: Literal["idle", "planning", "planned", "running", "ended"] = "idle"
    plan: str | None = Field(None, description="The id of the plan that is being made, shown or run.")
    progress: Progress | None = None
    signatures: int = Field(
        0, description="How many this console has taken, as a cue to read a result again."
    )
    error: str | None = Field(None, description="Why the plan or the run broke off.")


class Remark(BaseModel):
    heading: str
    lines: list[str]


class Result(BaseModel):
    """A stored run, as its report's first page has it."""

    run: str
    verdict: Verdict
    headline: str = Field(description='Such as "PASS, INCOMPLETE". Only "PASS" stands for everything.')
    tally: str
    by_kind: dict[str, str] = Field(description="The tally of each kind's recorded tests.")
    purpose: str
    simulated: bool
    warnings: list[Remark] = Field(description="Such as NOT RESTORED.")
    remarks: list[str]
    shortfalls: list[Judged]
    not_covered: list[Remark]
    next_step: Literal["resume", "retest"] | None
    signable: bool
    signatures: list[Signed]
