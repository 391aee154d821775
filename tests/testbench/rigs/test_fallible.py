import pytest

from tests.field.plants import PLANT, fault
from tripbench.logic.solver import Solver
from tripbench.spec.healthy import healthy_values
from tripbench.testbench.rigs.fallible import FallibleSolver
from tripbench.units import MILLISECOND


def moves(text, stimuli=()):
    """Each (ms, XV-1, DV-2) after a reset at 10 ms. DV-2 is energise-to-trip."""
    solver, outputs, seen = FallibleSolver(PLANT, Solver), {}, []
    solver.faults.add(fault(text), 0)
    script = {0: healthy_values(PLANT), 10: {"SIF-1.reset": 1, "SIF-2.reset": 1}, **dict(stimuli)}
    for time in range(0, 5000, 10):
        due = solver.next_due()
        if time in script or (due is not None and due <= time * MILLISECOND):
            outputs.update(solver.scan(time * MILLISECOND, script.get(time, {})).changes)
            if not seen or seen[-1][1:] != (outputs["XV-1"], outputs["DV-2"]):
                seen.append((time, outputs["XV-1"], outputs["DV-2"]))
    assert seen[:2] == [(0, 0, 1), (10, 1, 0)]
    return seen[2:]


@pytest.mark.parametrize(
    ("text", "stimuli", "expected"),
    [
        ("solver:power-loss@1s+1s", {}, [(1000, 0, 0), (2000, 0, 1)]),
        ("solver:stalled-scan@1s+500ms", {}, []),
        ("solver:stalled-scan@1s+500ms", {1100: {"PT-1": 90}}, [(1500, 0, 0)]),
        ("solver:stalled-scan@1s+2s", {}, [(2000, 0, 1)]),
        ("XV-1:stuck-output@1s+2s", {1100: {"PT-1": 90}}, [(3000, 0, 0)]),
        ("XV-1:stuck-output=0@1s+2s", {}, [(1000, 0, 0), (3000, 1, 0)]),
    ],
)
def test_what_each_solver_fault_does_to_the_outputs(text, stimuli, expected):
    assert moves(text, stimuli) == expected
