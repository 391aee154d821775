"""Signing in, and the Records and Health tabs, in Chromium."""

import re
from datetime import UTC, datetime

import pytest
from playwright.sync_api import expect

from tests.support.console import PASSWORD
from tests.support.sample_runs import record_run, sample_test
from tests.support.tools import CONFIGS
from tripbench.records.model import Measurement

pytestmark = pytest.mark.system

MARKUP = "<img src=x><b>bold</b>"


def fill_in(page, name, password, action):
    dialog = page.get_by_role("dialog").last
    dialog.get_by_label("Name").fill(name)
    for box in dialog.get_by_label("Password").all():
        box.fill(password)
    dialog.get_by_role("button", name=action, exact=True).click()


def test_from_the_one_time_link_to_a_second_user(serve, open_page):
    served = serve(users=False)
    link = re.search(r"#token=\S+", served.output)[0]
    page = open_page(served, fragment=link)
    fill_in(page, MARKUP, PASSWORD, "Create and sign in")
    page.get_by_role("button", name=f"{MARKUP} · engineer").click()
    assert "token" not in page.url
    page.get_by_role("button", name="Add a user").click()
    page.get_by_label("Role").select_option("operator")
    fill_in(page, "Shift A/1", PASSWORD, "Add")

    second = open_page(served, fragment=link)
    expect(second.get_by_text("That link has been used")).to_be_visible()
    second.locator("#account").get_by_role("button", name="Sign in").click()
    fill_in(second, "shift a/1", "a wrong password", "Sign in")
    expect(second.get_by_text("The name or the password is wrong.")).to_be_visible()
    fill_in(second, "shift a/1", PASSWORD, "Sign in")
    expect(second.locator("#account")).to_have_text("Shift A/1 · operator")

    page.get_by_role("button", name="Remove Shift A/1").click()
    page.get_by_role("button", name="Remove", exact=True).click()
    expect(second.locator("#account")).to_have_text("Sign in")
    page.get_by_role("button", name="Sign out").click()
    expect(page.locator("#account")).to_have_text("Sign in")

    expect(page.locator("#banner")).to_be_hidden()
    served.stop()
    expect(page.locator("#banner")).to_be_visible()


def test_records_and_health_show_markup_as_text(serve, open_page, tmp_path):
    project, store = tmp_path / "plant.yaml", tmp_path / "tripbench.db"
    text = (CONFIGS / "evaporator.yaml").read_text(encoding="utf-8")
    project.write_text(text.replace("Shut off steam", MARKUP), encoding="utf-8")
    for year, seconds in ((2022, 3.0), (2023, 3.5), (2024, 4.0)):
        day = datetime(year, 6, 1, tzinfo=UTC)
        stroke = Measurement("travel_time", "FV-1", "s", seconds, seconds, 5.0, None, "pass", "")
        record_run(store, [sample_test(started=day, measurements=[stroke])], started=day)
    record_run(store, [sample_test(verdict="fail", message=MARKUP)], simulated=True)
    served = serve(project)
    page = open_page(served, fragment="#records")
    records, health = page.locator("#records"), page.locator("#health")

    expect(records.get_by_text(MARKUP)).to_be_visible()
    records.get_by_role("button", name="Real (3)").click()
    expect(records.get_by_role("link", name="Open")).to_have_count(3)
    expect(records).not_to_contain_text("SIMULATED")
    records.get_by_role("button", name="Simulated (1)").click()
    expect(records).to_contain_text("Proof test, SIMULATED")
    records.get_by_role("link", name="Open").click()
    expect(records.get_by_role("cell", name=MARKUP, exact=True)).to_be_visible()
    with page.expect_popup() as report:
        records.get_by_role("link", name="Report").click()
    expect(report.value.locator("body")).to_contain_text(MARKUP)

    page.get_by_role("link", name="Health").click()
    expect(health).to_contain_text("says nothing about the plant")
    health.get_by_role("button", name="Real").click()
    expect(health.locator("circle")).to_have_count(3)
    expect(health).to_contain_text("MEETS TARGET")
    expect(health).not_to_contain_text("SIMULATED")
    expect(page.locator("img")).to_have_count(0)

    page.goto("/docs")
    expect(page.get_by_text("GET /api/schedule", exact=True)).to_be_visible()
