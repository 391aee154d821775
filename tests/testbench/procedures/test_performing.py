"""The separator scans every 10 ms, LALL-2 waits 500 ms, and XV-1 travels for 2 s."""

from dataclasses import replace

import pytest

from tests.support.benches import outputs_only
from tests.support.tools import CONFIGS
from tripbench.field.plant import Field
from tripbench.logic.solver import Solver
from tripbench.spec.loading import load_project
from tripbench.testbench.bench.contract import Span
from tripbench.testbench.bench.executor import Executor
from tripbench.testbench.bench.session import Session
from tripbench.testbench.procedures import load_cases
from tripbench.testbench.rigs.profiles import profile_of
from tripbench.testbench.rigs.virtual import VirtualRig
from tripbench.units import MILLISECOND

PROJECT = load_project(CONFIGS / "separator.yaml")
FULL = profile_of(PROJECT, None)
HIGH = ("{set: PT-1A, to: 90}", "{set: PT-1B, to: 90}")
LOW = "{set: LT-2A, to: 10}"


class Technician:
    async def instruct(self, text):
        pass

    async def confirm(self, text):
        return True

    async def number(self, text):
        return 6.0


class SlowToAcknowledge(VirtualRig):
    async def drive(self, signal, value, *, at_loop):
        span = await super().drive(signal, value, at_loop=at_loop)
        return Span(span.earliest - 40 * MILLISECOND, span.latest)


async def run_file(path, profile=FULL, person=None, rig=VirtualRig):
    bench = Session(PROJECT, rig(PROJECT, profile, Solver, Field(PROJECT)), long=False, person=person)
    executor = Executor(bench, PROJECT.sifs)
    await executor.recovery.start(())
    return [await executor.run(case) for case in load_cases(path, PROJECT)]


@pytest.fixture
def run(tmp_path):
    async def run(*steps, **options):
        path = tmp_path / "p.yaml"
        head = "format: 1\nprocedures:\n one:\n  sif: SIF-1\n  steps:\n"
        path.write_text(head + "".join(f"  - {step}\n" for step in steps))
        return (await run_file(path, **options))[0]

    return run


async def test_the_example_passes():
    results = await run_file(CONFIGS / "separator.procedures.yaml")
    assert [(result.kind, result.verdict) for result in results] == [("procedure", "pass")] * 3


@pytest.mark.parametrize(("limit", "verdict"), [("510 ms", "pass"), ("509 ms", "fail")])
async def test_a_response_is_timed_from_the_last_stimulus(run, limit, verdict):
    result = await run(LOW, "wait: 2 s", f"{{expect: XV-2, is: safe, within: {limit}}}")
    [time], [trace] = result.measurements, result.traces
    assert (result.verdict, time.verdict, time.low, time.high) == (verdict, verdict, 0.51, 0.51)
    assert list(trace.before) == ["LT-2A", "XV-2"]


async def test_an_interval_across_the_limit_is_inconclusive(run):
    result = await run(LOW, "{expect: XV-2, is: safe, within: 530 ms}", rig=SlowToAcknowledge)
    assert (result.verdict, result.measurements[0].high) == ("inconclusive", 0.55)


@pytest.mark.parametrize(
    ("steps", "verdict", "words"),
    [
        ((HIGH[0], "{expect: XV-1, is: safe, within: 1 s}"), "fail", "still normal"),
        ((HIGH[0], "{expect: XV-1, is: normal, within: 1 s}"), "inconclusive", "already normal"),
        ((*HIGH, LOW, "{expect: P-3, is: safe, within: 1 s}"), "inconclusive", "already safe"),
        ((*HIGH, "{expect: XV-1, is: normal}"), "fail", "but it was safe"),
        ((LOW, "{expect_not: XV-2, is: safe, for: 500 ms}"), "pass", "not safe"),
        ((LOW, "{expect_not: XV-2, is: safe, for: 520 ms}"), "fail", "must not be safe"),
        ((LOW, "wait: 300 ms", "{set: LT-2A, to: 50}", "{expect_not: XV-2, is: safe, for: 2 s}"), "pass", ""),
        (("{set: PT-1A, to: bad}", "{expect: PT-1A, below: 90}"), "fail", "bad quality"),
        (
            ("{set: PT-1A, to: bad}", "{expect_not: PT-1A, above: 90, for: 1 s}"),
            "inconclusive",
            "bad quality",
        ),
        (("{set: PT-1A, to: 3 mA}", "{expect: PT-1A.fault, is: on, within: 10 ms}"), "pass", "10 ms"),
        (("press: SIF-1.manual_trip", "{expect: XV-1, is: safe, within: 10 ms}"), "pass", "10 ms"),
        (("inject: XV-1:slow=8s", *HIGH, "{expect: XV-1.safe, is: made, within: 7 s}"), "fail", "8.01 s"),
        (("inject: LT-2A:open", "{expect: XV-2, is: safe, within: 1 s}"), "pass", "in 500 ms"),
        (
            (
                "{set: LT-2A, to: 50}",
                "{ramp: LT-2A, to: 0, over: 50 s}",
                "{expect: XV-2, is: safe, within: 1 s}",
            ),
            "pass",
            "at 19.5 %",
        ),
        (
            (*HIGH, "wait: 1 s", LOW, "{expect: XV-1.safe, is: made, within: 3 s}"),
            "inconclusive",
            "whole stroke",
        ),
        (("inject: plc:silent", "{expect: XV-1, is: safe}"), "skipped", "needs a link"),
        (("{ask: 'Horn on?', answer: yes}",), "pass", "answered yes"),
        (("{ask: 'Any leak?', answer: no}",), "fail", "must be no"),
        (("{ask: Air, min: 5, max: 6}",), "pass", "entered 6"),
        (("{ask: Air, min: 6.5, unit: barg}",), "fail", "at least 6.5 barg"),
    ],
)
async def test_the_procedures_own_expectations_judge_it(run, steps, verdict, words):
    result = await run(*steps, person=Technician())
    assert (result.verdict, words in result.message) == (verdict, True), result.message
    assert not result.credits
    assert [finding.subsystem for finding in result.findings] == ["unknown"] * (verdict == "fail")


@pytest.mark.parametrize(
    ("step", "reason"),
    [
        ("{expect: XV-1.safe, is: made}", "cannot watch XV-1.safe"),
        ("{set: PT-1C, to: bad}", "bad quality"),
        ("ask: Open the vent", "nobody to ask"),
        ("wait: 2 min", "--long"),
    ],
)
async def test_what_the_rig_lacks_skips_it_before_anything_moves(run, step, reason):
    result = await run(*HIGH, "{expect: XV-1, is: safe}", step, profile=outputs_only(PROJECT))
    assert (result.verdict, result.steps) == ("skipped", [])
    assert reason in result.message


@pytest.mark.parametrize(("limit", "verdict"), [("3 s", "pass"), ("1 s", "fail")])
async def test_what_only_a_person_can_watch_is_asked_and_not_timed(run, limit, verdict):
    profile = replace(outputs_only(PROJECT), asked=frozenset({"XV-1.safe"}))
    step = f"{{expect: XV-1.safe, is: made, within: {limit}}}"
    result = await run(*HIGH, step, profile=profile, person=Technician())
    assert (result.verdict, result.measurements) == (verdict, [])
    assert "only a person" in result.not_covered[0]
