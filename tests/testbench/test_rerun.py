import re
from dataclasses import replace

from tests.reports.runs import result, run_of
from tripbench.cli.testing.run_text import show_run
from tripbench.testbench.plan.rerun import Rerun, next_step

FOUND = result("valve-stroke/FV-1", "fail")


def mended(verdict, planned=()):
    tests = [FOUND, result("valve-stroke/FV-1/as-left", verdict)]
    return run_of(tests, "fail", planned=[FOUND.id, *planned], rig={"name": "site"})


def test_only_what_did_not_pass_as_left_is_offered_for_a_retest():
    assert (next_step(mended("pass")), next_step(mended("fail"))) == (None, "retest")


def test_a_result_as_left_does_not_stand_in_for_a_test_never_reached():
    assert next_step(mended("pass", planned=["SIF-101/voting/TAHH-101"])) == "resume"


def test_results_as_left_are_counted_apart(capsys):
    show_run(mended("pass"))
    assert re.search(r"valve-stroke +- +1 *\nvalve-stroke, as left +1 +-", capsys.readouterr().out)


def test_a_note_names_only_the_run_that_made_it():
    run = mended("pass")
    run = replace(run, end=replace(run.end, notes=["In 260131-0942-k7m2q: First.", "Second."]))
    notes = Rerun(run, resumes=True).notes(run.start)
    assert notes[1:] == ["In 260131-0942-k7m2q: First.", "In run-0001: Second."]
