"""The console in Chromium, on a row of five. Each test has a turbine to itself."""

import re
import signal

import pytest

from tests.processes import wait_for
from tests.service.console.demo import (
    OPERATOR,
    VIEWER,
    change_status,
    open_view,
    press,
    row_of,
    run_demo,
    visit,
    write_farm,
)

FARM_NAME = "<i>Hill</i> & Dale"
MARKUP_NAME = '<img src=x onerror="alert(1)"> a/b?#%'
MARKUP_REASON = "<script>alert(2)</script><u>noise</u> &amp;"
NAMES = "WT1", "WT2", "WT3", "WT4", MARKUP_NAME


@pytest.fixture(scope="module")
def demo(browser, tmp_path_factory):
    places = [(name, 819 * at, 0) for at, name in enumerate(NAMES)]
    with run_demo(write_farm(tmp_path_factory.mktemp("small"), FARM_NAME, places)) as demo:
        yield demo


def colours(page):
    """Every colour on the page that is not a grey."""
    return page.evaluate("""() => [...document.querySelectorAll("body *")]
        .filter((element) => element.checkVisibility())
        .map((element) => getComputedStyle(element))
        .flatMap((style) => [style.color, style.backgroundColor, style.fill])
        .filter((colour) => colour.startsWith("rgb"))
        .filter((colour) => {
            const rgb = colour.match(/[\\d.]+/g).slice(0, 3);
            return Math.max(...rgb) - Math.min(...rgb) > 30;
        })""")


def test_a_healthy_farm_is_on_one_screen_and_has_no_colour(page, expect):
    # A busy machine overruns.
    change_status(page, lambda status: status.update(alarms=[], alarm_lines=[], fallback=False))
    visit(page)
    expect(page.locator("#tile-wind")).to_contain_text("From 270° W")
    expect(page.locator("#map .turbine")).to_have_count(5)
    expect(page.locator("#map .wake").first).to_have_attribute(
        "transform", re.compile(r"rotate\(3(60|59\.9)")
    )
    expect(row_of(page, "WT1")).to_contain_text(re.compile(r"OK\s*Up\s*\d,\d{3}.*\w+"))
    expect(page.locator("#legend")).to_have_text(re.compile("Available.*Demand.*Target.*Power"))
    for panel in "#summary", "#map", "#trend canvas", "#turbines", "#alarm-panel":
        expect(page.locator(panel)).to_be_in_viewport(ratio=0.99)
    assert colours(page) == []
    views = "Overview", "Alarms", "Turbines", "Limits", "History", "Lost energy", "Journal", "System", "Help"
    expect(page.locator("#tabs a").filter(visible=True)).to_have_text(views)
    for view, absent in ("Limits", "#rule-panel"), ("System", "#standby-panel"):
        open_view(page, view)
        expect(page.locator(".view .panel").filter(visible=True)).to_have_count(2)
        expect(page.locator(absent)).to_be_hidden()


def test_a_demand_needs_an_operator_and_a_confirmation(page, expect, demo):
    visit(page)
    press(page, "Set demand")
    for token, answer in (
        ("wrong", "the token is not valid"),
        (VIEWER, "guest is a viewer"),
        (OPERATOR, "Power"),
    ):
        page.get_by_label("Token").fill(token)
        page.keyboard.press("Enter")
        expect(page.locator("#command")).to_contain_text(answer)
    page.get_by_label("Power, kW", exact=True).last.fill("15000")
    page.get_by_role("button", name="Review").dblclick()
    expect(page.locator("#command-summary")).to_contain_text("15,000 kW (60 % of rated power)")
    assert demo.farm()["demand_kw"] is None

    press(page, "Confirm")
    expect(page.locator("#tile-demand")).to_contain_text("15,000")
    expect(page.locator("#tile-target")).to_contain_text("Limited by: operator")
    expect(page.locator("#newest-entries")).to_contain_text(re.compile("Demand set to .* by operator"))

    press(page, "Set demand")
    page.get_by_label("No limit").check()
    press(page, "Review", "Confirm")
    expect(page.locator("#tile-demand")).to_contain_text("None")


def test_the_emergency_limit_is_one_click_away_on_any_view_and_refuses_ambiguous_numbers(page, expect, demo):
    visit(page, OPERATOR, "help")
    press(page, "Emergency limit")
    power = page.locator("#field-power_kw")
    for typed, refusal in {
        "17.000": "17.000 can be read in two ways. Write 17000 or 17.",
        "15,5": "15,5 has a comma",
        "17 MW": "without a unit",
    }.items():
        power.fill(typed)
        press(page, "Review")
        expect(page.locator("#command-refusal")).to_contain_text(refusal)
    power.fill("17")
    press(page, "Review")
    expect(page.locator("#command-summary .warning")).to_contain_text(re.compile("under 1 %.*write 17000"))
    press(page, "Back")
    power.fill("24 000")
    press(page, "Review")
    expect(page.locator("#command-summary .warning")).to_have_count(0)
    press(page, "Confirm", "Emergency limit: 24,000 kW")
    assert demo.farm()["emergency_kw"] == 24000
    page.get_by_label("End the emergency limit").check()
    press(page, "Review", "Confirm")
    expect(page.locator("#emergency")).to_have_text("Emergency limit")


