"""One server's process. It receives values from the main process, and sends back its clients' commands."""

import asyncio
import gc
import logging
import time
from collections.abc import Mapping
from typing import Protocol

from tripbench.runtime.priority import lower_priority
from tripbench.runtime.process import Failed, Parent
from tripbench.runtime.serving.address_map import served_signals
from tripbench.runtime.serving.commands import Commands
from tripbench.spec.outlets import RUNNING, SignalServer
from tripbench.spec.project import Project
from tripbench.spec.signals import Value

_STALE_AFTER = 2.0  # s without a message from the main process


class _SignalServer(Protocol):
    async def start(self, values: Mapping[str, Value | str]) -> None: ...

    async def show(self, values: Mapping[str, Value | str]) -> None: ...


def _make_server(project: Project, server: SignalServer, commands: Commands) -> _SignalServer:
    if server.protocol == "opcua":
        from tripbench.runtime.serving.opcua import OpcUaSignalServer

        return OpcUaSignalServer(project, server, commands)
    from tripbench.runtime.serving.modbus import ModbusSignalServer

    return ModbusSignalServer(project, server, commands)


async def _serve(parent: Parent) -> None:
    project, server = parent.receive()
    commands = Commands(project.scan, lambda *report: parent.send(report))
    served = _make_server(project, server, commands)
    unknown: dict[str, Value | str] = {**dict.fromkeys(served_signals(project)), RUNNING: 0}
    values = dict(unknown)
    gc.disable()  # a large address space is a million objects, and none of them is garbage
    await served.start(unknown)
    gc.freeze()
    gc.enable()
    lower_priority()
    parent.send("ready")
    while True:
        reading = asyncio.ensure_future(asyncio.to_thread(parent.receive))
        asked = time.monotonic()
        while not (await asyncio.wait([reading], timeout=_STALE_AFTER / 4))[0]:
            if commands.running and time.monotonic() - asked >= _STALE_AFTER:
                commands.running = False
                await served.show(unknown)
        changes = reading.result()
        values.update(changes)
        was_running, commands.running = commands.running, bool(values[RUNNING])
        if commands.running:
            await served.show(changes if was_running else values)
        elif was_running:
            await served.show(unknown)


def run_server_process() -> None:
    parent = Parent()
    logging.disable()  # a client's mistakes are answered to the client, and must not spoil the live view
    try:
        asyncio.new_event_loop().run_until_complete(_serve(parent))
    except Exception as error:  # EOFError if the main process has gone
        parent.send(Failed.of(error, str(error) or type(error).__name__))
    parent.exit()  # the sockets close with the process
