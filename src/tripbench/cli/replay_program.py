"""`tripbench replay` for a Structured Text program."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from tripbench.cli.output import note
from tripbench.errors import InputError, LogicFault
from tripbench.files.problems import Problems, quoted
from tripbench.logic import replay
from tripbench.logic.st.binding.trace import TracedProgram, program_columns
from tripbench.logic.st.binding.wires import is_input, is_output, variables_by_key
from tripbench.logic.st.program import Program, compile_program
from tripbench.logic.st.sources import read_sources
from tripbench.logic.st.variables import Variable
from tripbench.spec.trace import read_trace
from tripbench.units import MILLISECOND, show_duration
from tripbench.wording import first_few

_SCAN_WITHOUT_A_TASK = 10 * MILLISECOND


class ProgramReplay:
    def __init__(
        self, paths: Sequence[Path], trace_path: Path, watch: str | None, period: int | None
    ) -> None:
        program = compile_program(read_sources(paths))
        self.period = period or program.interval or _SCAN_WITHOUT_A_TASK
        if program.interval and program.interval != self.period:
            note(f"--scan replaces the task's interval of {show_duration(program.interval)}")
        watched = _watched(program, watch)
        self.names = [variable.name for variable in watched]
        self.trace = read_trace(trace_path, program_columns(program))
        known = variables_by_key(program)
        given = [known[column.upper()].name for column in self.trace.signals]
        if len(given) != len(set(given)):
            twice = next(name for name in given if given.count(name) > 1)
            raise InputError(f"{trace_path}: {twice} has two columns, under different names; remove one")
        if missing := [v.name for v in program.variables.values() if is_input(v) and v.name not in given]:
            note(
                f"{trace_path}: these inputs have no column, and keep their initial values: "
                f"{first_few(missing)}"
            )
        self._logic = TracedProgram(program, self.trace.signals, watched)

    def rows(self) -> Iterator[tuple[int, Sequence[replay.Shown]]]:
        try:
            yield from replay.watch(self._logic, self.trace.steps, self.period, dict.fromkeys(self.names))
        except LogicFault:
            yield self._logic.now, self._logic.stopped()
            raise


def _watched(program: Program, text: str | None) -> list[Variable]:
    if text is None:
        if outputs := [variable for variable in program.variables.values() if is_output(variable)]:
            return outputs
        raise InputError(f"{program.name} has no VAR_OUTPUT or %Q variable; name what to show with --watch.")
    known, problems = variables_by_key(program), Problems("--watch")
    watched = {}
    for name in _split(text):
        if variable := known.get(name.upper()):
            watched[variable.name] = variable
        else:
            remedy = problems.suggest(name, list(program.variables))
            problems.add((), f"{quoted(name)} is not a variable of {program.name}; {remedy}")
    problems.raise_if_any()
    return list(watched.values())


def _split(text: str) -> list[str]:
    """At commas, but not those in `table[1,2]`."""
    names: list[str] = []
    for part in text.replace(" ", "").split(","):
        if names and names[-1].count("[") > names[-1].count("]"):
            names[-1] += f",{part}"
        else:
            names.append(part)
    return names