def test_a_number_is_taken_only_if_it_has_one_reading(page):
    visit(page)
    read = """async ([texts, range]) => {
        const { parseNumber } = await import("./js/numbers.js");
        return texts.map((text) => { try { return parseNumber(text, range); } catch { return null; } });
    }"""
    taken = {"17000": 17000, " 17 000 ": 17000, "15.5": 15.5, "0.950": 0.95, "1200.000": 1200, "0": 0}
    refused = [
        "17.000",
        "17,000",
        "15,5",
        "1.234,5",
        "1.000.000",
        "1 7",
        "1e3",
        "0x10",
        "-5",
        " ",
        "Infinity",
    ]
    assert page.evaluate(read, [[*taken, *refused], {}]) == [*taken.values(), *[None] * len(refused)]
    assert page.evaluate(read, [["1.025", "1,025", "1.2"], {"max": 1.15}]) == [1.025, None, None]
    assert page.evaluate(read, [["-3000", "−3 000", "-3.000"], {"min": -1e6}]) == [-3000, -3000, None]


def test_lost_state_can_be_confirmed_from_the_alarms(page, expect):
    visit(page, OPERATOR)
    expect(page.get_by_role("button", name="Confirm commands")).to_be_hidden()
    change_status(page, lambda status: status.update(state_lost=True))
    press(page, "Confirm commands", "Review", "Confirm")
    expect(page.locator("#notice")).to_have_text("✓ There was nothing to confirm")


def test_a_cancelled_command_changes_nothing_and_a_confirmed_one_acts(page, expect, demo):
    visit(page, OPERATOR)
    assert OPERATOR not in page.url
    for strategy, ending in ("turbine-mppt", "Cancel"), ("proportional", "Confirm"):
        press(page, "Set strategy")
        option = page.get_by_role("option", name=re.compile(f"^{strategy}:"))
        page.locator("#command select").select_option(option.text_content())
        press(page, "Review", ending)
    expect(page.locator("#tile-strategy .value")).to_have_text("proportional")
    assert len(demo.api.get("events", params={"kind": "strategy"}).json()["events"]) == 1


def test_a_short_circuit_shows_in_words_and_shape_and_resets_only_after_repair(page, expect, demo):
    visit(page, OPERATOR)
    press(page, "Inject fault")
    page.locator("#command").get_by_label("Turbine").select_option("WT4")
    page.get_by_label("Fault", exact=True).select_option("Phase short (FL3)")
    press(page, "Apply")
    expect(row_of(page, "WT4")).to_contain_text(re.compile("FL3.*Latched"))
    expect(page.locator("#map .flag.critical")).to_have_text("3")
    expect(page.locator("#active-alarms")).to_contain_text(re.compile("Critical.*WT4"))
    assert colours(page)

    page.locator("#map .turbine").nth(3).click()
    press(page, "Reset latch", "Review", "Confirm")
    expect(page.locator("#command-refusal")).to_contain_text(
        "Refused: WT4 still reports phase-to-phase short"
    )
    demo.inject("WT4", "none")
    repaired_in = demo.farm()["cycle"]
    wait_for(lambda: demo.farm()["cycle"] > repaired_in + 1)
    press(page, "Confirm")
    expect(page.locator("#detail-level")).to_have_text("OK")


def test_markup_in_names_and_reasons_stays_text(page, expect, demo):
    demo.inject(MARKUP_NAME, "vibration")
    visit(page, OPERATOR)
    row_of(page, MARKUP_NAME).click()
    press(page, "Override")
    page.get_by_label("Limit, kW").fill("1200")
    page.get_by_label("Reason", exact=True).fill(MARKUP_REASON)
    press(page, "Review")
    expect(page.locator("#command-summary")).to_contain_text(f"Limit {MARKUP_NAME} to 1,200 kW for 60 min")
    press(page, "Confirm")
    for place in "#detail", "#newest-entries", "#turbines", "#map":
        expect(page.locator(place)).to_contain_text(MARKUP_NAME)
        expect(page.locator(place)).to_contain_text(MARKUP_REASON)
    expect(page.locator("#active-alarms")).to_contain_text(MARKUP_NAME)
    expect(page.locator("h1")).to_have_text(FARM_NAME)
    assert 3500 < demo.turbine(MARKUP_NAME)["override"]["expires_in_s"] <= 3600

    press(page, "Remove override", "Review", "Confirm")
    expect(page.locator("#detail-level")).not_to_contain_text("Override")
    press(page, "History")
    expect(page.locator("#history").get_by_label("Turbine")).to_have_value(MARKUP_NAME)
    for view in "Alarms", "Turbines", "Lost energy", "Journal":
        open_view(page, view)
        expect(page.locator(".view").filter(visible=True)).to_contain_text(MARKUP_NAME)
    expect(page.locator("body :is(img, script, i, u)")).to_have_count(0)


