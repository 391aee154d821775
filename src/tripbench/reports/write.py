"""Writes a run's report, in the format that the file's extension names."""

from pathlib import Path

from tripbench.errors import InputError
from tripbench.records.model import Run
from tripbench.reports.document import Document
from tripbench.reports.files import check_writable, save_run_report
from tripbench.reports.html import render_html
from tripbench.reports.junit import render_junit
from tripbench.reports.project_file import ProjectCheck
from tripbench.reports.run_report import run_document
from tripbench.reports.view import build_view


def render(document: Document, extension: str) -> bytes:
    """Render as `.pdf`, as `.xlsx`, or else as a web page. The first two are slow to import."""
    if extension == ".pdf":
        from tripbench.reports.pdf.render import render_pdf

        return render_pdf(document)
    if extension == ".xlsx":
        from tripbench.reports.xlsx import render_xlsx

        return render_xlsx(document)
    return render_html(document)


def check_report_path(path: Path) -> None:
    """Raise InputError if no report could be written there. Call it before a long run."""
    if path.suffix.lower() not in (".html", ".htm", ".pdf", ".xlsx", ".xml"):
        raise InputError(f"{path}: the extension names no report format; use .html, .pdf, .xlsx or .xml")
    check_writable(path)


def write_report(
    run: Run, path: Path, *, full: bool = False, project_file: ProjectCheck | None = None
) -> None:
    """Replace the file whole or not at all. With `full`, a large run is not condensed."""
    check_report_path(path)
    if path.suffix.lower() == ".xml":
        content = render_junit(run)
    else:
        view = build_view(run, full=full, project_file=project_file)
        content = render(run_document(view), path.suffix.lower())
    save_run_report(path, content, run.id)
