"""From sources to the typed tree: parses them, finds what each scan runs, and checks everything."""

from collections.abc import Sequence
from functools import partial

from lark import Token

from tripbench.errors import InputError
from tripbench.logic.st.datatypes import TIME
from tripbench.logic.st.frontend import rules
from tripbench.logic.st.frontend.declarations import declare_implied, declare_unit
from tripbench.logic.st.frontend.expressions import Scope
from tripbench.logic.st.frontend.parser import parse
from tripbench.logic.st.frontend.statements import Body
from tripbench.logic.st.frontend.symbols import Symbols
from tripbench.logic.st.frontend.tokens import CompileError, Listing, Source, Syntax, position, rule_of
from tripbench.logic.st.tree import ProgramTree

_TOO_DEEP = "this is too long or too deeply nested to compile: split it into smaller statements"


def build_tree(sources: Sequence[Source]) -> ProgramTree:
    """Check Structured Text. Raises `InputError`, which lists each error at its file:line:column."""
    listing = Listing(sources)
    symbols, units = Symbols(listing), parse(listing)
    for unit in units:
        declare_unit(symbols, unit)
    programs = [unit.children[1] for unit in units if unit.children[0].type == "PROGRAM"]
    if not programs:
        raise InputError(f"{sources[0].name if sources else 'The sources'}: there is no PROGRAM to run")
    calls, interval = [], None
    with listing.collecting():
        calls = _scan_calls(symbols, units, programs)
    with listing.collecting():
        interval = _interval(symbols, units)
    _check_all(symbols, calls)
    listing.raise_errors()
    for name in programs:
        if symbols.unit(name) not in symbols.called:
            listing.report(name, f"nothing runs PROGRAM {name}: call it, add it to a task or leave it out")
    listing.raise_errors()
    routines = tuple(symbols.routine(layout, calls[0]) for layout in symbols.bodies)
    entries = tuple(symbols.globals.members[call.children[0].upper()] for call in calls)
    return ProgramTree(routines[-1].place, symbols.globals, symbols.global_lists, routines, entries, interval)


def _configured(units: list[Syntax], rule: str) -> list[Syntax]:
    found = (each for unit in units if unit.data == "configuration" for each in unit.each(rule))
    return sorted(found, key=position)


def _scan_calls(symbols: Symbols, units: list[Syntax], programs: list[Token]) -> list[Syntax]:
    """Declare the program instances among the globals, and return the calls that make up a scan."""
    if extra := _configured(units, "configuration")[1:]:
        raise CompileError(extra[0], "a second CONFIGURATION is not supported")
    tasks = {task.children[1].upper() for task in _configured(units, "task")}
    calls, no_arguments = [], Syntax("arguments", [])
    unplaced = {name.upper(): name for name in programs}
    for _, _, name, _, task, of, arguments in (each.children for each in _configured(units, "instance")):
        if task and task.upper() not in tasks:
            raise CompileError(task, f"{task} is not a known task")
        if of.upper() not in map(str.upper, programs):
            raise CompileError(of, f"{of} is not a known PROGRAM")
        declare_implied(symbols, symbols.globals, name, of, "PROGRAM")
        unplaced.pop(of.upper(), None)
        calls.append(Syntax("call", [name, arguments or no_arguments]))
    for name in unplaced.values():  # vendors let one program call another by its name
        declare_implied(symbols, symbols.globals, name, name, "PROGRAM")
    if calls:
        return calls
    mains = [name for name in programs if name.upper() in ("MAIN", "PLC_PRG")]
    if not mains and len(programs) > 1:
        callees = {str(call.children[0]).upper() for unit in units for call in unit.each("call")}
        mains = [name for name in programs if name.upper() not in callees]
    return [Syntax("call", [(mains or programs)[0], no_arguments])]


def _interval(symbols: Symbols, units: list[Syntax]) -> int | None:
    tasks, interval = _configured(units, "task"), None
    if len(tasks) > 1:
        raise CompileError(tasks[1], "a second TASK is not supported: Tripbench runs one cyclic task")
    for setting in tasks[0].children[2].children if tasks else ():
        if rule_of(setting) != "input" or setting.children[1] is None:
            raise CompileError(setting, "expected INTERVAL := or PRIORITY :=, and a value")
        name, node = setting.children
        if name.upper() == "INTERVAL":
            interval = rules.known(Scope(symbols, symbols.globals).value_as(node, TIME))
            if interval is None or interval < 0:
                raise CompileError(node, "INTERVAL must be a constant time, and not negative")
        elif name.upper() != "PRIORITY":
            raise CompileError(name, f"{name} is not supported: Tripbench runs one cyclic task")
    return interval or None


def _check_all(symbols: Symbols, calls: list[Syntax]) -> None:
    """Check every unit and then the scan. A unit that nothing uses is checked too, and coverage counts it."""
    at: Token | int = 0
    try:
        for at, kind, _ in symbols.units.values():
            with symbols.listing.collecting():
                unit = symbols.unit(at)
                if kind != "TYPE":
                    symbols.routine(unit, at)
        at = 0
        symbols.resolve_variables(symbols.globals)
        if calls:
            scan = Body(Scope(symbols, symbols.globals))
            symbols.bodies[symbols.globals] = partial(scan.routine, calls[0], calls)
            with symbols.listing.collecting():
                symbols.routine(symbols.globals, calls[0])
    except (RecursionError, MemoryError):
        symbols.listing.report(at, _TOO_DEEP)
