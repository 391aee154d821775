"""The polling loop. The emulator, the bench and the console all read their links through it."""

import asyncio
from collections.abc import Awaitable, Callable
from time import perf_counter


async def poll(
    read: Callable[[], Awaitable[object]],
    on_failure: Callable[[Exception], float | None],
    *,
    pause: float,
    period: float = 0,
) -> None:
    """Call `read` again and again: at most once each `period`, and at least `pause` apart (in seconds).

    Any error goes to `on_failure`, so that not even a driver's bug leaves old values looking current.
    That returns the seconds to wait before the next try, or None to stop polling.
    """
    while True:
        due, wait = perf_counter() + period, None
        try:
            await read()
        except Exception as error:
            if (wait := on_failure(error)) is None:
                return
        await asyncio.sleep(max(due - perf_counter(), pause) if wait is None else wait)
