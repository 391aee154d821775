"""A full FAT of the separator against a correct PLC, alone and then on a busy machine."""

import sys
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from benchmarks import Figure
from benchmarks._load import busy_cores
from tests.plc.plc import LONGEST_RUN, Fat, run_fat

RUNS = 20
LIMIT = 600


def passed(fat: Fat) -> bool:
    if fat.exit_code or fat.left_forced():
        print(f"exit {fat.exit_code}, left forced {fat.left_forced()}\n{fat.problems()}", file=sys.stderr)
        return False
    return True


def measure(folder: Path) -> Iterator[Figure]:
    alone = run_fat(folder / "alone")
    met = passed(alone) and alone.seconds < LIMIT
    yield Figure("Full FAT", f"{alone.seconds:.0f} s", f"a pass in under {LIMIT} s", met)
    yield Figure("Tests passed, skipped", f"{len(alone.messages('pass'))}, {len(alone.messages('skipped'))}")

    with busy_cores(at_most=LONGEST_RUN), ThreadPoolExecutor(RUNS) as pool:
        fats = list(pool.map(lambda run: run_fat(folder / str(run)), range(RUNS)))
    # A run that got through by skipping more does not count.
    passes = sum(passed(fat) and len(fat.messages("pass")) == len(alone.messages("pass")) for fat in fats)
    yield Figure("Passes, all at once on busy cores", f"{passes} of {RUNS}", "all", passes == RUNS)
    slowest = max(fat.seconds for fat in fats)
    yield Figure("Slowest of those", f"{slowest:.0f} s", f"under {LIMIT} s", slowest < LIMIT)
