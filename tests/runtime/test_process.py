"""Errors keep their class and traceback between processes, and children end with their parents."""

import os
import pickle
import threading
import traceback

import pytest

from tests.runtime.rack import PROJECT, Watched, write_rig
from tests.support.tools import free_port, tripbench
from tripbench.console.records.worker import Workers
from tripbench.errors import InputError, LogicFault, RigError, TripbenchError
from tripbench.logic.solver import Solver
from tripbench.runtime.process import ChildProcess, Failed, Parent


def shown(error):
    return "".join(traceback.format_exception(error))


def refuse(text):
    raise InputError(text)


def test_an_error_that_cannot_be_pickled_still_gives_its_name_and_traceback():
    try:
        raise ValueError("no good", threading.Lock())
    except ValueError as error:
        failed = pickle.loads(pickle.dumps(Failed.of(error, "it failed")))
    assert str(failed.error).startswith("ValueError: ('no good'")
    assert 'raise ValueError("no good", threading.Lock())' in shown(failed.error)


def echo_until_orphaned():
    parent = Parent()
    parent.listen(parent.send, parent.exit)
    threading.Event().wait()


@pytest.mark.system
async def test_sending_never_waits_and_a_child_ends_with_its_input():
    child, blocks = ChildProcess(echo_until_orphaned, "setup"), [bytes([n]) * 100_000 for n in range(100)]
    for block in blocks:  # far more than the pipes hold, and nothing is received meanwhile
        child.send(block)
    assert [await child.receive() for _ in range(101)] == ["setup", *blocks]
    await child.close()
    assert await child.receive() is None


@pytest.mark.system
async def test_a_worker_passes_on_errors_and_is_replaced_when_it_dies():
    workers = Workers()
    try:
        with pytest.raises(InputError) as raised:
            await workers.call(refuse, "no such run")
        assert str(raised.value) == "no such run"
        assert "in refuse" in shown(raised.value)
        first = await workers.call(os.getpid)
        assert await workers.call(os.getpid) == first != os.getpid()
        with pytest.raises(TripbenchError, match="was stopped"):
            await workers.call(os._exit, 1)
        assert await workers.call(print) is None
    finally:
        await workers.close()


class Traps(Solver):
    def scan(self, now, changes):
        raise LogicFault("worded in any way")


class OnlySoundsLikeATrap(Solver):
    def scan(self, now, changes):
        raise RigError("The program stopped at line 1")


@pytest.mark.system
@pytest.mark.parametrize(("logic", "kind"), [(Traps, LogicFault), (OnlySoundsLikeATrap, RigError)])
async def test_a_fault_in_the_scan_is_known_by_its_class(tmp_path, logic, kind):
    with pytest.raises(RigError) as raised:
        await Watched(write_rig(tmp_path, free_port()), logic).start()
    assert (type(raised.value), type(raised.value.__cause__)) == (kind, kind)
    assert f'File "{__file__}"' in shown(raised.value.__cause__)


DIVIDES_BY_ZERO = """
PROGRAM Plant
VAR_OUTPUT FV_1 : BOOL; END_VAR
VAR zero : INT; END_VAR
FV_1 := 1 / zero > 0;
END_PROGRAM
"""


@pytest.mark.system
@pytest.mark.parametrize("flags", [[], ["--debug"]])
def test_only_debug_shows_the_traceback_of_the_scan_process(tmp_path, flags):
    program = tmp_path / "plant.st"
    program.write_text(DIVIDES_BY_ZERO, "utf-8")
    done = tripbench(*flags, "run", PROJECT, "--rig", write_rig(tmp_path, free_port()), "--logic", program)
    assert done.returncode == 1, done.stderr
    assert "The program stopped at" in done.stderr
    assert ("in run_scan_process" in done.stderr, "Traceback" in done.stderr) == (bool(flags), bool(flags))
