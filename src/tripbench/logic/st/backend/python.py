"""Generates a Python function for each routine of the typed tree.

In the code, `s` is the routine's frame, `g` the globals, `t` the instance being called, and `c` the selector
of a CASE. With coverage, `b` is the routine's first byte in `Conditions`. No name or text from the user's
program appears in the code.
"""

import math
import re
from array import array
from collections.abc import Iterator
from types import CodeType
from typing import Any, NamedTuple, assert_never, cast

from tripbench.errors import InputError
from tripbench.logic.st import tree
from tripbench.logic.st.backend.conditions import Conditions, Decision, is_logic
from tripbench.logic.st.datatypes import Layout, Member, Type
from tripbench.logic.st.operations import OPERATIONS, Fault, divisor, finite, quotient
from tripbench.logic.st.standard_blocks import DONE, IN, PHASE, ROUTINES, TIMERS

_MOST_CHARACTERS = 100_000  # of Python for one expression
_MOST_CONSTANTS = 240  # in one function; leaves room for those that are not plain numbers
_MOST_ELIFS = 20  # Python nests each `elif`, and runs out of stack on a long chain
_TOO_DEEP = "is too long or too deeply nested to compile: split it into smaller statements"
# An operator that is in neither table becomes a call of its function in `OPERATIONS`.
_SIGNS = {sign: sign for sign in ("+", "-", "*", "/", "<", ">", "<=", ">=")} | {"=": "==", "<>": "!="}
_SIGNS |= {"AND": " and ", "OR": " or ", "XOR": "^", "bit_AND": "&", "bit_OR": "|"}
_CAN_FAULT = ("/", "DIV", "nearest", "truncate", "index", "from_bcd")
_TEMPLATES = {
    "cast": "{0}",
    "negate": "(-{0})",
    "NOT": "(not {0})",
    "bit_NOT": "(~{0})",
    "DIV": "quotient({0},{1})",
    "nearest": "round(finite({0},{at}))",
    "truncate": "int(finite({0},{at}))",
    "index": "index({0},{1},{2},{at})",
    "from_bcd": "from_bcd({0},{at})",
    "subrange": "limit({1},{0},{2})",
    "between": "({1}<={0}<={2})",
    "if": "({1} if {0} else {2})",
    "bit": "({0}&{1}!=0)",
    "with_bit": "({2}*{1}|{0}&~{2})",
}


class Point(NamedTuple):
    """A statement or a branch that coverage counts."""

    file: str
    line: int
    kind: str  # `statement` or `branch`; an IF or CASE with no ELSE still has that branch
    pou: str
    text: str


def namespace() -> dict[str, Any]:
    """Return everything that generated code can call. It sees no other Python built-in."""
    cell = array("f", [0.0])  # one for each namespace, so that threads do not share it

    def single(value: float) -> float:  # faster than the one in OPERATIONS
        cell[0] = value
        return cell[0]

    def endless(at: int) -> None:
        raise Fault(at, f"endless loop: the scan did not finish within {tree.MAX_STEPS:,} steps")

    named = {each.__name__: each for each in (round, int, single, endless, divisor, finite, quotient)}
    return {"__builtins__": {}, "inf": math.inf, "nan": math.nan, **OPERATIONS, **ROUTINES, **named}


