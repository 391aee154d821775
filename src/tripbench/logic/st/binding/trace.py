"""Runs a program without a project. The columns of a trace set its variables."""

import struct
from collections.abc import Mapping, Sequence
from decimal import Decimal
from functools import partial

from tripbench.files.problems import quoted
from tripbench.files.tables import Table
from tripbench.logic.contract import Scan
from tripbench.logic.st.backend.instance import Plain
from tripbench.logic.st.binding.wires import is_output, variables_by_key
from tripbench.logic.st.datatypes import ELEMENTARY
from tripbench.logic.st.program import Program
from tripbench.logic.st.variables import Variable
from tripbench.spec.signals import Value
from tripbench.spec.trace import CellReader, read_boolean
from tripbench.units import SECOND
from tripbench.wording import first_few

_LARGEST_REAL = 3.4028235e38


def program_columns(program: Program) -> dict[str, CellReader]:
    """Return a cell reader for each variable that a trace may set, under each of the variable's names."""
    known = variables_by_key(program)
    keys = (key for variable in program.variables.values() for key in variable.spellings)
    return {key: partial(_read, known[key.upper()]) for key in keys if not known[key.upper()].constant}


def _read(variable: Variable, table: Table, cell: str) -> float:
    """Read a cell as a number. For an enumeration, that is the value's position in the list."""
    kind = variable.type
    if variable.values:
        names, choices = [name.upper() for name in variable.values], first_few(variable.values)
        if (name := cell.rpartition("#")[2].upper()) not in names:
            raise ValueError(f"{quoted(cell)} is no value of {kind}; choose from {choices}")
        return names.index(name)
    if kind == "BOOL":
        return read_boolean(table, cell)
    if kind in ("REAL", "LREAL"):
        real = table.number(cell[:-2].rstrip() if cell[-2:].casefold() == "ma" else cell)
        if kind == "REAL" and abs(real) > _LARGEST_REAL:
            raise ValueError(f"{quoted(cell)} is too large for a REAL")
        return real
    table.number(cell)  # refuses what is too large to scale
    number = Decimal(table.numeral(cell))
    if kind == "TIME":
        if abs(number) * SECOND >= 2**63:
            raise ValueError(f"{quoted(cell)} is too long for a {kind}; write it in seconds")
        return round(number * SECOND)
    low, high = ELEMENTARY[kind].span
    if not low <= number <= high or number != int(number):
        raise ValueError(f"{quoted(cell)} is no {kind}; write a whole number from {low} to {high}")
    return int(number)


def _show(variable: Variable, value: Plain) -> str:
    """Return the shortest text that reads back as the same value."""
    if isinstance(value, str):
        return value
    if variable.type == "TIME":
        return f"{Decimal(value) / SECOND:f}"
    if variable.type not in ("REAL", "LREAL"):
        return str(int(value))
    if variable.type == "REAL" and abs(value) < _LARGEST_REAL / 2:
        shorter = (float(f"{value:.{digits}g}") for digits in range(1, 10))
        value = next((v for v in shorter if struct.unpack("f", struct.pack("f", v))[0] == value), value)
    return repr(value + 0.0).removesuffix(".0")


class TracedProgram:
    """A `Logic` whose signals are variables. Its results are text, under the keys of `watched`."""

    def __init__(self, program: Program, columns: Sequence[str], watched: Sequence[Variable]) -> None:
        self._instance = instance = program.start()
        known = variables_by_key(program)
        self._columns = {column: known[column.upper()] for column in columns}
        self._held: dict[str, Plain] = {}
        self._watched = [(variable, instance.getter(variable.name)) for variable in watched]
        self.now = 0

    def next_due(self) -> int | None:
        return self._instance.next_due()

    def scan(self, now: int, changes: Mapping[str, Value]) -> Scan:
        self.now = now
        for column, value in changes.items():
            variable = self._columns[column]
            self._held[variable.name] = variable.values[int(value or 0)] if variable.values else value or 0
        self._instance.write(self._held)  # the trace's values replace any that the program wrote
        self._instance.scan(now)
        return Scan({variable.name: _show(variable, read()) for variable, read in self._watched}, [])

    def stopped(self) -> list[str]:
        """Return the watched values after a fault: outputs are off, and the rest are unknown."""
        return ["0" if is_output(v) and not v.values else "bad" for v, _ in self._watched]
