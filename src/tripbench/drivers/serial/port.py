"""The client's end of a serial line, shared by every link in the process that names the same port."""

import asyncio
from collections.abc import Callable, Hashable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from time import perf_counter_ns
from typing import TypeVar

from tripbench.drivers.serial.line import Line, NoReply, PortError
from tripbench.drivers.serial.link import SerialLink
from tripbench.units import SECOND, seconds

_T = TypeVar("_T")
_LONGEST_ABSENCE = 3 * SECOND  # resting and rejoining; with the try before them, a device is back within 5 s
_REST_PER_TIME_LOST = 4
_PRESENT_FOR = 10 * SECOND


@dataclass
class _Silence:
    """Of a device that missed its last request."""

    cause: str
    rests_until: int = 0
    gives_way_until: int = 0


class _Bus:
    """One thread does the jobs in order of arrival, and alone changes the rest of this."""

    def __init__(self) -> None:
        self.thread = ThreadPoolExecutor(1, "serial")
        self.silent: dict[Hashable, _Silence] = {}
        self._answered: dict[Hashable, int] = {}  # when each of the other devices last did
        self._line = Line()
        self._users: set[SerialPort] = set()

    def do(self, user: "SerialPort", job: Callable[[Line], _T], device: Hashable, urgent: bool) -> _T:
        self._users.add(user)
        began, silence = perf_counter_ns(), self.silent.get(device)
        if silence and began < silence.rests_until and not urgent and self._others_answer(began):
            raise PortError(silence.cause)
        try:
            result = job(self._line)
        except NoReply as error:
            self._note_silence(user.link, device, began, str(error))
            raise
        self._answered[device] = perf_counter_ns()
        self.silent.pop(device, None)
        return result

    def leave(self, user: "SerialPort") -> None:
        self._users.discard(user)
        if not self._users:
            self._line.release()
            self._answered.clear()
            self.silent.clear()

    def _others_answer(self, now: int) -> bool:
        return any(now - when < _PRESENT_FOR for when in self._answered.values())

    def _note_silence(self, link: SerialLink, device: Hashable, began: int, cause: str) -> None:
        now, silence = perf_counter_ns(), _Silence(cause)
        lost = now - began
        self._answered.pop(device, None)
        if device in self.silent:  # one lost frame is only noise
            longest = _LONGEST_ABSENCE - link.rejoining_time
            silence.rests_until = now + min(_REST_PER_TIME_LOST * lost, longest)
        elif self._answered:  # the others finish their polls before it holds the bus again
            silence.gives_way_until = now + lost // 2
        self.silent[device] = silence


_buses: dict[str, _Bus] = {}


class SerialPort:
    """One link's use of a port. It opens when needed, also after `close` or an unplug.

    `device` is any key for the device addressed. One that stays silent while others answer is rested: its
    calls fail at once for a while, unless `urgent`, as writes should be. A call that is cancelled once
    begun still runs to its end, so its reply cannot reach the next.
    """

    def __init__(self, link: SerialLink) -> None:
        self.link, self._bus = link, _buses.setdefault(link.port, _Bus())

    async def run(self, job: Callable[[Line], _T], *, device: Hashable, urgent: bool = False) -> _T:
        """Gives `job` the line for one turn, in the port's thread."""
        silence = self._bus.silent.get(device)
        if silence and not urgent and (wait := silence.gives_way_until - perf_counter_ns()) > 0:
            await asyncio.sleep(seconds(wait))
        return await asyncio.wrap_future(self._bus.thread.submit(self._bus.do, self, job, device, urgent))

    async def close(self) -> None:
        await asyncio.shield(asyncio.wrap_future(self._bus.thread.submit(self._bus.leave, self)))
