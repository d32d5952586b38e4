"""The console in Chromium, on a farm in Tokyo with rules, reactive control and a recorded day.

The browser is in New York, so a time that is read or shown in the wrong zone is hours off.
"""

import re
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from controller.control.wake.evidence import SectorGain
from controller.files.farm_file import load_site
from tests.service.console.demo import (
    OPERATOR,
    change_status,
    exported,
    open_view,
    press,
    run_demo,
    visit,
    write_farm,
)
from tests.service.history.record import Record

TODAY = datetime.now(ZoneInfo("Asia/Tokyo")).replace(hour=0, minute=0, second=0, microsecond=0)
RECORDED, COMING = TODAY - timedelta(days=3), TODAY + timedelta(days=2)
RULES = [
    {
        "name": "neighbour",
        "cause": "noise",
        "turbines": "WT3",
        "limit_kw": 1500,
        "when": {"wind_below_ms": 40},
    },
    {"name": "bats", "cause": "wildlife", "limit_kw": 0, "when": {"wind_below_ms": 1}},
]
COUNT_PLOTS = """() => {
    const Plot = uPlot;
    window.plots = [];
    window.uPlot = new Proxy(Plot, { construct: (_, given) => plots[plots.push(new Plot(...given)) - 1] });
}"""
pytestmark = pytest.mark.slow


def typed(day, hours):
    return f"{day + timedelta(hours=hours):%Y-%m-%dT%H:%M}"


def record_a_night(folder, farm):
    """01:00 to 01:30 free; nothing until 02:30; then half an hour under the grid's limit of 9 MW."""
    record = Record(folder, farm=farm, now_s=int(RECORDED.timestamp()) + 3600)
    record.record(1800)
    record.now_s += 3600
    record.demand(9000, "grid")
    record.record(1800)
    record.writer.close()


@pytest.fixture(scope="module")
def demo(browser, tmp_path_factory):
    folder = tmp_path_factory.mktemp("plant")
    places = [(f"WT{at + 1}", 819 * at, 0) for at in range(3)]
    sections = {"site": {"time_zone": "Asia/Tokyo"}, "rules": RULES, "grid": {"reactive": {"mode": "q"}}}
    farm_file = write_farm(folder, "plant", places, **sections)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("VIEWER_TOKEN", "viewer-token-for-tests")
        record_a_night(folder, load_site(farm_file).farm)
    with run_demo(farm_file, "--state-dir", folder) as demo:
        yield demo


def choose_period(page, from_h, to_h):
    view = page.locator(".view").filter(visible=True)
    view.get_by_label("From").fill(typed(RECORDED, from_h))
    view.get_by_label("To", exact=True).fill(typed(RECORDED, to_h))


def plotted(page, label):
    """The night's values of one line, once it is drawn."""
    return page.wait_for_function(
        """([label, start_s]) => {
            const placeIn = (plot) => plot?.series.findIndex((series) => series.label === label);
            const plot = plots.find((one) => one.root.checkVisibility() && placeIn(one) > 0);
            const at = placeIn(plot);
            return plot?.scales.x.max === start_s + 4 * 3600 && !plot.series[at].spanGaps && plot.data[at];
        }""",
        arg=[label, RECORDED.timestamp()],
    ).json_value()


def test_history_shows_any_period_with_its_gaps_and_a_turbines_expected_temperature(page, expect):
    visit(page, view="help")
    page.evaluate(COUNT_PLOTS)
    open_view(page, "History")
    choose_period(page, 0, 4)
    power_kw = plotted(page, "Power")
    gap = power_kw.index(None)
    assert power_kw[gap - 1] == pytest.approx(15000, rel=0.03)
    assert [kw for kw in power_kw if kw][-1] == pytest.approx(9000, rel=0.03)

    page.locator("#history").get_by_label("Turbine").select_option("WT2")
    assert [value is None for value in plotted(page, "Measured")][:7] == [False] * 3 + [True] + [False] * 3
    assert len(plotted(page, "Expected if healthy")) >= 7
    rows = exported(page).splitlines()[1:]
    assert len(rows) == 6
    assert all("WT2" in row for row in rows)

    press(page, "Earlier")
    expect(page.locator("#history")).to_contain_text("Nothing was recorded in this period.")
    choose_period(page, 4, 0)
    expect(page.locator("#history .problem")).to_contain_text("No history")


