"""Holds the program while it is being written, and names its variables."""

import re
from collections.abc import Mapping

from tripbench.errors import InputError
from tripbench.logic.export.model import Declaration, Pou, call, comment
from tripbench.logic.st.binding.names import variable_name, variable_names
from tripbench.spec.project import Project
from tripbench.spec.signals import each_signal

_TYPES = (
    "BOOL|BYTE|[DL]?WORD|U?[SDL]?INT|L?REAL|L?TIME|L?DATE|L?TOD|L?DT|L?TIME_OF_DAY|L?DATE_AND_TIME|W?STRING"
    "|W?CHAR|BCD"
)
_SECTIONS = (
    "ACTION|CASE|CLASS|CONFIGURATION|FOR|FUNCTION|FUNCTION_BLOCK|IF|INTERFACE|METHOD|NAMESPACE|PROGRAM|PROPERTY"
    "|REPEAT|RESOURCE|STEP|STRUCT|TRANSITION|TYPE|UNION|VAR|WHILE"
)
_WORDS = (
    "ABS|ABSTRACT|ACOS|ADD|ADR|AND|AND_THEN|ANY|ARRAY|ASIN|AT|ATAN2?|BIT|BY|CONCAT|CONSTANT|CONTINUE|COS|CTD|CTU"
    "|CTUD|DELETE|DIV|DO|ELSE|ELSIF|EN|ENO|EQ|EXIT|EXP|EXPT|EXTENDS|FALSE|FINAL|FIND|FROM|F_EDGE|F_TRIG|GE|GT"
    "|IMPLEMENTS|INITIAL_STEP|INSERT|INTERNAL|INTERVAL|LE|LEFT|LEN|LIMIT|LN|LOG|LT|MAX|MID|MIN|MOD|MOVE|MUL|MUX|NE"
    "|NON_RETAIN|NOT|NULL|OF|ON|OR|OR_ELSE|OVERLAP|OVERRIDE|PERSISTENT|POINTER|PRIORITY|PRIVATE|PROTECTED|PUBLIC"
    "|READ_ONLY|READ_WRITE|REF|REFERENCE|REF_TO|REPLACE|RETAIN|RETURN|RIGHT|ROL|ROR|RS|R_EDGE|R_TRIG|SEL|SHL|SHR"
    "|SIN|SINGLE|SIZEOF|SQRT|SR|SUB|SUPER|TAN|TASK|THEN|THIS|TO|TOF|TON|TP|TRUE|TRUNC|UNTIL|USING|WITH|XOR"
    "|VAR_(ACCESS|CONFIG|EXTERNAL|GLOBAL|INPUT|INST|IN_OUT|OUTPUT|STAT|TEMP)"
)
_LIBRARY = (
    r"TB_(ANALOG|BYPASS|CONFIGURATION|DEVIATION_\d+|DIGITAL|EFFECT|INSTANCE|LATCH|OVERRIDE|REASON|RESET|RESOURCE"
    r"|SETPOINT|TASK|TRIP_LOGIC|VOTER_\d+)"
)
_RESERVED = re.compile(
    f"((({_TYPES})_)?TO_)?({_TYPES})|(END_)?({_SECTIONS})|{_WORDS}|{_LIBRARY}", re.IGNORECASE
)

NOT_TRIPPED = "none"
FIXED_REASONS = (NOT_TRIPPED, "power_up", "manual_trip")


class _Names:
    """Gives each signal its variable name. Raises `InputError` if that name is reserved."""

    def __init__(self, project: Project) -> None:
        signals = list(each_signal(project))
        flags = [f"{signal.name}.bad" for signal in signals if signal.direction == "in"]
        self._mapped = variable_names([*(signal.name for signal in signals), *flags, *project.causes])
        for tag, name in self._mapped.items():
            if _RESERVED.fullmatch(name) or name.lower() in FIXED_REASONS:
                raise InputError(
                    f"{tag} would be named {name}, which is reserved in the program; rename the tag"
                )
        self._taken = {name.upper() for name in self._mapped.values()}

    def __getitem__(self, signal: str) -> str:
        return self._mapped[signal]

    def bad(self, signal: str) -> str:
        """The flag that is TRUE while an in signal has bad quality."""
        return self._mapped[f"{signal}.bad"]

    def fresh(self, wanted: str) -> str:
        name = stem = variable_name(wanted)
        number = 1
        while name.upper() in self._taken or _RESERVED.fullmatch(name):
            number += 1
            name = f"{stem}_{number}"
        self._taken.add(name.upper())
        return name


class Draft:
    def __init__(self, project: Project) -> None:
        self.project = project
        self.names = _Names(project)
        self.program = Pou(
            "PROGRAM", "TB_TRIP_LOGIC", "Each scan: channels, bypasses, causes and SIFs, outputs."
        )
        self.blocks: dict[str, Pou] = {}
        # For each digital input, cause and SIF: what is TRUE while it votes to trip.
        self.alarms: dict[str, str] = {}
        # For each output: the conditions that hold it safe.
        self.holders: dict[str, list[str]] = {tag: [] for tag in project.outputs}

    def write(self, *lines: str) -> None:
        self.program.body += lines

    def heading(self, title: str, description: str = "") -> None:
        if self.program.body:
            self.write("")
        self.write(comment(f"{title}: {description}" if description else title))

    def input(self, signal: str, kind: str = "BOOL", note: str = "") -> tuple[str, str]:
        """Declare an input signal. Return its variable and its bad-quality flag."""
        name, bad = self.names[signal], self.names.bad(signal)
        self.program.inputs += [Declaration(name, kind, note=note), Declaration(bad, "BOOL")]
        return name, bad

    def output(self, signal: str, value: str, note: str = "") -> str:
        """Declare a boolean out signal, and assign it."""
        self.program.outputs.append(Declaration(self.names[signal], "BOOL", note=note))
        self.write(f"{self.names[signal]} := {value};")
        return self.names[signal]

    def variable(self, wanted: str, value: str) -> str:
        name = self._declare(wanted, "BOOL")
        self.write(f"{name} := {value};")
        return name

    def instance(self, wanted: str, block: Pou) -> str:
        self.blocks[block.name] = block
        return self._declare(wanted, block.name)

    def use(self, wanted: str, block: Pou, arguments: Mapping[str, str | bool]) -> str:
        """Declare an instance of a block, and call it."""
        name = self.instance(wanted, block)
        self.call(name, arguments)
        return name

    def call(self, instance: str, arguments: Mapping[str, str | bool]) -> None:
        self.write(*call(instance, arguments))

    def _declare(self, wanted: str, kind: str) -> str:
        name = self.names.fresh(wanted)
        self.program.memory.append(Declaration(name, kind))
        return name
