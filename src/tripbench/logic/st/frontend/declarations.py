"""Enters types, POUs and variables in the symbol table. Each declaration is checked when it is first used."""

from dataclasses import replace
from functools import partial
from math import prod
from pathlib import PureWindowsPath
from typing import Any

from lark import Token

from tripbench.logic.st.datatypes import DINT, ELEMENTARY, InitialFrame, Layout, Member, Type
from tripbench.logic.st.frontend.expressions import Scope, constant_slots
from tripbench.logic.st.frontend.rules import coerce, known, literal
from tripbench.logic.st.frontend.statements import Body
from tripbench.logic.st.frontend.symbols import Symbols, Unit
from tripbench.logic.st.frontend.tokens import CompileError, Parsed, Syntax, rule_of

MAX_VALUES = 250_000
_TOO_LARGE = f"this needs too much memory: a program may hold {MAX_VALUES:,} values at most"


def declare_unit(symbols: Symbols, unit: Syntax) -> None:
    """Enter the globals, the types or the POU of one top-level unit."""
    for section in (unit.children[3] if unit.data == "pou" else unit).each("globals"):
        _declare_section(symbols, symbols.globals, section)
    if unit.data == "pou":
        word, name, *_ = unit.children
        _add_unit(symbols, Unit(name, word.type, partial(_resolve_pou, symbols, unit)))
    for declaration in unit.children[1].children if unit.data == "types" else ():
        for name in declaration.children[0].children:
            resolve = partial(_declared_type, Scope(symbols, symbols.globals), declaration, str(name))
            if _add_unit(symbols, Unit(name, "TYPE", resolve)):
                for enumerator in declaration.each("enumerator"):
                    symbols.enumerations.setdefault(enumerator.children[0].upper(), []).append(name)


def _add_unit(symbols: Symbols, unit: Unit) -> bool:
    if unit.name.upper() in ELEMENTARY or symbols.units.setdefault(unit.name.upper(), unit) is not unit:
        symbols.listing.report(unit.name, f"{unit.name} is declared twice")
        return False
    return True


def _declare_section(symbols: Symbols, layout: Layout, section: Syntax) -> None:
    word, qualifiers, declarations, _ = section.children
    constant = any(qualifier.upper() == "CONSTANT" for qualifier in qualifiers.children)
    source = symbols.listing.source_of(word)
    list_name = source.list_name or PureWindowsPath(source.name).stem
    for declaration in declarations.children:
        for name in declaration.children[0].children:
            with symbols.listing.collecting():
                _add_variable(Scope(symbols, layout), name, declaration, word.upper(), constant)
            if layout is symbols.globals:
                symbols.global_lists[name.upper()] = list_name


def declare_implied(symbols: Symbols, layout: Layout, name: Token, of: Any, section: str) -> None:
    """Enter a variable that no VAR section declares: a function's result, or an instance of a program."""
    declaration = Syntax("declaration", [Syntax("names", [name]), None, of, None])
    _add_variable(Scope(symbols, layout), name, declaration, section, False)


def _add_variable(scope: Scope, name: Token, declaration: Syntax, section: str, constant: bool) -> None:
    if name.upper() in (declared := scope.symbols.variables[scope.layout]):
        raise CompileError(name, f"{name} is declared twice")
    declared[name.upper()] = name, partial(_resolve_variable, scope, name, declaration, section, constant)


def _resolve_pou(symbols: Symbols, unit: Syntax) -> Layout:
    word, name, result, sections, body, _ = unit.children
    layout = Layout(str(name), word.type, f"pou{len(symbols.variables)}")
    symbols.variables[layout] = {}
    symbols.bodies[layout] = partial(Body(Scope(symbols, layout)).routine, unit, body.children)
    if result is not None:
        if word.type != "FUNCTION":
            raise CompileError(result, "only a FUNCTION has a result type")
        declare_implied(symbols, layout, name, result, "VAR")
    for section in sections.children:
        if section.data != "globals":
            _declare_section(symbols, layout, section)
    symbols.resolve_variables(layout)
    return layout


