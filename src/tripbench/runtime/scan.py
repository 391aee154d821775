"""The scan process. It runs the logic on a snapshot of the inputs, at fixed deadlines, and does no I/O."""

import gc
import os
import threading
import time
from collections.abc import Callable
from typing import NoReturn

from tripbench.drivers.registry import stale_limit
from tripbench.errors import LogicFault
from tripbench.logic.contract import Event
from tripbench.runtime.buttons import Buttons
from tripbench.runtime.image import STALE, InputImage
from tripbench.runtime.messages import Command, Polled, Scanned, ScanRequest, Setup, Stall
from tripbench.runtime.priority import wake_promptly
from tripbench.runtime.process import Failed, Parent
from tripbench.runtime.travel import TravelWatch
from tripbench.runtime.wiring import wires_by_link
from tripbench.spec.signals import BUTTONS, Value, project_signals
from tripbench.units import seconds

_STALL_STEP = 0.002  # s


def run_scan_process() -> None:
    wake_promptly()  # first, so that the pipes' threads inherit it
    parent, stage = Parent(), "the emulator could not start"
    try:
        scanner = Scanner(parent.receive())
        parent.listen(scanner.on_request, lambda: os._exit(0))  # whatever the logic is doing
        parent.send("built")
        stage = "the logic failed"
        scanner.run(parent.send)
    except LogicFault as fault:
        parent.send(Failed.of(fault, str(fault)))
    except BaseException as error:
        parent.send(Failed.of(error, f"{stage}: {type(error).__name__}: {error}"))
    parent.exit()


class Scanner:
    def __init__(self, setup: Setup) -> None:
        project, rig, wired = setup.project, setup.rig, setup.rig.io
        self._period = project.scan
        self._logic = setup.make_logic(project)
        self._images = {
            link: InputImage(wires.inputs, stale_limit(rig, link, project.scan))
            for link, wires in wires_by_link(project, rig).items()
        }
        self._buttons = Buttons(project, wired)
        self._travel = TravelWatch(project, wired)
        signals = {name: s for name, s in project_signals(project).items() if s.direction == "in"}
        self._inputs: dict[str, Value] = {
            name: 0.0 if signal.attribute in BUTTONS and name not in wired else None
            for name, signal in signals.items()
        }
        self._switches = {name for name in wired if name in signals and signals[name].kind == "boolean"}
        self._polls: dict[str, Polled] = {}  # each link's latest, until a scan takes it
        self._started = threading.Event()
        self._stalled_until = 0
        self._hits = b""

    def on_request(self, request: ScanRequest) -> None:
        """Store a request for the next scan. It runs in another thread, where work would delay the scan."""
        if isinstance(request, Polled):
            self._polls[request.link] = request
        elif isinstance(request, Command):
            self._buttons.commands.append(request)
        elif isinstance(request, Stall):
            self._stalled_until = time.perf_counter_ns() + request.duration
        else:
            self._started.set()

    def run(self, report: Callable[[Scanned], None]) -> NoReturn:
        gc.freeze()  # a full garbage collection of the project would make a scan late
        self._started.wait()
        deadline, first = time.perf_counter_ns(), True
        while True:
            report(self._scan(deadline, first))
            if first:
                gc.freeze()  # also the tables that the first scan made
                first = False
            missed = (time.perf_counter_ns() - deadline) // self._period
            deadline += (missed + 1) * self._period  # skip missed scans; never catch up in a burst
            while time.perf_counter_ns() < self._stalled_until:
                time.sleep(_STALL_STEP)
            while (remaining := deadline - time.perf_counter_ns()) > 0:
                time.sleep(seconds(remaining))

    def _scan(self, deadline: int, first: bool) -> Scanned:
        now = time.perf_counter_ns()
        read, events, stale_links = self._read(now)
        commands = self._buttons.merge(now, read)
        inputs = self._inputs
        changes = {name: value for name, value in read.items() if value != inputs[name]}
        inputs.update(changes)
        if first:
            changes = dict(inputs)
        result = self._logic.scan(now, changes)
        return Scanned(
            inputs=changes,
            outputs=result.changes,
            events=[*events, *commands, *result.events, *self._travel.check(now, result.changes, inputs)],
            commands=len(commands),
            stale_links=stale_links,
            hits=self._new_hits(),
            deadline=deadline,
            started=now,
            finished=time.perf_counter_ns(),
        )

    def _read(self, now: int) -> tuple[dict[str, Value], list[Event], list[str]]:
        """The values that may have changed, their events, and the links on which some went stale."""
        read: dict[str, Value] = {}
        events, stale_links = [], []
        for link, image in self._images.items():
            if polled := self._polls.pop(link, None):
                image.store_batches(polled.batches)
            values, problems = image.take(now)
            read.update(values)
            events += [Event(now, name, "bad_quality", problem) for name, problem in problems.items()]
            if any(problem.startswith(STALE) for problem in problems.values()):
                stale_links.append(link)
        for name in sorted(read.keys() & self._switches):
            if read[name] is not None:
                events.append(Event(now, name, "input", f"Reads {read[name]:g}"))
        return read, events, stale_links

    def _new_hits(self) -> bytes | None:
        before, self._hits = self._hits, getattr(self._logic, "hits", b"")
        return None if self._hits == before else self._hits
