"""The typed tree: its places, its explicit conversions, and walking and rewriting it."""

from dataclasses import replace

import pytest

from tests.logic.st.running import MS, PROGRAMS, TRACES, build, program
from tripbench.errors import LogicFault
from tripbench.logic.st import tree
from tripbench.logic.st.operations import OPERATIONS
from tripbench.logic.st.program import Program

VARIABLES = "a, b, q : BOOL; i, n : INT; d : DINT; r : REAL; v : ARRAY[1..2] OF INT; t : TON; e : TIME;"
FUNCTION = "FUNCTION f : INT END_FUNCTION"


def tree_of(body):
    return build(program(VARIABLES, body, FUNCTION)).tree


def nodes(root, kind):
    return [node for node in tree.walk(root) if isinstance(node, kind)]


def changed(root, old, **changes):
    return tree.rewrite(root, lambda node: replace(node, **changes) if node is old else node)


def after_a_scan(root, path, **inputs):
    plc = Program(root).start()
    plc.write(inputs)
    plc.scan(0)
    return plc.getter(path)()


@pytest.mark.parametrize(
    ("expression", "texts"),
    [
        ("(a OR b) AND\n NOT (q)", ["(a OR b) AND NOT (q)", "a OR b", "a", "b", "NOT (q)", "q"]),
        ("((a (* ) *) )) XOR t.Q", ["((a (* ) *) )) XOR t.Q", "a", "t.Q", "t"]),
        ("r > 2 + 3", ["r > 2 + 3", "r", "2 + 3"]),
        ("v[2] = MAX(INT#-1, f())", ["v[2] = MAX(INT#-1, f())", "v[2]", "MAX(INT#-1, f())", "INT#-1", "f()"]),
        ("INT_TO_BOOL(i)", ["INT_TO_BOOL(i)", "i"]),
        ("a = b = q", ["a = b = q", "a = b", "a", "b", "q"]),
    ],
)
def test_each_expression_knows_its_text(expression, texts):
    [assignment] = nodes(tree_of(f"q := {expression};"), tree.Assignment)
    assert [node.place.text() for node in tree.walk(assignment.value)] == texts


def test_an_operator_is_placed_at_its_sign():
    [operation] = nodes(tree_of("q := a\n  OR b;"), tree.Operation)
    assert str(operation.place) == "plant.st:4:3"


@pytest.mark.parametrize(
    ("statement", "operations"),
    [
        ("i := i + n;", [("wrap", "INT"), ("+", "INT")]),
        ("d := i;", [("cast", "DINT")]),
        ("r := i;", [("single", "REAL"), ("to_real", "LREAL")]),
        ("r := r * r;", [("single", "REAL"), ("*", "REAL")]),
    ],
)
def test_every_conversion_is_a_node(statement, operations):
    assert [(n.operator, n.type.name) for n in nodes(tree_of(statement), tree.Operation)] == operations


@pytest.mark.parametrize("path", [*PROGRAMS.values(), TRACES.parent / "every_construct.st"], ids=range(3))
def test_a_whole_program_has_defined_operators_and_stores_only_narrow_values(path):
    root = build(path.read_text()).tree
    assert {node.operator for node in nodes(root, tree.Operation)} < OPERATIONS.keys()
    assert all(node.place.text() for node in tree.walk(root))
    assert {node.value.wide for node in nodes(root, tree.Assignment) if node.target} == {False}
    assert tree.rewrite(root, lambda node: node) is root


def test_a_rewritten_tree_runs_and_the_original_is_kept():
    root = tree_of("IF a THEN q := a AND b; END_IF")
    [operation] = nodes(root, tree.Operation)
    assert after_a_scan(changed(root, operation, operator="OR"), "q", a=True) is True
    assert after_a_scan(root, "q", a=True) is False


def test_a_divisor_rewritten_to_zero_faults_at_its_place():
    root = tree_of("i := n / 2;")
    [two] = nodes(root, tree.Constant)
    with pytest.raises(LogicFault, match=r"plant.st:3:8: division by zero"):
        after_a_scan(changed(root, two, value=0), "i")


def test_no_scan_is_skipped_once_a_rewritten_tree_reads_an_elapsed_time():
    root = tree_of("t(IN := TRUE, PT := T#1s); q := t.PT > T#2s;")
    [preset] = [node for node in nodes(root, tree.Reference) if node.instance]
    reading = changed(root, preset, path=(preset.instance.type.layout.members["ET"],))
    for each, due in ((root, 1000 * MS), (reading, 1)):
        plc = Program(each).start()
        plc.scan(0)
        assert plc.next_due() == due


def test_the_longest_expression_can_be_walked_and_rewritten():
    root = tree_of("r := " + " + ".join(["r"] * 190) + ";")
    deepest = [node for node in nodes(root, tree.Operation) if node.operator == "+"][-1]
    assert after_a_scan(changed(root, deepest, operator="-"), "r", r=1.0) == 188


@pytest.mark.parametrize(
    "expression",
    [
        *(
            f"TO_LREAL({{0}} {sign} {{1}})"
            for sign in ("+", "-", "*", "/", "MOD", "**", "AND", "OR", "XOR", "<")
        ),
        *(f"TO_LREAL({name}({{0}}, {{1}}))" for name in ("SHL", "SHR", "ROL", "ROR", "MIN")),
        "TO_SINT({0}) + TO_USINT({0}) + TRUNC(TO_REAL({0}) / 7) + TO_INT(TO_REAL({0}) / 7)",
        "TO_INT({0} > 0 OR NOT ({1} > 0) AND {1} > 1) + (NOT {0})",
    ],
)
def test_constants_are_worked_out_as_variables_are(expression):
    body = f"x := {expression.format('INT#-30001', 'INT#3')}; y := {expression.format('i', 'n')};"
    root = build(program("x, y : LREAL; i : INT := -30001; n : INT := 3;", body)).tree
    assert nodes(root, tree.Assignment)[0].value.value == after_a_scan(root, "y")
