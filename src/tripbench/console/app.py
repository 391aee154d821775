"""The console as a web application."""

import mimetypes
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager
from pathlib import Path

from fastapi import APIRouter, FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import FileResponse
from fastapi.staticfiles import StaticFiles
from pydantic import BaseModel, Field

from tripbench._version import __version__
from tripbench.console.context import Console, ThisConsole
from tripbench.console.live import routes as live
from tripbench.console.live.operating import Operating
from tripbench.console.live.plant import LivePlant
from tripbench.console.records import routes as records
from tripbench.console.records.worker import Workers
from tripbench.console.security import routes as accounts
from tripbench.console.security.gate import Gate, refusal
from tripbench.console.security.site import Site
from tripbench.console.testing import routes as testing
from tripbench.console.testing.controller import Controller
from tripbench.errors import InputError, RigError, TripbenchError

_STATIC = Path(__file__).parent / "static"
_DESCRIPTION = (
    "Sign in with POST /login, and send its cookie. A route that changes anything answers 401 without a "
    'session and 403 without the role. A refusal is {"detail": text}. Rates are per hour.'
)

_shell = APIRouter(tags=["Console"])


class About(BaseModel):
    project: str
    rig: str | None = Field(description="Null for the virtual plant.")
    logic: str | None = Field(description="The program given with --logic.")
    simulated: bool
    armed: bool
    version: str


class Refusal(BaseModel):
    detail: str


@_shell.get("/api/console")
async def about(console: ThisConsole) -> About:
    """What this console serves."""
    return About(
        project=console.project.name,
        rig=console.rig.name if console.rig else None,
        logic=console.program.program.name if console.program else None,
        simulated=console.simulated,
        armed=console.armed,
        version=__version__,
    )


@_shell.get("/", include_in_schema=False)
async def page() -> FileResponse:
    return FileResponse(_STATIC / "index.html")


@_shell.get("/docs", include_in_schema=False)
async def docs() -> FileResponse:
    return FileResponse(_STATIC / "docs.html")


async def _explain(_: Request, error: Exception) -> Response:
    if isinstance(error, RequestValidationError):  # the default answer would quote a password
        faults = (f"{'.'.join(map(str, each['loc']))}: {each['msg']}" for each in error.errors()[:5])
        return refusal(422, "\n".join(faults))
    status = 400 if isinstance(error, InputError) else 409 if isinstance(error, RigError) else 503
    return refusal(status, str(error))


@asynccontextmanager
async def running(app: FastAPI) -> AsyncIterator[None]:
    """Ends with `RigError` if the rig is not known to be left safe and restored."""
    console: Console = app.state.console
    app.state.workers = workers = Workers()
    app.state.plant = plant = LivePlant(console)
    app.state.operating = Operating(console, plant)
    app.state.controller = controller = Controller(console)
    async with AsyncExitStack() as parts:
        parts.push_async_callback(workers.close)
        parts.push_async_callback(plant.close)
        parts.push_async_callback(controller.close)  # first, so that a test puts the rig back
        plant.begin()
        try:
            yield
        finally:
            console.rig_turn.closing = True
    if doubts := [doubt for doubt in (controller.doubt, plant.doubt) if doubt]:
        raise RigError("\n".join(doubts))


def create_app(console: Console, site: Site | None = None) -> FastAPI:
    # The Windows registry may call these plain text, which a browser then refuses to load.
    for suffix, kind in ((".js", "text/javascript"), (".css", "text/css"), (".svg", "image/svg+xml")):
        mimetypes.add_type(kind, suffix)
    app = FastAPI(
        title="Tripbench console",
        description=_DESCRIPTION,
        version=__version__,
        docs_url=None,
        redoc_url=None,
        redirect_slashes=False,
        responses={"4XX": {"model": Refusal, "description": "Refused, with the reason"}},
        exception_handlers={TripbenchError: _explain, RequestValidationError: _explain},
        telemetry={"tracing": False, "metrics": False, "logs": False, "auto_configure": False},
    )
    app.state.console = console
    app.state.security = security = accounts.Security(site or Site())
    for router in (_shell, accounts.router, live.router, testing.router, records.router):
        app.include_router(router)
    app.mount("/static", StaticFiles(directory=_STATIC))
    app.add_middleware(Gate, site=security.site, sessions=security.sessions)
    return app
