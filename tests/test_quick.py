"""The split between `make test` and `make test-system` stays true."""

import multiprocessing
import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support import quick
from tests.support.tools import CONFIGS, need_program, tripbench


@pytest.mark.parametrize(
    "start",
    [
        lambda: subprocess.run([sys.executable, "-V"], check=False),
        lambda: multiprocessing.Process(target=print).start(),
        lambda: need_program("chromium"),
    ],
    ids=["subprocess", "multiprocessing", "need_program"],
)
def test_a_quick_test_cannot_start_a_program(start):
    with pytest.raises(pytest.fail.Exception, match=r"mark\.system"):
        start()


def test_a_command_leaves_the_process_as_it_was(tmp_path):
    def state():
        return Path.cwd(), dict(os.environ), sys.argv, sys.stdin, sys.stdout, sys.stderr

    before = state()
    assert tripbench("init", "plant", cwd=tmp_path, env=os.environ | {"NO_COLOR": "1"}).returncode == 0
    assert (tmp_path / "plant" / "project.yaml").exists()
    assert state() == before


@pytest.mark.system
@pytest.mark.parametrize("line", ["sil evaporator.yaml", "check missing.yaml", "check --no-such-flag"])
def test_a_command_says_the_same_here_as_in_a_process_of_its_own(line):
    here, apart = quick.run_command(line.split(), CONFIGS, None, ""), tripbench(*line.split(), cwd=CONFIGS)
    assert (here.returncode, here.stdout, here.stderr) == (apart.returncode, apart.stdout, apart.stderr)
