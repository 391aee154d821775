"""The standard timers, latches, edge detectors and counters. Each works on its instance's frame."""

from collections.abc import Callable

from tripbench.logic.st.datatypes import ELEMENTARY, Frame, Layout, Type

IN, PT, Q, ET, PHASE, STARTED, WAS_IN = range(7)
IDLE, TIMING, DONE = range(3)


def _advance(timer: Frame, now: int) -> None:
    timer[ET] = now - timer[STARTED]
    if timer[ET] >= timer[PT]:
        timer[ET], timer[PHASE] = timer[PT], DONE


def _on_delay(timer: Frame, now: int) -> None:
    if not timer[IN]:
        timer[Q], timer[ET], timer[PHASE] = False, 0, IDLE
    elif (phase := timer[PHASE]) != DONE:
        if phase == IDLE:
            timer[PHASE], timer[STARTED] = TIMING, now
        elapsed = now - timer[STARTED]  # `_advance`, written out for the commonest block
        if elapsed < timer[PT]:
            timer[Q], timer[ET] = False, elapsed
        else:
            timer[Q], timer[ET], timer[PHASE] = True, timer[PT], DONE


def _off_delay(timer: Frame, now: int) -> None:
    if timer[IN]:
        timer[ET], timer[PHASE] = 0, IDLE
    elif timer[WAS_IN]:
        timer[PHASE], timer[STARTED] = TIMING, now
    elif timer[PHASE] == TIMING:
        _advance(timer, now)
    timer[Q], timer[WAS_IN] = timer[IN] or timer[PHASE] == TIMING, timer[IN]


def _pulse(timer: Frame, now: int) -> None:
    if timer[PHASE] == TIMING:
        _advance(timer, now)
    elif timer[PHASE] == IDLE and timer[IN]:
        timer[PHASE], timer[STARTED] = TIMING, now
    if timer[PHASE] == DONE and not timer[IN]:
        timer[ET], timer[PHASE] = 0, IDLE
    timer[Q] = timer[PHASE] == TIMING


def _set_dominant(latch: Frame) -> None:
    set_, reset, state = latch
    latch[2] = set_ or (state and not reset)


def _reset_dominant(latch: Frame) -> None:
    set_, reset, state = latch
    latch[2] = not reset and (set_ or state)


def _rising(edge: Frame) -> None:
    clock, _, was = edge
    edge[1:] = clock and not was, clock


def _falling(edge: Frame) -> None:
    clock, _, was = edge
    edge[1:] = was and not clock, clock


def _count_up(counter: Frame) -> None:
    up, reset, preset, _, count, was_up = counter
    count = 0 if reset else count + (up and not was_up and count < preset)
    counter[3:] = count >= preset, count, up


def _count_down(counter: Frame) -> None:
    down, load, preset, _, count, was_down = counter
    count = preset if load else count - (down and not was_down and count > 0)
    counter[3:] = count <= 0, count, down


def _count_both(counter: Frame) -> None:
    up, down, reset, load, preset, _, _, count, was_up, was_down = counter
    step = (up and not was_up) - (down and not was_down)
    if reset or load:
        count = 0 if reset else preset
    elif (step > 0 and count < preset) or (step < 0 and count > 0):
        count += step
    counter[5:] = count >= preset, count <= 0, count, up, down


def _block(name: str, routine: str, *sections: str) -> Type:
    layout = Layout(name, "STANDARD", routine)
    for section, members in zip(("VAR_INPUT", "VAR_OUTPUT", "VAR"), sections, strict=False):
        for member in members.split():
            label, _, of = member.partition(":")
            layout.add(label, ELEMENTARY[of or "BOOL"], section)
    return layout.instance_type()


TIMERS = {"TON": _on_delay, "TOF": _off_delay, "TP": _pulse}
ROUTINES: dict[str, Callable[..., None]] = {
    **TIMERS,
    "SR": _set_dominant,
    "RS": _reset_dominant,
    "R_TRIG": _rising,
    "F_TRIG": _falling,
    "CTU": _count_up,
    "CTD": _count_down,
    "CTUD": _count_both,
}
_COUNTS = {"": "INT"} | {f"_{of}": of for of in ("INT", "DINT", "LINT", "UDINT", "ULINT")}
BLOCKS = {
    block.name: block
    for block in (
        *(_block(name, name, "IN PT:TIME", "Q ET:TIME", "PHASE:INT STARTED:TIME WAS_IN") for name in TIMERS),
        _block("SR", "SR", "S1 R", "Q1"),
        _block("RS", "RS", "S R1", "Q1"),
        *(_block(name, name, "CLK", "Q", "M") for name in ("R_TRIG", "F_TRIG")),
        *(
            _block(name + suffix, name, f"{inputs} PV:{of}", f"{outputs} CV:{of}", memory)
            for suffix, of in _COUNTS.items()
            for name, inputs, outputs, memory in (
                ("CTU", "CU R", "Q", "WAS_UP"),
                ("CTD", "CD LD", "Q", "WAS_DOWN"),
                ("CTUD", "CU CD R LD", "QU QD", "WAS_UP WAS_DOWN"),
            )
        ),
    )
}
# CODESYS and TwinCAT spell these inputs out.
VENDOR_INPUTS = {"SET1": "S1", "SET": "S", "RESET": "R", "RESET1": "R1", "LOAD": "LD"}
