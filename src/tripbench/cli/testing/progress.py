"""A run as it goes, on standard error: a bar on a terminal, plain lines elsewhere."""

import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Self

from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn
from rich.table import Column

from tripbench.cli.output import console
from tripbench.records.model import TestResult
from tripbench.testbench.bench.case import Case
from tripbench.testbench.generate.kinds import kind_named

_SECONDS_BETWEEN_LINES = 10
_MOST_ANNOUNCED = 50


class RunProgress:
    def __init__(self) -> None:
        self._console = console(stderr=True)
        self._on_terminal = self._console.is_terminal  # a terminal that has closed no longer says so
        self._bar = Progress(
            BarColumn(bar_width=24),
            MofNCompleteColumn(),
            TimeElapsedColumn(),
            TextColumn(
                "{task.description}", markup=False, table_column=Column(no_wrap=True, overflow="ellipsis")
            ),
            console=self._console,
            transient=True,
            refresh_per_second=4,
            disable=not self._on_terminal,
        )
        self._task = self._bar.add_task("Planning", total=None)
        self._total = self._done = self._announced = 0
        self._last_line = time.monotonic()
        self._unintroduced: Case | None = None

    def __enter__(self) -> Self:
        self._show(True)
        return self

    def __exit__(self, *_: object) -> None:
        self._show(False)

    def _show(self, shown: bool) -> None:
        if self._on_terminal:
            (self._bar.start if shown else self._bar.stop)()

    @contextmanager
    def hidden(self) -> Iterator[None]:
        """Leaves the terminal to a prompt, and before a test's first one says what that test is."""
        self._show(False)
        if case := self._unintroduced:
            self._unintroduced = None
            self._console.out(f"\nTest {self._done + 1} of {self._total}, {case.id}: {case.title}.")
            if kind_named(case.kind).quick_step:
                self._console.out("The trip is timed, so apply the demand in one quick step.")
        try:
            yield
        finally:
            self._show(True)

    def opened(self, run_id: str) -> None:
        pass

    def planned(self, cases: Sequence[Case]) -> None:
        self._total = len(cases)
        self._bar.update(self._task, total=self._total, description="Starting the rig")

    def began(self, case: Case) -> None:
        self._bar.update(self._task, description=case.id)
        self._unintroduced = case

    def ended(self, result: TestResult) -> None:
        self._unintroduced = None
        self._done += 1
        self._bar.advance(self._task)
        if result.verdict not in ("pass", "skipped") and self._announced < _MOST_ANNOUNCED:
            self._announced += 1
            self._console.print(f"{result.verdict.upper()} {result.id}", style="red", soft_wrap=True)
        elif time.monotonic() - self._last_line > _SECONDS_BETWEEN_LINES and not self._on_terminal:
            self._last_line = time.monotonic()
            self._console.print(f"{self._done}/{self._total} {result.id}", soft_wrap=True)
