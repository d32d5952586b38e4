"""The console in Chromium, on 175 turbines in UTM coordinates, where even reading needs a token."""

import itertools
import math

import pytest

from tests.service.console.demo import VIEWER, press, row_of, run_demo, visit


@pytest.fixture(scope="module")
def demo(browser, tmp_path_factory):
    places = [(f"T{at + 1:03}", 420_000 + 900 * (at % 15), 6_150_000 + 700 * (at // 15)) for at in range(175)]
    with run_demo(tmp_path_factory.mktemp("large"), "large", places, anonymous_reads=False) as demo:
        yield demo


def test_the_farm_shows_only_while_signed_in(page, expect):
    page.goto("/")
    expect(page.locator("#silence")).to_have_text("Sign in to see this farm.")
    press(page, "Sign in")
    page.get_by_label("Token").fill(VIEWER)
    page.keyboard.press("Enter")
    expect(page.locator("#turbines tbody tr")).to_have_count(175)
    with page.expect_download() as download:
        press(page, "Export CSV")
    assert download.value.path().read_text().startswith("id,time,kind")
    press(page, "Sign out")
    expect(page.locator("#silence")).to_contain_text("Sign in to see this farm.")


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
