"""The console in Chromium, on 175 turbines in UTM coordinates, where even reading needs a token."""

import itertools
import math
import re
import time

import pytest

from tests.service.console.demo import (
    OPERATOR,
    VIEWER,
    exported,
    hold_first_request,
    open_view,
    press,
    row_of,
    run_demo,
    sign_in,
    visit,
    write_farm,
)

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def demo(browser, tmp_path_factory):
    places = [(f"T{at + 1:03}", 420_000 + 900 * (at % 15), 6_150_000 + 700 * (at // 15)) for at in range(175)]
    farm_file = write_farm(tmp_path_factory.mktemp("large"), "large", places, {"anonymous_reads": False})
    with run_demo(farm_file) as demo:
        yield demo


def test_the_farm_shows_only_while_signed_in(page, expect):
    page.goto("/")
    expect(page.locator("#silence")).to_have_text("Sign in to see this farm.")
    sign_in(page, VIEWER)
    expect(page.locator("#turbines tbody tr")).to_have_count(175)
    open_view(page, "Journal")
    assert exported(page).startswith("id,time,kind")
    press(page, "Sign out")
    expect(page.locator("#silence")).to_contain_text("Sign in to see this farm.")


@pytest.mark.parametrize(("earlier", "path"), [(None, "farm"), ("revoked", "whoami"), (VIEWER, "whoami")])
def test_a_late_answer_to_an_earlier_token_does_not_undo_a_sign_in(page, expect, earlier, path):
    release = hold_first_request(page, path)
    page.goto(f"/#token={earlier}" if earlier else "/")
    sign_in(page, OPERATOR)
    expect(page.locator("#user")).to_have_text("operator")
    release()
    expect(page.locator("#turbines tbody tr")).to_have_count(175)
    expect(page.locator("#user")).to_have_text("operator")


def test_a_sign_in_waits_for_a_busy_controller(page, expect):
    def slowly(route):
        time.sleep(2.5)  # Longer than a poll may take.
        route.continue_()

    page.route("**/api/v1/whoami", slowly)
    page.goto("/")
    sign_in(page, OPERATOR)
    expect(page.locator("#user")).to_have_text("operator")


def test_a_token_that_is_not_valid_is_forgotten(page, expect):
    page.goto("/#token=revoked")
    expect(page.locator("#silence")).to_have_text("Sign in to see this farm.")
    assert page.evaluate("sessionStorage.getItem('token')") is None


def test_every_turbine_has_its_own_place_on_the_map_with_north_up(page):
    visit(page, VIEWER)
    frame = page.locator("#map").bounding_box()
    discs = page.locator("#map .face").evaluate_all(
        "(all) => all.map((one) => one.getBoundingClientRect().toJSON())"
    )
    assert len(discs) == 175
    for disc in discs:
        assert frame["x"] < disc["left"] < disc["right"] < frame["x"] + frame["width"]
        assert frame["y"] < disc["top"] < disc["bottom"] < frame["y"] + frame["height"]
    nearest = min(math.dist((a["x"], a["y"]), (b["x"], b["y"])) for a, b in itertools.combinations(discs, 2))
    assert nearest > discs[0]["width"] > 8
    assert discs[-1]["y"] < discs[0]["y"]
    assert discs[-1]["x"] > discs[0]["x"]


def test_a_faulty_turbine_is_named_on_the_map_and_heads_the_table(page, expect, demo):
    visit(page, VIEWER)
    demo.inject("T160", "phase-short")
    expect(page.locator("#turbines tbody th").first).to_have_text("T160")
    expect(page.locator("#map .name").filter(visible=True)).to_have_text(["T160"])
    page.get_by_label("Find a turbine").fill("t17")
    expect(page.locator("#turbines tbody tr")).to_have_count(6)
    page.keyboard.press("Tab")
    page.keyboard.press("End")
    expect(row_of(page, "T175").get_by_role("button")).to_be_focused()


def test_a_flood_is_one_line_below_fl2_and_can_be_acknowledged_and_shelved(page, expect, demo):
    demo.inject("T100", "inter-turn")
    demo.inject("T160", "phase-short")
    for number in range(1, 13):
        demo.inject(f"T{number:03}", "vibration")
    visit(page, OPERATOR)
    flood, fl2, critical = (
        page.locator(".records > li", has=page.locator(".tag"), has_text=text).filter(visible=True)
        for text in ("12 turbines", "T100", "T160")
    )
    expect(flood).to_have_count(1)
    expect(fl2).to_be_in_viewport()
    assert critical.bounding_box()["y"] < fl2.bounding_box()["y"] < flood.bounding_box()["y"]
    names = page.locator("#map .name").filter(visible=True)
    boxes = [name.bounding_box() for name in names.all()]
    assert {"T100", "T160"} < set(names.all_text_contents())
    for a, b in itertools.combinations(sorted(boxes, key=lambda box: box["x"]), 2):
        assert a["x"] + a["width"] <= b["x"] or abs(a["y"] - b["y"]) >= a["height"]
    page.locator("#alarm-count").click()
    expect(critical.get_by_role("button")).to_have_text(["T160", "Acknowledge"])

    flood.get_by_role("button", name="Acknowledge").click()
    expect(flood).to_contain_text("Acknowledged by operator")
    flood.get_by_role("button", name="Shelve").click()
    page.get_by_label("Reason", exact=True).fill("new bearings on Friday")
    press(page, "Review", "Confirm")
    expect(flood).to_contain_text(re.compile("Shelved by operator until .*: new bearings on Friday"))
    expect(page.locator("#alarm-count")).to_contain_text(re.compile("1 critical.*12 shelved"))
    mild = [alarm for alarm in demo.farm()["alarms"] if alarm["shelved"]]
    assert len(mild) == 12
    assert all(alarm["acknowledged"] for alarm in mild)
    press(page, "Unshelve")
    expect(page.locator("#alarm-count")).not_to_contain_text("shelved")


def test_the_header_stays_in_sight_and_no_view_is_wider_than_the_screen(page, expect):
    visit(page, VIEWER)
    for tab in page.locator("#tabs a").filter(visible=True).all():
        tab.click()
        expect(tab).to_have_attribute("aria-current", "page")
        page.mouse.wheel(0, 5000)
        for part in "#alarm-count", "#emergency", "#heartbeat":
            expect(page.locator(part)).to_be_in_viewport(ratio=1)
        assert page.locator("main").evaluate("(main) => main.scrollWidth <= main.clientWidth")


def test_several_turbines_are_stopped_by_one_command(page, expect, demo):
    def stopped():
        return [turbine["name"] for turbine in demo.farm()["turbines"] if turbine["override"]]

    visit(page, OPERATOR, "turbine-list")
    page.get_by_label("Select T020").check()
    page.get_by_label("Find by name").fill("T17")
    page.get_by_label("Select all shown").check()
    expect(page.locator("#turbine-list")).to_contain_text("7 selected, 1 of them not shown")
    press(page, "Override")
    page.get_by_label("Limit, kW").fill("0")
    page.get_by_label("Reason", exact=True).fill("cable work")
    press(page, "Review")
    expect(page.locator("#command-summary")).to_contain_text("Stop 7 turbines (T020, T170, T171,")
    press(page, "Confirm")
    expect(page.locator("#all-turbines .tag.manual")).to_have_count(6)
    assert stopped() == ["T020", *(f"T17{digit}" for digit in range(6))]
    press(page, "Remove override", "Review", "Confirm")
    expect(page.locator("#all-turbines .tag.manual")).to_have_count(0)
    assert stopped() == []
