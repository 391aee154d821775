"""The routes of the Records and Health tabs. None changes anything."""

import re
from collections.abc import AsyncIterator
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Depends, HTTPException, Query, Request, Response

from tripbench.console.context import ThisConsole
from tripbench.console.records import documents, health, models, runs
from tripbench.console.records.worker import Workers
from tripbench.records.model import Purpose, Verdict

_MEDIA = {
    "html": "text/html",
    "pdf": "application/pdf",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "csv": "text/csv",
    "ics": "text/calendar",
}
# A report carries its own style sheet, and may do nothing else.
_REPORT_POLICY = "default-src 'none'; style-src 'unsafe-inline'; base-uri 'none'; frame-ancestors 'none'"

router = APIRouter(prefix="/api", tags=["Records and health"])


async def _workers(request: Request) -> AsyncIterator[Workers]:
    try:
        yield request.app.state.workers
    except runs.NoSuchRun as error:
        raise HTTPException(404, str(error)) from None


_Workers = Annotated[Workers, Depends(_workers)]
_Simulated = Annotated[bool, Query(description="Simulated evidence instead of real. They are never mixed.")]


def _file_route(*kinds: str) -> dict[str, Any]:
    return {"response_class": Response, "responses": {200: {"content": {_MEDIA[kind]: {} for kind in kinds}}}}


def _file(content: bytes, name: str, kind: str) -> Response:
    name = re.sub(r"[^A-Za-z0-9-]", "_", name)
    shown = "inline" if kind == "html" else "attachment"
    headers = {"Content-Disposition": f'{shown}; filename="{name}.{kind}"'}
    return Response(content, 200, headers | {"Content-Security-Policy": _REPORT_POLICY}, _MEDIA[kind])


@router.get("/runs")
async def list_runs(
    console: ThisConsole,
    workers: _Workers,
    simulated: _Simulated = False,
    purpose: Purpose | None = None,
    verdict: Verdict | None = None,
    offset: Annotated[int, Query(ge=0)] = 0,
    limit: Annotated[int, Query(ge=1, le=500)] = 50,
) -> models.RunPage:
    """The project's runs, a page at a time."""
    wanted = runs.Wanted(simulated, purpose, verdict, slice(offset, offset + limit))
    return await workers.call(
        runs.list_runs, console.project.id, console.store, wanted, console.run_under_way
    )


@router.get("/runs/{run}")
async def show_run(run: str, console: ThisConsole, workers: _Workers) -> models.RunDetail:
    """One run, checked against its hashes."""
    return await workers.call(runs.run_detail, console.project, console.store, run, console.run_under_way)


@router.get("/runs/{run}/report.{kind}", **_file_route("html", "pdf", "xlsx"))
async def run_report(
    run: str, kind: Literal["html", "pdf", "xlsx"], console: ThisConsole, workers: _Workers
) -> Response:
    """What `tripbench report` writes. Answers 409 while this console is still running it."""
    console.check_ended(run)
    content = await workers.call(
        documents.run_report, console.project, console.project_path, console.store, run, kind
    )
    return _file(content, f"report-{run}", kind)


@router.get("/schedule")
async def schedule(console: ThisConsole, workers: _Workers) -> models.ScheduleAnswer:
    """When each SIF and part is to be proof-tested. Simulated runs do not count."""
    return await workers.call(health.schedule, console.project, console.store)


@router.get("/schedule.{kind}", **_file_route("xlsx", "csv", "ics"))
async def schedule_file(
    kind: Literal["xlsx", "csv", "ics"], console: ThisConsole, workers: _Workers
) -> Response:
    """What `tripbench due -o` writes."""
    return _file(
        await workers.call(documents.schedule_file, console.project, console.store, kind), "schedule", kind
    )


@router.get("/health")
async def plant_health(
    console: ThisConsole, workers: _Workers, simulated: _Simulated = False
) -> models.Health:
    """Observed against assumed failure rates, each SIF recalculated, and trends."""
    return await workers.call(health.health, console.project, console.store, simulated)


@router.get("/health.html", **_file_route("html"))
async def health_report(console: ThisConsole, workers: _Workers, simulated: _Simulated = False) -> Response:
    """What `tripbench monitor --report` writes."""
    content = await workers.call(documents.health_report, console.project, console.store, simulated)
    return _file(content, "health-simulated" if simulated else "health", "html")


@router.get("/sil")
async def sil_verification(console: ThisConsole, workers: _Workers) -> models.SilAnswer:
    """Each SIF's design against its targets, from the assumed rates."""
    return await workers.call(health.sil, console.project)
