"""One test, ready to run."""

from collections.abc import Awaitable, Callable
from dataclasses import dataclass

from tripbench.testbench.bench.session import Session


@dataclass(frozen=True, slots=True)
class Case:
    sif: str
    kind: str
    name: str
    title: str  # what a pass shows
    steps: Callable[[Session], Awaitable[None]]
    sensor: str = ""  # the input whose own accuracy or speed is under test
    once: bool = False  # its steps have effects beyond the rig, so it is neither rehearsed nor repeated
    fat_only: bool = False  # it does more to the plant than a test of equipment in service should
    # It may run beside the tests of other SIFs. Set this only on a test that repeats, at other values or in
    # another order, signals that tests run alone have shown to reach only their own SIF. Otherwise two tests
    # that move in step could hide crossed wires.
    side_by_side: bool = False
    digest: str = ""  # the hash of a procedure's steps

    @property
    def id(self) -> str:
        return "/".join(filter(None, (self.sif, self.kind, self.name)))
