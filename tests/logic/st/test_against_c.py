"""Random arithmetic gives what a C compiler gives, since matiec hands each operator to C as it stands."""

import random
import subprocess

import pytest

from tests.logic.st.running import build, program
from tests.support.tools import need_program

SIGNED = {"SINT": 8, "INT": 16, "DINT": 32, "LINT": 64}
UNSIGNED = {f"U{name}": bits for name, bits in SIGNED.items()}
C_TYPES = {name: f"int{bits}_t" for name, bits in SIGNED.items()}
C_TYPES |= {name: f"uint{bits}_t" for name, bits in UNSIGNED.items()} | {"REAL": "float", "LREAL": "double"}
REALS = ("REAL", "LREAL")
DECIMALS = (0.1, 0.3, 3.6, 16.8, 6.25, 1234.567)
EXPRESSIONS = 400


def initial_values(rng, of):
    """The last is the divisor, so it is neither 0 nor -1."""
    if of in REALS:
        return [*rng.sample(DECIMALS, 3), -rng.uniform(1, 100), rng.uniform(1, 9)]
    high = 2 ** (SIGNED[of] - 1) - 1 if of in SIGNED else 2 ** UNSIGNED[of] - 1
    low = -high if of in SIGNED else 0
    return [high, low, rng.randint(low, high), rng.randint(1, 100), rng.choice([7, -7] if low else [7])]


def expression(rng, of, depth):
    """The same expression of that type in Structured Text and in C."""
    if not depth:
        return (f"{of}_{rng.randrange(5)}",) * 2
    st, c = expression(rng, of, depth - 1)
    literal = str(rng.choice(DECIMALS) if of in REALS else rng.randint(2, 100))
    other_st, other_c = (
        (literal, literal) if rng.random() < 0.4 else expression(rng, of, rng.randrange(depth))
    )
    cast = f"({C_TYPES[of]})"
    match rng.choice(["+", "-", "*", "/", "MOD", "negate", "compare", "call", "convert"]):
        case "+" | "-" | "*" as sign:
            return f"({st} {sign} {other_st})", f"({c} {sign} {other_c})"
        case "/" | "MOD" as sign:
            divisor, whole = rng.choice([literal, f"{of}_4"]), sign == "MOD" and of not in REALS
            return f"({st} {'MOD' if whole else '/'} {divisor})", f"({c} {'%' if whole else '/'} {divisor})"
        case "negate" if of not in UNSIGNED:
            return f"(-{st})", f"(-{c})"
        case "compare":
            sign = rng.choice(["<", "<=", ">", ">="])
            return f"SEL({st} {sign} {other_st}, {of}_0, {of}_1)", f"({c} {sign} {other_c} ? {of}_1 : {of}_0)"
        case "convert":
            source = rng.choice(
                [name for name in C_TYPES if name != of and (of in REALS or name not in REALS)]
            )
            st, c = expression(rng, source, depth - 1)
            return f"{source}_TO_{of}({st})", f"({cast}({C_TYPES[source]}){c})"
    return f"ADD({st}, {other_st})", f"({cast}({cast}{c} + {cast}{other_c}))"


@pytest.mark.system
@pytest.mark.parametrize("seed", range(3))
def test_arithmetic_matches_c(seed, tmp_path):
    rng = random.Random(seed)
    variables, body, c_lines = [], [], []
    for of, c_type in C_TYPES.items():
        for number, value in enumerate(initial_values(rng, of)):
            variables.append(f"{of}_{number} : {of} := {value};")
            c_lines.append(f"volatile {c_type} {of}_{number} = {value}{'u' * (of in UNSIGNED)};")
    types = rng.choices([*C_TYPES, "REAL", "REAL", "REAL"], k=EXPRESSIONS)
    for number, of in enumerate(types):
        st, c = expression(rng, of, rng.randint(1, 4))
        variables.append(f"x{number} : {of};")
        body.append(f"x{number} := {st};")
        shown, wide = ("%a", "double") if of in REALS else ("%jd", "intmax_t")
        shown, wide = ("%ju", "uintmax_t") if of in UNSIGNED else (shown, wide)
        c_lines.append(f'printf("{shown}\\n", ({wide})({C_TYPES[of]}){c});')
    source = "\n".join(["#include <stdint.h>", "#include <stdio.h>", "int main(void) {", *c_lines, "}"])
    compiler = [need_program("gcc"), "-fwrapv", "-ffp-contract=off", "-xc", "-", "-o", tmp_path / "peer"]
    subprocess.run(compiler, input=source, text=True, check=True)
    printed = subprocess.check_output([tmp_path / "peer"], text=True).split()

    plc = build(program(" ".join(variables), "\n".join(body))).start()
    plc.scan(0)
    for number, (of, statement, text) in enumerate(zip(types, body, printed, strict=True)):
        assert plc.getter(f"x{number}")() == (float.fromhex(text) if of in REALS else int(text)), statement
