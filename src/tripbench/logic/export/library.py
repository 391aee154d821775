"""The function blocks of an exported program. None relies on a TON with a PT of zero: PLCs differ there."""

from tripbench.logic.export.model import Declaration, Pou


def _declared(text: str) -> list[Declaration]:
    """`a b: BOOL; c: BOOL = TRUE` declares three variables."""
    found = []
    for group in filter(None, text.split(";")):
        names, _, rest = group.partition(":")
        kind, _, initial = rest.partition("=")
        found += [Declaration(name, kind.strip(), initial.strip()) for name in names.split()]
    return found


def _block(name: str, note: str, inputs: str, outputs: str, memory: str, body: str) -> Pou:
    lines = body.strip().splitlines()
    return Pou("FUNCTION_BLOCK", name, note, _declared(inputs), _declared(outputs), _declared(memory), lines)


ANALOG = _block(
    "TB_ANALOG",
    "An analog channel: faulted at once on bad quality, or after fault_delay out of range. In mA.",
    "current: REAL; bad: BOOL; fault_below fault_above: REAL; fault_delay: TIME",
    "fault: BOOL",
    "out_of_range: BOOL; on_delay: TON",
    """
out_of_range := NOT (current > fault_below AND current < fault_above);
on_delay(IN := out_of_range AND NOT bad, PT := fault_delay);
fault := bad OR (out_of_range AND (fault OR on_delay.Q OR fault_delay = T#0ms));
""",
)

DIGITAL = _block(
    "TB_DIGITAL",
    "A digital channel. Bad quality is a fault, and freezes the alarm.",
    "contact bad trip_when: BOOL",
    "fault alarm: BOOL",
    "",
    """
fault := bad;
IF NOT bad THEN
  alarm := contact = trip_when;
END_IF;
""",
)

SETPOINT = _block(
    "TB_SETPOINT",
    "In alarm from when the current reaches trip_at until it is back past hold_to. In mA.",
    "current: REAL; frozen rising: BOOL; trip_at hold_to: REAL",
    "alarm: BOOL",
    "",
    """
IF NOT frozen THEN
  IF rising THEN
    alarm := current >= trip_at OR (alarm AND current >= hold_to);
  ELSE
    alarm := current <= trip_at OR (alarm AND current <= hold_to);
  END_IF;
END_IF;
""",
)

BYPASS = _block(
    "TB_BYPASS",
    "A maintenance bypass. Call it each scan with grant FALSE, "
    "and again with grant TRUE to accept a request.",
    "request bad grant remove_at_limit: BOOL; time_limit: TIME",
    "asking bypassed expired: BOOL",
    "granted: BOOL; was_low: BOOL = TRUE; on_delay: TON",
    """
IF grant THEN
  granted := TRUE;
ELSE
  asking := request AND was_low AND NOT bad;
  granted := granted AND request AND NOT bad;
  was_low := NOT (request OR bad);
END_IF;
on_delay(IN := granted, PT := time_limit);
expired := on_delay.Q;
bypassed := granted AND NOT (expired AND remove_at_limit);
""",
)

RESET = _block(
    "TB_RESET",
    "Accepts a press, from a good 0, while the SIF is tripped and nothing blocks it.",
    "button bad tripped blocked: BOOL",
    "accepted: BOOL",
    "was_low: BOOL",
    """
accepted := button AND was_low AND tripped AND NOT (bad OR blocked);
was_low := NOT (button OR bad);
""",
)

OVERRIDE = _block(
    "TB_OVERRIDE",
    "A start-up override. It runs for duration, which must not be zero, from each start.",
    "start: BOOL; duration: TIME",
    "running: BOOL",
    "on_delay: TON",
    """
IF start THEN
  running := TRUE;
  on_delay(IN := FALSE);
END_IF;
on_delay(IN := running, PT := duration);
running := running AND NOT on_delay.Q;
""",
)

LATCH = _block(
    "TB_LATCH",
    "A SIF's latch. It is tripped at power-up, and a demand wins over clear.",
    "demand clear: BOOL",
    "tripped: BOOL = TRUE; just_tripped: BOOL",
    "",
    """
just_tripped := demand AND (clear OR NOT tripped);
tripped := demand OR (tripped AND NOT clear);
""",
)

EFFECT = _block(
    "TB_EFFECT",
    "An effect acts at power-up, and from delay after its first demand. Only clear ends that.",
    "demand clear: BOOL; delay: TIME",
    "acting: BOOL = TRUE",
    "demanded: BOOL; on_delay: TON",
    """
IF clear THEN
  demanded := FALSE;
  acting := FALSE;
  on_delay(IN := FALSE);
END_IF;
demanded := demanded OR demand;
on_delay(IN := demanded, PT := delay);
acting := acting OR (demanded AND (on_delay.Q OR delay = T#0ms));
""",
)

_TALLY = """
IF bypassed{0} THEN bypasses := bypasses + 1;
ELSIF fault{0} AND fault_excludes THEN lost := lost + 1;
ELSIF alarm{0} OR (fault{0} AND fault_trips) THEN votes := votes + 1;
END_IF;"""

_COMPARE = """
IF usable{0} THEN
  IF reading{0} < lowest OR NOT seen THEN lowest := reading{0}; END_IF;
  IF reading{0} > highest OR NOT seen THEN highest := reading{0}; END_IF;
  seen := TRUE;
END_IF;"""


def voter(count: int) -> Pou:
    sensors = range(1, count + 1)
    return _block(
        f"TB_VOTER_{count}",
        f"Votes m out of {count}, degraded by faults and bypasses. Active once the vote has held for delay.",
        " ".join(f"alarm{n} fault{n} bypassed{n}" for n in sensors)
        + ": BOOL; m: INT; delay: TIME;"
        + "disabled fault_trips fault_excludes bypass_reduces bypass_healthy: BOOL",
        "active inhibited: BOOL",
        "votes lost bypasses remaining needed: INT; voted: BOOL; on_delay: TON",
        f"""
votes := 0;
lost := 0;
bypasses := 0;{"".join(map(_TALLY.format, sensors))}
remaining := {count} - lost;
IF NOT bypass_healthy THEN remaining := remaining - bypasses; END_IF;
needed := m;
IF bypass_reduces THEN needed := needed - bypasses; END_IF;
IF remaining = 0 THEN
  voted := lost > 0;
ELSE
  voted := votes > 0 AND (votes >= needed OR votes = remaining);
END_IF;
voted := voted AND NOT disabled;
on_delay(IN := voted, PT := delay);
active := voted AND (on_delay.Q OR delay = T#0ms);
inhibited := bypasses = {count} OR (bypass_healthy AND {count} - bypasses < m);
""",
    )


def deviation(count: int) -> Pou:
    sensors = range(1, count + 1)
    return _block(
        f"TB_DEVIATION_{count}",
        "In alarm while two usable readings are further apart than allowed.",
        "".join(f"reading{n}: REAL; usable{n}: BOOL;" for n in sensors) + "allowed: REAL",
        "alarm: BOOL",
        "lowest highest: REAL; seen: BOOL",
        f"""
seen := FALSE;{"".join(map(_COMPARE.format, sensors))}
alarm := seen AND highest - lowest > allowed;
""",
    )