def _resolve_variable(scope: Scope, name: Token, declaration: Syntax, section: str, constant: bool) -> Member:
    symbols, layout, of = scope.symbols, scope.layout, _declared_type(scope, declaration)
    by_reference = section == "VAR_EXTERNAL" or (section == "VAR_IN_OUT" and layout.kind != "PROGRAM")
    if section == "VAR_EXTERNAL":
        if not (shared := symbols.member(symbols.globals, name)):
            raise CompileError(name, f"{name} is VAR_EXTERNAL, but no VAR_GLOBAL declares it")
        if not shared.type.same_as(of):
            raise CompileError(name, f"{name} is {of.name} here, but {shared.type.name} in VAR_GLOBAL")
    temporary = layout.kind == "FUNCTION" or section == "VAR_TEMP"
    if of.has_instances and not by_reference and (constant or temporary):
        needs = "memory that can change and lasts between scans"
        raise CompileError(name, f"{name} is an instance, so it needs {needs}")
    if of.layout and of.layout.kind == "PROGRAM" and section != "PROGRAM":
        raise CompileError(name, f"{of.name} is a PROGRAM: only a CONFIGURATION can make an instance of it")
    _check_size(layout.size + (1 if by_reference else of.size), name)
    member = layout.add(str(name), of, section, by_reference=by_reference)
    member.constant = constant
    if location := declaration.children[1]:
        member.address = _claim_address(scope, location.children[1], name)
    return member


def _claim_address(scope: Scope, token: Token, name: Token) -> str:
    address, owners = token.upper(), scope.symbols.addresses
    if not address.endswith("*"):
        if scope.layout.kind not in ("PROGRAM", "GLOBALS"):
            raise CompileError(token, f"a fixed address is not supported in a {scope.layout.kind}")
        if (key := address.replace("X", "")) in owners:
            raise CompileError(token, f"{owners[key]} is also at {address}: sharing is not supported")
        owners[key] = str(name)
    return address


def _check_size(size: int, at: Parsed) -> None:
    if size > MAX_VALUES:
        raise CompileError(at, _TOO_LARGE)


def _declared_type(scope: Scope, declaration: Syntax, name: str = "") -> Type:
    """Return the type in a declaration, with its initial value. `name` is for a type that has none yet."""
    spec, initial = declaration.children[2:]
    of = _build_type(scope, spec, name)
    scope.symbols.slots_declared += len(of.initial)
    if scope.symbols.slots_declared > 20 * MAX_VALUES:  # even unused declarations take memory to compile
        scope.symbols.listing.report(declaration, _TOO_LARGE)
        scope.symbols.listing.raise_errors()
    return of if initial is None else replace(of, initial=tuple(_initial(scope, initial, of, of.initial)))


def _build_type(scope: Scope, spec: Any, name: str = "") -> Type:
    if isinstance(spec, Token):
        return scope.symbols.type_named(spec)
    if spec.data == "enumeration":
        return _enumeration(scope, spec, name)
    if spec.data == "structure":
        return _structure(scope, spec, name)
    if spec.data == "subrange":
        base = scope.symbols.type_named(spec.children[0])
        low, high = _span(scope, spec.children[1])
        if not base.integer or low < base.span[0] or high > base.span[1]:
            raise CompileError(spec, f"{low}..{high} is not a subrange of {base.name}")
        return replace(base, limits=(low, high), initial=(low,))
    bounds = tuple(_span(scope, span) for span in spec.children[1:-2])
    element = _build_type(scope, spec.children[-1])
    count = prod(high - low + 1 for low, high in bounds)
    _check_size(count * element.size, spec)
    name = f"ARRAY[{','.join(f'{low}..{high}' for low, high in bounds)}] OF {element.name}"
    image, size, nested = element.initial * count, element.size * count, element.has_instances
    return Type(name, "array", 0, image, size, bounds=bounds, element=element, has_instances=nested)


