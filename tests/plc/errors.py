"""The PLC's programming errors: the tests that must catch each, and what the first failure must say."""

from typing import NamedTuple


class Error(NamedTuple):
    sif: str | None
    kind: str
    says: tuple[str, ...]  # regular expressions
    never: str | None = None  # one that would send the reader to the wrong place


def pressure(kind, *says, never=None):
    return Error("SIF-1", kind, says, never)


def level(kind, *says):
    return Error("SIF-2", kind, says)


def either(kind, *says):
    return Error(None, kind, says)


def steps(*words):
    """Matches a message whose closing list of steps has all of these."""
    return "(?:steps|repeat it|steps were): " + "".join(f"(?=.*{each})" for each in words)


# These need a second condition, time or one value, so the simple kinds miss them. Slowest first.
HIDDEN_ERRORS = {
    "level-fault-delays-pressure": pressure(
        "combination", "XV-1", "too late|must go safe", steps(r"LT-2. to 21\.5 mA", "PT-1. to 86")
    ),
    "level-trip-blocks-manual-trip": pressure(
        "combination", "XV-1 must go safe", steps("LT-2. to 14", "manual_trip to pressed")
    ),
    "bypass-lapses": pressure(
        "duration", "must stay normal", steps("PT-1A.bypass to requested", "wait", "PT-1A to 86")
    ),
    "bypasses-granted-in-one-scan": pressure(
        "combination", "XV-1 must go safe", steps("bypass to requested(,| and) PT-1..bypass to requested")
    ),
    "held-reset-acts": level("duration", "must stay safe", steps("reset to pressed", "wait")),
    "latch-lost": level(
        "duration", "must stay safe", r"went normal.* (19|20)\b", steps("LT-2A to 60", "wait")
    ),
    "bypass-masks-every-fault": pressure(
        "combination", "XV-1", "must (go|stay) safe", steps("bypass to requested", r"to 3\.1 mA")
    ),
    "stop-lengthens-level-delay": level(
        "combination", "XV-2", "too late|must go safe", steps("manual_trip to pressed", "LT-2. to 14")
    ),
    "pressure-fault-blocks-level": level(
        "combination", "XV-2 must go safe", steps(r"PT-1. to 3\.1 mA", "LT-2. to 14")
    ),
    "pump-stop-is-a-pulse": level("duration", "P-3 must stay safe", r"went normal.* 2[01]\b", steps("wait")),
    "two-faults-cancel": level(
        "combination", "must (go|stay) safe", steps(r"LT-2A to 21\.5 mA", r"LT-2B to 21\.5 mA")
    ),
    "empty-vessel-cut-off": level("sweep", "must (go|stay) safe", steps("LT-2A to 0 %")),
}

