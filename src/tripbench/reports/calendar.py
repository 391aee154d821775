"""The schedule as an iCalendar file (RFC 5545): one all-day event for each SIF's next test of each kind."""

import hashlib
import json
import re
from datetime import UTC, date, datetime, timedelta

from icalendar import Calendar, Event

from tripbench.records.schedule.clocks import PARTIAL_STROKE, PROOF_TEST
from tripbench.records.schedule.model import Piece, Schedule, SifStanding

_CONTROLS = re.compile("[\x00-\x08\x0b-\x1f\x7f\x85\u2028\u2029\ud800-\udfff]")
_EPOCH = datetime(2020, 1, 1, tzinfo=UTC)


def render_calendar(schedule: Schedule, now: datetime | None = None) -> bytes:
    now = (now or datetime.now(UTC)).astimezone(UTC)
    calendar = Calendar(version="2.0", prodid="-//Tripbench//Proof-test schedule//EN")
    for sif in schedule.sifs.values():
        for test in (PROOF_TEST, PARTIAL_STROKE):
            pieces = [p for p in sif.pieces if p.test == test and (p.interval_hours or p.status == "failed")]
            if pieces:
                calendar.add_component(_event(schedule, sif, pieces, now))
    return bytes(calendar.to_ical())


def _event(schedule: Schedule, sif: SifStanding, pieces: list[Piece], now: datetime) -> Event:
    def day_of(piece: Piece) -> date:
        """Put a late or failed test on the day of the export, so that it stays in view."""
        if piece.timing == "deferred" and sif.deferral:
            return sif.deferral.until
        return schedule.as_of if piece.status == "failed" else max(piece.due or date.min, schedule.as_of)

    first = min(pieces, key=lambda piece: (day_of(piece), piece.status != "failed", piece.due or date.min))
    day = min(day_of(first), date.max - timedelta(days=1))
    identity = json.dumps([schedule.project_id, sif.tag.casefold(), first.test])
    state = "" if first.status == "ok" else f" ({first.label})"
    details = [
        f"{schedule.name}, as of {schedule.as_of}.",
        sif.description,
        *(f"{p.name}: {p.label}; last test {p.last_test or 'none'}; due {p.due or 'now'}" for p in pieces),
        sif.deferral.summary if sif.deferral else "",
    ]
    title = f"{first.test.replace('-', ' ').capitalize()} of {sif.tag}{state}"
    event = Event()
    event.add("uid", f"{hashlib.sha256(identity.encode()).hexdigest()[:32]}@tripbench")
    event.add("dtstamp", now)
    event.add("sequence", max(0, int((now - _EPOCH).total_seconds())))  # only a higher one updates an event
    event.add("dtstart", day)
    event.add("dtend", day + timedelta(days=1))
    for name, text in (("summary", title), ("description", "\n".join(filter(None, details)))):
        # The library takes a backslash and a capital N for a line break. A word joiner keeps them apart.
        event.add(name, _CONTROLS.sub(" ", re.sub("\r\n?", "\n", text)).replace("\\N", "\\\u2060N"))
    event.add("transp", "TRANSPARENT")
    return event