def test_lost_energy_is_shown_by_cause_and_by_turbine(page, expect, demo):
    visit(page, view="energy")
    choose_period(page, 0, 4)
    energy = demo.api.get("energy", params={"from": typed(RECORDED, 0), "to": typed(RECORDED, 4)}).json()
    assert energy["lost_kwh"]["grid"] > 2000
    expect(page.locator("#causes tbody tr").first).to_contain_text(
        re.compile(f"Grid.*{energy['lost_kwh']['grid']:,.0f}")
    )
    expect(page.locator("#tile-delivered .value")).to_have_text(f"{energy['delivered_kwh']:,.0f}kWh")
    expect(page.locator("#tile-recorded .value")).to_have_text(re.compile(r"2[45]\.\d%"))
    expect(page.locator("#turbine-energy tbody tr")).to_have_count(3)
    assert "grid" in exported(page).splitlines()[0]


def test_the_rules_say_where_they_are_in_force(page, expect):
    visit(page, view="limits")
    expect(page.locator("#rules tbody tr")).to_have_text(
        [
            re.compile("neighbour.*Noise.*1,500 kW.*In force on 1 turbine\\s*WT3"),
            re.compile("bats.*Stop.*Not in force"),
        ]
    )


def test_a_demand_with_a_start_and_an_end_is_typed_and_shown_in_the_sites_time(page, expect, demo):
    visit(page, OPERATOR, "limits")
    press(page, "Set: Operator")
    page.locator("#field-power_kw").fill("8000")
    page.get_by_label("When").select_option("From a start to an end")
    page.get_by_label("Start (Asia/Tokyo)").fill(typed(COMING, 18))
    page.get_by_label("End (Asia/Tokyo)").fill(typed(COMING, 20))
    press(page, "Review", "Confirm")
    expect(page.locator("#schedule tbody tr")).to_have_text(
        [re.compile(r"18:00 GMT\+9.*20:00 GMT\+9.*8,000")]
    )
    (period,) = demo.api.get("schedule").json()["operator"]
    assert datetime.fromisoformat(period["start"]) == COMING + timedelta(hours=18)
    assert demo.farm()["demand_kw"] is None
    press(page, "Remove", "Review", "Confirm")
    expect(page.locator("#schedule-panel").get_by_text("No limits are planned")).to_be_visible()


def test_local_times_are_right_on_the_nights_when_the_clocks_change(page):
    visit(page)
    moments = page.evaluate("""async () => {
        const { setZone, momentsOf, dateAndTime } = await import("./js/times.js");
        setZone("Europe/Berlin");
        return ["2026-10-25T02:30", "2026-03-29T02:30", "2026-03-29T03:00"]
            .map((wall) => momentsOf(wall).map(dateAndTime));
    }""")
    assert moments == [["25 Oct 2026 02:30 CEST", "25 Oct 2026 02:30 CET"], [], ["29 Mar 2026 03:00 CEST"]]


def test_a_schedule_is_uploaded_shown_and_removed_and_a_bad_one_names_its_line(page, expect, tmp_path):
    file = tmp_path / "tomorrow.csv"
    visit(page, OPERATOR, "limits")
    press(page, "Upload a schedule")
    for last_kw in "much", "7000,5":
        rows = [f"{typed(COMING, at / 4)};{kw}" for at, kw in enumerate(["6000", "", last_kw])]
        file.write_text("\r\n".join(["start;power_kw", *rows]), encoding="utf-16")
        page.get_by_label("File", exact=True).set_input_files(file)
        press(page, "Review", "Confirm")
        if last_kw == "much":
            expect(page.locator("#command-refusal")).to_contain_text("line 4")
            press(page, "Back")
    expect(page.locator("#schedule tbody tr")).to_have_text(
        [re.compile("00:00.*00:15.*6,000.*Marketer"), re.compile("00:30.*00:45.*7,001")]
    )
    expect(page.locator("#schedule-panel canvas")).to_be_visible()
    press(page, "Remove a schedule", "Review", "Confirm")
    expect(page.locator("#schedule tbody tr")).to_have_count(0)


