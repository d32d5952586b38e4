"""The target of a 10 MW farm, without a plant."""

import math

import pytest

from controller.control.active.target import Supply, TargetSetter, TargetState
from controller.control.commands import Commands, Demand
from controller.control.decision import Target
from controller.control.settings import GridSettings, Source

RAMPS = {"ramp_up_kw_per_min": 600, "ramp_down_kw_per_min": 1200}
FALLBACK = {"sources": {"grid": {"timeout_s": 60, "on_silence": "default", "default_kw": 1000}}}


class Farm:
    def __init__(self, state=None, **grid):
        self.setter = TargetSetter(GridSettings(**grid), 10000, state or TargetState())

    def step(self, power_kw=5000, *, available_kw=9000, hz=50.0, dt_s=1.0, start_kw=0.0, age_s=0.0, **told):
        supply = Supply(power_kw, available_kw, told.pop("short", False), told.pop("taken_up", False))
        demands = {source: Demand(told.pop(source), age_s) for source in Source if source in told}
        self.aim = self.setter.update(Commands(demands=demands, **told), supply, hz, dt_s, start_kw)
        return round(self.aim.ceiling_kw, 6), self.aim.target.binding

    def alarms(self):
        return [alarm.kind for alarm in self.setter.alarms]


def test_without_a_limit_there_is_no_target():
    farm = Farm()
    assert farm.step(grid=None) == (math.inf, "none")
    assert (farm.aim.target, farm.aim.limit_kw, farm.alarms()) == (Target(None, None, "none"), math.inf, [])


@pytest.mark.parametrize("source", ["grid", "market", "operator"])
def test_the_lowest_source_binds_and_an_emergency_goes_below_it(source):
    farm, demands = Farm(), {"grid": 4000, "market": 4000, "operator": 4000, source: 3000}
    assert farm.step(**demands, emergency_kw=3500) == (3000, source)
    assert farm.step(**demands, emergency_kw=0) == (0, "emergency")
    assert (farm.aim.target, farm.aim.limit_kw) == (Target(3000, 0, "emergency"), 0)


def test_a_reserve_is_below_the_available_power_and_stops_no_turbine():
    farm = Farm(reserve_kw=1000)
    assert (farm.step(operator=8500), farm.aim.limit_kw) == ((8000, "reserve"), 8500)
    assert farm.step(reserve_kw=9500) == (0, "reserve")
    assert farm.step(reserve_kw=0) == farm.step(available_kw=None) == (math.inf, "none")


def test_ramps_set_out_from_the_measured_power_and_end_at_the_demand():
    farm = Farm(**RAMPS)
    assert [farm.step(operator=5025) for _ in range(3)] == [
        (5010, "ramp-up"),
        (5020, "ramp-up"),
        (5025, "operator"),
    ]
    assert (farm.step(operator=0, dt_s=0.5), farm.aim.limit_kw) == ((5015, "ramp-down"), 5015)
    assert (farm.step(operator=4995), farm.aim.ramping_up) == ((4995, "operator"), False)
    assert farm.step(operator=5005) == (5005, "operator")
    assert (farm.step(operator=7000, dt_s=2), farm.aim.limit_kw) == ((5025, "ramp-up"), 7000)
    assert Farm(**RAMPS).step(-50) == (10, "ramp-up")


def test_a_ramp_down_sets_out_from_the_power_of_a_farm_that_had_no_limit_or_no_wind():
    farm = Farm(ramp_down_kw_per_min=1200)
    farm.step(7000)
    assert farm.step(7100, operator=0) == (6980, "ramp-down")
    assert farm.step(3000, operator=0, short=True) == (2980, "ramp-down")
    assert farm.step(3500, operator=0, short=True) == (2960, "ramp-down")
    farm.step(-50)
    assert farm.setter.state.ramp_kw == 0


def test_an_emergency_skips_the_ramp_down_but_not_the_ramp_back():
    farm = Farm(**RAMPS)
    assert [farm.step(emergency_kw=1000), farm.step()] == [(1000, "emergency"), (1010, "ramp-up")]


@pytest.mark.parametrize(("start_kw", "lead_kw"), [(0, 600), (900, 900)])
def test_a_stalled_ramp_stays_within_a_minutes_rise_of_the_power(start_kw, lead_kw):
    farm = Farm(**RAMPS)
    for _ in range(200):
        ceiling_kw, _ = farm.step(2000, available_kw=2000, short=True, start_kw=start_kw, operator=8000)
    assert (ceiling_kw, farm.aim.target.target_kw, farm.aim.ramping_up) == (2000 + lead_kw, 8000, True)


