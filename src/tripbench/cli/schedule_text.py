"""Prints the proof-test schedule in a terminal."""

from collections import Counter
from typing import TYPE_CHECKING

from tripbench.cli.output import console
from tripbench.wording import printable

if TYPE_CHECKING:  # slow to import
    from tripbench.records.schedule.model import Schedule, SifStanding, Standing


def show_schedule(schedule: "Schedule") -> None:
    """Lines are padded by hand, since laying out a table of thousands of rows takes seconds."""
    out, sifs = console(), schedule.sifs.values()
    width = max(
        (len(name) + 2 for sif in sifs for name in (sif.tag, *(p.name for p in sif.pieces))), default=0
    )
    status_width = max((len(each.label) for sif in sifs for each in (sif, *sif.pieces)), default=0)

    def line(name: str, *cells: object) -> str:
        status, *days = (str(cell or "-") for cell in cells)
        dates = "  ".join(f"{day:10}" for day in days)
        return f"{name:{width}}  {status:{max(status_width, 6)}}  {dates}".rstrip()

    def row(name: str, standing: "Standing") -> str:
        return line(name, standing.label, standing.last_test, standing.due, standing.grace_until)

    out.out(printable(f"{schedule.name} as of {schedule.as_of}"))
    out.out(line("", "Status", "Last test", "Due", "Grace until"), style="bold")
    for sif in sifs:
        colour = "red" if sif.falls_short else "green" if sif.status == "ok" else "yellow"
        out.out(printable(row(sif.tag, sif)), style=f"bold {colour}")
        lines = [*(row(f"  {piece.name}", piece) for piece in sif.pieces), *(f"  {r}" for r in remarks(sif))]
        out.out("\n".join(map(printable, lines)))
    counts = Counter(sif.label for sif in sifs)
    out.out(f"\nSIFs: {'; '.join(f'{count} {label}' for label, count in counts.items()) or 'none'}.")
    for text in schedule.notes:
        out.out(text)


def remarks(sif: "SifStanding") -> list[str]:
    """Return what the SIF still needs, and its deferral, as sentences."""
    needs = [
        f"{sif.tag if piece.subsystem == 'unknown' else piece.name.partition(' (')[0]} needs {need}."
        for piece in sif.pieces
        for need in piece.needs
    ]
    undated = [p.tag for p in sif.pieces if p.interval_hours and not p.counted_from and p.tag != sif.tag]
    if undated:
        needs.append(f"No `installed` date to count from: {', '.join(dict.fromkeys(undated))}.")
    return [*dict.fromkeys(needs), *([sif.deferral.summary] if sif.deferral else [])]
