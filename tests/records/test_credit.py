"""A result stores what it credits. Results of release 0.1.0 did not, and must still earn the same."""

from dataclasses import replace
from datetime import date

import pytest

from tests.support.benches import run_virtually
from tests.support.random_projects import random_project
from tests.support.tools import CONFIGS
from tripbench.records.model import Proof
from tripbench.records.schedule.checks import Checks
from tripbench.reliability.evidence import Outcome
from tripbench.spec.loading import load_project
from tripbench.testbench.rigs.profiles import profile_of

CREDITING = ["trip-point", "voting", "response-time", "valve-stroke", "partial-stroke", "manual-trip"]


def checks_shown(project, outcome):
    return set(Checks(project).shown(outcome, on_installed_solver=True))


@pytest.mark.parametrize("source", ["evaporator.yaml", "isa-base-case.yaml", *range(6)])
def test_stored_credit_equals_what_the_id_gave(source):
    project = random_project(source) if isinstance(source, int) else load_project(CONFIGS / source)
    plc = replace(profile_of(project, None), installed_solver=True)
    passed = [r for r in run_virtually(project, profile=plc, kinds=CREDITING).values() if r.verdict == "pass"]
    assert {proof.check for result in passed for proof in result.proves} >= {"trip-point", "solver"}
    for result in passed:
        old = Outcome(result.id, result.kind, "pass", date(2024, 1, 1), result.credits)
        assert checks_shown(project, replace(old, proves=result.proves)) == checks_shown(project, old), (
            result.id
        )


def test_stored_credit_does_not_depend_on_the_id_or_the_kind():
    project = load_project(CONFIGS / "separator.yaml")
    proves = [Proof("PT-1A", "trip-point"), Proof("SIF-1", "solver", "PAHH-1", "PT-1A")]
    assert checks_shown(
        project, Outcome("any name", "any kind", "pass", date(2024, 1, 1), proves=proves)
    ) == {
        ("PT-1A", "a trip from a stimulus at the process"),
        ("SIF-1", "a trip of PAHH-1 from PT-1A on the installed solver"),
    }
