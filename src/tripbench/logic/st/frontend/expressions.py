"""Resolves the names in an expression, and builds its typed tree."""

from dataclasses import replace
from math import prod
from typing import Any

from lark import Token

from tripbench.logic.st import tree
from tripbench.logic.st.datatypes import BOOL, DINT, Layout, Member, Type
from tripbench.logic.st.frontend import rules
from tripbench.logic.st.frontend.standard_functions import Function, standard_function
from tripbench.logic.st.frontend.symbols import Symbols
from tripbench.logic.st.frontend.tokens import CompileError, Parsed, Syntax, first_token, rule_of
from tripbench.logic.st.standard_blocks import VENDOR_INPUTS
from tripbench.logic.st.tree import Constant, Expression, Reference

_NO_RESULT = Type("a call with no result", "structure", layout=Layout("", "STRUCT"))
_SPELLINGS = {"&": "AND", "AND_THEN": "AND", "OR_ELSE": "OR"}
_NAMED = ("input", "output", "inverted")  # the rules for `IN := x`, `Q => x` and `NOT Q => x`
Arguments = dict[str, tuple[str, Parsed]]  # by parameter: one of those three, and what is given


def constant_slots(reference: Reference) -> tuple[Any, ...]:
    """Return the values in a CONSTANT or in a fixed part of one. For any other variable, return none."""
    variable = reference.path[0]
    fixed = variable.constant and variable.section in ("VAR", "VAR_GLOBAL")
    if not fixed or reference.instance or reference.indexes:
        return ()
    return variable.type.initial[reference.offset : reference.offset + len(reference.type.initial)]


