"""A SIF's trip latch, and the outputs that it drives."""

from collections.abc import Mapping

from tripbench.logic.blocks import Block, Port, Scheduler
from tripbench.logic.voter import Voter
from tripbench.spec.project import Effect, Output, Sif
from tripbench.units import show_duration

POWER_UP = "power_up"
MANUAL_TRIP = "manual_trip"


class Coil(Block):
    """An output. It is in its safe state while any SIF holds it there."""

    __slots__ = ("_energise_to_trip", "holders")

    def __init__(self, tag: str, device: Output) -> None:
        super().__init__(tag)
        self._energise_to_trip = device.energise_to_trip
        self.holders: set[str] = set()

    def safe(self) -> bool:
        return bool(self.holders)

    def update(self, scan: Scheduler) -> None:
        safe = self.safe()
        energised = safe == self._energise_to_trip
        if scan.publish(self.tag, int(energised)) or scan.first:
            state = "Energised" if energised else "De-energised"
            if safe:
                scan.event(
                    self.tag, "safe", f"{state} to its safe state by {', '.join(sorted(self.holders))}"
                )
            else:
                scan.event(self.tag, "normal", f"{state} to its normal state")


class Latch(Block):
    faulted = bypassed = False  # as a cause's sensor

    __slots__ = (
        "_automatic",
        "_coils",
        "_manual",
        "_overrides",
        "_published",
        "_reset_was_low",
        "_waiting",
        "effects",
        "first_out",
        "manual_trip",
        "reset",
        "tripped",
        "voters",
    )

    def __init__(self, tag: str, sif: Sif, voters: list[Voter], coils: Mapping[str, Coil]) -> None:
        super().__init__(tag)
        self._automatic = sif.reset == "auto"
        self.voters = tuple(voters)
        self.reset = Port(self, 0)
        self.manual_trip = Port(self, 0)
        self.tripped = True
        self.first_out = POWER_UP
        self.effects = {voter.tag: sif.effects_of(voter.cause) for voter in voters}
        self.effects[MANUAL_TRIP] = list(sif.all_effects())
        self._coils = {effect.tag: coils[effect.tag] for effect in sif.all_effects()}
        self._waiting: dict[str, int] = {}  # demanded outputs, and when each goes safe
        self._overrides: dict[str, int] = {}  # ignored causes, and when each counts again
        self._published: tuple[bool, str] | None = None
        self._reset_was_low = False
        self._manual = False
        for coil in self._coils.values():
            coil.holders.add(tag)

    @property
    def in_alarm(self) -> bool:
        return self.tripped

    def manual(self) -> bool:
        return self.manual_trip.read() != 0

    def reset_pressed(self) -> bool:
        """Return True once for each rising edge of the reset. Recovery from bad quality is not an edge."""
        level = self.reset.read()
        edge = bool(level) and self._reset_was_low
        self._reset_was_low = level == 0
        return edge

    def reasons(self) -> list[str]:
        """Return the causes, and the manual trip, that demand a trip now. They are in first-out order."""
        active = [voter.tag for voter in self.voters if voter.active and voter.tag not in self._overrides]
        return [*active, MANUAL_TRIP] if self._manual else active

    def reset_blockers(self) -> list[str]:
        excused = [voter.tag for voter in self.voters if voter.cause.startup_override is not None]
        return [reason for reason in self.reasons() if reason not in excused]

    def update(self, scan: Scheduler) -> None:
        if scan.first:
            scan.event(self.tag, "trip", "Tripped at power-up")
        self._read_manual(scan)
        if self._overrides:
            self._end_overrides(scan)
        self._try_reset(scan)
        for reason in self.reasons():
            if not self.tripped:
                self.tripped, self.first_out = True, reason
                scan.event(self.tag, "trip", f"Tripped by {_name(reason)}")
            for effect in self.effects[reason]:
                self.demand(scan, effect)
        if self._waiting:
            self._hold_outputs(scan)
        self.due = None
        if self._waiting or self._overrides:
            self.due = min([*self._waiting.values(), *self._overrides.values()])
        if self._published != (self.tripped, self.first_out):
            self._published = self.tripped, self.first_out
            scan.publish(f"{self.tag}.first_out", self.first_out)
            if scan.publish(f"{self.tag}.tripped", int(self.tripped)):
                scan.wake(self.readers)

    def demand(self, scan: Scheduler, effect: Effect) -> None:
        if self.tag not in self._coils[effect.tag].holders:
            due = scan.now + effect.after
            self._waiting[effect.tag] = min(due, self._waiting.get(effect.tag, due))

    def clear(self, scan: Scheduler) -> None:
        self.tripped, self.first_out = False, ""
        scan.event(self.tag, "reset", "Reset automatically" if self._automatic else "Reset")
        self._waiting.clear()
        for coil in self._coils.values():
            coil.holders.discard(self.tag)
        scan.wake(self._coils.values())
        for voter in self.voters:
            if duration := voter.cause.startup_override:
                self._overrides[voter.tag] = scan.now + duration
                scan.event(voter.tag, "override", f"Ignored for {show_duration(duration)} after the reset")

    def _hold_outputs(self, scan: Scheduler) -> None:
        for tag in [tag for tag, due in self._waiting.items() if due <= scan.now]:
            del self._waiting[tag]
            self._coils[tag].holders.add(self.tag)
            scan.wake((self._coils[tag],))

    def _read_manual(self, scan: Scheduler) -> None:
        if self.manual() == self._manual:
            return
        self._manual = not self._manual
        if not self._manual:
            scan.event(self.tag, "manual_trip_cleared", "Manual trip released")
        elif self.manual_trip.read() is None:
            scan.event(self.tag, MANUAL_TRIP, "The manual trip has bad quality, which counts as pressed")
        else:
            scan.event(self.tag, MANUAL_TRIP, "Manual trip pressed")

    def _end_overrides(self, scan: Scheduler) -> None:
        for tag in [tag for tag, due in self._overrides.items() if due <= scan.now]:
            del self._overrides[tag]
            scan.event(tag, "override_cleared", "The start-up override has ended")

    def _try_reset(self, scan: Scheduler) -> None:
        if self._automatic:
            if self.tripped and not self.reasons():
                self.clear(scan)
        elif self.reset_pressed():
            if blockers := self.reset_blockers():
                scan.event(self.tag, "reset_refused", f"Reset refused by {', '.join(map(_name, blockers))}")
            elif self.tripped:
                self.clear(scan)
            else:
                scan.event(self.tag, "reset_ignored", "Reset pressed while not tripped")


def _name(reason: str) -> str:
    return "the manual trip" if reason == MANUAL_TRIP else reason
