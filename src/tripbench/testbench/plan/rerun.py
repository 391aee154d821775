"""Going on from an earlier run: resuming it, or retesting what did not pass."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

from tripbench.errors import InputError
from tripbench.records.model import ProgramUnderTest, Run, RunStart, TestResult
from tripbench.records.summary import never_reached
from tripbench.reliability.observations import AS_LEFT
from tripbench.testbench.bench.case import Case

_SETTLED = ("pass", "fail")
_CARRIED_NOTE = re.compile(r"In \d{6}-\d{4}-\w+: ")  # it already names the run that made it


def next_step(run: Run) -> Literal["resume", "retest"] | None:
    """Return how to go on from a run that did not finish or did not pass, if there is a way."""
    if run.start.rig is None or run.verdict == "pass" or all(t.verdict == "skipped" for t in run.tests):
        return None
    cut_short = never_reached(run) or run.verdict == "aborted"
    if cut_short and _left(run, resumes=True):
        return "resume"
    mended = {test.id.removesuffix(AS_LEFT) for test in run.tests if test.verdict == "pass"}
    return "retest" if set(_left(run, resumes=False)) - mended else None


def _left(run: Run, *, resumes: bool) -> list[str]:
    """The planned tests that resuming or retesting this run would have to do."""
    done: tuple[str, ...] = ("pass", "skipped")
    if resumes:
        done = _SETTLED
    elif run.start.retest_of:  # if a retest skips a test, the next retest runs it
        done = ("pass",)
    verdicts = {test.id: test.verdict for test in run.tests}
    return [name for name in run.start.planned if verdicts.get(name) not in done]


@dataclass(frozen=True)
class Rerun:
    run: Run
    resumes: bool  # if not, this is a retest

    @property
    def flag(self) -> str:
        return f"{'--resume' if self.resumes else '--retest'} {self.run.id}"

    def check(self, now: RunStart) -> None:
        """Raise `InputError` if the new run would test something other than the earlier one did."""
        start = self.run.start
        self._check_program(now.program)
        if start.project_id != now.project_id:
            raise InputError(f"{self.flag}: that run is of {start.project_id!r}, not of {now.project_id!r}.")
        if start.simulated != now.simulated:
            kinds = ("real", "simulated")
            raise InputError(
                f"{self.flag}: that run was {kinds[start.simulated]}, and this one would be "
                f"{kinds[now.simulated]}. Give the rig that it used."
            )
        if start.logic != now.logic:
            raise InputError(
                f"{self.flag}: that run tested the {start.logic}, and this one would test the {now.logic}. "
                "Give the rig that it used."
            )
        differences = {
            "the project": start.project != now.project,
            "the rig": start.rig != now.rig,
            "--inject": sorted(start.faults) != sorted(now.faults),
            **{f"the procedure {test}": True for test in self._edited(now) if test in self.carried_over()},
        }
        for what, differs in differences.items():
            if self.resumes and differs:
                raise InputError(
                    f"{self.flag}: {what} differs from that run's, so its results no longer count. "
                    "Start a new run."
                )

    def _edited(self, now: RunStart) -> list[str]:
        """The procedures whose steps are no longer those of that run."""
        then = self.run.start.procedures
        return [test for test, digest in now.procedures.items() if then.get(test, digest) != digest]

    def notes(self, now: RunStart) -> list[str]:
        """What the new record must say, so as not to claim more than the two runs showed."""
        run = self.run
        if self.resumes:
            said = f"This run resumes {run.id}, and repeats its {len(self.carried_over())} results."
            notes = run.end.notes if run.end else []
            return [said, *(n if _CARRIED_NOTE.match(n) else f"In {run.id}: {n}" for n in notes)]
        notes = []
        if skipped := sum(t.verdict == "skipped" and t.id not in now.planned for t in run.tests):
            notes.append(f"This retest leaves out the {skipped} tests that {run.id} skipped.")
        if run.start.project != now.project:
            notes.append(
                f"The project has changed since {run.id}, so this retest is judged by other requirements."
            )
        notes += [f"The procedure {test} has changed since {run.id}." for test in self._edited(now)]
        return notes

    def people(self, now: dict[str, str]) -> dict[str, str]:
        """Return the people to record. A resumed run repeats results, so it also names who got them."""
        people = dict(self.run.start.people if self.resumes else {})
        for role, name in now.items():
            people[role] = "; ".join(dict.fromkeys([*people.get(role, name).split("; "), name]))
        return people

    def equipment(self, now: list[dict[str, str]]) -> list[dict[str, str]]:
        before = self.run.start.equipment if self.resumes else []
        return [*before, *(each for each in now if each not in before)]

    def _check_program(self, program: ProgramUnderTest | None) -> None:
        now, then = ((p.hash, p.variables) if p else None for p in (program, self.run.start.program))
        if (now is None) != (then is None):
            raise InputError(
                f"{self.flag}: that run tested the {self.run.start.logic}; "
                f"{'leave out' if now else 'give it with'} --logic."
            )
        if self.resumes and now != then:
            raise InputError(
                f"{self.flag}: the program or its mapping differs from that run's, so its results no longer "
                "count. Start a new run."
            )

    def select(self, cases: Sequence[Case]) -> list[Case]:
        """The cases of the new run. A resumed run has them all, so that one record tells the whole."""
        left = _left(self.run, resumes=self.resumes)
        if not left:
            raise InputError(f"{self.flag}: that run left nothing to {'do' if self.resumes else 'retest'}.")
        wanted = set(self.run.start.planned if self.resumes else left)
        if gone := sorted(wanted - {case.id for case in cases}):
            raise InputError(
                f"{self.flag}: its test {gone[0]} is not among this command's. Give the same --procedure, "
                "--sif and --kind; if the project has changed that much, start a new run."
            )
        return [case for case in cases if case.id in wanted]

    def carried_over(self) -> dict[str, TestResult]:
        planned = set(self.run.start.planned if self.resumes else ())
        return {test.id: test for test in self.run.tests if test.id in planned and test.verdict in _SETTLED}

    def as_left(self, result: TestResult) -> list[TestResult]:
        """Return the as-left results that go with a failure that is carried over."""
        if not self.resumes or result.verdict != "fail":
            return []
        return [test for test in self.run.tests if test.id == f"{result.id}{AS_LEFT}"]

    def linked(self, result: TestResult) -> TestResult:
        """Link a retest's result to the earlier run. If the test failed there, it is now measured as left."""
        if self.resumes:
            return result
        failed = any(test.id == result.id and test.verdict == "fail" for test in self.run.tests)
        measurements = [replace(m, stage="as-left") if failed else m for m in result.measurements]
        return replace(result, retest_of=self.run.id, measurements=measurements)
