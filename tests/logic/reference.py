"""The trip logic written out plainly: every rule on every scan, sharing no code with the solver."""

NEAR = 1e-7  # of span; traces hold values that are at a level or well away from it


def degraded_vote(m, states, on_fault, on_bypass):
    """`states` holds (in alarm, faulted, bypassed) for each sensor."""
    ballots, removed_for_fault = [], False
    for in_alarm, faulted, bypassed in states:
        if bypassed and on_bypass == "healthy":
            ballots.append(False)
        elif bypassed:
            m -= 1 if on_bypass == "reduce" else 0
        elif faulted and on_fault == "exclude":
            removed_for_fault = True
        else:
            ballots.append(True if faulted and on_fault == "trip" else in_alarm)
    if not ballots:
        return removed_for_fault
    return sum(ballots) >= min(max(m, 1), len(ballots))


class Reference:
    def __init__(self, project):
        self.project = project
        self.inputs = {}
        self.previous = {f"{tag}.bypass": 0 for tag in project.inputs}
        self.out = {f"{tag}.{name}": 0 for tag in project.inputs for name in ("fault", "bypassed")}
        self.since = {}
        self.alarms = {}
        self.granted = {}
        self.cleared_at = {}
        self.first_out = dict.fromkeys(project.sifs, "power_up")
        self.demanded = {
            tag: {effect.tag: -effect.after for effect in sif.all_effects()}
            for tag, sif in project.sifs.items()
        }

    def scan(self, now, changes):
        """Every out signal."""
        self.now = now
        self.inputs.update(changes)
        self.done = {}
        for tag, device in self.project.inputs.items():
            self.fault(tag, device)
        self.bypasses()
        for tag in self.project.sifs:
            self.state_of(tag)
        safe = {
            effect.tag
            for tag, sif in self.project.sifs.items()
            for effect in sif.all_effects()
            if effect.tag in self.demanded[tag] and now >= self.demanded[tag][effect.tag] + effect.after
        }
        for tag, device in self.project.outputs.items():
            self.out[tag] = tag in safe if device.energise_to_trip else tag not in safe
        return dict(self.out)

    def held(self, key, condition, duration):
        if not condition:
            self.since.pop(key, None)
            return False
        return self.now >= self.since.setdefault(key, self.now) + duration

    def rose(self, name):
        before, self.previous[name] = self.previous.get(name), self.inputs.get(name, 0)
        return before == 0 and self.previous[name] == 1

    def fault(self, tag, device):
        value, outside = self.inputs.get(tag), False
        if value is not None and device.analog:
            low, high = device.range
            current = 4 + 16 * (high - value if device.reverse else value - low) / (high - low)
            outside = not device.fault_below + NEAR < current < device.fault_above - NEAR
        timed_out = self.held(tag, outside, device.fault_delay)
        self.out[f"{tag}.fault"] = value is None or timed_out or (outside and self.out[f"{tag}.fault"])

    def bypasses(self):
        for tag in self.project.inputs:
            if self.inputs.get(f"{tag}.bypass") != 1:
                self.granted.pop(tag, None)
            self.show_bypass(tag)
        for tag in self.project.inputs:
            causes = [cause for cause in self.project.causes.values() if tag in cause.sensors]
            if self.rose(f"{tag}.bypass") and all(
                sum(self.out.get(f"{sensor}.bypassed", 0) for sensor in cause.sensors) < cause.max_bypassed
                for cause in causes
            ):
                self.granted[tag] = self.now
                self.show_bypass(tag)

    def show_bypass(self, tag):
        expired = tag in self.granted and self.now >= self.granted[tag] + self.project.bypass_limit
        removed = expired and self.project.on_bypass_limit == "remove"
        self.out[f"{tag}.bypass_expired"] = expired
        self.out[f"{tag}.bypassed"] = tag in self.granted and not removed

    def state_of(self, tag):
        if tag not in self.done:
            self.done[tag] = self.sif(tag) if tag in self.project.sifs else self.cause(tag)
        return self.done[tag]

    def sensor(self, tag, cause_tag, level):
        if tag not in self.project.inputs:
            return self.state_of(tag), False, False
        device, cause, value = self.project.inputs[tag], self.project.causes[cause_tag], self.inputs.get(tag)
        key, faulted = (tag, cause_tag, level), self.out[f"{tag}.fault"]
        if value is not None and (not faulted or cause.on_fault == "use_value"):
            if device.analog:
                past = value - level if cause.above is not None else level - value
                if past >= -NEAR * device.span:
                    self.alarms[key] = True
                elif past < -cause.deadband - NEAR * device.span:
                    self.alarms[key] = False
            else:
                self.alarms[key] = value == device.trip_when
        return self.alarms.get(key, False), faulted, self.out[f"{tag}.bypassed"]

    def cause(self, tag):
        cause = self.project.causes[tag]
        enabled = cause.enabled_when is None or self.inputs.get(cause.enabled_when) in (1, None)

        def vote(states):
            return degraded_vote(cause.votes_needed, states, cause.on_fault, cause.on_bypass)

        states = [
            self.sensor(sensor, tag, cause.below if cause.above is None else cause.above)
            for sensor in cause.sensors
        ]
        self.out[f"{tag}.active"] = self.held(tag, enabled and vote(states), cause.delay)
        self.out[f"{tag}.inhibited"] = not vote([(True, False, bypassed) for _, _, bypassed in states])
        self.out[f"{tag}.pre_alarm"] = self.out[f"{tag}.deviation"] = False
        if cause.pre_alarm is not None:
            early = [self.sensor(sensor, tag, cause.pre_alarm) for sensor in cause.sensors]
            self.out[f"{tag}.pre_alarm"] = enabled and vote(early)
        if cause.deviation is not None:
            usable = [
                self.inputs[s] for s, state in zip(cause.sensors, states, strict=True) if not any(state[1:])
            ]
            limit = cause.deviation + NEAR * self.project.inputs[cause.sensors[0]].span
            self.out[f"{tag}.deviation"] = any(a - b > limit for a in usable for b in usable)
        return self.out[f"{tag}.active"]

    def reasons(self, tag):
        reasons = {}
        for name, cause in self.project.sifs[tag].causes.items():
            ignored = tag in self.cleared_at and self.now < self.cleared_at[tag] + (
                cause.startup_override or 0
            )
            if self.state_of(name) and not ignored:
                reasons[name] = cause
        if self.inputs.get(f"{tag}.manual_trip", 0) != 0:
            reasons["manual_trip"] = None
        return reasons

    def sif(self, tag):
        sif = self.project.sifs[tag]
        wanted = self.rose(f"{tag}.reset") or sif.reset == "auto"
        blocked = any(cause is None or cause.startup_override is None for cause in self.reasons(tag).values())
        if self.first_out[tag] and wanted and not blocked:
            self.first_out[tag], self.demanded[tag], self.cleared_at[tag] = "", {}, self.now
        for name, cause in self.reasons(tag).items():
            self.first_out[tag] = self.first_out[tag] or name
            for effect in sif.all_effects():
                if cause is None or cause.effects is None or effect.tag in cause.effects:
                    self.demanded[tag].setdefault(effect.tag, self.now)
        self.out[f"{tag}.first_out"] = self.first_out[tag]
        self.out[f"{tag}.tripped"] = bool(self.first_out[tag])
        return self.out[f"{tag}.tripped"]