def test_a_turbine_is_stopped_by_keyboard_alone(page, expect, demo):
    def keys(*names):
        for name in names:
            page.keyboard.press(name)

    visit(page, OPERATOR)
    page.get_by_label("Find a turbine").focus()
    keys("Tab", "ArrowDown", "Enter")
    expect(page.locator("#detail-title")).to_have_text("WT2")
    keys("Tab", "Enter", "0", "Tab", *"ice", "Enter", "Enter")
    expect(page.locator("#command-summary")).to_contain_text("Stop WT2 for 60 min")
    assert demo.turbine("WT2")["override"] is None
    keys("Tab", "Tab", "Tab", "Enter")
    expect(page.locator("#detail")).to_contain_text("0 kW by operator")
    keys("Escape")
    expect(row_of(page, "WT2").get_by_role("button")).to_be_focused()


def test_the_demos_wind_button_turns_the_wind(page, expect):
    visit(page, OPERATOR)
    press(page, "Change wind")
    page.get_by_label("From, degrees").fill("300")
    press(page, "Apply")
    expect(page.locator("#tile-wind")).to_contain_text(re.compile(r"From (2[89]|30)\d°"))


def test_available_below_power_says_why(page, expect):
    why = "An estimate, slower than the meter. It can differ."

    def low(status):
        for one in status, status["turbines"][0]:
            one.update(power_kw=3000, available_kw=2900, available_note=why)

    change_status(page, low)
    visit(page)
    expect(page.locator("#tile-available .note")).to_have_text("An estimate, slower than the meter")
    row_of(page, "WT1").click()
    expect(page.locator("#detail")).to_contain_text(why)


def test_a_demand_that_the_wind_cannot_meet_is_not_said_to_limit(page, expect):
    change_status(page, lambda status: status.update(binding="grid", target_kw=20000, available_kw=9000))
    visit(page)
    expect(page.locator("#tile-target .note")).to_have_text("More than is available")


def test_a_real_farm_has_no_demo_buttons(page, expect, demo):
    site = demo.api.get("site").json() | {"demo": False}
    page.route("**/api/v1/site", lambda route: route.fulfill(json=site))
    visit(page)
    row_of(page, "WT1").click()
    expect(page.get_by_role("button", name="Override", exact=True)).to_be_visible()
    expect(
        page.get_by_text(re.compile("Inject fault|Change wind|Simulated plant")).filter(visible=True)
    ).to_have_count(0)


def test_unknown_values_show_as_dashes_and_never_as_numbers(page, expect):
    def blind(status):
        status.update(power_kw=None, available_kw=None, wind=None, frequency_hz=None)
        for turbine in status["turbines"]:
            readings = "power_kw", "available_kw", "setpoint_kw", "wind_speed_ms", "current_a", "winding_c"
            turbine.update(dict.fromkeys(readings), online=False)

    change_status(page, blind)
    visit(page)
    row_of(page, "WT1").click()
    expect(page.locator("#tile-power .value")).to_have_text("–")
    expect(row_of(page, "WT1")).to_contain_text("Down––")
    expect(page.locator("#turbine-counts")).to_contain_text("5 not answering")
    assert not re.search("NaN|null|undefined", page.locator("body").inner_html())


def test_a_silent_controller_is_announced_and_greyed_until_it_returns(page, expect, demo):
    visit(page)
    demo.process.send_signal(signal.SIGSTOP)
    try:
        expect(page.locator("#silence")).to_contain_text(
            "The controller does not answer. The figures below are from"
        )
        expect(page.locator("main")).to_have_css("filter", "grayscale(1)")
        expect(page).to_have_title(re.compile("^Not live"))
    finally:
        demo.process.send_signal(signal.SIGCONT)
    expect(page.locator("#silence")).to_be_hidden()
    expect(page.locator("main")).to_have_css("filter", "none")


def test_a_controller_that_answers_but_no_longer_cycles_is_announced(page, expect, demo):
    frozen = demo.farm()
    page.route("**/api/v1/farm", lambda route: route.fulfill(json=frozen))
    page.goto("/")
    expect(page.locator("#silence")).to_contain_text("its cycle has stopped")


def test_a_command_without_an_answer_is_not_called_refused(page, expect):
    page.route("**/api/v1/strategy", lambda route: route.abort())
    visit(page, OPERATOR)
    press(page, "Set strategy", "Review", "Confirm")
    expect(page.locator("#command-refusal")).to_contain_text("may or may not have been taken")
