import multiprocessing
import os
import signal
import sys

import pytest
from hypothesis import HealthCheck, settings

from tests.support import quick

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("seeded")

# Without cached bytecode, every command that a test starts would compile all of Tripbench again.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
sys.dont_write_bytecode = False

multiprocessing.set_start_method("spawn", force=True)  # the only one that Windows has
quick.guard_against_programs()

# A shell starts background jobs with Ctrl-C ignored, and the commands under test would inherit that.
if signal.getsignal(signal.SIGINT) == signal.SIG_IGN:
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(autouse=True)
def private_state(tmp_path_factory, monkeypatch):
    """Keeps locks, journals and stores away from the user's own."""
    monkeypatch.setenv("TRIPBENCH_STATE", str(tmp_path_factory.mktemp("state")))
    monkeypatch.delenv("TRIPBENCH_DB", raising=False)


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_setup(item):
    quick.running = item.get_closest_marker("system") is None


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome = "failed"
        report.longrepr = f"A skip fails in CI: {report.longrepr}"
    return report
