"""Reads records and builds reports in other processes. In a thread, they would disturb a test's timing."""

import asyncio
import os
import queue
from collections.abc import Callable
from typing import Any, TypeVar, cast

from tripbench.errors import TripbenchError
from tripbench.runtime.process import ChildProcess, Failed, Parent

_MOST_WAITING = 32
_PROCESSES = 2

_Result = TypeVar("_Result")
_Call = tuple[Callable[..., object], tuple[object, ...]]


class Workers:
    """A pool of processes that only read the store, so they can be killed at any moment."""

    def __init__(self) -> None:
        self._started: set[ChildProcess[_Call, Any]] = set()
        self._idle: list[ChildProcess[_Call, Any]] = []
        self._slots = asyncio.Semaphore(_PROCESSES)
        self._waiting = 0

    async def call(self, function: Callable[..., _Result], *arguments: object) -> _Result:
        """Run a module-level function in a worker. Returns its result, or raises its error."""
        if self._waiting >= _MOST_WAITING:
            raise TripbenchError("The console is busy with other reports. Try again shortly.")
        self._waiting += 1
        try:
            async with self._slots:
                reply = await self._ask((function, arguments))
        finally:
            self._waiting -= 1
        if isinstance(reply, Failed):
            raise reply.error or TripbenchError(reply.message)
        return cast(_Result, reply[0])

    async def close(self) -> None:
        await asyncio.gather(*(process.kill() for process in self._started))

    async def _ask(self, call: _Call) -> Any:
        process, reply = self._idle.pop() if self._idle else ChildProcess(_work), None
        self._started.add(process)
        try:
            process.send(call)
            reply = await process.receive()
        finally:
            if reply:
                self._idle.append(process)
            else:  # if this call was cancelled, its reply must not reach the next
                self._started.remove(process)
                await process.kill()
        return reply or Failed("The process that reads the records was stopped. Try again.")


def _work() -> None:
    parent, calls = Parent(), queue.SimpleQueue[_Call]()
    parent.listen(calls.put, lambda: os._exit(0))
    calls.get()  # the setup, which is empty
    while True:
        function, arguments = calls.get()
        try:
            parent.send([function(*arguments)])
        except Exception as error:
            parent.send(Failed.of(error, str(error)))
