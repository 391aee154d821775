"""Checks the statements of a POU, and builds their typed tree."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from lark import Token

from tripbench.logic.st import tree
from tripbench.logic.st.datatypes import BOOL
from tripbench.logic.st.frontend import rules
from tripbench.logic.st.frontend.expressions import Scope
from tripbench.logic.st.frontend.tokens import CompileError, Parsed, Syntax, first_token, rule_of
from tripbench.logic.st.tree import MAX_STEPS, Expression, Operation, Place

MAX_NESTING, MAX_LOOP_NESTING = 40, 16
_TOO_SLOW = f"a scan may take {MAX_STEPS:,} steps at most, and this takes more"


class Body:
    """Builds one routine. Each rule of the grammar for a statement has the method of its name."""

    def __init__(self, scope: Scope) -> None:
        self._scope, self._listing = scope, scope.symbols.listing
        self._depth = self._loops = 0

    def routine(self, at: Parsed, statements: list[Syntax]) -> tree.Routine:
        layout = self._scope.layout
        self._scope.steps = len(layout.image) // 20 if layout.kind == "FUNCTION" else 0
        body = self._block(statements)
        return tree.Routine(self._listing.line_place(at), layout, body, self._scope.steps + 1)

    def _block(self, statements: list[Syntax]) -> tuple[tree.Statement, ...]:
        built = []
        self._depth += 1
        for node in statements:
            with self._listing.collecting():
                if self._depth > MAX_NESTING:
                    raise CompileError(node, f"statements may be nested {MAX_NESTING} deep at most")
                self._scope.steps += 1
                built.append(getattr(self, f"_{node.data}")(node, self._listing.line_place(node)))
                if self._scope.steps > MAX_STEPS:
                    self._scope.steps = 0
                    raise CompileError(node, _TOO_SLOW)
        self._depth -= 1
        return tuple(built)

    def _branch(self, at: Parsed, condition: Expression | None, statements: list[Syntax]) -> tree.Branch:
        return tree.Branch(self._listing.line_place(at), condition, self._block(statements))

    def _condition(self, node: Parsed) -> Expression | None:
        """Return None after an error, so that the statements under the condition are still checked."""
        with self._listing.collecting():
            return self._scope.value_as(node, BOOL)
        return None

    def _assignment(self, node: Syntax, place: Place) -> tree.Assignment:
        left, right = node.children
        if rule_of(left) == "bit":
            return self._scope.store(place, left, self._scope.value(right))
        target = self._scope.target(left)
        return tree.Assignment(place, target, self._scope.value_as(right, target.type))

    def _call(self, node: Syntax, place: Place) -> tree.Statement:
        scope, name = self._scope, node.children[0]
        if isinstance(name, Token) and not ((variable := scope.find(name)) and variable.type.kind == "block"):
            return tree.Assignment(place, None, scope.value(node))
        instance, arguments, outputs = scope.reference(name), [], []
        if not (callee := instance.type.layout) or instance.type.kind != "block":
            raise CompileError(node, f"expected a function block instance, but this is {instance.type.name}")
        for key, (direction, given) in scope.arguments_of(node, callee).items():
            member = callee.members[key]
            if direction == "input":
                arguments.append(scope.argument(member, given))
            else:
                at = scope.place(given)
                output = tree.Reference(at, member.type, (member,), tree.Subject(place, instance.type))
                value = rules.unary("NOT", output, at) if direction == "inverted" else output
                outputs.append(scope.store(at, given, value))
        return tree.BlockCall(place, instance, tuple(arguments), tuple(outputs))

    def _jump(self, node: Syntax, place: Place) -> tree.Jump:
        if (word := first_token(node).type) != "RETURN" and not self._loops:
            raise CompileError(node, f"{word} is outside any loop")
        return tree.Jump(place, word)

    def _else(self, parts: list[Any]) -> list[tree.Branch]:
        return [self._branch(parts[0], None, parts[1].children)] if parts and parts[0] else []

    def _if(self, node: Syntax, place: Place) -> tree.Choice:
        parts, branches = node.children[:-1], []
        for at in range(0, len(parts) - 3, 4):
            word, condition, _, body = parts[at : at + 4]
            branches.append(self._branch(word, self._condition(condition), body.children))
        return tree.Choice(place, None, (*branches, *self._else(parts[len(branches) * 4 :])))

    def _case(self, node: Syntax, place: Place) -> tree.Choice:
        _, expression, _, choices, *otherwise, _ = node.children
        selector = rules.as_integer(self._scope.value(expression), expression)
        groups: list[tuple[Syntax, list[Syntax]]] = []
        for child in choices.children:
            if child.data == "labels":
                groups.append((child, []))
            elif groups:
                groups[-1][1].append(child)
            else:
                raise CompileError(child, "expected a label such as `1:` before this statement")
        if not groups:
            raise CompileError(node, "this CASE has no label")
        subject = tree.Subject(selector.place, selector.type, wide=selector.wide)
        branches = [self._branch(labels, self._labels(labels, subject), body) for labels, body in groups]
        return tree.Choice(place, selector, (*branches, *self._else(otherwise)))

    def _labels(self, labels: Syntax, subject: tree.Subject) -> Operation:
        tests = []
        for label in labels.children:
            with self._listing.collecting():
                given = label.children if rule_of(label) == "span" else [label]
                ends = [self._scope.value_as(end, subject.type) for end in given]
                if None in map(rules.known, ends) or rules.known(ends[0]) > rules.known(ends[-1]):
                    raise CompileError(label, "a label must be a constant, or a range from low to high")
                operator = "=" if len(ends) == 1 else "between"
                tests.append(Operation(self._scope.place(label), BOOL, operator, (subject, *ends)))
        return Operation(self._scope.place(labels), BOOL, "OR", tuple(tests))

    def _loop(self, node: Syntax, test: Callable[[], Expression | None], body: Syntax) -> tree.Loop:
        if self._loops >= MAX_LOOP_NESTING:
            raise CompileError(node, f"loops may be nested {MAX_LOOP_NESTING} deep at most")
        before, condition = self._scope.steps, test()
        self._loops += 1
        branch = self._branch(node, condition, body.children)
        self._loops -= 1
        return tree.Loop(branch.place, branch, max(self._scope.steps - before, 0) + 2)

    def _while(self, node: Syntax, place: Place) -> tree.Loop:
        return self._loop(node, lambda: self._condition(node.children[1]), node.children[3])

    def _repeat(self, node: Syntax, place: Place) -> tree.Loop:
        before, until = self._scope.steps, self._condition(node.children[3])
        steps = self._scope.steps - before
        return replace(self._loop(node, lambda: None, node.children[1]), until=until, until_steps=steps)

    def _for(self, node: Syntax, place: Place) -> tree.Loop:
        _, variable, first, _, last, _, by, _, body, _ = node.children
        scope, counter = self._scope, self._scope.target(variable)
        if not (of := counter.type).integer:
            raise CompileError(variable, f"a FOR loop counts with an integer, but this is {of.name}")
        step = rules.as_integer(scope.value(by), by) if by else tree.Constant(place, of, 1)

        def test() -> Expression:
            end, at = rules.as_integer(scope.value(last), last), scope.place(last)
            up, down = (rules.binary(operator, counter, end, at) for operator in ("<=", ">="))
            if isinstance(step, tree.Constant):
                return up if step.value > 0 else down
            return Operation(at, BOOL, "if", (Operation(step.place, BOOL, ">", (step,), (0,)), up, down))

        advance = tree.Assignment(place, counter, rules.convert(rules.binary("+", counter, step, place), of))
        start = tree.Assignment(place, counter, scope.value_as(first, of))
        return replace(self._loop(node, test, body), start=start, advance=advance)
