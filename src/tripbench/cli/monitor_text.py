"""Prints the report of `monitor` in a terminal."""

from itertools import groupby

from tripbench.cli.output import console
from tripbench.reliability.performance import Performance
from tripbench.reports.monitor.report import monitor_document
from tripbench.reports.text import render_text
from tripbench.spec.project import Project

_STYLES = {"bad": "red", "warn": "yellow", "good": "green", "bold": "bold"}


def show_performance(project: Project, performance: Performance, *, simulated: bool) -> None:
    out = console()
    lines = render_text(monitor_document(project, performance, simulated=simulated, most_rows=50), out.width)
    for tone, alike in groupby(lines, key=lambda line: line[1]):
        out.out("\n".join(text for text, _ in alike), style=_STYLES.get(tone))
