"""Correct logic never fails: every default test of seeded random projects, emulated and exported."""

import json
import os
import subprocess
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks import Figure
from benchmarks._plant import save_yaml
from tests.support.random_projects import random_project, random_project_data
from tests.support.tools import TRIPBENCH
from tripbench.logic.export.text import structured_text

LOGICS = ("emulator", "export")
LONGEST_RUN = 1800  # s


def _seeds() -> range:
    """RANDOM_SEEDS is one seed, or the first and the last, as in 0-199."""
    given = os.environ.get("RANDOM_SEEDS", "0-199")
    first, _, last = given.partition("-")
    last = last or first
    if not (first.isdecimal() and last.isdecimal() and int(first) <= int(last)):
        raise SystemExit(f"RANDOM_SEEDS is {given!r}; give one seed, or a range such as 0-199")
    return range(int(first), int(last) + 1)


def _test(folder: Path, seed: int, logic: str) -> tuple[Counter[str], list[str]]:
    """Return the count of each verdict, and the shortfalls."""
    save_yaml(folder / "project.yaml", random_project_data(seed))
    command = [*TRIPBENCH, "test", folder / "project.yaml", "--json", "--db", folder / "store.db"]
    if logic == "export":
        (folder / "export.st").write_text(structured_text(random_project(seed)), encoding="utf-8")
        command += ["--logic", folder / "export.st"]
    try:
        done = subprocess.run(command, capture_output=True, text=True, timeout=LONGEST_RUN, check=False)
    except subprocess.TimeoutExpired:
        return Counter(), [f"it did not end within {LONGEST_RUN} s"]
    tests = json.loads(done.stdout or "{}").get("tests", [])
    verdicts = Counter(test["verdict"] for test in tests)
    shortfalls = [
        f"{test['id']}: {test['verdict']}: {test['message']}"
        for test in tests
        if test["verdict"] not in ("pass", "skipped")
    ]
    if not shortfalls and (done.returncode or not verdicts["pass"]):
        shortfalls.append(f"exit {done.returncode} with {verdicts['pass']} passes: {done.stderr.strip()}")
    return verdicts, shortfalls


def _try_seed(folder: Path, seed: int) -> dict[str, tuple[Counter[str], list[str]]]:
    outcomes = {}
    for logic in LOGICS:
        with TemporaryDirectory(dir=folder) as own:
            outcomes[logic] = _, shortfalls = _test(Path(own), seed, logic)
        for shortfall in shortfalls:
            print(f"  seed {seed}, {logic}: {shortfall}", flush=True)
    return outcomes


def measure(folder: Path) -> Iterator[Figure]:
    seeds = _seeds()
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        projects = list(pool.map(partial(_try_seed, folder), seeds))
    for logic in LOGICS:
        outcomes = [project[logic] for project in projects]
        clean = sum(not shortfalls for _, shortfalls in outcomes)
        total = sum((verdicts for verdicts, _ in outcomes), Counter())
        what = f"The {logic}: projects with no shortfall"
        yield Figure(what, f"{clean} of {len(seeds)}", "all", clean == len(seeds))
        yield Figure(f"The {logic}: tests passed, skipped", f"{total['pass']:,}, {total['skipped']:,}")
