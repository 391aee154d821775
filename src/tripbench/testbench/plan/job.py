"""Everything that a run is asked to do."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from tripbench.drivers.arming import needs_arming
from tripbench.field.faults import Fault
from tripbench.logic.contract import Logic
from tripbench.logic.solver import Solver
from tripbench.records.model import Purpose
from tripbench.spec.project import Project
from tripbench.spec.rig import Rig
from tripbench.testbench.bench.case import Case
from tripbench.testbench.bench.person import Person
from tripbench.testbench.bench.session import Exploring
from tripbench.testbench.plan.rerun import Rerun

if TYPE_CHECKING:
    from tripbench.logic.st.binding.program import Binding

_NEVER_STILL = ("noise", "chatter", "drift", "spike")


@dataclass(frozen=True)
class Job:
    project: Project
    rig: Rig | None = None
    purpose: Purpose = "fat"
    sifs: Sequence[str] = ()
    kinds: Sequence[str] = ()
    cases: Sequence[Case] | None = None  # the user's own tests, run instead of the generated ones
    make_logic: Callable[[Project], Logic] = Solver
    program: "Binding | None" = None  # the user's own logic, run instead of `make_logic`
    faults: Sequence[Fault] = ()
    seed: int = 0
    exploration_time: int | None = None  # for each SIF
    armed: bool = False
    long: bool = False
    fail_fast: bool = False
    serial: bool = False
    earlier: Rerun | None = None
    paths: tuple[Path | None, Path | None] = (None, None)  # of the project and the rig, for messages
    person: Person | None = None
    people: dict[str, str] = field(default_factory=dict)
    equipment: list[dict[str, str]] = field(default_factory=list)

    @property
    def simulated(self) -> bool:
        return self.rig is None or self.rig.simulated or bool(self.faults)

    @property
    def may_be_real(self) -> bool:
        """Whether the rig may hold real equipment. One marked simulated may, if it is on another computer."""
        return self.rig is not None and needs_arming(self.rig)

    @property
    def selection(self) -> str:
        """How its record names the choice of tests. Empty for all the generated ones."""
        if self.cases is not None:
            return "procedures"
        return " ".join([*(f"--sif {sif}" for sif in self.sifs), *(f"--kind {kind}" for kind in self.kinds)])

    @property
    def exploring(self) -> Exploring:
        return Exploring(self.seed, self.exploration_time)

    @property
    def cautious(self) -> bool:
        """Whether the equipment may be in service. A person must then agree to each step that moves it."""
        return self.may_be_real and self.purpose != "fat"

    @property
    def waits_long(self) -> bool:
        """Whether long waits are allowed. In virtual time they are, unless a fault keeps every scan busy."""
        return self.long or (
            self.rig is None and not any(fault.kind in _NEVER_STILL for fault in self.faults)
        )