class PythonCode:
    """The compiled Python for a tree. Raises `InputError` if something is too large for Python."""

    def __init__(self, program: tree.ProgramTree, conditions: Conditions | None) -> None:
        self.conditions = conditions  # None if coverage is not recorded
        self._decisions = conditions.decisions if conditions else {}
        self._kept = 0  # the terms whose values are kept in variables
        self.routines: list[CodeType] = []
        self.points: list[Point] = []  # the code sets `hits[n]` when it reaches point n
        self.fault_places: list[tree.Place] = []  # by `Fault.at`
        self.elapsed_read: set[Member] = set()  # the declarations of the timers whose ET the program reads
        self._endings: list[list[str]] = []  # for each open loop, the lines that end one pass
        for routine in program.routines:
            self._layout = routine.layout
            self._covered = conditions is not None and routine.layout is not program.globals
            try:
                self.routines.append(compile("\n".join(self._routine(routine)), "<structured text>", "exec"))
            except (RecursionError, SyntaxError, MemoryError):
                raise InputError(f"{routine.place}: something in {self._layout.name} {_TOO_DEEP}") from None

    def _routine(self, routine: tree.Routine) -> list[str]:
        layout, name, base = routine.layout, routine.layout.routine, ["b"] if self.conditions else []
        if layout.kind == "FUNCTION":
            signature = ",".join([*(f"p{each.offset}" for each in layout.parameters), *base])
            given = (each for each in layout.parameters if each.section != "VAR_OUTPUT")
            start = [f"s=image_{name}[:]"]
            start += (f"if p{each.offset} is not None:{_variable(each)}=p{each.offset}" for each in given)
        else:
            temporary = (each for each in layout.members.values() if each.section == "VAR_TEMP")
            signature, start = "s", [f"{_variable(v)}={_variable(v, f'image_{name}')}" for v in temporary]
            start += [f"b=s[{len(layout.image)}]"] if base else []
        parts = _in_parts([self._block((statement,)) for statement in routine.body])
        helpers, body = [], parts[0]
        if len(parts) > 1:
            body = [f"{name}_{number}({','.join(['s', *base])})" for number in range(len(parts))]
            for call, part in zip(body, parts, strict=True):
                helpers += _under(f"def {call}:", ["global steps", *part])
        lines = ["global steps", *start, *body, *_return(layout)]
        return helpers + _under(f"def {name}({signature}):", lines)

    def _point(self, place: tree.Place, kind: str, note: str = "") -> list[str]:
        if not self._covered:
            return []
        self.points.append(Point(place.file, place.line, kind, self._layout.name, place.text() + note))
        return [f"hits[{len(self.points) - 1}]=1"]

    def _fault_number(self, place: tree.Place) -> int:
        self.fault_places.append(place)
        return len(self.fault_places) - 1

    def _block(self, body: tuple[tree.Statement, ...]) -> list[str]:
        return [line for s in body for line in self._point(s.place, "statement") + self._statement(s)]

    def _branch(self, branch: tree.Branch) -> tuple[str, list[str]]:
        condition = self._expression(branch.condition) if branch.condition else "True"
        return condition, self._point(branch.place, "branch") + self._block(branch.body)

    def _statement(self, node: tree.Statement) -> list[str]:
        match node:
            case tree.Assignment():
                code = self._expression(node.value)
                if node.target and node.target.type.kind == "bool" and any(sign in code for sign in "<>="):
                    code = f"True if {code} else False"  # CPython compares numbers faster when a jump follows
                return [f"{self._expression(node.target)}={code}" if node.target else code]
            case tree.BlockCall():
                return self._block_call(node)
            case tree.Choice():
                return self._choice(node)
            case tree.Loop():
                return self._loop(node)
            case tree.Jump():
                if node.word == "RETURN":
                    return _return(self._layout)
                return ["break"] if node.word == "EXIT" else [*self._endings[-1], "continue"]
        assert_never(node)

    def _block_call(self, call: tree.BlockCall) -> list[str]:
        self._called, name = call.instance, cast(Layout, call.instance.type.layout).routine
        run = f"{name}(t,now)" if name in TIMERS else f"{name}(t)"
        if name == "TON":  # most are idle or done in most scans, when the call would change nothing
            run = f"if (t[{PHASE}]!={DONE} if t[{IN}] else t[{PHASE}]):{run}"
        return [
            f"t={self._expression(call.instance)}",
            *(f"{_variable(each.parameter, 't')}={self._argument(each)}" for each in call.arguments),
            run,
            *(f"t[{each.parameter.offset}]=None" for each in call.arguments if each.parameter.by_reference),
            *(line for output in call.outputs for line in self._statement(output)),
        ]

    def _choice(self, choice: tree.Choice) -> list[str]:
        lines = [f"c={self._expression(choice.selector)}"] if choice.selector else []
        arms = [*map(self._branch, choice.branches)]
        if choice.branches[-1].condition:
            arms.append(("True", self._point(choice.place, "branch", " (no branch taken)")))
        if len(arms) - 1 > _MOST_ELIFS:
            cases = [line for condition, body in arms for line in _under(f"case _ if {condition}:", body)]
            return lines + _under("match 0:", cases)
        for number, (condition, body) in enumerate(arms[:-1]):
            lines += _under(f"{'elif' if number else 'if'} {condition}:", body)
        return lines + (_under("else:", arms[-1][1]) if arms[-1][1] else [])

    def _loop(self, loop: tree.Loop) -> list[str]:
        self._endings.append(self._statement(loop.advance) if loop.advance else [])
        if loop.until:
            self._endings[-1] += [f"if {self._expression(loop.until)}:break", f"steps-={loop.until_steps}"]
        condition, body = self._branch(loop.branch)
        guard = [f"steps-={loop.steps}", f"if steps<0:endless({self._fault_number(loop.place)})"]
        start = self._statement(loop.start) if loop.start else []
        return start + _under(f"while {condition}:", guard + body + self._endings.pop())

    def _expression(self, node: tree.Expression) -> str:
        """Return code that is safe to use as an operand."""
        return self._decision(self._decisions[node]) if node in self._decisions else self._plain(node)

    def _decision(self, decision: Decision) -> str:
        """Return code that also shows `note` the terms' values, until each has decided both ways."""
        codes, values, cleared, byte = [], [], "", f"b+{decision.offset}"
        for term in decision.terms:
            code = value = self._plain(term)
            if any(map(self._must_run_as_written, tree.walk(term))):
                self._kept += 1
                value = f"x{self._kept}"
                code, cleared = f"({value}:={code})", f"{cleared}({value}:=None),"
            codes.append(code)
            values.append(value)
        result, shown = self._logic(decision.root, iter(codes)), f"({','.join(values)},)"
        if cleared:
            return f"note({byte},({cleared}) and {result},{shown})"
        return f"((k:=known[{byte}]) and (v:={shown}) not in k and note({byte},0,v) or {result})"

    def _must_run_as_written(self, node: tree.Node) -> bool:
        """Whether to evaluate this when the program would not, or twice, could have an effect."""
        if not isinstance(node, tree.Operation):
            return isinstance(node, tree.FunctionCall)
        return node.operator in _CAN_FAULT or (is_logic(node) and node in self._decisions)

    def _logic(self, node: tree.Expression, terms: Iterator[str]) -> str:
        if not is_logic(node):
            return next(terms)
        return self._operation(node, [self._logic(each, terms) for each in node.operands])

    def _plain(self, node: tree.Expression) -> str:
        match node:
            case tree.Reference():
                return _slots(*self._address(node), node.type)
            case tree.Operation():
                code = self._operation(node, [*map(self._expression, node.operands), *map(str, node.numbers)])
                if len(code) > _MOST_CHARACTERS:
                    advice = "split it into smaller statements"
                    raise InputError(f"{node.place}: this expression is too long: {advice}")
                return code
            case tree.Constant():
                return f"({node.value!r})"
            case tree.Subject():
                return "t" if node.type.kind == "block" else "c"
            case tree.FunctionCall():
                given = {each.parameter: self._argument(each) for each in node.arguments}
                codes = [given.get(parameter, "None") for parameter in node.function.parameters]
                codes += [f"b+{self.conditions.calls[node]}"] if self.conditions else []
                return f"{node.function.routine}({','.join(codes)})"
        assert_never(node)

    def _operation(self, node: tree.Operation, codes: list[str]) -> str:
        name, last = node.operator, node.operands[-1]
        if name in ("/", "DIV") and not (node.numbers or (isinstance(last, tree.Constant) and last.value)):
            codes[1] = f"divisor({codes[1]},{self._fault_number(node.place)})"
        if name in _SIGNS:
            return f"({_SIGNS[name].join(codes)})"
        if template := _TEMPLATES.get(name):
            return template.format(*codes, at="{at}" in template and self._fault_number(node.place))
        if name == "wrap":
            low, high = node.numbers
            return f"(({codes[0]}+{-low}&{high - low})-{-low})" if low else f"({codes[0]}&{high})"
        if name == "select":
            return f"({','.join(codes[:-1])})[{codes[-1]}]"
        if name == "single" and isinstance(last, tree.Operation) and last.operator in _SIGNS:
            return f"single{codes[0]}"  # Python allows only 200 nested brackets
        return f"{name}({','.join(codes)})"

    def _argument(self, argument: tree.Argument) -> str:
        if argument.parameter.by_reference or argument.parameter.section == "VAR_OUTPUT":
            return "({},{})".format(*self._address(cast(tree.Reference, argument.value)))
        return self._expression(argument.value)

    def _address(self, node: tree.Reference) -> tuple[str, str]:
        """Return the code for a reference's frame, and for its first slot in that frame."""
        variable, owner = node.path[0], node.instance
        is_global = variable.section in ("VAR_GLOBAL", "PROGRAM")
        frame = self._expression(owner) if owner else "g" if is_global else "s"
        if owner and variable.name == "ET" and owner.type.name in TIMERS:
            self.elapsed_read.add((self._called if isinstance(owner, tree.Subject) else owner).path[-1])
        indexes = "+".join(["", *map(self._expression, node.indexes)])
        if variable.by_reference:
            return f"{frame}[{variable.offset}][0]", f"{node.offset}+{frame}[{variable.offset}][1]{indexes}"
        return frame, f"{variable.offset + node.offset}{indexes}"


