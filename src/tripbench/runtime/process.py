"""Starts child processes, and exchanges pickled messages with them over their standard input and output.

The parent holds a `ChildProcess`, and the child holds a `Parent`. Threads do all the waiting on the pipes.
So sending never blocks, on any platform or event loop. A child's input ends when its parent dies.
"""

import asyncio
import logging
import os
import pickle
import queue
import subprocess
import sys
import threading
import traceback
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import IO, Any, Generic, NamedTuple, NoReturn, TypeVar

from tripbench.terminal import take_pipes

_MAX_UNHANDLED = 64  # reports; any more wait in the child
_EXIT_WITHIN = 5  # s

_Request = TypeVar("_Request")
_Report = TypeVar("_Report")


class Failed(NamedTuple):
    """Reports a failure to another process: a message for the user, and the error behind it, if any."""

    message: str
    error: BaseException | None = None

    @classmethod
    def of(cls, error: BaseException, message: str) -> "Failed":
        """Keep the error's class and traceback. Pickling drops a traceback, so it travels as a note."""
        try:
            copy: BaseException = pickle.loads(pickle.dumps(error))
        except Exception:  # such as an error that holds a socket
            copy = RuntimeError(f"{type(error).__name__}: {error}")
        copy.__notes__ = [f"In process {os.getpid()}:\n{''.join(traceback.format_exception(error))}"]
        return cls(message, copy)

    def log(self) -> None:
        """Show the traceback under `--debug`. Call it where the error is reported but not raised."""
        logging.getLogger(__name__).debug(self.message, exc_info=self.error)


class _Pipes:
    """One end of the two pipes between a parent and its child."""

    def __init__(self, incoming: IO[bytes], outgoing: IO[bytes], outbox: Iterable[object] | None) -> None:
        self._incoming = incoming
        self._unsent: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()
        messages = iter(self._unsent.get, None) if outbox is None else map(pickle.dumps, outbox)
        self._writer = threading.Thread(target=self._write, args=(outgoing, messages), daemon=True)
        self._writer.start()

    def listen(self, on_message: Callable[[Any], object], on_closed: Callable[[], object]) -> None:
        """In a new thread, pass on each message, and call `on_closed` once the other end has gone."""

        def read() -> None:
            with suppress(RuntimeError):  # a callback's event loop has closed
                try:
                    with suppress(EOFError, OSError, pickle.UnpicklingError), self._incoming:
                        while True:
                            on_message(pickle.load(self._incoming))
                finally:
                    on_closed()

        threading.Thread(target=read, daemon=True).start()

    def _write(self, pipe: IO[bytes], messages: Iterable[bytes]) -> None:
        with suppress(OSError), pipe:  # the other end has gone, and the listener reports that
            for message in messages:
                pipe.write(message)
                pipe.flush()


class ChildProcess(_Pipes, Generic[_Request, _Report]):
    """Runs `main`, a module-level function, in a new interpreter, and sends it `setup` first.

    The child has a session of its own, so Ctrl-C or a closed terminal cannot interrupt its safe exit.
    `low_priority` acts only on Windows. Elsewhere the child calls `priority.lower_priority` itself.
    """

    def __init__(self, main: Callable[[], object], setup: object = None, low_priority: bool = False) -> None:
        self._loop = asyncio.get_running_loop()
        self._reports: asyncio.Queue[_Report | None] = asyncio.Queue()
        self._room = threading.Semaphore(_MAX_UNHANDLED)
        first = pickle.dumps(setup)  # if this fails, no process is left behind
        priority = getattr(subprocess, "BELOW_NORMAL_PRIORITY_CLASS", 0) if low_priority else 0
        self._process = process = subprocess.Popen(
            [sys.executable, "-P", "-c", f"from {main.__module__} import {main.__name__} as main; main()"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)},
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0) | priority,
        )
        assert process.stdin
        assert process.stdout
        super().__init__(process.stdout, process.stdin, None)
        self.pid = process.pid
        self._unsent.put(first)
        self.listen(self._deliver, lambda: self._deliver(None))

    @property
    def backlog(self) -> int:
        """How many requests are waiting for room in the pipe."""
        return self._unsent.qsize()

    def send(self, request: _Request) -> None:
        """Never blocks, and has no effect once the child has gone."""
        self._unsent.put(pickle.dumps(request))

    async def receive(self) -> _Report | None:
        """Return the next report, or None when the child has gone. Do not call it again after None."""
        report = await self._reports.get()
        self._room.release()
        return report

    async def close(self, timeout: float | None = None) -> None:
        """End the child's input, and wait for it to exit."""
        self._unsent.put(None)
        self._room.release(_MAX_UNHANDLED)
        with suppress(subprocess.TimeoutExpired):
            await asyncio.to_thread(self._process.wait, timeout)

    async def kill(self) -> None:
        """Kill the child, and wait until it can no longer write to any equipment."""
        self._process.kill()
        await self.close(_EXIT_WITHIN)

    def _deliver(self, report: _Report | None) -> None:
        self._loop.call_soon_threadsafe(self._reports.put_nowait, report)
        self._room.acquire()


class Parent(_Pipes):
    """The child's end. With an `outbox`, the reports are taken from that, and `send` is not used."""

    def __init__(self, outbox: Iterable[object] | None = None) -> None:
        reports = os.fdopen(take_pipes(), "wb")  # this replaces sys.stdin
        super().__init__(sys.stdin.buffer, reports, outbox)

    def send(self, report: object) -> None:
        """Never blocks, and has no effect once the parent has gone."""
        self._unsent.put(pickle.dumps(report))

    def receive(self) -> Any:
        """Wait for the next message. The first is the setup. Raises `EOFError` if the parent has gone."""
        return pickle.load(self._incoming)

    def exit(self) -> NoReturn:
        """Send the remaining reports, and end this process without waiting for its other threads."""
        self._unsent.put(None)
        self._writer.join()
        os._exit(0)