class Scope:
    """The names that one POU can see."""

    def __init__(self, symbols: Symbols, layout: Layout) -> None:
        self.symbols, self.layout, self.place = symbols, layout, symbols.listing.place
        self._globals = symbols.globals
        self.steps = 0  # in the code so far, counting each loop once

    def value(self, node: Any, hint: Type | None = None) -> Expression:
        """Build an expression. `hint` says which enumeration a bare value belongs to."""
        match rule_of(node):
            case "NAME" if not self.find(node) and (of := self.symbols.enumeration_with(node, hint)):
                return Constant(self.place(node), of, of.values[node.upper()][1])
            case "NUMBER" | "DURATION" | "TRUTH":
                from_codesys = self.symbols.listing.source_of(node).from_codesys
                return rules.literal(node, self.place(node), wide_reals=not from_codesys)
            case "chain":
                return self._chain(node.children[::2], node.children[1::2])
            case "unary":
                return rules.unary(node.children[0].upper(), self.value(node.children[1]), self.place(node))
            case "call":
                return self._call(node, hint)
            case "bit":
                word = self.value(node.children[0])
                return rules.operation("bit", BOOL, self.place(node), word, numbers=(_mask(node, word.type),))
            case "typed":
                prefix, sign, token = node.children
                return self._typed(node, prefix.update(value=prefix[:-1]), sign, token)
            case "member" if self._names_a_type(node.children[0]):
                return self._typed(node, node.children[0], None, node.children[1])
        found = self.reference(node)
        self.steps += len(found.type.initial) // 20
        slots = () if found.type.compound else constant_slots(found)
        return Constant(found.place, found.type, slots[0]) if slots else found

    def value_as(self, node: Parsed, to: Type) -> Expression:
        return rules.coerce(self.value(node, to), to, node)

    def integer_constant(self, node: Parsed) -> int:
        if (number := rules.known(rules.as_integer(self.value(node), node))) is None:
            raise CompileError(node, "expected a constant")
        return int(number)

    def _chain(self, operands: list[Any], signs: list[Token]) -> Expression:
        first, word = operands[0], _SPELLINGS.get(signs[0].upper(), signs[0].upper())
        if word in rules.LOGIC:
            return rules.logic(word, [*map(self.value, operands)], self.place(signs[0], first, operands[-1]))
        if rule_of(first) == "NAME" and not self.find(first):
            right = self.value(operands[1])  # its type says which enumeration a bare value belongs to
            left = self.value(first, right.type)
        else:
            left = self.value(first)
            right = self.value(operands[1], left.type)
        left = rules.binary(word, left, right, self.place(signs[0], first, operands[1]))
        for sign, operand in zip(signs[1:], operands[2:], strict=True):
            left = rules.binary(sign.upper(), left, self.value(operand), self.place(sign, first, operand))
        return left

    def _names_a_type(self, owner: Parsed) -> bool:
        if not isinstance(owner, Token) or self.symbols.kind_of(owner) != "TYPE":
            return False
        variable = self.find(owner)  # names ignore case, so `lamp : Lamp` has the name of its type
        return not (variable and variable.type.layout)

    def _typed(self, node: Syntax, type_name: Token, sign: Token | None, token: Token) -> Expression:
        """Build `INT#-5`, `Mode#On` or `Mode.On`."""
        of = self.symbols.type_named(type_name)
        if token.type == "NAME":
            if sign or token.upper() not in of.values:
                raise CompileError(token, f"{token} is not a value of {of.name}")
            return Constant(self.place(node), of, of.values[token.upper()][1])
        value = rules.literal(token, self.place(token))
        signed = rules.unary(sign, value, self.place(sign)) if sign else value
        return replace(rules.coerce(signed, of, token), place=self.place(node))

    def find(self, name: Token) -> Member | None:
        """Return the local or global variable with this name."""
        own = self.symbols.member(self.layout, name)
        return own if own and own.section != "VAR_EXTERNAL" else self.symbols.member(self._globals, name)

    def reference(self, node: Any) -> Reference:
        match rule_of(node):
            case "NAME" if variable := self.find(node):
                constant = variable.constant or self.layout.members.get(node.upper(), variable).constant
                return self._whole_variable(node, variable, constant)
            case "NAME":
                raise self.symbols.unknown(node, "variable", self.layout)
            case "index":
                return self._element(node)
            case "member":
                owner, name = node.children
                list_name = self.symbols.global_lists.get(name.upper(), "").upper()
                listed = rule_of(owner) == "NAME" and owner.upper() == list_name and not self.find(owner)
                if listed and (variable := self.symbols.member(self._globals, name)):
                    return self._whole_variable(node, variable, variable.constant)
                return self._member(node, self.reference(owner), name)
        raise CompileError(node, "expected a variable")

    def _whole_variable(self, node: Parsed, variable: Member, constant: bool) -> Reference:
        return Reference(self.place(node), variable.type, (variable,), read_only="it is CONSTANT" * constant)

    def _member(self, node: Syntax, owner: Reference, name: Token) -> Reference:
        layout = owner.type.layout
        if not layout or not (member := layout.members.get(_member_key(name, layout))):
            raise self.symbols.unknown(name, f"member of {owner.type.name}", layout)
        if layout.kind == "STRUCT":
            path, offset = (*owner.path, member), owner.offset + member.offset
            return replace(owner, place=self.place(node), type=member.type, path=path, offset=offset)
        if layout.hides(member):
            raise CompileError(name, f"{member.name} cannot be reached from outside {layout.name}")
        reason = "it is CONSTANT" * member.constant
        reason = reason if layout.kind == "PROGRAM" else f"only {layout.name} itself can set it"
        read_only = "" if member.section == "VAR_INPUT" else reason
        return Reference(self.place(node), member.type, (member,), owner, read_only=read_only)

    def _element(self, node: Syntax) -> Reference:
        array, given = self.reference(node.children[0]), node.children[1:]
        element, bounds, offset, indexes = array.type.element, array.type.bounds, array.offset, array.indexes
        if not element:
            raise CompileError(node, f"expected an array, but this is {array.type.name}")
        if len(given) != len(bounds):
            raise CompileError(given[0], f"this array takes {len(bounds)} index(es), not {len(given)}")
        for axis, index in enumerate(given):
            stride = len(element.initial) * prod(last - first + 1 for first, last in bounds[axis + 1 :])
            value = rules.as_integer(self.value(index), index)
            count = rules.operation("index", DINT, self.place(index), value, numbers=bounds[axis])
            if isinstance(count, Constant):
                offset += count.value * stride
            else:
                indexes += (tree.Operation(count.place, DINT, "*", (count,), (stride,)),)
        return replace(array, place=self.place(node), type=element, offset=offset, indexes=indexes)

    def target(self, node: Parsed) -> Reference:
        """Build a reference to a variable that is written."""
        if (found := self.reference(node)).read_only:
            raise CompileError(node, f"{found.path[-1].name} cannot be written: {found.read_only}")
        return found

    def store(self, place: tree.Place, node: Any, value: Expression) -> tree.Assignment:
        """Build the assignment of `value` to the variable or the bit at `node`."""
        if rule_of(node) != "bit":
            target = self.target(node)
            return tree.Assignment(place, target, rules.coerce(value, target.type, node))
        word = self.target(node.children[0])
        mask, bit = _mask(node, word.type), rules.coerce(value, BOOL, node)
        changed = tree.Operation(self.place(node), word.type, "with_bit", (word, bit), (mask,), wide=True)
        return tree.Assignment(place, word, rules.convert(changed, word.type))

    def _call(self, call: Syntax, hint: Type | None) -> Expression:
        if isinstance(name := call.children[0], Token):
            if self.symbols.kind_of(name) == "FUNCTION":
                return self._call_declared(call, self.symbols.unit(name))
            if function := standard_function(name.upper(), self.symbols.listing.source_of(name).from_codesys):
                return self._call_standard(call, function, hint)
            if not self.find(name):
                raise self.symbols.unknown(name, "function or instance", self.layout)
        advice = "call an instance, then read its outputs"
        raise CompileError(call, f"only a function can be called in an expression: {advice}")

    def _call_declared(self, call: Syntax, callee: Layout) -> Expression:
        bound, arguments = self.arguments_of(call, callee), []
        for parameter in callee.parameters:
            direction, node = bound.get(parameter.name.upper(), ("", call))
            if direction == "inverted":
                raise CompileError(node, "NOT on a function's output is not supported")
            if direction:
                arguments.append(self.argument(parameter, node))
        of = result.type if (result := callee.members.get(callee.name.upper())) else _NO_RESULT
        return tree.FunctionCall(self.place(call), of, callee, tuple(arguments))

    def _call_standard(self, call: Syntax, function: Function, hint: Type | None) -> Expression:
        inputs, place = list(function.inputs), self.place(call)
        if function.extends_from is not None:
            extra = len(call.children[1].children) - len(inputs)
            inputs += [f"IN{function.extends_from + count}" for count in range(extra)]
        bound = self._match(call, None, inputs, [])
        if missing := [name for name in inputs if name not in bound]:
            raise CompileError(call, f"this call must give {', '.join(missing)}")
        values = [self.value(bound[name][1], hint) for name in inputs]
        if inputs == ["IN", "N"] and not values[0].type.width and hint and hint.integer:
            values[0] = rules.coerce(values[0], hint, call)  # a shifted literal takes its destination's width
        result = function.build(values, place)
        return result if result in values else replace(result, place=place)

    def argument(self, parameter: Member, node: Parsed) -> tree.Argument:
        if not parameter.by_reference and parameter.section != "VAR_OUTPUT":
            value = self.value_as(node, parameter.type)
            return tree.Argument(value.place, parameter, value)
        found = self.reference(node) if parameter.constant else self.target(node)
        if not found.type.same_as(parameter.type):
            needs = f"{parameter.name} needs a variable of type {parameter.type.name}"
            raise CompileError(node, f"{needs}, not {found.type.name}")
        return tree.Argument(found.place, parameter, found)

    def arguments_of(self, call: Syntax, callee: Layout) -> Arguments:
        """Match a call's arguments to a POU's parameters, and count the steps of the call."""
        inputs = [each.name.upper() for each in callee.parameters if each.section != "VAR_OUTPUT"]
        outputs = [each.name.upper() for each in callee.parameters if each.section == "VAR_OUTPUT"]
        bound = self._match(call, callee, inputs, outputs)
        for key in inputs:
            if callee.members[key].by_reference and key not in bound:
                raise CompileError(call, f"this call must give the VAR_IN_OUT {callee.members[key].name}")
        self.steps += self.symbols.steps_to_call(callee, call) + len(bound) // 4
        return bound

    def _match(self, call: Syntax, pou: Layout | None, inputs: list[str], outputs: list[str]) -> Arguments:
        given, callee = call.children[1].children, first_token(call)
        if not any(rule_of(argument) in _NAMED for argument in given):
            if given and len(given) not in (len(inputs), len(inputs) + len(outputs)):
                raise CompileError(call, f"{callee} takes {len(inputs)} input(s), not {len(given)}")
            names = zip([*inputs, *outputs], given, strict=False)
            return {name: ("input" if name in inputs else "output", node) for name, node in names}
        bound: Arguments = {}
        for argument in given:
            if rule_of(argument) not in _NAMED:
                raise CompileError(argument, "name every argument of a call, or none")
            name, node = argument.children[-2:]
            key, direction = _member_key(name, pou), "input" if argument.data == "input" else "output"
            if key not in (inputs if direction == "input" else outputs):
                if key in (*inputs, *outputs):
                    raise CompileError(name, f"write {name} {'=>' if key in outputs else ':='} here")
                raise self.symbols.unknown(name, f"{direction} of {callee}", pou)
            if key in bound:
                raise CompileError(name, f"{name} is given twice")
            if node is not None:
                bound[key] = (argument.data, node)
        return bound


def _member_key(name: Token, layout: Layout | None) -> str:
    key = name.upper()
    return VENDOR_INPUTS.get(key, key) if layout and layout.kind == "STANDARD" else key


def _mask(node: Syntax, of: Type) -> int:
    number = node.children[1].upper().removeprefix("%X")
    if not of.integer or not number.isdigit() or int(number) >= of.width:
        raise CompileError(node.children[1], f"{of.name} has no bit {number}")
    return 1 << int(number)
