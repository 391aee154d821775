"""What one console serves."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from fastapi import Depends, HTTPException
from starlette.requests import HTTPConnection

from tripbench.console.rig_turn import RigTurn
from tripbench.drivers.arming import needs_arming
from tripbench.spec.project import Project
from tripbench.spec.rig import Rig

if TYPE_CHECKING:
    from tripbench.logic.st.binding.program import Binding

Mode = Literal["virtual", "simulated", "armed", "unarmed", "plc"]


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
