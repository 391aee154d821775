"""The expected state of one input: its value, its fault and its bypass."""

import math
from collections.abc import Mapping
from typing import Protocol

from tripbench.spec.project import Input, Project, Threshold
from tripbench.spec.signals import Value
from tripbench.testbench.oracle.timing import MAYBE, NO, YES, Clock, Timer

_FAULT_LEVEL_TOLERANCE = 0.02  # mA
_LAGS_TO_SETTLE_FULLY = 17


def rounding(device: Input) -> float:
    """Return a margin that is larger than any error of single-precision scaling."""
    return 2e-6 * max(device.span, abs(device.range[0]), abs(device.range[1]))


class Stimulation(Protocol):
    """What the oracle must know of the values that the bench can give."""

    @property
    def resting(self) -> Mapping[str, float]: ...

    def reach(self, tag: str) -> tuple[float, float]: ...

    def tolerance(self, threshold: Threshold) -> float: ...


class Comparator:
    """One analog sensor against one level. Values are multiplied by `direction`, so that higher is worse."""

    __slots__ = ("clears", "direction", "enters", "holds", "may_enter", "state")

    def __init__(self, threshold: Threshold, level: float, stimuli: Stimulation) -> None:
        device, deadband = threshold.device, threshold.deadband
        self.direction = threshold.direction
        level *= self.direction
        slack = stimuli.tolerance(threshold) + rounding(device)
        furthest = max(self.direction * end for end in stimuli.reach(threshold.tag))
        self.may_enter = level - slack
        self.enters = level + slack
        if level - rounding(device) <= furthest < self.enters:
            self.enters = furthest - rounding(device)  # the end of the scale must trip
        self.holds = min(self.enters, level - deadband + slack)
        self.clears = level - deadband - slack
        self.state: int = MAYBE

    def compare(self, low: float, high: float) -> int:
        """The alarm state once the value is somewhere from `low` to `high`."""
        least, most = (low, high) if self.direction > 0 else (-high, -low)
        if least >= (self.holds if self.state == YES else self.enters):
            return YES
        return NO if most < (self.may_enter if self.state == NO else self.clears) else MAYBE

    def distance(self, value: float) -> float:
        """How far `value` is from changing the answer."""
        levels = (self.may_enter, self.enters, self.holds, self.clears)
        return min(abs(self.direction * value - level) for level in levels)


class InputModel:
    def __init__(self, project: Project, tag: str, rank: int, clock: Clock, value: float) -> None:
        self.tag = tag
        self.rank = rank
        self.device = project.inputs[tag]
        self.low = self.high = self._process = value
        self.bad = False
        self.faulted: int = NO
        self.bypass_requested = False
        self.granted: int = NO
        self.bypassed: int = NO
        self.granted_by = clock.now  # until then, the solver may not have seen the request
        self.expired: int = NO
        self.comparators: list[Comparator] = []
        self._clock = clock
        self._analog = self.device.analog
        self._fault_levels = sorted(
            map(self.device.from_current, (self.device.fault_below, self.device.fault_above))
        )
        self._fault_margin = _FAULT_LEVEL_TOLERANCE / 16 * self.device.span
        self._signals = f"{tag}.fault", f"{tag}.bypassed", f"{tag}.bypass_expired"
        self._removes_bypass = project.on_bypass_limit == "remove"
        self._fault_timer = Timer(clock, rank, self.device.fault_delay, project.scan)
        self._bypass_timer = Timer(clock, rank, project.bypass_limit, project.scan)
        self._lag_timer = Timer(clock, rank, 0, project.scan)
        self._moving: tuple[float, float] | None = None  # where the transmitter may be, until it settles
        self._forced = False
        self._filter_timer = Timer(clock, rank, 0, project.scan)
        self._filtered_to: tuple[float, float] | None = None  # where it will be once a filter has settled
        self.quality_unsure = False
        """Whether the solver may not yet have seen the last change between good and bad quality."""

    def drive_through_filter(self, value: Value, settling: int) -> int:
        """Take a stimulus that the solver may read as anything from the old value to the new, for a while."""
        low, high, was_bad = self.low, self.high, self.bad or self.quality_unsure
        self.drive(value, lagged=False)
        self._filtered_to, self.quality_unsure = (self.low, self.high), was_bad != self.bad
        self.low, self.high = min(low, self.low), max(high, self.high)
        self._filter_timer.end_at(self._clock.latest + settling)
        return settling

    def drive(self, value: Value, *, lagged: bool) -> int:
        """Take a stimulus, and return how long the transmitter needs to follow it."""
        self.bad, self.quality_unsure, self._filtered_to = value is None, False, None
        self._forced = not lagged
        if value is None:
            return 0
        self.low = self.high = value
        if not lagged or not self.device.lag:
            return 0
        low, high = self._moving or (self._process, self._process)
        self._process = value
        self._moving = self.low, self.high = min(low, value), max(high, value)
        settling = self._settling_time(value, self.high - self.low)
        self._lag_timer.end_at(self._clock.latest + settling)
        return settling

    def _settling_time(self, target: float, step: float) -> int:
        near_enough = min([self.device.span / 2000, *(c.distance(target) / 4 for c in self.comparators)])
        if near_enough < rounding(self.device):
            return _LAGS_TO_SETTLE_FULLY * self.device.lag
        return round(self.device.lag * math.log(max(step / near_enough, 1)))

    def evaluate(self) -> dict[str, int]:
        if self._moving and self._lag_timer.done() == YES:
            self._moving = None
            if not self._forced:
                self.low = self.high = self._process
        if self._filtered_to and self._filter_timer.done() == YES:
            (self.low, self.high), self._filtered_to, self.quality_unsure = self._filtered_to, None, False
        out_of_range = self._out_of_range() if self._analog and not self.bad else NO
        bad = MAYBE if self.quality_unsure else YES if self.bad else NO
        self.faulted = max(self._fault_timer.follow(out_of_range), bad)
        self.expired = self._bypass_timer.follow(self.granted)
        self.bypassed = min(self.granted, YES - self.expired) if self._removes_bypass else self.granted
        fault, bypassed, expired = self._signals
        return {fault: self.faulted, bypassed: self.bypassed, expired: self.expired}

    def reads(self, value: float) -> int:
        """Return how surely a digital input has this value, or last had it before its quality went bad."""
        return NO if not self.low <= value <= self.high else YES if self.low == self.high else MAYBE

    def _out_of_range(self) -> int:
        (lowest, highest), margin = self._fault_levels, self._fault_margin
        if self.high < lowest - margin or self.low > highest + margin:
            return YES
        return NO if lowest + margin < self.low and self.high < highest - margin else MAYBE
