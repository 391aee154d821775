"""The values of signals, in a technician's words. Each reader raises `ValueError` with the remedy."""

from tripbench.files.problems import quoted
from tripbench.spec.project import Input, Project
from tripbench.spec.signals import Signal
from tripbench.units import parse_current, parse_number, without_unit
from tripbench.wording import first_few

_STATES = {"0": 0, "1": 1, "off": 0, "on": 1}
_BUTTON = {"released": 0, "pressed": 1}
_BY_ATTRIBUTE = {
    "reset": _BUTTON,
    "manual_trip": _BUTTON,
    "bypass": {"requested": 1},
    "safe": {"made": 1},
    "normal": {"made": 1},
}
_OTHER_SPELLINGS = {
    "false": "0",
    "true": "1",
    "0.0": "0",
    "1.0": "1",
    "energized": "energised",
    "de-energized": "de-energised",
}
_MOST_CURRENT = 100  # mA


def read_state(project: Project, signal: Signal, text: str) -> int:
    if output := project.outputs.get(signal.name):
        # "on" and "1" are left out: for a valve they could mean open, tripped or energised.
        words = {
            "safe": output.safe_value,
            "normal": 1 - output.safe_value,
            "energised": 1,
            "de-energised": 0,
        }
    else:
        words = _STATES | _BY_ATTRIBUTE.get(signal.attribute, {})
    word = _OTHER_SPELLINGS.get(text.casefold(), text.casefold())
    if word not in words:
        raise ValueError(f"{quoted(text)} is not a state of {signal.name}; choose from {first_few(words)}")
    return words[word]


def read_level(device: Input, text: str) -> tuple[float, bool]:
    """A value in the input's unit, and whether it was given as a current."""
    if device.is_loop_current(text):
        value, at_loop = device.from_current(parse_current(text)), True
    else:
        try:
            value, at_loop = parse_number(without_unit(text, device.unit)), False
        except ValueError:
            if "," in text:
                raise
            example = f"{device.range[1]:g} {device.unit}".strip()
            raise ValueError(f"{quoted(text)} is not a level; write one as in {example} or 12 mA") from None
    if abs(device.to_current(value)) > _MOST_CURRENT:
        low, high = device.range
        raise ValueError(f"{quoted(text)} is far outside the range, {low:g} to {high:g}; check the unit")
    return value, at_loop