def _span(scope: Scope, span: Syntax) -> tuple[int, int]:
    low, high = map(scope.integer_constant, span.children)
    if low > high:
        raise CompileError(span, f"the range {low}..{high} is empty")
    return low, high


def _enumeration(scope: Scope, spec: Syntax, name: str) -> Type:
    *enumerators, base = spec.children
    if base and not scope.symbols.type_named(base).integer:
        raise CompileError(base, f"an enumeration cannot be based on {base}")
    values: dict[str, tuple[str, int]] = {}
    number = -1
    for label, given in (enumerator.children for enumerator in enumerators):
        number = number + 1 if given is None else scope.integer_constant(given)
        if label.upper() in values:
            raise CompileError(label, f"{label} is declared twice")
        values[label.upper()] = (str(label), number)
    name = name or f"({', '.join(label for label, _ in values.values())})"
    numbered = bool(base) or any(enumerator.children[1] is not None for enumerator in enumerators)
    _, first = next(iter(values.values()))
    return Type(name, "enumeration", initial=(first,), values=values, numbered=numbered)


def _structure(scope: Scope, spec: Syntax, name: str) -> Type:
    layout = Layout(name or "STRUCT", "STRUCT")
    for declaration in spec.children[1].children:
        if declaration.children[1]:
            raise CompileError(declaration.children[1], "AT inside a structure is not supported")
        of = _declared_type(scope, declaration)
        for label in declaration.children[0].children:
            if label.upper() in layout.members:
                raise CompileError(label, f"{label} is declared twice")
            layout.add(str(label), of, "VAR")
            _check_size(layout.size, label)
    if not layout.members:
        raise CompileError(spec, "this structure has no members")
    nested = any(member.type.has_instances for member in layout.members.values())
    image = tuple(layout.image)
    return Type(layout.name, "structure", 0, image, layout.size, layout=layout, has_instances=nested)


def _initial(scope: Scope, node: Any, of: Type, default: tuple[Any, ...]) -> list[Any]:
    form = rule_of(node)
    if form == "elements" and of.element:
        slots = _elements(scope, node, of.element, len(default))
        return [*slots, *default[len(slots) :]]
    if form == "fields" and of.layout:
        if of.kind == "block":
            return [InitialFrame(tuple(_fields(scope, node, of.layout, default[0].image)))]
        return _fields(scope, node, of.layout, default)
    if form in ("elements", "fields"):
        raise CompileError(node, f"this initial value does not fit {of.name}")
    value = scope.value_as(node, of)
    slots = list(constant_slots(scope.reference(node))) if of.compound else [known(value)]
    if not slots or slots[0] is None:
        raise CompileError(node, "an initial value must be a constant")
    return slots


def _elements(scope: Scope, node: Syntax, element: Type, room: int) -> list[Any]:
    slots: list[Any] = []
    for child in node.children:
        count, item = 1, child
        if rule_of(child) == "repeated":
            number, item = child.children
            count = known(coerce(literal(number, scope.place(number)), DINT, child))
        one = list(element.initial) if item is None else _initial(scope, item, element, element.initial)
        if len(slots) + count * len(one) > room:
            raise CompileError(child, "there are more initial values than the array has elements")
        slots += one * count
    return slots


def _fields(scope: Scope, node: Syntax, layout: Layout, default: tuple[Any, ...]) -> list[Any]:
    slots = list(default)
    for name, given in (field.children for field in node.children):
        member = layout.members.get(name.upper())
        if not member:
            raise scope.symbols.unknown(name, f"member of {layout.name}", layout)
        if layout.hides(member):
            raise CompileError(name, f"{name} cannot be given an initial value here")
        if member.constant and member.section != "VAR_INPUT":
            raise CompileError(name, f"{name} is CONSTANT")
        part = slice(member.offset, member.offset + len(member.type.initial))
        slots[part] = _initial(scope, given, member.type, default[part])
    return slots
