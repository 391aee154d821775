"""Serving the field from a terminal: typed lines in, a log of changes out, until told to stop."""

import asyncio
from collections.abc import Callable, Collection
from datetime import datetime

from tripbench.errors import InputError
from tripbench.field.controls import Controls
from tripbench.field.served import Simulation
from tripbench.spec.signals import Value
from tripbench.terminal import LONGEST_LINE, read_lines, signals_call
from tripbench.units import seconds

_LOG_PERIOD = 0.5  # seconds between lines about one moving value


async def serve_from_terminal(
    served: Simulation,
    controls: Controls,
    logged: Collection[str],
    limit: int | None,
    say: Callable[[str], None],
) -> None:
    loop = asyncio.get_running_loop()
    stop = asyncio.Event()

    def obey(line: str) -> None:
        try:
            if len(line) > LONGEST_LINE:
                raise InputError(f"a line of over {LONGEST_LINE:,} characters was ignored")
            if reply := controls.obey(line):
                say(reply)
        except InputError as error:
            say(str(error))

    with signals_call(lambda: loop.call_soon_threadsafe(stop.set)):
        async with served:
            links = ", ".join(f"{name} at {endpoint}" for name, endpoint in served.endpoints.items())
            say(f"Listening: {links}. Type help for commands; Ctrl-C stops.")
            served.subscribe(_ChangeLog(controls, logged, say).hear)
            read_lines(obey)
            if limit is not None:
                loop.call_later(seconds(limit), stop.set)
            await stop.wait()


class _ChangeLog:
    """Logs every change of a contact, and a moving value now and then, ending with where it came to rest."""

    def __init__(self, controls: Controls, logged: Collection[str], say: Callable[[str], None]) -> None:
        self._controls = controls
        self._logged = logged
        self._say = say
        self._held_back: dict[str, bool] = {}  # for each value logged lately, whether it has changed since

    def hear(self, changes: dict[str, Value], earliest: int, latest: int) -> None:
        for name in changes:
            if name in self._held_back:
                self._held_back[name] = True
            elif name in self._logged:
                self._log(name)

    def _log(self, name: str) -> None:
        self._say(f"{datetime.now().time().isoformat('milliseconds')} {self._controls.describe(name)}")
        if self._controls.is_continuous(name):
            self._held_back[name] = False
            asyncio.get_running_loop().call_later(_LOG_PERIOD, self._release, name)

    def _release(self, name: str) -> None:
        if self._held_back.pop(name):
            self._log(name)
