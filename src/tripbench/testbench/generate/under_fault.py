"""Judging while a link or the solver is broken, which the oracle knows nothing of."""

from collections.abc import Mapping

from tripbench.spec.rig import Rig
from tripbench.testbench.bench.outcomes import Failure, NotTestable
from tripbench.testbench.bench.session import Session
from tripbench.units import show_duration
from tripbench.wording import listed


def served_wiring(bench: Session, what: str) -> Rig:
    if bench.profile.wiring is None:
        raise NotTestable(f"{what} can be tested only on a simulated rig that the emulator scans")
    return bench.profile.wiring


async def reach(bench: Session, wanted: Mapping[str, int], within: int, since: int, after: str) -> None:
    """Each signal must have its value no later than `within` from `since`."""
    seen = bench.monitor.seen

    def wrong() -> list[str]:
        return [signal for signal, value in wanted.items() if seen[signal] != value]

    await bench.watch_for(within, since, lambda: not wrong())
    if signals := wrong():
        expected = listed(f"{s} must go {bench.show(s, wanted[s])}" for s in signals)
        raise Failure(
            f"After {after}, {expected} within {show_duration(within)}, but did not.", signal=signals[0]
        )


async def stay(bench: Session, wanted: Mapping[str, int], duration: int, first: int, when: str) -> None:
    """No signal may leave its value, from change number `first` of the evidence until `duration` from now."""
    await bench.watch_for(duration, bench.rig.now())
    states = [
        (change.signal, change.value) for change in bench.evidence.seen[first:] if change.signal in wanted
    ]
    for signal, value in (*states, *((signal, bench.monitor.seen[signal]) for signal in wanted)):
        if value != wanted[signal]:
            raise Failure(
                f"{when}, {signal} must be {bench.show(signal, wanted[signal])}, "
                f"but it was {bench.show(signal, value)}.",
                signal=signal,
            )


async def repair(bench: Session, target: str) -> None:
    await bench.rig.repair(target)
    bench.evidence.log(bench.rig.now(), f"Repaired {target}")
