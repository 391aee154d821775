"""The full virtual FAT of 100 and of 1,000 SIFs, recorded, with its report."""

import shutil
from collections.abc import Iterator
from pathlib import Path
from time import perf_counter

from playwright.sync_api import sync_playwright

from benchmarks import Figure
from benchmarks._command import Cost, run_tripbench
from benchmarks._plant import plant_data, save_yaml
from tests.support.console import LAPTOP, QUIET_CHROMIUM
from tripbench.records.store import open_store

SMALL, LARGE = 100, 1000
MOST_SECONDS, MOST_GROWTH, MOST_MEGABYTES, MOST_SECONDS_TO_OPEN = 60, 12, 1000, 3


def _fat(folder: Path, sifs: int) -> tuple[Cost, int]:
    """The command's cost, and how many passes the store holds; none unless every test ran and passed."""
    project, store = folder / f"{sifs}.yaml", folder / f"{sifs}.db"
    save_yaml(project, plant_data(sifs))
    files = ["--db", store, "--report", folder / f"{sifs}.html"]
    cost = run_tripbench("test", project, *files, output=folder / "output.txt")
    with open_store(str(store), create=False) as records:
        (run,) = records.runs()
    whole = cost.exit_code == 0 and run.complete and run.counts == {"pass": run.planned}
    return cost, run.planned if whole else 0


def _opening(report: Path) -> Figure:
    what = f"Opening its report of {report.stat().st_size / 1e6:.1f} MB"
    target = f"under {MOST_SECONDS_TO_OPEN} s"
    if not (chromium := shutil.which("chromium")):
        return Figure(what, "no Chromium", target, False)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=QUIET_CHROMIUM)
        page = browser.new_page(viewport=LAPTOP)
        began = perf_counter()
        page.goto(report.as_uri(), timeout=0)
        page.evaluate("new Promise(done => requestAnimationFrame(() => setTimeout(done)))")  # painted
        took = perf_counter() - began
        browser.close()
    return Figure(what, f"{took:.1f} s", target, took < MOST_SECONDS_TO_OPEN)


def measure(folder: Path) -> Iterator[Figure]:
    small, passed = _fat(folder, SMALL)
    yield Figure(f"{SMALL} SIFs: tests passed and stored", f"{passed:,}", "all", passed > 0)
    yield Figure(f"{SMALL} SIFs: time", str(small), f"under {MOST_SECONDS} s", small.seconds < MOST_SECONDS)
    large, many = _fat(folder, LARGE)
    as_many = many > 0 and many * SMALL == passed * LARGE
    yield Figure(f"{LARGE:,} SIFs: tests passed and stored", f"{many:,}", "as many for each SIF", as_many)
    yield Figure(f"{LARGE:,} SIFs: time", str(large))
    growth = large.seconds / small.seconds
    shown = f"{growth:.1f} (CPU {large.cpu_seconds / small.cpu_seconds:.1f})"
    yield Figure(f"{LARGE:,} SIFs: times as long", shown, f"at most {MOST_GROWTH}", growth <= MOST_GROWTH)
    fits = large.megabytes < MOST_MEGABYTES
    yield Figure(f"{LARGE:,} SIFs: memory", f"{large.megabytes:.0f} MB", f"under {MOST_MEGABYTES} MB", fits)
    yield _opening(folder / f"{LARGE}.html")
