"""Saves the report of `monitor` as a web page."""

from pathlib import Path

from tripbench.reliability.performance import Performance
from tripbench.reports.files import save
from tripbench.reports.html import render_html
from tripbench.reports.monitor.report import monitor_document
from tripbench.spec.project import Project


def write_monitor(project: Project, performance: Performance, path: Path, *, simulated: bool) -> None:
    save(path, render_html(monitor_document(project, performance, simulated=simulated)))
