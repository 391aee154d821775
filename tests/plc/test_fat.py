"""`tripbench test` against a PLC that it did not program, in real time over Modbus TCP."""

import re
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.plc.errors import ERRORS, HIDDEN_ERRORS
from tests.plc.plc import HERE, LONGEST_RUN, build, run_fat
from tests.plc.truth import timed_trips
from tests.support.benches import SEQUENCE_KINDS, SIMPLE_KINDS

# One worker takes the whole module, so that the runs below are made once. A test may wait for the longest.
pytestmark = [pytest.mark.xdist_group("plc"), pytest.mark.timeout(LONGEST_RUN)]

CORRECT = {
    "plain": {},
    "sluggish": {"scan": 50, "one_scan_late": 1, "reset_hold": 200},
    "coarse": {"bits": 12, "strict": 1, "filter": 100},
    "wary": {"median": 1, "reset_hold": 500},
}
# A full FAT takes 9 minutes, so each correct PLC gets it in three parts, side by side.
PARTS = {
    "combination": ["combination"],
    "other-sequences": [kind for kind in SEQUENCE_KINDS if kind != "combination"],
    "simple": SIMPLE_KINDS,
}
CORRECT_RUNS = {f"{plc}-{part}": (PARTS[part], CORRECT[plc]) for part in PARTS for plc in CORRECT}
del CORRECT_RUNS["plain-combination"], CORRECT_RUNS["plain-other-sequences"]  # the `fat` benchmark runs these
AT_ONCE = len(CORRECT_RUNS) + len(HIDDEN_ERRORS) + 3  # every long run, and a few short ones
LAG = 120  # ms


def plan(kinds, *flags, **options):
    """The bench polls as fast as a PLC answers. At a real PLC's pace, all these runs fit on two cores."""
    pace = 5 if set(kinds).isdisjoint(SEQUENCE_KINDS) else 15
    return ("--kind", ",".join(kinds), *flags), {"pace": pace, **options}


@pytest.fixture(scope="module")
def fats(request, tmp_path_factory):
    """Starts the run of every selected test, longest first, and gives the function that waits for one."""
    plans = {name: plan(kinds, **options) for name, (kinds, options) in CORRECT_RUNS.items()}
    plans["every-hidden-error"] = plan(SIMPLE_KINDS, error=",".join(HIDDEN_ERRORS))
    for name, error in ERRORS.items():
        sif = ("--sif", error.sif) if error.sif else ()
        plans[name] = plan(error.kind.split(","), *sif, "--fail-fast", error=name)
    plans["lagging"] = plan(["response-time"], lag=LAG, pace=0)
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


@pytest.mark.parametrize("plc", ["every-hidden-error"])
@pytest.mark.system
def test_the_simple_kinds_miss_the_hidden_errors(fats, plc):
    assert fats(plc).exit_code == 0, fats(plc).problems()


@pytest.mark.parametrize("plc", ["pressure-fault-blocks-level"])
@pytest.mark.system
def test_a_saved_failure_fails_again_and_passes_once_corrected(fats, plc, tmp_path):
    (saved,) = fats(plc).store.parent.glob("failures-*.yaml")
    again = run_fat(tmp_path / "again", "--procedure", saved, error=plc)
    assert (again.exit_code, again.left_forced()) == (1, {}), again.problems()
    assert "P-3" in again.problems()
    corrected = run_fat(tmp_path / "corrected", "--procedure", saved)
    assert (corrected.exit_code, corrected.left_forced()) == (0, {}), corrected.problems()
    assert len(corrected.messages("pass")) == 1


@pytest.mark.parametrize("plc", ["lagging"])
@pytest.mark.system
def test_each_interval_holds_the_true_time(fats, plc):
    trips = timed_trips(fats(plc))
    assert len(trips) == 10  # five sensors, each with two effects
    for trip in trips:
        assert trip.true >= LAG / 1000
        assert trip.low <= trip.true <= trip.high


@pytest.mark.parametrize("plc", CORRECT_RUNS)
@pytest.mark.system
def test_a_correct_plc_passes_and_is_left_as_found(fats, plc):
    fat = fats(plc)
    assert (fat.exit_code, fat.result["verdict"]) == (0, "pass"), fat.problems()
    # The rig has no limit switches and no restart, so the other two parts skip tests.
    assert fat.result["complete"] is plc.endswith("other-sequences")
    passed = {test["kind"] for test in fat.result["tests"] if test["verdict"] == "pass"}
    needed = {kind for error in ERRORS.values() for kind in error.kind.split(",")}.union(SEQUENCE_KINDS)
    assert passed >= needed.intersection(CORRECT_RUNS[plc][0])
    assert fat.left_forced() == {}
    last = {change.name: change.value for change in fat.changes}
    assert (last["XV-1"], last["XV-2"], last["P-3"]) == (0, 0, 0)
