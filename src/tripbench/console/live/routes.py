"""The routes of the live tab."""

import asyncio
from contextlib import suppress
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Query, WebSocket, WebSocketDisconnect
from pydantic import BaseModel, ConfigDict, Field, StrictBool
from starlette.requests import HTTPConnection

from tripbench.console.live.feed import Viewer
from tripbench.console.live.operating import Operating
from tripbench.console.live.plant import LivePlant
from tripbench.console.roles import Operator
from tripbench.errors import RigError
from tripbench.units import seconds

_HEARTBEAT = 0.25  # s
_GATHERING = 0.04  # s, at least, between two messages to one viewer

router = APIRouter(prefix="/api/live", tags=["Live"])


async def _plant(connection: HTTPConnection) -> LivePlant:
    plant: LivePlant = connection.app.state.plant
    return plant


async def _operating(connection: HTTPConnection) -> Operating:
    operating: Operating = connection.app.state.operating
    return operating


_Plant = Annotated[LivePlant, Depends(_plant)]
_Operating = Annotated[Operating, Depends(_operating)]
_Text = Annotated[str, Field(min_length=1, max_length=500)]


class _Body(BaseModel):
    model_config = ConfigDict(extra="forbid")


class Tagged(_Body):
    tag: _Text


class Switched(Tagged):
    on: StrictBool


class Moved(Tagged):
    value: _Text = Field(description="A number in the input's unit, a current such as `3.5 mA`, or `bad`.")


class Injected(_Body):
    fault: _Text = Field(description="As for `--fault`, such as `PT-1A:open` or `XV-1:slow=8s`.")


_ACTION: dict[str, Any] = {
    "status_code": 204,
    "responses": {
        400: {"description": "There is no such tag, value or fault."},
        409: {"description": "The logic refused, or this rig cannot be worked now. `detail` says why."},
        503: {"description": "The action could not be recorded, so it was not carried out."},
    },
}


@router.get("", summary="The plant now")
async def snapshot(plant: _Plant) -> dict[str, Any]:
    """The same as the first message of the WebSocket at `/api/live/channel`."""
    return plant.feed.snapshot(Viewer())


@router.get("/events", summary="The sequence of events")
async def events(plant: _Plant, after: Annotated[int, Query(ge=0)] = 0) -> list[dict[str, Any]]:
    """The events still kept whose `number` is above `after`, oldest first."""
    return [event for event in plant.feed.events if event["number"] > after]


@router.get("/scan", summary="How punctual the scan is")
async def scan(plant: _Plant) -> dict[str, float | None]:
    """Counts since the emulator started, and lateness in seconds."""
    if plant.emulation is None:
        raise RigError("The emulator is not running.")
    figures = plant.emulation.emulator.statistics
    late = {"p50": figures.lateness_p50, "p99": figures.lateness_p99, "max": figures.lateness_max}
    in_seconds = {f"lateness_{name}": None if ns is None else seconds(ns) for name, ns in late.items()}
    return {"scans": figures.scans, "overruns": figures.overruns, **in_seconds}


# Each action is shielded, so that it is still logged in full if the viewer disconnects.
@router.post("/reset", summary="Reset a SIF", **_ACTION)
async def reset(body: Tagged, user: Operator, operating: _Operating) -> None:
    await asyncio.shield(operating.reset(body.tag, user))


@router.post("/reset-all", summary="Reset every tripped SIF", **_ACTION)
async def reset_all(user: Operator, operating: _Operating) -> None:
    """If some are refused, the others are still reset."""
    await asyncio.shield(operating.reset_all(user))


@router.post("/trip", summary="Hold or release a SIF's manual trip", **_ACTION)
async def trip(body: Switched, user: Operator, operating: _Operating) -> None:
    await asyncio.shield(operating.trip(body.tag, body.on, user))


@router.post("/bypass", summary="Bypass an input, or end its bypass", **_ACTION)
async def bypass(body: Switched, user: Operator, operating: _Operating) -> None:
    await asyncio.shield(operating.bypass(body.tag, body.on, user))


@router.post("/start", summary="Start a stopped emulator", **_ACTION)
async def start(user: Operator, operating: _Operating) -> None:
    await asyncio.shield(operating.start(user))


@router.post("/set", summary="Move a simulated input", **_ACTION)
async def move(body: Moved, user: Operator, operating: _Operating) -> None:
    await asyncio.shield(operating.simulate(lambda field: field.move(body.tag, body.value), user))


@router.post("/inject", summary="Inject a simulated fault", **_ACTION)
async def inject(body: Injected, user: Operator, operating: _Operating) -> None:
    await asyncio.shield(operating.simulate(lambda field: field.inject(body.fault), user))


@router.post("/clear", summary="Clear the simulated faults of a device or link", **_ACTION)
async def clear(body: Tagged, user: Operator, operating: _Operating) -> None:
    await asyncio.shield(operating.simulate(lambda field: field.clear(body.tag), user))


@router.websocket("/channel")
async def channel(socket: WebSocket, plant: _Plant) -> None:
    """Each message waits for the answer to the last, so no queue of old values can build up on the way."""
    feed = plant.feed
    await socket.accept()
    with feed.viewing() as watcher, suppress(WebSocketDisconnect):
        await socket.send_json(feed.snapshot(watcher))
        while (await socket.receive())["type"] == "websocket.receive":
            await asyncio.sleep(_GATHERING)
            await watcher.wait(_HEARTBEAT - _GATHERING)
            await socket.send_json(feed.changes(watcher))
