"""HART and ASCII links under the emulator and the bench."""

import asyncio
import json
import re
from contextlib import suppress

import pytest

from tests.drivers.lines import simulated
from tests.drivers.peers import raws
from tests.support.tools import CONFIGS, free_port, tripbench
from tripbench.drivers import LinkError
from tripbench.drivers.contract import Impairment
from tripbench.drivers.registry import load_rig, stale_limit
from tripbench.spec.loading import load_project
from tripbench.testbench.rigs.profiles import profile_of

BARE = {"commands": {name: {"request": name, "reply": "{value}"} for name in "ab"}}


def test_staleness_and_sampling_allow_for_the_poll():
    project = load_project(CONFIGS / "evaporator.yaml")
    rig = load_rig(CONFIGS / "evaporator.hart.rig.yaml", project)
    poll = 2 * 35 * 11 / 1200
    assert stale_limit(rig, "loop", project.scan) / 1e9 == pytest.approx(4 * 0.5 + 2 * poll)
    assert stale_limit(rig, "rack", project.scan) / 1e9 == 0.5
    assert profile_of(project, rig).sampling / 1e9 == pytest.approx(0.16 + 2 * poll)


@pytest.mark.parametrize("lateness", [1.5, 3.5])
@pytest.mark.parametrize(
    ("protocol", "values", "keys"), [("hart", {"poll 1": 1}, {}), ("ascii", {"a": 1, "b": 2}, BARE)]
)
@pytest.mark.system
async def test_replies_that_are_always_late_give_no_value(protocol, values, keys, lateness):
    async with simulated(protocol, values, timeout="200 ms", **keys) as rig:
        await rig.driver.read(rig.points)
        rig.server.impair(Impairment(delay=int(lateness * rig.link.timeout)))
        seen, clock = set(), asyncio.get_running_loop().time
        end = clock() + 2
        while clock() < end:
            with suppress(LinkError):
                seen.update(await raws(rig.driver, rig.points))
    assert seen <= {None}


def run(tmp_path, rig, budget, *kinds):
    project, wiring = tmp_path / "project.yaml", tmp_path / "rig.yaml"
    project.write_text((CONFIGS / "evaporator.yaml").read_text("utf-8").replace("300 ms", budget), "utf-8")
    text = (CONFIGS / f"evaporator.{rig}.rig.yaml").read_text("utf-8").replace("250 ms", "2 s")
    wiring.write_text(re.sub(r"\b504\d\b", lambda _: str(free_port()), text), "utf-8")
    options = [word for kind in kinds for word in ("--kind", kind)]
    return json.loads(tripbench("test", project, "--rig", wiring, "--json", *options).stdout)


@pytest.mark.parametrize("rig", ["ascii", "mixed"])
@pytest.mark.system
def test_the_evaporator_passes_on_an_example_rig(tmp_path, rig):
    assert run(tmp_path, rig, "2 s", "voting")["verdict"] == "pass"


@pytest.mark.system
def test_on_hart_only_the_timing_fails(tmp_path):
    result = run(tmp_path, "hart", "300 ms", "voting", "response-time")
    failed = {test["kind"]: test["message"] for test in result["tests"] if test["verdict"] == "fail"}
    assert (result["verdict"], list(failed)) == ("fail", ["response-time"])
    assert "300 ms" in failed["response-time"]
    assert {test["verdict"] for test in result["tests"] if test["kind"] == "voting"} == {"pass"}
