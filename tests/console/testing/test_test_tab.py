"""The Test tab in a browser."""

import re

import pytest
from playwright.sync_api import expect

from tests.support.cabinet import PROJECT
from tests.support.console import TABLET
from tests.support.console_runs import VOTING, Tablet, by_hand, stored

pytestmark = pytest.mark.system

MARKUP = "<img src=x onerror=alert(1)><b>bold</b>"


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def next_prompt(page, last):
    """Its id and text, or None at the verdict."""
    shown = page.locator(f'#test [data-prompt]:not([data-prompt="{last}"]), #test .verdict')
    shown.wait_for()
    prompt = shown.get_attribute("data-prompt")
    return prompt and (prompt, shown.locator(".question").inner_text())


def test_a_guided_proof_test_is_completed_and_signed_across_a_reload(serve, open_page, cabinet):
    served = serve(cabinet.project, "--rig", by_hand(cabinet))
    page = open_page(served, "operator", "#test", TABLET)
    page.get_by_label("Purpose").select_option("proof-test")
    page.locator("#test").get_by_label("SIF-2").uncheck()
    press(page, "Clear")
    page.get_by_label("valve-stroke").check()
    page.get_by_label("Witness").fill("The client")
    press(page, "Add test equipment")
    page.get_by_label("Equipment").fill("Loop calibrator 12")
    page.get_by_label("Calibrated").fill("2026-03-01")
    page.reload()
    expect(page.get_by_label("valve-stroke")).to_be_checked()
    expect(page.get_by_label("voting")).not_to_be_checked()
    press(page, "Show the plan")
    expect(page.get_by_text("Nothing is written to any equipment.")).to_be_visible()
    page.locator(".planned summary").first.click()
    expect(page.locator(".steps").first).to_contain_text("Have a person set PT-1")
    press(page, "Start")

    prompt, value = None, page.get_by_label("Measured value")
    while asked := next_prompt(page, prompt):
        prompt, text = asked
        if "travel time" in text:
            value.fill("1,")
            page.reload()
            expect(value).to_have_value("1,")
            expect(page.locator(".question")).to_have_text(text)
            page.context.set_offline(True)
            expect(page.get_by_text("the controls are locked")).to_be_visible()
            expect(page.get_by_role("button", name="Enter")).to_be_disabled()
            page.context.set_offline(False)
            expect(value).to_have_value("1,")
            value.fill("1,200")
            press(page, "Enter")
            expect(page.locator(".prompt .problem")).to_contain_text("could be 1200 or 1.200")
            value.fill("1,2")
            press(page, "Enter")
        elif "leakage" in text and text.startswith("Enter"):
            expect(value).to_have_value("")
            value.fill("3")
            press(page, "Enter")
        else:
            answer = {"y": "Yes", "n": "No"}[cabinet.obey(f"{text} ")]
            press(page, answer if text.endswith("?") else "Done")

    expect(page.locator(".headline")).to_have_text("PASS, SELECTED TESTS ONLY")
    expect(page.locator("#test")).to_contain_text("The run held no test of these SIFs (SIF-2)")
    expect(page.get_by_role("button", name="Sign as approver")).to_be_disabled()
    press(page, "Sign as tester")
    press(page, "Sign")
    expect(page.locator('[data-role="tester"]')).to_contain_text("operator-1")
    run = stored(served)
    assert [(each.role, each.name) for each in run.signatures] == [("tester", "operator-1")]
    assert (run.start.purpose, run.start.people["witness"]) == ("proof-test", "The client")
    assert run.start.equipment == [{"name": "Loop calibrator 12", "calibrated": "2026-03-01"}]
    assert [(m.low, m.high) for m in run.tests[0].measurements] == [(0.7, 1.7)]
    assert any(text.startswith('operator-1 answered "1.2"') for _, text in run.tests[0].steps)
    report = page.request.get(page.get_by_role("link", name="Open the report").get_attribute("href"))
    assert "PASS, SELECTED TESTS ONLY" in report.text()


def test_an_abort_shows_what_is_not_restored_and_a_viewer_only_watches(serve, open_page, cabinet):
    served = serve(cabinet.project, "--rig", by_hand(cabinet))
    operator = Tablet(served, "operator")
    prompt = operator.reach_the_calibrator()
    page, watching = open_page(served, "operator", "#test"), open_page(served, "viewer", "#records")
    expect(watching.locator("#records")).to_contain_text("UNDER WAY")
    watching.get_by_role("link", name="Open", exact=True).click()
    watching.get_by_role("link", name="Follow it").click()
    expect(page.get_by_role("button", name="Done")).to_be_enabled()
    expect(watching.locator(".question")).to_have_text(prompt["text"])
    for name in ("Done", "Abort…"):
        expect(watching.get_by_role("button", name=name)).to_be_disabled()
    press(page, "Abort…")
    press(page, "Abort")
    for each in (page, watching):
        expect(each.locator(".headline")).to_have_text("ABORTED")
        expect(each.locator(".warning")).to_contain_text(
            re.compile("NOT RESTORED.*Remove all test equipment.*tripbench restore")
        )
    operator.begin("start", **VOTING)
    expect(page.locator("#test")).to_contain_text("Put them back first")


def test_arming_needs_the_flag_an_engineer_and_a_tick_and_a_pause_can_be_resumed(serve, open_page, cabinet):
    rig = cabinet.rig()
    served = serve(cabinet.project, "--rig", rig)
    Tablet(served, "operator").plan(**VOTING)
    page = open_page(served, "engineer", "#test")
    expect(page.locator("#test")).to_contain_text("the console was started without --arm")
    expect(page.get_by_role("button", name="Arm…")).to_be_disabled()
    served.stop()

    served = serve(cabinet.project, "--rig", rig, "--arm")
    operator = Tablet(served, "operator")
    operator.plan(**VOTING)
    expect(open_page(served, "operator", "#test").get_by_role("button", name="Arm…")).to_be_disabled()
    page = open_page(served, "engineer", "#test")
    press(page, "Arm…")
    expect(page.get_by_role("dialog")).to_contain_text("holding 0")
    press(page, "Arm and start")
    assert operator.get()["phase"] == "planned"
    page.get_by_label("It is safe to change all of these").check()
    press(page, "Arm and start")
    expect(page.locator(".question")).to_contain_text("This may move XV-1")
    press(page, "Pause…")
    press(page, "Pause")
    expect(page.locator(".headline")).to_have_text("ABORTED")
    press(page, "Resume")
    expect(page.locator("#test")).to_contain_text(f"Resumes {stored(served).id}")


def test_markup_stays_text(serve, open_page, tmp_path):
    project = tmp_path / "plant.yaml"
    text = PROJECT.replace("  SIF-1:\n", f'  SIF-1:\n    description: "{MARKUP}"\n')
    project.write_text(text.replace("unit: barg", 'unit: "<b>barg</b>"'))
    page = open_page(serve(project), "operator", "#test")
    tab = page.locator("#test")
    expect(tab).to_contain_text(MARKUP)
    page.get_by_label("Witness").fill(MARKUP)
    press(page, "Clear")
    page.get_by_label("voting").check()
    press(page, "Show the plan")
    expect(tab).to_contain_text(f"Witness: {MARKUP}")
    page.locator(".planned summary").first.click()
    expect(tab.locator(".steps").first).to_contain_text("<b>barg</b>")
    expect(tab.locator("img, b")).to_have_count(0)