def test_the_journal_and_its_export_are_filtered_by_text_and_time(page, expect, demo):
    demo.api.put("reserve", json={"power_kw": 0, "reason": "50% & a crane"}).raise_for_status()
    visit(page, view="journal")
    page.get_by_label("Text").fill("% & a CRANE")
    expect(page.locator("#entries li")).to_have_text([re.compile(r"\d:\d\d GMT\+9.*50% & a crane")])
    assert len(exported(page).splitlines()) == 2
    page.locator("#journal").get_by_label("From").fill(typed(COMING, 0))
    expect(page.get_by_text("No entry matches.")).to_be_visible()


def test_a_reload_says_what_it_read_and_a_bad_file_is_refused(page, expect, demo):
    good = demo.farm_file.read_text()
    visit(page, OPERATOR, "system")
    demo.farm_file.write_text(good.replace("wind_below_ms", "wind_under_ms"))
    press(page, "Reload the farm file", "Review", "Confirm")
    expect(page.locator("#command-refusal")).to_contain_text("wind_under_ms")
    demo.farm_file.write_text(good.replace("neighbour", "village"))
    press(page, "Confirm")
    open_view(page, "Limits")
    expect(page.locator("#rules")).to_contain_text("village")


def test_reactive_control_is_switched_and_asks_only_for_the_modes_own_setpoint(page, expect, demo):
    visit(page, OPERATOR, "reactive")
    expect(page.locator("#tile-voltage .value")).to_have_text(re.compile(r"[01]\.\d{3}pu"))
    press(page, "Set mode")
    page.locator("#field-mode").select_option("Fixed power factor")
    expect(page.locator("#field-kvar")).to_be_hidden()
    page.locator("#field-power_factor").fill("0.950")
    page.get_by_label("Direction").select_option("Underexcited: lowers the voltage")
    press(page, "Review", "Confirm")
    expect(page.locator("#tile-mode")).to_contain_text("0.950 underexcited")
    assert demo.farm()["reactive"]["power_factor"] == -0.95


def test_wake_gains_show_with_their_interval_and_a_yawed_wake_bends_to_the_right(page, expect):
    def steer(status):
        status["wind"]["direction_deg"] = 0
        status["turbines"][0].update(yaw_deg=25, yaw_misalignment_deg=None)
        status["guard"]["sectors"] = [
            vars(SectorGain(262.5, 277.5, "testing", trials=2, gain=-0.01, low=None, high=None)),
            vars(SectorGain(352.5, 7.5, "trusted", trials=9, gain=0.05, low=0.01, high=0.09)),
        ]

    change_status(page, steer)
    visit(page)
    expect(page.locator("#map .yawed")).to_have_count(1)
    wakes, discs = (
        part.evaluate_all(
            "(all) => all.map((one) => one.getBoundingClientRect().x + one.getBoundingClientRect().width / 2)"
        )
        for part in (page.locator("#map .wake"), page.locator("#map .face"))
    )
    assert wakes[0] < discs[0] - 3  # Looking south, right is west.
    assert wakes[1] == pytest.approx(discs[1], abs=0.5)
    open_view(page, "Wake control")
    expect(page.locator("#sectors tbody tr")).to_have_text(
        [
            re.compile(r"277.5°\s*Not proved.*-1.0 %Too few trials"),
            re.compile(r"Now.*\+5.0 %\+1.0 % to \+9.0 %"),
        ]
    )


def test_unwatched_turbines_can_be_listed_with_the_cause(page, expect):
    def unwatch(status):
        for turbine, why in zip(status["turbines"], [None, "no winding sensor", None], strict=True):
            turbine["unwatched"] = why

    change_status(page, unwatch)
    visit(page, view="turbine-list")
    page.get_by_label("Show", exact=True).select_option("Unwatched")
    expect(page.locator("#all-turbines tbody tr")).to_have_text(
        [re.compile("WT2.*Unwatched: no winding sensor")]
    )


def test_a_new_alarm_sounds_only_after_the_sound_is_turned_on(page, expect, demo):
    page.add_init_script("window.beeps = 0; OscillatorNode.prototype.stop = () => (beeps += 1)")
    demo.inject("WT1", "vibration")
    visit(page, view="alarms")
    page.locator("h1").click()
    expect(page.locator("#all-alarms")).to_contain_text("WT1")
    assert page.evaluate("beeps") == 0
    page.get_by_label("Sound").check()
    page.wait_for_function("() => beeps >= 2")
