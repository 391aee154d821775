"""What an operator sees of a running emulator, and can do to it. Any user interface can show this."""

import time
from collections import deque
from typing import Literal, NamedTuple

from tripbench.logic.contract import Event
from tripbench.runtime.emulator import Emulator, Update
from tripbench.runtime.wiring import wires_by_link
from tripbench.units import SECOND

_Level = Literal["normal", "warning", "alarm"]

# Events that raise (True) or clear (False) an output's alarm.
_OUTPUT_ALARMS = {
    "write_failed": ("WRITE FAILED", True),
    "write_restored": ("WRITE FAILED", False),
    "readback_differs": ("READBACK DIFFERS", True),
    "readback_agrees": ("READBACK DIFFERS", False),
    "travel_exceeded": ("MISSED MAX TRAVEL", True),
    "travel_done": ("MISSED MAX TRAVEL", False),
    "normal": ("MISSED MAX TRAVEL", False),
}


class Row(NamedTuple):
    tag: str
    state: str
    notes: str
    description: str
    level: _Level


def _time_left(seconds: int) -> str:
    return f"{seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02} left" if seconds >= 0 else "EXPIRED"


class OperatorDisplay:
    def __init__(self, emulator: Emulator) -> None:
        self._project, self._values, self._wired = emulator.project, emulator.values, emulator.rig.io
        self.bypassed_at: dict[str, int] = {}
        self.output_alarms: dict[str, set[str]] = {tag: set() for tag in self._project.outputs}
        self.links: dict[str, bool | None] = dict.fromkeys(wires_by_link(emulator.project, emulator.rig))
        self.events: deque[Event] = deque(maxlen=100)
        emulator.subscribe(self._on_update)

    def _on_update(self, update: Update) -> None:
        self.events.extend(update.events)
        for event in update.events:
            if event.kind in ("link_up", "link_down"):
                self.links[event.tag] = event.kind == "link_up"
            elif event.kind == "bypassed":
                self.bypassed_at[event.tag] = event.time
            elif event.kind in _OUTPUT_ALARMS and event.tag in self.output_alarms:
                alarm, raised = _OUTPUT_ALARMS[event.kind]
                if raised:
                    self.output_alarms[event.tag].add(alarm)
                else:
                    self.output_alarms[event.tag].discard(alarm)

    def bypasses(self) -> dict[str, str]:
        """The time left on each bypass in force, soonest first."""
        now, left = time.perf_counter_ns(), {}
        for tag, since in sorted(self.bypassed_at.items(), key=lambda item: item[1]):
            if self._values[f"{tag}.bypassed"]:
                left[tag] = _time_left((since + self._project.bypass_limit - now) // SECOND)
        return left

    def sifs(self) -> list[Row]:
        values, rows = self._values, []
        for tag, sif in self._project.sifs.items():
            tripped = values[f"{tag}.tripped"]
            notes = [f"first out: {values[f'{tag}.first_out']}"] if tripped else []
            if values[f"{tag}.manual_trip"] != 0:
                notes.append("MANUAL TRIP")
            for cause in sif.causes:
                states = [
                    s for s in ("active", "inhibited", "pre_alarm", "deviation") if values[f"{cause}.{s}"]
                ]
                if states:
                    notes.append(f"{cause} {', '.join(states).replace('_', '-')}")
            level: _Level = "alarm" if tripped else "warning" if notes else "normal"
            rows.append(
                Row(tag, "TRIPPED" if tripped else "healthy", "; ".join(notes), sif.description, level)
            )
        return rows

    def inputs(self) -> list[Row]:
        values, bypasses, rows = self._values, self.bypasses(), []
        for tag, device in self._project.inputs.items():
            value, faulted = values[tag], values[f"{tag}.fault"]
            quality = "FAULT" if faulted else "good"
            notes = [quality if value is not None else "BAD QUALITY" if tag in self._wired else "NOT WIRED"]
            if tag in bypasses:
                notes.append(f"BYPASSED, {bypasses[tag]}")
            elif values[f"{tag}.bypass"]:
                notes.append("bypass NOT in force")
            level: _Level = "alarm" if faulted else "warning" if len(notes) > 1 else "normal"
            state = "?" if value is None else f"{value:.6g} {device.unit}"
            rows.append(Row(tag, state, "; ".join(notes), device.description, level))
        return rows

    def outputs(self) -> list[Row]:
        values, rows = self._values, []
        for tag, device in self._project.outputs.items():
            safe = values[tag] == device.safe_value
            notes = sorted(self.output_alarms[tag]) if tag in self._wired else ["NOT WIRED"]
            level: _Level = "alarm" if notes else "warning" if safe else "normal"
            notes += ["energised" if values[tag] else "de-energised", *self._feedback(tag)]
            rows.append(Row(tag, "SAFE" if safe else "normal", "; ".join(notes), device.description, level))
        return rows

    def _feedback(self, tag: str) -> list[str]:
        wired = {
            a: self._values[f"{tag}.{a}"]
            for a in ("safe", "normal", "position")
            if f"{tag}.{a}" in self._wired
        }
        if None in wired.values():
            return ["position UNKNOWN"]
        notes = [f"at {end} position" for end in ("safe", "normal") if wired.get(end)]
        if "position" in wired:
            return [*notes, f"{wired['position']:.0f} % to safe"]
        return notes or (["between positions"] if len(wired) == 2 else [])


class OperatorControls:
    def __init__(self, emulator: Emulator, who: str) -> None:
        self._emulator, self._who = emulator, who

    def reset(self, sif: str) -> None:
        self._emulator.press_reset(sif, self._who)

    def reset_all(self) -> None:
        for tag, sif in self._emulator.project.sifs.items():
            if sif.reset == "manual":
                self.reset(tag)

    def trip(self, sif: str, on: bool) -> None:
        self._emulator.command(f"{sif}.manual_trip", int(on), self._who)

    def bypass(self, sensor: str, on: bool) -> None:
        values, request = self._emulator.values, f"{sensor}.bypass"
        if on and values[request] and not values[f"{sensor}.bypassed"]:
            self._emulator.command(request, 0, self._who)  # only a change to 1 counts as a new request
        self._emulator.command(request, int(on), self._who)