def _slots(frame: str, start: int | str, of: Type) -> str:
    if of.kind in ("array", "structure"):
        return f"{frame}[(o:={start}):o+{len(of.initial)}]"
    return f"{frame}[{start}]"


def _variable(member: Member, frame: str = "s") -> str:
    return f"{frame}[{member.offset}]" if member.by_reference else _slots(frame, member.offset, member.type)


def _return(layout: Layout) -> list[str]:
    if layout.kind != "FUNCTION":
        return ["return"]
    outputs = ((f"p{each.offset}", each) for each in layout.parameters if each.section == "VAR_OUTPUT")
    lines = [f"if {p}:{_slots(f'{p}[0]', f'{p}[1]', each.type)}={_variable(each)}" for p, each in outputs]
    result = layout.members.get(layout.name.upper())
    return [*lines, f"return {_variable(result) if result else ''}"]


def _under(heading: str, lines: list[str]) -> list[str]:
    return [heading, *(f" {line}" for line in lines or ["pass"])]


def _in_parts(statements: list[list[str]]) -> list[list[str]]:
    """Group a long routine's statements into several functions, unless it can return early.

    CPython needs twice the instructions to read a slot once a function has more than 256 constants.
    """
    if any("return" in line for lines in statements for line in lines):
        return [[line for lines in statements for line in lines]]
    parts: list[list[str]] = [[]]
    constants: set[str] = set()
    for lines in statements:
        own = set(re.findall(r"[\d.]+", " ".join(lines)))
        if parts[-1] and len(constants) + len(own - constants) > _MOST_CONSTANTS:
            parts.append([])
            constants = set()
        parts[-1] += lines
        constants |= own
    return parts
