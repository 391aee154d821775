"""The runtime's parts, without a clock or a process."""

import asyncio
import subprocess
import sys

import pytest

from tests.runtime.rack import PLANT, until
from tripbench.drivers.contract import Reading, batches_of
from tripbench.logic.contract import Event
from tripbench.runtime.buttons import Buttons
from tripbench.runtime.image import InputImage
from tripbench.runtime.io_process import Outbox
from tripbench.runtime.link import OutputWriter
from tripbench.runtime.messages import Command, Heartbeat, Update
from tripbench.runtime.statistics import Histogram, LatenessCounter, Statistics
from tripbench.runtime.travel import TravelWatch
from tripbench.spec.rig import Point
from tripbench.spec.scaling import Wire
from tripbench.spec.signals import project_signals
from tripbench.units import MILLISECOND, SECOND


def wire(name):
    return Wire(PLANT, project_signals(PLANT)[name], Point(link="rack", address=name))


def store(image, *readings):
    image.store_batches(batches_of(readings))


def test_the_image_gives_only_changes_and_ages_each_point():
    image = InputImage([wire("TT-2"), wire("TT-3")], stale_after=100)
    assert image.take(0)[0] == {"TT-2": None, "TT-3": None}
    store(image, Reading(1, 0, 10), Reading(2, 0, 10))
    assert image.take(10) == ({"TT-2": 1, "TT-3": 2}, {})
    store(image, Reading(1, 0, 20), Reading(2, 0, 50))
    assert image.take(120) == ({}, {})
    assert image.take(121)[0] == {"TT-2": None}
    assert image.take(151)[0] == {"TT-3": None}
    store(image, Reading(1, 0, 200), Reading(2, 0, 200))
    assert image.take(200)[0] == {"TT-2": 1, "TT-3": 2}


def test_a_bad_reading_is_explained_once():
    image = InputImage([wire("TT-2"), wire("TT-3")], stale_after=100)
    for expected in ({"TT-2": "the device gave nan", "TT-3": "refused"}, {}):
        store(image, Reading(float("nan"), 0, 0), Reading(None, 0, 0, "refused"))
        values, problems = image.take(0)
        assert (problems, set(values.values())) == (expected, {None})


@pytest.mark.parametrize("name", ["SIF-101.reset", "SIF-101.manual_trip", "TT-2.bypass"])
@pytest.mark.parametrize(
    ("wired", "commanded", "seen"),
    [(0, 0, 0), (0, 1, 1), (1, 0, 1), (1, 1, 1), (None, 0, None), (None, 1, None)],
)
def test_a_command_never_hides_a_wired_button(name, wired, commanded, seen):
    buttons, changes = Buttons(PLANT, [name]), {name: wired}
    buttons.commands.append(Command(name, commanded, "tester"))
    (event,) = buttons.merge(0, changes)
    assert changes == {name: seen}
    assert "by tester" in event.message


@pytest.mark.parametrize(
    ("name", "after"), [("TT-2.bypass", 0), ("SIF-101.reset", 0), ("SIF-101.manual_trip", 1)]
)
def test_only_a_commanded_trip_outlasts_bad_quality(name, after):
    buttons = Buttons(PLANT, [name])
    buttons.commands.append(Command(name, 1, "tester"))
    for wired in (0, None, 0):
        buttons.merge(0, changes := {name: wired})
    assert changes == {name: after}


def test_two_quick_presses_are_two_edges():
    buttons, seen = Buttons(PLANT, []), []
    buttons.commands.extend([Command("SIF-101.reset", 1, "tester", momentary=True)] * 2)
    for _ in range(5):
        buttons.merge(0, changes := {})
        seen.append(changes.get("SIF-101.reset"))
    assert seen == [1, 0, 1, 0, None]


@pytest.mark.parametrize(
    ("at", "switch", "kinds"),
    [(3, 1, ["travel_done"]), (4, 0, []), (5, 0, ["travel_exceeded"]), (5, None, ["travel_exceeded"])],
)
def test_travel_is_judged_against_max_travel(at, switch, kinds):
    watch = TravelWatch(PLANT, ["FV-1.safe"])
    assert watch.check(0, {"FV-1": 0}, {"FV-1.safe": 0}) == []
    assert [event.kind for event in watch.check(at * SECOND, {}, {"FV-1.safe": switch})] == kinds


def test_a_full_outbox_keeps_the_latest_values_and_counts_what_it_lost():
    outbox = Outbox(max_changes=3, max_events=5)
    for scan in range(100):
        outbox.put(Update(scan, {"TT-2": scan}, [Event(scan, "TT-2", "input", "")]))
    outbox.set_status(Heartbeat(True, Statistics(), scan_pid=0))
    updates = [outbox.take() for _ in range(3)]
    assert isinstance(outbox.take(), Heartbeat)
    assert [update.changes["TT-2"] for update in updates] == [0, 1, 99]
    events = [event for update in updates for event in update.events]
    assert [event.time for event in events if event.kind == "input"] == [0, 1, 2, 3, 4]
    assert ["95 later events" in event.message for event in events if event.kind == "events_lost"] == [True]
    assert outbox.lost_events == 95


def test_percentiles_are_never_understated():
    histogram = Histogram()
    assert histogram.percentile(99) is None
    for milliseconds in range(1, 1001):
        histogram.add(milliseconds * MILLISECOND)
    assert 500 <= histogram.percentile(50) / MILLISECOND <= 525
    assert 990 <= histogram.percentile(99) / MILLISECOND <= 1000


def test_overruns_are_all_counted_and_announced_once_a_second():
    period, said = 100 * MILLISECOND, []
    counter = LatenessCounter(period, lambda tag, kind, message: said.append(message))
    for deadline in (0, *range(period, 14 * period, 2 * period)):
        counter.add(deadline, deadline)
    assert said == [f"{scans} ended after the next 100 ms deadline" for scans in ("A scan", "5 scans")]
    assert counter.statistics()[:2] == (8, 6)


@pytest.mark.system
def test_asking_to_wake_promptly_leaves_the_priority_alone():
    code = "import os; from tripbench.runtime.priority import wake_promptly as ask; "
    code += "before = os.nice(3); ask(); print(os.nice(0) - before)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "0\n"


async def test_a_trip_that_clears_while_the_link_is_busy_is_still_written():
    written = []

    class SlowDriver:
        async def write(self, values):
            written.extend(values.values())
            await asyncio.sleep(0.02)

    writer = OutputWriter(SlowDriver(), [wire("FV-1")], {"FV-1": 0}, print)
    task = asyncio.create_task(writer.run())
    writer.set({"FV-1": 1})
    await until(lambda: written == [0, 1])
    writer.set({"FV-1": 0})
    writer.set({"FV-1": 1})
    await writer.attempted.wait()
    task.cancel()
    assert written == [0, 1, 0, 1]