ERRORS = {
    **HIDDEN_ERRORS,
    "manual-trip-debounced": pressure(
        "duration", "XV-1", "too late|must go safe", steps("manual_trip to pressed")
    ),
    "setpoint-high": pressure("trip-point", "setpoint", "PT-1A acts between 8[12]"),
    "setpoint-low": pressure("trip-point", "setpoint", "PT-1A acts between 7[78]"),
    "setpoint-typo-on-one-channel": pressure("trip-point", "setpoint", "PT-1C", never="range of PT-1B\\.$"),
    "level-setpoint-low": level("trip-point", "setpoint", "LT-2A acts between 1[789]"),
    "span": pressure("trip-point", "range", "PT-1B", never="range of PT-1A\\.$"),
    "dead-zero": level("trip-point", "range of LT-2A"),
    "no-deadband": pressure("trip-point", "PAHH-1", "deadband", "must stay safe"),
    "wide-deadband": pressure("trip-point", "PAHH-1", "deadband", "must go normal"),
    "unwanted-deadband": level("trip-point", "LALL-2", "no deadband", "must go normal"),
    "word-order": level("voting", "XV-2", "scaling|word order"),
    "direction": level("voting", "direction of LALL-2", "reversed"),
    "direction-of-one-channel": pressure("voting", "PAHH-1", "2oo3", "must stay normal"),
    "vote-1oo3": pressure("voting", "PAHH-1", "2oo3", "must stay normal"),
    "vote-3oo3": pressure("voting", "PAHH-1", "2oo3", "must go safe"),
    "vote-2oo2": level("voting", "LALL-2", "1oo2", "must go safe"),
    "missing-pair": pressure("voting", "PT-1A and PT-1C", "must go safe"),
    "sensor-used-twice": pressure("voting", "PT-1C", "must go safe"),
    "level-sensor-used-twice": level("voting", "trips on LT-2B", "must go safe"),
    "sensors-crossed-between-sifs": pressure("voting", "PT-1C", "must go safe"),
    "sensor-also-trips-other-sif": pressure("voting", "PT-1C", "XV-2 is not an effect of SIF-1"),
    "no-under-range": pressure("loss-of-signal", "PT-1B with under-range", "must go safe"),
    "no-over-range": level("loss-of-signal", "LT-2A with over-range", "must go safe"),
    "under-range-at-2-ma": pressure("loss-of-signal", "under-range", "3\\.5\\d mA", "must go safe"),
    "over-range-at-22-ma": level("loss-of-signal", "over-range", "21\\.0\\d mA", "must go safe"),
    "saturation-is-a-fault": pressure("loss-of-signal", "PT-1A saturated", "no fault", "must stay normal"),
    "unsigned-underflow": pressure("loss-of-signal", "PT-1A saturated", "3\\.\\d+ mA", "must stay normal"),
    "overflow-at-full-scale": pressure("loss-of-signal", "PT-1A saturated", "20\\.\\d+ mA", "must go safe"),
    "fault-does-not-vote": pressure("loss-of-signal", "PT-1A", "fault, and votes to trip", "must go safe"),
    "level-fault-does-not-vote": level("loss-of-signal", "LT-2A", "fault, and votes to trip", "must go safe"),
    "one-fault-trips": pressure("loss-of-signal", "PT-1A", "fault", "2oo3", "must stay normal"),
    "fault-trip-not-latched": level("loss-of-signal,latch-reset", "LT-2A", "XV-2", "must stay safe"),
    "bypass-not-wired": pressure("bypass", "PT-1B.bypass"),
    "bypasses-crossed": pressure("bypass", "PT-1[BC].bypass"),
    "bypass-never-ends": pressure("bypass", "PT-1A", "bypass ends", "must go safe"),
    "second-bypass-granted": pressure("bypass", "bypass of PT-1. is refused", "must go safe"),
    "refused-bypass-queued": pressure("bypass", "stays refused", "must go safe"),
    "bypass-leaves-fault-vote": pressure("bypass", "PT-1A", "masks its failure", "must stay normal"),
    "bypass-inhibits-cause": pressure("bypass", "PAHH-1", "bypass requested", "must go safe"),
    "bypass-reduces-vote": pressure("bypass", "PAHH-1", "bypass requested", "must stay normal"),
    "bypass-clears-latch": pressure("bypass", "bypass of PT-1A does not clear the trip of SIF-1"),
    "bypass-masks-other-sif": either("bypass,isolation", "PT-1A.bypass", "XV-2", "must go safe"),
    "reset-ends-bypass": pressure("bypass", "bypass requested", "reset"),
    "no-latch": pressure("latch-reset", "SIF-1 stays latched", "XV-1 must stay safe"),
    "no-level-latch": level("latch-reset", "SIF-2 stays latched", "XV-2 must stay safe"),
    "output-not-latched": pressure("latch-reset", "SIF-1 stays latched", "P-3 must stay safe"),
    "reset-on-level": pressure("latch-reset", "reset that is held", "must stay safe"),
    "reset-on-falling-edge": pressure("latch-reset", "SIF-1.reset pressed", "must go normal"),
    "reset-remembered": pressure("latch-reset", "reset of SIF-1 while PAHH-1 is active", "must stay safe"),
    "reset-beats-trip": pressure("latch-reset", "while PAHH-1 is active", "reset pressed", "must stay safe"),
    "reset-not-wired": level("latch-reset", "SIF-2.reset", "XV-2"),
    "manual-trip-missing": pressure("manual-trip", "SIF-1.manual_trip pressed", "must go safe"),
    "manual-trip-inverted": pressure("manual-trip", "SIF-1.manual_trip looks inverted"),
    "manual-trip-not-latched": pressure("manual-trip", "manual trip of SIF-1", "must stay safe"),
    "manual-trip-trips-both": pressure("manual-trip", "manual_trip", "XV-2 is not an effect of SIF-1"),
    "manual-trip-slow": pressure("manual-trip", "SIF-1.manual_trip", "too late"),
    "bypass-blocks-manual-trip": pressure("manual-trip", "manual trip", "PT-1A bypassed", "must go safe"),
    "timer-missing": level("delay", "LALL-2", "shorter than the 500 ms delay"),
    "timer-short": level("delay", "LALL-2", "shorter than the 500 ms delay"),
    "timer-long": level("delay", "timer of LALL-2 looks too long"),
    "timer-accumulates": level("delay", "LALL-2", "restarts its timer"),
    "timer-on-wrong-cause": pressure("response-time", "PAHH-1", "XV-1: response time", "300 ms allowed"),
    "output-missing": level("isolation", "XV-2 must go safe", "P-3 did follow"),
    "output-extra": pressure("isolation", "XV-2 is not an effect of SIF-1"),
    "outputs-swapped": pressure("isolation", "XV-2 is not an effect of SIF-1", "crossed"),
    "output-inverted": level("isolation", "polarity and wiring of XV-2"),
    "shared-output-follows-one-sif": level("isolation", "LALL-2", "P-3 must go safe", "XV-2 did follow"),
    "shared-output-needs-both": pressure("isolation", "PAHH-1", "P-3 must go safe", "XV-1 did follow"),
    "slow-scan": pressure("response-time", "not in time|too late"),
    "slow-channel": pressure("response-time", "PT-1C", "not in time|too late"),
    "slow-output": pressure("response-time", "P-3: response time", "300 ms allowed", never="XV-1: response"),
}
