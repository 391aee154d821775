"""Each fault-tolerance test passes on a right solver, and fails on the mistake that it is for."""

import asyncio

import pytest

from tests.support.benches import run_virtually, with_verdict
from tests.support.random_projects import random_project
from tests.support.tools import free_port, project_from_text
from tripbench.drivers.modbus.tcp_server import ModbusTcpServer
from tripbench.drivers.registry import load_rig
from tripbench.field.faults import parse_fault
from tripbench.field.served import ServedField
from tripbench.logic.solver import Solver
from tripbench.runtime.emulator import Emulator
from tripbench.testbench.generate.kinds import generate
from tripbench.testbench.plan.job import Job
from tripbench.testbench.rigs.profiles import profile_of
from tripbench.testbench.run.runner import Runner

KIND = ["fault-tolerance"]
TEXT = """
scan: 10 ms
inputs:
  PT-A: {range: [0, 100]}
  PT-B: {range: [0, 100]}
  PT-C: {range: [0, 100]}
  LS-A: {type: digital}
  LS-B: {type: digital}
outputs: {XV-1: {travel: 100 ms}, XV-2: {travel: 100 ms}, DV-3: {energise_to_trip: true}}
sifs:
  SIF-1:
    budget: {solver: 300 ms}
    causes:
      PAHH: {sensors: [PT-A, PT-B, PT-C], vote: 2oo3, above: 80, deviation: 10, on_fault: trip}
      LAHH: {sensors: [LS-A, LS-B], vote: 1oo2}
    effects: [{effects: [XV-1, XV-2], vote: 1oo2}, DV-3]
"""
PROJECT = project_from_text(TEXT)
RIG = """
format: 1
simulated: true
links: {rack: {protocol: modbus-tcp, host: 127.0.0.1, port: PORT, timeout: 400 ms}}
io:
  PT-A: {link: rack, address: input 0, raw: [4000, 20000]}
  PT-B: {link: rack, address: input 1, raw: [4000, 20000]}
  PT-C: {link: rack, address: input 2, raw: [4000, 20000]}
  LS-A: {link: rack, address: input 3}
  LS-B: {link: rack, address: input 4}
  XV-1: {link: rack, address: coil 0}
  XV-2: {link: rack, address: coil 1}
  DV-3: {link: rack, address: coil 2}
"""


def short(results):
    return {name.removeprefix("SIF-1/fault-tolerance/"): result for name, result in results.items()}


def virtually(**options):
    return short(run_virtually(PROJECT, kinds=KIND, **options))


@pytest.fixture
def served(tmp_path):
    def run(*names, faults=(), kinds=KIND, rig_text=RIG, **options):
        (tmp_path / "rig.yaml").write_text(rig_text.replace("PORT", str(free_port())))
        rig = load_rig(tmp_path / "rig.yaml", PROJECT)
        cases = generate(PROJECT, profile_of(PROJECT, rig), kinds=kinds)
        cases = [case for case in cases if case.name.startswith(names or "")]
        job = Job(PROJECT, rig, cases=cases, faults=[parse_fault(f, PROJECT, rig) for f in faults], **options)
        run = asyncio.run(Runner(job).run(str(tmp_path / "store.db")))
        return run.end, short({test.id: test for test in run.tests})

    return run


def test_it_runs_only_when_named():
    assert KIND[0] not in {case.kind for case in generate(PROJECT, profile_of(PROJECT, None))}


def test_in_virtual_time_all_passes_but_what_needs_the_running_emulator():
    results = virtually()
    skipped = {"links", "solver/stalled-scan", "XV-1/stuck-output", "XV-2/stuck-output", "DV-3/stuck-output"}
    assert set(with_verdict(results, "skipped")) == skipped
    assert len(with_verdict(results, "pass")) == 3 * 3 + 2 + 2 + 1 == len(results) - len(skipped)
    assert "PAHH.deviation alarmed" in results["PAHH/PT-A/frozen"].message
    assert "DV-3 cannot trip while the power is off" in results["solver/power-loss"].message


@pytest.mark.parametrize("seed", [*range(20), 163, 173])
def test_a_right_solver_never_fails(seed):
    assert (
        with_verdict(run_virtually(random_project(seed), kinds=KIND), "fail", "error", "inconclusive") == {}
    )


