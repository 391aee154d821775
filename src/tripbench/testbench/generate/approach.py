"""Finds the value at which a sensor acts, in few steps and always from the safe side."""

from collections.abc import Awaitable, Callable

from tripbench.spec.project import Threshold
from tripbench.testbench.bench.outcomes import NotTestable
from tripbench.testbench.bench.session import Session
from tripbench.testbench.bench.stimuli import FINEST_STEP
from tripbench.testbench.bench.wording import amount
from tripbench.testbench.oracle.sensors import rounding

Question = Callable[[], Awaitable[bool]]

_STAIRS = (-0.5, -0.1, 0.1, 0.5)  # shares of the tolerance; a solver set exactly needs three


def inside_deadband(bench: Session, cause: str, threshold: Threshold) -> float | None:
    """Return a value short of the setpoint at which an alarm must hold, if the rig can give one."""
    sensor, sign = threshold.tag, threshold.direction
    inside = bench.stimuli.past(sensor, sign * bench.oracle.voters[cause].trips[sensor].holds, sign)
    return inside if sign * inside < sign * threshold.setpoint else None


class Approach:
    """The steps by which one sensor crosses one level."""

    def __init__(self, bench: Session, threshold: Threshold, level: float) -> None:
        self.bench = bench
        self.sensor = sensor = threshold.tag
        self.level = level
        self.device = threshold.device
        self.tolerance = threshold.tolerance
        self._sign = sign = threshold.direction
        edge = bench.stimuli.tolerance(threshold) + rounding(self.device)
        self.short = bench.stimuli.past(sensor, level - sign * edge, -sign)
        """The nearest value that must not act."""
        self.beyond = bench.stimuli.past(sensor, level + sign * edge, sign)
        """The nearest value that must."""
        if sign * (level - self.beyond) > rounding(self.device) or sign * (level - self.short) <= edge:
            low, high = bench.stimuli.reach(sensor)
            raise NotTestable(
                f"{sensor} cannot cross {amount(level, self.device.unit)} and its tolerance: "
                f"its valid signal runs from {low:g} to {high:g}"
            )
        self.last_idle: float | None = self.short
        """The furthest value at which it has not acted."""
        self.first_acting: float | None = None
        """The first value at which it has acted."""
        # A coarse source can step over the edge of the tolerance, and a sensor may act in between. The steps
        # of a register, or of a simulated rack, hide nothing: they are all that the solver can ever read.
        outside_source = bench.stimuli.control(sensor).enters != "register" and not bench.profile.injects
        gap = sign * (level - self.short) - self.tolerance
        self._coarse = outside_source and gap > FINEST_STEP * self.device.span + 2 * rounding(self.device)

    @property
    def within_tolerance(self) -> bool:
        """Whether the steps so far show that it acts within the tolerance."""
        return self.first_acting is not None and not (self._coarse and self.last_idle == self.short)

    @property
    def bracket(self) -> tuple[float | None, float | None]:
        ends = [None if end is None else float(f"{end:.9g}") for end in (self.last_idle, self.first_acting)]
        return ends[self._sign < 0], ends[self._sign > 0]

    def describe(self) -> str:
        unit = self.device.unit
        if self.first_acting is None:
            return f"{self.sensor} had not acted by {amount(self.last_idle or 0, unit)}"
        if self.last_idle is None:
            return f"{self.sensor} had acted by {amount(self.first_acting, unit)}"
        low, high = sorted((self.last_idle, self.first_acting))
        return f"{self.sensor} acts between {low:.5g} and {high:.5g} {unit}".rstrip()

    async def step_through(self, acted: Question, window: int) -> None:
        """Cross the tolerance, in which either answer is right, up to its last value."""
        stimuli, sign = self.bench.stimuli, self._sign
        shares = (-1, *_STAIRS) if self._coarse else _STAIRS
        stairs = [stimuli.rounded(self.sensor, self.level + sign * s * self.tolerance, sign) for s in shares]
        last = stimuli.rounded(self.sensor, self.level + sign * self.tolerance, -sign)
        last = min(last, self.beyond, key=lambda value: sign * value)
        for value in [*(stair for stair in stairs if sign * stair < sign * last), last]:
            if (
                self.last_idle is not None
                and sign * value > sign * self.last_idle
                and await self._try(value, acted, window)
            ):
                return

    async def _try(self, value: float, acted: Question, window: int) -> bool:
        await self.bench.set(self.sensor, value)
        await self.bench.pause(window, hold=True)
        if result := await acted():
            self.first_acting = value
        else:
            self.last_idle = value
        return result

    async def locate(self, acted: Question, window: int) -> None:
        """After a failure, narrow down where the sensor acts. Nothing is judged on the way."""
        bench = self.bench
        bench.judge.enabled = False
        if await acted() and self.last_idle == self.short:
            self.last_idle, self.first_acting = None, self.short
            if bench.guard is None and not bench.stimuli.control(self.sensor).manual:
                await self._from_rest(acted, window)
            return
        self.last_idle, self.first_acting = self.beyond, None
        low, high = bench.stimuli.reach(self.sensor)
        step = max(self.tolerance, self.device.span / 200)
        while low < self.last_idle < high:
            value = bench.stimuli.rounded(self.sensor, self.last_idle + self._sign * step, self._sign)
            if await self._try(min(max(value, low), high), acted, window):
                return
            step *= 2

    async def _from_rest(self, acted: Question, window: int) -> None:
        """Find an early trip point: reset, and approach again in steps that shrink towards the setpoint."""
        bench, resting = self.bench, self.bench.stimuli.resting[self.sensor]
        reset = f"{bench.sif}.reset"
        presses = [(reset, 1.0), (reset, 0.0)] if reset in bench.profile.controls else []
        for signal, value in [(self.sensor, resting), *presses]:
            await bench.set(signal, value)
            await bench.pause(bench.latency, hold=True)
        if await acted():
            return
        self.last_idle = resting
        while abs(self.short - self.last_idle) > max(self.tolerance, self.device.span / 200):
            value = bench.stimuli.control(self.sensor).deliver(
                self.last_idle + (self.short - self.last_idle) * 0.4
            )
            if value == self.last_idle or await self._try(value, acted, window):
                return
