"""The whole virtual FAT of a fired heater's Structured Text program."""

from collections.abc import Iterator
from pathlib import Path

from benchmarks import Figure
from benchmarks._command import run_tripbench

HEATER = Path(__file__).parent.parent / "tests" / "testbench" / "sequences" / "heater"
MOST_SECONDS = 30


def measure(folder: Path) -> Iterator[Figure]:
    files = ["--rig", HEATER / "rig.yaml", "--logic", HEATER / "correct.st", "--db", folder / "store.db"]
    cost = run_tripbench("test", HEATER / "project.yaml", *files, output=folder / "output.txt")
    yield Figure("Exit code", str(cost.exit_code), "0", cost.exit_code == 0)
    yield Figure("Time", str(cost), f"under {MOST_SECONDS} s", cost.seconds < MOST_SECONDS)
