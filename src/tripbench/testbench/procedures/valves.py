"""Makes sure that a procedure times a valve's whole stroke. A stroke from part-way would look too fast."""

from collections.abc import Mapping
from functools import partial

from tripbench.spec.procedure import Condition
from tripbench.spec.signals import Value
from tripbench.testbench.bench.outcomes import Unsure
from tripbench.testbench.bench.session import Session

_OTHER_END = {"safe": "normal", "normal": "safe"}


async def let_valves_return(bench: Session) -> None:
    """Wait for the valves to reach their normal positions. The last test's reset only commanded that."""
    seen, began = bench.monitor.seen, bench.rig.now()

    def is_made(switch: str) -> bool:
        return seen[switch] == 1

    for tag, device in bench.project.outputs.items():
        normal, safe = f"{tag}.normal", f"{tag}.safe"
        if bench.monitor.is_trip(tag, seen.get(tag)):
            continue
        travel = max(device.max_travel or 0, device.travel)
        if normal in seen:
            await bench.watch_for(travel + bench.allowances.patience, began, partial(is_made, normal))
        elif safe in seen or {safe, normal} & bench.profile.asked:
            await bench.watch_for(travel or bench.latency, began)


def require_full_stroke(bench: Session, condition: Condition, before: Mapping[str, Value]) -> None:
    """If the condition is a valve reaching one end, require that it started from the other end."""
    signal = bench.signals[condition.signal]
    if signal.attribute not in _OTHER_END or not condition.level:
        return
    end = _OTHER_END[signal.attribute]
    if (switch := f"{signal.tag}.{end}") not in before:
        bench.evidence.leave_out(
            f"that {signal.tag} was fully {end} before it was timed: the rig has no {switch}"
        )
    elif before[switch] != 1:
        raise Unsure(
            f"{signal.tag} was not fully {end} at the stimulus, so this was not a whole stroke. "
            f"Expect {switch} to be made before that step."
        )
