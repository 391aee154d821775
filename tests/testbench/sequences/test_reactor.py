"""A reactor's program, with errors that need rarer conditions than the heater's.

In each entry of `errors.json`, `new` replaces `old` in `correct.st`.
"""

import json
from pathlib import Path

import pytest

from tests.support.benches import run_virtually, with_verdict
from tripbench.logic.st.binding.program import Binding
from tripbench.logic.st.sources import Source
from tripbench.spec.loading import load_project
from tripbench.testbench.plan.program import narrowed
from tripbench.testbench.rigs.profiles import profile_of

REACTOR = Path(__file__).parent / "reactor"
ERRORS = {each["name"]: each for each in json.loads((REACTOR / "errors.json").read_text(encoding="utf-8"))}


@pytest.mark.system
@pytest.mark.parametrize("name", ERRORS)
def test_the_error_fails_a_test_that_the_correct_program_passes(name):
    error, project = ERRORS[name], load_project(REACTOR / "project.yaml")
    correct = (REACTOR / "correct.st").read_text(encoding="utf-8")
    for text, verdict in ((correct, "pass"), (correct.replace(error["old"], error["new"]), "fail")):
        logic = Binding(project, [Source("program.st", text)])
        profile = narrowed(profile_of(project, None), project, None, logic)
        results = run_virtually(project, logic=logic, profile=profile, kinds=(), only=error["found_by"])
        assert list(with_verdict(results, verdict)) == [error["found_by"]]
