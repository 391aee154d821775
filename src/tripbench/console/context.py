"""What one console serves, and how its live view and its tests take turns on the rig."""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from fastapi import Depends, HTTPException
from starlette.requests import HTTPConnection

from tripbench.drivers.arming import needs_arming
from tripbench.errors import RigError
from tripbench.spec.project import Project
from tripbench.spec.rig import Rig

if TYPE_CHECKING:
    from tripbench.logic.st.binding.program import Binding

Mode = Literal["virtual", "simulated", "armed", "unarmed", "plc"]
_Action = Callable[[], Awaitable[None]]


class RigTurn:
    def __init__(self) -> None:
        self.borrower: str | None = None
        """What has the rig, while the live view does not."""
        self.closing = False
        """The console is ending, so nothing more may start."""
        self._actions: tuple[_Action, _Action] | None = None

    def lend(self, let_go: _Action, take_back: _Action) -> None:
        """`let_go` returns once the emulator has stopped and the rig's lock is free.

        `take_back` follows even a failed `let_go`, unless the console is closing. It must not raise.
        """
        self._actions = (let_go, take_back)

    @asynccontextmanager
    async def borrow(self, borrower: str) -> AsyncIterator[None]:
        """Raises `RigError` at once if the rig is already borrowed."""
        if self.closing:
            raise RigError("The console is closing.")
        if self.borrower is not None:
            raise RigError(f"The rig is in use: {self.borrower}. Wait for that to end, or abort it.")
        self.borrower = borrower
        try:
            if self._actions:
                await self._actions[0]()
            yield
        finally:
            try:
                if self._actions and not self.closing:
                    await _uninterrupted(self._actions[1])
            finally:
                self.borrower = None


async def _uninterrupted(action: _Action) -> None:
    """Finish even if cancelled, so that the emulator is never left half started."""
    task = asyncio.ensure_future(action())
    try:
        await asyncio.shield(task)
    except asyncio.CancelledError:
        await task
        raise


@dataclass(eq=False)
class Console:
    project: Project
    project_path: Path
    store: str
    """The record store's location. It may hold a password: show only `locate(store)`."""
    rig: Rig | None = None
    rig_path: Path | None = None
    armed: bool = False
    program: "Binding | None" = None
    rig_turn: RigTurn = field(default_factory=RigTurn)
    run_under_way: str | None = None  # the id of the run that this console is recording

    def check_ended(self, run: str) -> None:
        """Answer 409 for the run under way. Its record has no end yet, so it would read as aborted."""
        if run == self.run_under_way:
            raise HTTPException(409, f"Run {run} is still under way, so it has no verdict yet.")

    @property
    def wired_rig(self) -> Rig | None:
        """None for the virtual plant, which a rig that only maps a program's variables also stands for."""
        return None if self.rig is None or self.rig.only_maps else self.rig

    @property
    def simulated(self) -> bool:
        return self.wired_rig is None or not needs_arming(self.wired_rig)

    @property
    def mode(self) -> Mode:
        if self.wired_rig is None:
            return "virtual"
        if self.wired_rig.solver == "plc":
            return "plc"
        if self.simulated:
            return "simulated"
        return "armed" if self.armed else "unarmed"


async def _console(connection: HTTPConnection) -> Console:
    console: Console = connection.app.state.console
    return console


ThisConsole = Annotated[Console, Depends(_console)]
