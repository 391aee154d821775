"""Whole runs of one scripted test, on a libmodbus slave."""

import asyncio

import pytest

from tests.support.libmodbus import start_slave
from tests.support.wired_rig import Drum, make_healthy
from tripbench.records.store import open_store
from tripbench.testbench.bench.case import Case
from tripbench.testbench.plan.job import Job
from tripbench.testbench.plan.rerun import next_step
from tripbench.testbench.record.recorder import Listener
from tripbench.testbench.run.runner import Runner

pytestmark = pytest.mark.system


@pytest.fixture
def slave():
    with start_slave() as slave:
        make_healthy(slave)
        yield slave


@pytest.fixture
def store(tmp_path):
    return str(tmp_path / "store.db")


def runner_of(drum, steps, *, once=True, listener=None):
    case = Case("SIF", "procedure", "scripted", "scripted", steps, once=once)
    return Runner(Job(drum.project, drum.rig, cases=[case], armed=True), listener)


async def do_nothing(_):
    pass


async def test_a_slip_in_tripbench_still_restores_the_rig_and_records_that(slave, store, tmp_path):
    async def steps(bench):
        await bench.set("PT.bypass", 1)
        raise KeyError("a slip")

    with pytest.raises(KeyError):
        await runner_of(Drum(tmp_path, slave.port), steps).run(store)
    with open_store(store, create=False) as opened:
        run = opened.run("last")
    assert (slave.get("holding", 4), run.verdict, "a slip" in run.end.message) == (0, "error", True)
    assert (["PT.bypass"], True) in [(point.signals, point.ok) for point in run.restoration]


async def test_ctrl_c_during_the_rehearsal_ends_it_and_never_connects(slave, store, tmp_path):
    async def steps(_):
        runner.abort("Ctrl-C.")
        await asyncio.sleep(3600)

    runner = runner_of(Drum(tmp_path, slave.port), steps, once=False)
    slave.stop()
    run = await runner.run(store)
    assert (run.verdict, run.end.message) == ("aborted", "Ctrl-C. 1 not reached.")


async def test_a_rig_marked_simulated_that_may_be_real_keeps_its_bypass(slave, store, tmp_path, monkeypatch):
    monkeypatch.setattr("tripbench.testbench.plan.job.needs_arming", lambda _: True)
    slave.set("holding", 4, 4)
    drum = Drum(tmp_path, slave.port)
    drum.rig = drum.rig.model_copy(update={"simulated": True})
    run = await runner_of(drum, do_nothing).run(store)
    assert run.end.notes == ["PT was found bypassed, and was left so."]
    assert ["PT.bypass"] not in [point.signals for point in run.restoration]


async def test_no_retest_is_advised_where_only_the_restoration_failed(slave, store, tmp_path, monkeypatch):
    class Unplugs(Listener):
        def ended(self, result):
            slave.stop()

    monkeypatch.setattr("tripbench.testbench.safety.restoring.PATIENCE", 0.3)
    run = await runner_of(Drum(tmp_path, slave.port), do_nothing, listener=Unplugs()).run(store)
    assert (run.tests[0].verdict, run.verdict, next_step(run)) == ("pass", "error", None)
