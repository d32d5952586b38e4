import math

import pytest

from tests.support import grid_farm, site_for
from turbine_sim.compliance import Compliance
from turbine_sim.scenario import Scenario
from turbine_sim.score import Score
from turbine_sim.virtual import VirtualFarm


def scored(*events):
    site = site_for(grid_farm(1, 2), dispatch={"strategy": "proportional"})
    score = Score(site.farm, site.settings.grid)
    for cycle in VirtualFarm(site, Scenario(duration_s=160, events=events)).cycles():
        score.add(cycle)
    return score.as_json()


def test_power_above_the_limit_is_averaged_and_the_minute_after_a_tighter_limit_is_excused():
    compliance = Compliance(1000)
    for limit_kw, meter_kw, seconds in (
        (math.inf, 900, 5),
        (500, 900, 60),
        (500, 500, 60),
        (500, 560, 5),
        (500, 440, 5),
    ):
        for _ in range(seconds):
            compliance.add(limit_kw, meter_kw, 900, 1.0)
    assert compliance.above_kw == {10: 30, 60: 5}
    assert compliance.lost_share == pytest.approx(5 * 60 / (130 * 500))


def test_turbines_that_echo_their_setpoints_and_run_on_break_the_limit():
    ignoring = [{"at_s": 0, "turbine": name, "setpoint": "ignored"} for name in ("WT1", "WT2")]
    result = scored({"at_s": 0, "demand_kw": 6000}, *ignoring)
    assert (result["above_limit_60s_kw"], result["limit_violations"]) == (4000, 91)


def test_a_correct_frequency_response_is_no_error():
    result = scored({"at_s": 0, "demand_kw": 6000}, {"at_s": 130, "frequency_hz": 50.7})
    assert (result["tracking_rms_kw"] < 200, result["limit_violations"]) == (True, 0)


def test_stops_are_counted():
    assert scored({"at_s": 10, "demand_kw": 0})["stops"] == 2
