"""A person at the terminal: prompts on standard error, answers from standard input."""

import asyncio
import sys
from collections import deque
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from typing import TextIO, TypeVar, cast

from tripbench.cli.output import console
from tripbench.cli.streams import lossy_stderr
from tripbench.terminal import read_lines
from tripbench.testbench.bench.outcomes import Aborted, NobodyToAsk, NotTestable
from tripbench.testbench.bench.person import PAUSED, SKIPPED, typed_number

_Answer = TypeVar("_Answer")
_END_OF_INPUT_SHOWS_WITHIN = 0.2  # seconds
_ESCAPES = "or skip, or pause"


def _done(text: str) -> bool:
    if text not in ("", "y", "yes", "done", "ok"):
        raise ValueError("Press Enter once it is done.")
    return True


def _yes_or_no(text: str) -> bool:
    if text not in ("y", "yes", "n", "no"):
        raise ValueError("Type y or n.")
    return text[0] == "y"


class TerminalPerson:
    def __init__(self, clear_screen: Callable[[], AbstractContextManager[object]] = nullcontext) -> None:
        self._clear_screen = clear_screen
        self._lines: deque[str] = deque()
        self._heard = asyncio.Event()
        self._listening = self._ended = self._unseen = False

    async def is_there(self) -> bool:
        if not self._listening:
            self._listening = True
            read_lines(self._hear, self._end)
            await asyncio.sleep(_END_OF_INPUT_SHOWS_WITHIN)
        return not self._unseen and (bool(self._lines) or not self._ended)

    async def instruct(self, text: str) -> None:
        await self._ask(f"{text}. [Enter when done, {_ESCAPES}]", _done)

    async def confirm(self, text: str) -> bool:
        return await self._ask(f"{text} [y or n, {_ESCAPES}]", _yes_or_no)

    async def number(self, text: str) -> float:
        return await self._ask(f"{text}. [a number, {_ESCAPES}]", typed_number)

    def _hear(self, line: str) -> None:
        self._lines.append(line)
        self._heard.set()

    def _end(self) -> None:
        self._ended = True
        self._heard.set()

    async def _ask(self, prompt: str, parse: Callable[[str], _Answer]) -> _Answer:
        if not await self.is_there():
            raise NobodyToAsk
        if sys.stdin.isatty():
            self._lines.clear()  # a key pressed early must not answer a question that nobody has read
        with self._clear_screen():
            while True:
                self._say(prompt, style="bold")
                answer = (await self._next_line()).strip().lower()
                if answer == "skip":
                    raise NotTestable(SKIPPED)
                if answer in ("pause", "abort", "quit"):
                    raise Aborted(PAUSED)
                try:
                    return parse(answer)
                except ValueError as error:
                    self._say(str(error))

    def _say(self, text: str, style: str | None = None) -> None:
        out, screen = console(stderr=True), lossy_stderr()
        out.file = cast(TextIO, screen)
        out.print(text, style=style, soft_wrap=True)
        if screen.lost:  # nobody can read a question, so nothing typed is an answer
            self._unseen = True
            raise NobodyToAsk

    async def _next_line(self) -> str:
        while not self._lines:
            if self._ended:
                raise NobodyToAsk
            self._heard.clear()
            await self._heard.wait()
        return self._lines.popleft()