def test_while_no_turbine_answers_a_ramp_neither_sets_out_nor_climbs():
    farm = Farm(**RAMPS)
    assert farm.step(10000, available_kw=None, operator=4000) == (4000, "operator")
    assert farm.step(2000, operator=4000) == (2010, "ramp-up")
    assert farm.step(2000, available_kw=None, operator=4000) == (2010, "ramp-up")
    assert farm.step(2000, available_kw=None, operator=0) == (1990, "ramp-down")


def test_a_lull_holds_the_ramp_back_for_one_minute():
    farm = Farm(**RAMPS)
    farm.step(5000)
    ceilings_kw = [farm.step(2000, short=second == 0)[0] for second in range(62)]
    assert ceilings_kw == [2600] * 60 + [2610, 2620]


@pytest.mark.parametrize(
    ("power_kw", "taken_up", "ceiling_kw"), [(3501, True, 3481), (3500, True, 3000), (8000, False, 3000)]
)
def test_the_ramp_goes_on_from_turbines_that_come_back_released(power_kw, taken_up, ceiling_kw):
    assert Farm(TargetState(3000), **RAMPS).step(power_kw, operator=3000, taken_up=taken_up)[0] == ceiling_kw


def test_turbines_that_come_back_released_are_not_cut_to_the_last_minutes_power():
    farm = Farm(**RAMPS)
    farm.step(3000)
    assert farm.step(8000, taken_up=True) == (8010, "ramp-up")


def test_over_frequency_keeps_its_first_reference_and_a_lost_reading_keeps_the_limit():
    farm = Farm(**RAMPS)
    assert (farm.step(8000, hz=50.45), farm.aim.limit_kw) == ((7200, "over-frequency"), 7200)
    for power_kw, hz, ceiling_kw in (
        (7200, 50.45, 7200),
        (9000, 50.7, 6400),
        (6400, math.nan, 6400),
        (0, 53, 0),
    ):
        assert (farm.step(power_kw, hz=hz), farm.alarms()) == (
            (ceiling_kw, "over-frequency"),
            ["over-frequency"],
        )


def test_power_returns_on_its_own_ramp_and_the_reference_stays_until_it_has():
    farm = Farm(frequency={"recovery_per_min": 0.6})
    farm.step(8000, hz=50.45)
    assert (farm.step(7200), farm.alarms()) == ((7300, "over-frequency"), [])
    assert farm.step(7000, hz=50.45)[0] == 7200
    ceilings_kw = [farm.step(8000)[0] for _ in range(48)]
    assert (ceilings_kw[17], ceilings_kw[46], ceilings_kw[47]) == (9000, 11900, math.inf)
    assert farm.step(5000, hz=50.45)[0] == 4500


@pytest.mark.parametrize(("told", "seconds"), [({"operator": 7000}, 30), ({"available_kw": None}, 58)])
def test_recovery_ends_half_a_minute_after_it_has_ceased_to_bind(told, seconds):
    farm = Farm(frequency={"recovery_per_min": 0.6})
    farm.step(8000, hz=50.45)
    for _ in range(seconds):
        assert farm.setter.state.over_reference_kw == 8000
        farm.step(**told)
    assert farm.setter.state.over_reference_kw is None


def test_under_frequency_lifts_the_marketers_limit_but_no_firm_one():
    farm = Farm()
    assert (farm.step(market=4000, hz=49.55), farm.aim.limit_kw) == ((5000, "under-frequency"), 5000)
    assert farm.step(market=4000, grid=4500, hz=49.55) == (4500, "grid")
    assert farm.step(market=4000, emergency_kw=4200, hz=49.55) == (4200, "emergency")
    assert (farm.step(emergency_kw=0, hz=49.55), farm.alarms()) == ((0, "emergency"), ["under-frequency"])
    assert farm.step(market=4000, grid=4000, hz=49.8) == (4000, "grid")


def test_under_frequency_does_not_hasten_a_ramp_down():
    assert Farm(**RAMPS).step(grid=1000, hz=49.55) == (4980, "ramp-down")


def test_a_silence_outlives_a_restart_that_sets_the_demands_age_back():
    farm = Farm(**FALLBACK)
    assert [farm.step(grid=8000, age_s=age_s)[0] for age_s in (60, 61)] == [8000, 1000]
    farm = Farm(farm.setter.state, **FALLBACK)
    assert [farm.step(grid=8000, age_s=age_s)[0] for age_s in (0, 1, 0.5)] == [1000, 1000, 8000]
