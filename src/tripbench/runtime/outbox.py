"""The bounded buffer that keeps a slow main process from delaying the links."""

import threading
import time
from collections import deque
from collections.abc import Iterator

from tripbench.logic.contract import Event
from tripbench.runtime.messages import Ended, Heartbeat, IoReport, Update


class Outbox:
    """Putting never waits. Past `max_changes` only the latest values are kept; past `max_events`, events are
    counted and dropped. Either loss becomes an event."""

    def __init__(self, max_changes: int = 100_000, max_events: int = 100_000) -> None:
        self._max_changes, self._max_events = max_changes, max_events
        self._filled = threading.Condition()
        self._updates: deque[Update] = deque()
        self._status: Heartbeat | Ended | None = None
        self._ahead_of_status = 0
        self._changes = self._events = self._merged = self._dropped = 0
        self.lost_events = 0

    def announce(self, tag: str, kind: str, message: str) -> None:
        now = time.perf_counter_ns()
        self.put(Update(now, {}, [Event(now, tag, kind, message)]))

    def put(self, update: Update) -> None:
        with self._filled:
            kept = update.events[: self._max_events - self._events]
            self._dropped += len(update.events) - len(kept)
            self.lost_events += len(update.events) - len(kept)
            self._events += len(kept)
            if self._changes >= self._max_changes:
                last = self._updates[-1]
                self._changes -= len(last.changes)
                last.changes.update(update.changes)
                last.events.extend(kept)
                self._changes += len(last.changes)
                self._updates[-1] = last._replace(time=update.time)
                self._merged += 1
            elif kept or update.changes:
                self._changes += len(update.changes)
                self._updates.append(Update(update.time, update.changes, kept))
            self._filled.notify()

    def set_status(self, status: Heartbeat | Ended) -> None:
        """Replace any status not yet taken. It follows the updates that are waiting now."""
        with self._filled:
            self._status, self._ahead_of_status = status, len(self._updates)
            self._filled.notify()

    def __iter__(self) -> Iterator[IoReport]:
        """Wait for each report in turn. `Ended` is the last."""
        while not isinstance(report := self.take(), Ended):
            yield report
        yield report

    def take(self) -> IoReport:
        with self._filled:
            self._filled.wait_for(lambda: self._updates or self._status)
            if self._status is not None and self._ahead_of_status == 0:
                status, self._status = self._status, None
                return status
            self._ahead_of_status -= 1
            update = self._updates.popleft()
            self._changes -= len(update.changes)
            self._events -= len(update.events)
            if self._merged or self._dropped:
                message = (
                    f"The log fell behind: {self._dropped} later events were lost, "
                    f"and {self._merged} updates kept only their latest values"
                )
                update.events.append(Event(update.time, "emulator", "events_lost", message))
                self._merged = self._dropped = 0
            return update
