"""Injects faults into a served rig, and repairs them."""

import asyncio
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager
from time import perf_counter_ns

from tripbench.errors import InputError, LinkError, RigError
from tripbench.field.faults import Fault, parse_fault
from tripbench.field.kinds import LINK_KINDS, POWER_LOSS, SOLVER_KINDS, STALLED_SCAN
from tripbench.field.served import ServedField
from tripbench.field.timeline import FaultChange
from tripbench.spec.project import Project
from tripbench.spec.rig import Rig
from tripbench.testbench.bench.outcomes import NotTestable
from tripbench.testbench.rigs.emulated import Relay
from tripbench.testbench.rigs.live import Feed
from tripbench.units import SECOND, YEAR, seconds, show_duration

_RETURN_PATIENCE = 10 * SECOND
_LOOK_AGAIN = 0.01  # s


class _ServedInjector:
    """The `standing` faults are the run's own: no test expects them, and no repair removes them."""

    def __init__(
        self,
        feed: Feed,
        project: Project,
        rig: Rig,
        served: ServedField,
        relay: Relay | None,
        standing: Sequence[Fault],
    ) -> None:
        self._feed, self._project, self._rig = feed, project, rig
        self._served, self._relay, self._standing = served, relay, standing
        self._expected: set[str] = relay.excused if relay else set()
        self._solver_steps: asyncio.Queue[FaultChange] = asyncio.Queue()

    async def inject(self, fault: str) -> list[str]:
        parsed = parse_fault(fault, self._project, self._rig)
        try:
            self._served.check(parsed)
        except InputError as error:
            raise NotTestable(str(error)) from None
        if parsed.place == "link" or parsed.kind in SOLVER_KINDS:
            self._expected.update(parsed.tags)
        self._served.inject(parsed)
        await self._solver_steps.join()
        return list(parsed.tags)

    async def repair(self, target: str) -> None:
        self._served.clear(target, keep=self._standing)
        await self._solver_steps.join()
        if target in self._expected and target in self._rig.links:
            # A request that was lost just before the repair has yet to time out.
            await asyncio.sleep(seconds(self._rig.links[target].timeout))
            await self._await_return(target)
        self._expected.discard(target)

    def hear(self, step: FaultChange) -> None:
        if step.kind in SOLVER_KINDS:
            self._solver_steps.put_nowait(step)
        elif step.kind in LINK_KINDS and step.amount is not None and step.tag not in self._expected:
            # Whatever a test saw from here on could be the link's doing, and not the solver's.
            self._feed.fail(
                LinkError(f"link {step.tag} has an injected fault ({step.kind}), so no test can be judged")
            )

    async def work_the_solver(self) -> None:
        """Stopping and starting take time, so the steps are taken one after another."""
        active: set[str] = set()
        while self._relay:
            step = await self._solver_steps.get()
            if step.amount is None:
                active.discard(step.kind)
            else:
                active.add(step.kind)
            try:
                if POWER_LOSS in active:
                    self._served.power_outputs(on=False)
                    await self._relay.cut_power()
                else:
                    self._served.power_outputs(on=True)
                    await self._relay.stall(YEAR if STALLED_SCAN in active else 0)
            except RigError as error:
                self._feed.fail(error)
            finally:
                self._solver_steps.task_done()

    def _is_back(self, link: str) -> bool:
        """The emulator reads the link again, and the rack has the outputs that were held up."""
        if self._relay is None or not self._relay.running:
            return True
        theirs, ours = self._relay.emulator.values, self._served.values
        return link not in self._relay.links_down and all(
            theirs[name] == self._served.commanded[name]
            if name in self._served.commanded
            else theirs[name] is not None or ours[name] is None
            for name, point in self._rig.io.items()
            if point.link == link
        )

    async def _await_return(self, link: str) -> None:
        began = perf_counter_ns()
        while not self._is_back(link):
            if perf_counter_ns() - began > _RETURN_PATIENCE:
                raise LinkError(
                    f"link {link} did not come back within {show_duration(_RETURN_PATIENCE)} of its repair"
                )
            await asyncio.sleep(_LOOK_AGAIN)


@asynccontextmanager
async def injecting(
    feed: Feed, project: Project, rig: Rig, served: ServedField, relay: Relay | None, faults: Sequence[Fault]
) -> AsyncIterator[None]:
    """Starts the link and solver faults among `faults`; the field was given its own when it was made."""
    feed.injector = injector = _ServedInjector(feed, project, rig, served, relay, faults)
    served.on_fault, served.stops_solver = injector.hear, relay is not None
    worker = asyncio.create_task(injector.work_the_solver())
    try:
        for fault in faults:
            if fault.place != "field":
                served.inject(fault)
        yield
    finally:
        worker.cancel()
        await asyncio.wait([worker])
        served.clear_beyond_field()  # the emulator needs working links and outputs to stop safe