@pytest.mark.parametrize(
    ("right", "wrong", "name", "words"),
    [
        ("vote: 2oo3", "vote: 3oo3", "PAHH/PT-A/frozen", "PT-A was frozen"),
        ("above: 80", "above: 80, delay: 1 s", "PAHH/PT-B/frozen", "too late"),
        ("deviation: 10", "deviation: 90", "PAHH/PT-C/frozen", "PAHH.deviation must go"),
        ("LS-B], vote: 1oo2", "LS-B], vote: 2oo2", "LAHH/LS-A/stuck", "LS-A was stuck"),
        ("on_fault: trip", "on_fault: exclude", "PAHH/PT-A/open", "XV-1 must go"),
        ("PT-A: {", "PT-A: {fault_above: 25 mA, ", "PAHH/PT-A/short", "deviation must stay off"),
    ],
)
def test_a_programming_error_fails(right, wrong, name, words):
    programmed = project_from_text(TEXT.replace(right, wrong))
    assert words in with_verdict(virtually(logic=lambda _: Solver(programmed)), "fail")[name]


@pytest.mark.parametrize(
    ("fault", "name", "words"),
    [
        ("XV-2:stuck", "XV-1/stuck", "XV-2 had not"),
        ("XV-1:stuck-output", "solver/power-loss", "XV-1 must go"),
    ],
)
def test_a_second_hidden_fault_fails(fault, name, words):
    assert words in with_verdict(virtually(faults=[fault]), "fail")[name]


def test_a_solver_that_resets_itself_at_power_up_fails():
    class Eager(Solver):
        started = False

        def scan(self, now, changes):
            if self.started:
                return super().scan(now, changes)
            self.started = True
            scans = [
                Solver.scan(self, now, each) for each in (changes, {"SIF-1.reset": 1}, {"SIF-1.reset": 0})
            ]
            return scans[0]._replace(changes=scans[0].changes | scans[1].changes)

    assert "until a reset" in with_verdict(virtually(logic=Eager), "fail")["solver/power-loss"]


@pytest.mark.system
def test_on_a_served_rig_every_link_and_solver_fault_is_survived(served):
    end, results = served("rack/", "solver/", "XV-1/stuck-output", "PAHH/PT-A/frozen", "PAHH/PT-A/open")
    assert {name: r.message for name, r in results.items() if r.verdict != "pass"} == {}
    assert (end.verdict, len(results)) == ("pass", 6 + 2 + 1 + 2), end.message
    assert "XV-1 while link rack is down" in " ".join(results["rack/silent"].not_covered)


class HoldsLastValue(Solver):
    def scan(self, now, changes):
        return super().scan(now, {name: value for name, value in changes.items() if value is not None})


@pytest.mark.system
def test_a_solver_that_holds_the_last_value_of_a_dead_link_fails(served):
    end, results = served("rack/disconnected", make_logic=HoldsLastValue)
    assert end.verdict == "fail"
    assert "PT-A.fault must go" in results["rack/disconnected"].message


@pytest.mark.system
def test_a_trip_on_a_slow_link_fails(served, monkeypatch):
    impair = ModbusTcpServer.impair
    monkeypatch.setattr(
        ModbusTcpServer, "impair", lambda self, i: impair(self, i._replace(delay=10 * i.delay))
    )
    assert "80 ms late" in with_verdict(served("rack/slow")[1], "fail")["rack/slow"]


@pytest.mark.system
def test_a_watchdog_that_never_acts_fails(served, monkeypatch):
    monkeypatch.setattr(Emulator, "stall", lambda *_: None)
    assert (
        "After the scan stalled" in with_verdict(served("solver/stalled")[1], "fail")["solver/stalled-scan"]
    )


@pytest.mark.system
def test_a_rack_that_reads_back_the_command_hides_a_stuck_output_and_fails(served, monkeypatch):
    monkeypatch.setattr(
        ServedField, "_output_changes", lambda self, names: {n: self.commanded[n] for n in names}
    )
    assert "it had not" in with_verdict(served("XV-1/stuck-output")[1], "fail")["XV-1/stuck-output"]


@pytest.mark.system
def test_a_point_that_cannot_carry_an_open_loop_fails(served):
    _, results = served("PAHH/PT-A/open", rig_text=RIG.replace("[4000, 20000]", "[0, 27648]"))
    assert "valid 4.00 mA" in with_verdict(results, "fail")["PAHH/PT-A/open"]


@pytest.mark.parametrize("fault", ["exception-reply@1s+100ms", "silent@1s", "delayed=10ms"])
@pytest.mark.system
def test_a_link_fault_under_another_test_is_an_error(served, fault):
    end, results = served(faults=[f"rack:{fault}"], kinds=["voting"])
    assert end.verdict == "error"
    assert "link rack has an injected fault" in end.message
    assert with_verdict(results, "fail") == {}
