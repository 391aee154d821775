"""`tripbench test` against a PLC that it did not program, in real time over Modbus TCP."""

import re
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.plc.errors import ERRORS
from tests.plc.plc import HERE, build, run_fat
from tests.plc.truth import timed_trips

# One worker takes the whole module, so that the runs below are made once.
pytestmark = pytest.mark.xdist_group("plc")

AT_ONCE = 10  # the runs mostly wait
CORRECT = {
    "plain": {},
    "sluggish": {"scan": 50, "one_scan_late": 1, "reset_hold": 200},
    "coarse": {"bits": 12, "strict": 1, "filter": 100},
}
LAG = 120  # ms


@pytest.fixture(scope="module")
def fats(request, tmp_path_factory):
    """Starts the run of every selected test, and gives the function that waits for one."""
    plans = {name: ((), options) for name, options in CORRECT.items()}
    plans["lagging"] = (("--kind", "response-time"), {"lag": LAG})
    for name, error in ERRORS.items():
        only = ("--sif", error.sif) if error.sif else ()
        plans[name] = ((*only, "--kind", error.kind, "--fail-fast"), {"error": name})
    items = request.session.items
    selected = {
        item.callspec.params.get("plc")
        for item in items
        if hasattr(item, "callspec") and item.path == request.path
    }

    build()
    root = tmp_path_factory.mktemp("plcs")
    pool = ThreadPoolExecutor(AT_ONCE)
    runs = {
        name: pool.submit(run_fat, root / name, *flags, **options)
        for name, (flags, options) in plans.items()
        if name in selected
    }
    yield lambda name: runs[name].result()
    pool.shutdown(cancel_futures=True)


def test_every_error_in_the_plc_is_tried():
    source = "".join(path.read_text(encoding="utf-8") for path in HERE.glob("*.c"))
    assert set(re.findall(r'wrong\("([a-z0-9-]+)"\)', source)) == set(ERRORS)


@pytest.mark.parametrize("plc", ERRORS)
@pytest.mark.system
def test_a_programming_error_fails_and_is_pointed_at(fats, plc):
    fat, error = fats(plc), ERRORS[plc]
    assert fat.exit_code == 1, fat.problems() or "the error was missed"
    message = next(test["message"] for test in fat.result["tests"] if test["verdict"] == "fail")
    assert [words for words in error.says if not re.search(words, message)] == [], message
    assert not (error.never and re.search(error.never, message)), message
    assert fat.left_forced() == {}


@pytest.mark.parametrize("plc", ["lagging"])
@pytest.mark.system
def test_each_interval_holds_the_true_time(fats, plc):
    trips = timed_trips(fats(plc))
    assert len(trips) == 10  # five sensors, each with two effects
    for trip in trips:
        assert trip.true >= LAG / 1000
        assert trip.low <= trip.true <= trip.high


@pytest.mark.parametrize("plc", CORRECT)
@pytest.mark.system
def test_a_correct_plc_passes_and_is_left_as_found(fats, plc):
    fat = fats(plc)
    assert (fat.exit_code, fat.result["verdict"]) == (0, "pass"), fat.problems()
    assert fat.result["complete"] is False  # the rig has no limit switches
    passed = {test["kind"] for test in fat.result["tests"] if test["verdict"] == "pass"}
    assert passed >= {kind for error in ERRORS.values() for kind in error.kind.split(",")}
    assert fat.left_forced() == {}
    last = {change.name: change.value for change in fat.changes}
    assert (last["XV-1"], last["XV-2"], last["P-3"]) == (0, 0, 0)
