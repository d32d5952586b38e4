"""The target of a 10 MW farm, without a plant."""

import math

import pytest

from controller.control.active.target import Supply, TargetSetter, TargetState
from controller.control.commands import Commands, Demand
from controller.control.decision import Target
from controller.control.settings import GridSettings, Source
from controller.model.faults import Alarm

RAMPS = {"ramp_up_kw_per_min": 600, "ramp_down_kw_per_min": 1200}
FALLBACK = {"sources": {"grid": {"timeout_s": 60, "on_silence": "default", "default_kw": 1000}}}


class Farm:
    def __init__(self, state=None, **grid):
        self.setter = TargetSetter(GridSettings(**grid), 10000, state or TargetState())

    def step(self, power_kw=5000, *, available_kw=9000, hz=50.0, dt_s=1.0, start_kw=0.0, age_s=0.0, **told):
        supply = Supply(power_kw, available_kw, told.pop("short", False), told.pop("taken_up", False))
        demands = {source: Demand(told.pop(source), age_s) for source in Source if source in told}
        voltage_pu = told.pop("voltage_pu", math.nan)
        commands = Commands(demands=demands, **told)
        self.aim = self.setter.update(commands, supply, hz, dt_s, start_kw, voltage_pu)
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
    assert farm.step(3000, operator=0, short=True) == (6960, "ramp-down"), "a lull on the way is no new start"
    farm.step(3000, operator=8000, short=True)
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


def test_the_target_names_the_limit_that_a_ramp_is_heading_for():
    farm = Farm(**RAMPS)
    farm.step(market=1000)
    assert (farm.aim.target, farm.aim.target.behind) == (Target(1000, 4980, "ramp-down"), "market")


def test_a_ramp_down_holds_after_wind_was_lost_without_a_shortfall():
    assert Farm(TargetState(5000), **RAMPS).step(3000, operator=0) == (4980, "ramp-down")


def test_a_stalled_ramp_shows_the_target_that_it_waits_for_but_never_above_a_firm_limit():
    farm = Farm(**RAMPS)
    farm.step(available_kw=5010, operator=8000)
    assert farm.aim.target == Target(8000, 5010, "ramp-up")
    farm.step(available_kw=5010, operator=8000, emergency_kw=7000)
    assert (farm.aim.target, farm.aim.limit_kw) == (Target(8000, 7000, "emergency"), 7000)
    farm.step(8000, available_kw=5010, operator=8000, hz=50.45)
    assert (farm.aim.target, farm.aim.limit_kw) == (Target(8000, 7200, "over-frequency"), 7200)


def test_a_cycle_longer_than_a_minute_rises_by_one_minutes_ramp():
    farm = Farm(**RAMPS)
    assert [farm.step(dt_s=90)[0] for _ in range(2)] == [5600, 6200]


def test_a_slow_ramp_leads_the_power_by_one_minutes_rise_if_no_turbine_waits_to_start():
    setter = Farm(ramp_up_kw_per_min=0.5).setter
    assert setter.update(Commands(), Supply(5000, 9000), 50.0, 600).ceiling_kw == 5000.5


def test_under_frequency_does_not_lift_the_over_frequency_limit_while_that_recovers():
    farm = Farm(frequency={"recovery_per_min": 0.6})
    farm.step(8000, hz=50.45)
    assert farm.step(market=7000, hz=49.55) == (7300, "over-frequency")
    assert farm.step(market=4000, hz=49.55) == (5000, "under-frequency")


@pytest.mark.parametrize(("hz", "mode"), [(50.7, "over_droop"), (49.3, "under_droop")])
def test_a_frequency_mode_that_is_turned_off_does_nothing_and_forgets_its_state(hz, mode):
    farm = Farm(
        TargetState(None, 8000, 100, sensitive_share=-0.1), frequency={"over_droop": None, mode: None}
    )
    assert (farm.step(market=4000, hz=hz), farm.alarms()) == ((4000, "market"), [])
    assert farm.setter.state == TargetState(4000)


def test_the_over_frequency_reference_outlives_a_restart():
    farm = Farm(TargetState(None, 8000, 7200))
    assert (farm.step(9000, hz=math.nan), farm.alarms()) == ((7200, "over-frequency"), ["over-frequency"])
    assert farm.step(9000, hz=50.45)[0] == 7200


def test_the_over_frequency_reference_is_the_measured_power_and_never_negative():
    assert Farm().step(8000, operator=7500, hz=50.45) == (7200, "over-frequency")
    assert Farm().step(-50, hz=50.45) == (0, "over-frequency")


def test_a_second_rise_of_frequency_takes_the_recovered_power_as_its_reference_once():
    farm = Farm()
    farm.step(5000, hz=50.45)
    farm.step(4500)
    assert [farm.step(power_kw, hz=50.45)[0] for power_kw in (6000, 7000)] == [5400, 5400]


def test_at_the_threshold_over_frequency_does_not_start_and_power_returns():
    farm = Farm(frequency={"recovery_per_min": 0.6})
    assert farm.step(8000, hz=50.2) == farm.step(8000, hz=50.20004) == (math.inf, "none")
    assert farm.step(8000, hz=50.2001) == (7999.68, "over-frequency")
    assert farm.step(8000, hz=50.2, dt_s=2) == (8199.68, "over-frequency")


def recovery_s(farm, **told):
    seconds = 0
    while farm.setter.state.over_limit_kw is not None and seconds < 100:
        farm.step(**told)
        seconds += 1
    return seconds


@pytest.mark.parametrize("between", [{"hz": 50.45}, {"operator": 9000}])
def test_the_half_minute_of_recovery_starts_again_if_the_limit_is_needed_again(between):
    farm = Farm(TargetState(None, 8000, 7200))
    for _ in range(20):
        farm.step(operator=1000)
    farm.step(**between)
    assert recovery_s(farm, operator=1000) == 30


def test_after_a_restart_recovery_takes_its_whole_half_minute():
    assert recovery_s(Farm(TargetState(None, 8000, 7200)), operator=7200) == 30


@pytest.mark.parametrize(
    ("hz", "alarm"),
    [
        (47.5, Alarm("under-frequency", None, "the frequency is below 49.8 Hz")),
        (55.0, Alarm("over-frequency", None, "the frequency was last seen above 50.2 Hz; power is reduced")),
    ],
)
def test_a_frequency_is_acted_on_from_95_to_110_percent_of_nominal(hz, alarm):
    farm = Farm()
    assert farm.setter.alarms == []
    assert (farm.step(market=100, hz=hz)[1], farm.setter.alarms) == (alarm.kind, [alarm])


@pytest.mark.parametrize("hz", [0.0, 47.49, 55.01])
def test_a_frequency_that_no_live_grid_has_raises_an_alarm_and_moves_nothing(hz):
    farm, words = Farm(), "the frequency is outside 47.5 to 55 Hz, and is not acted on"
    assert farm.step(market=4000, hz=hz) == (4000, "market")
    assert farm.setter.alarms == [Alarm("frequency-implausible", None, words, "critical")]


def test_a_missing_frequency_is_an_alarm_after_ten_seconds_and_only_with_fsm():
    farm, plain = Farm(frequency={"sensitive": {}}), Farm()
    for _ in range(2):
        farm.step(hz=math.nan, dt_s=10)
        assert farm.alarms() == []
        farm.step(hz=math.nan, dt_s=0.5)
        (alarm,) = farm.setter.alarms
        assert (alarm.kind, alarm.severity, "no frequency" in alarm.message) == (
            "frequency-missing",
            "critical",
            True,
        )
        farm.step()
    plain.step(hz=math.nan, dt_s=60)
    assert plain.alarms() == []


@pytest.mark.parametrize(
    ("fsm", "seen_hz", "hz", "moved"),
    [
        (None, None, 50.0, False),
        (None, None, 50.3, True),
        (None, 50.0, 50.204, False),
        (None, 50.0, 50.206, True),
        (None, 50.0, 49.796, False),
        (None, 50.0, 49.794, True),
        (None, 50.3, 50.3, False),
        (None, 50.3, 49.7, True),
        (None, 50.3, math.nan, False),
        (None, 50.0, 41.0, False),
        ({}, 50.0, 50.014, False),
        ({}, 50.0, 50.016, True),
        ({"max_change": 1}, 50.3, 50.31, True),
        ({"max_change": 1}, 49.7, 49.69, True),
        ({"max_change": 0.002}, 50.0, 50.1, True),
    ],
)
def test_a_frequency_has_moved_when_it_asks_for_a_fifth_of_a_percent_more_or_less(fsm, seen_hz, hz, moved):
    farm = Farm(frequency={"sensitive": fsm})
    if seen_hz:
        farm.step(hz=seen_hz)
    assert farm.setter.frequency.has_moved(hz) is moved


def test_fsm_takes_the_target_to_zero_at_most_and_does_not_cut_it_to_the_available_power():
    farm = Farm(frequency={"sensitive": {}})
    assert farm.step(operator=500, hz=50.2) == (0, "frequency-sensitive")
    assert farm.step(operator=9500) == (9500, "operator")
    assert farm.step(operator=4000, hz=50.0101) == (3999.6, "frequency-sensitive")


def test_a_farm_that_waits_to_reconnect_stands_whatever_the_frequency_asks():
    farm = Farm(TargetState(5000, connection="waiting"), reconnection={}, **RAMPS)
    assert (farm.step(hz=49.0), farm.aim.limit_kw, farm.aim.ramping_up) == ((0, "reconnection"), 0, False)
    assert farm.alarms() == ["under-frequency", "waiting-to-reconnect"]


def test_a_farm_no_longer_waits_once_reconnection_is_taken_out_of_the_farm_file():
    farm = Farm(TargetState(connection="waiting"))
    assert (farm.step(), farm.setter.state.connection) == ((math.inf, "none"), "connected")


def test_a_lost_voltage_stops_the_farm_and_a_farm_that_is_not_heard_does_not_count_as_standing():
    farm = Farm(reconnection={"trip_after_s": 1})
    assert farm.step(0, available_kw=None) == farm.step(voltage_pu=0.2) == (math.inf, "none")
    assert farm.step(voltage_pu=0.2) == (0, "reconnection")


@pytest.mark.parametrize(
    ("up", "first"), [(None, (20, "reconnection")), (1200, (20, "reconnection")), (600, (10, "ramp-up"))]
)
def test_after_reconnection_the_slower_ramp_applies(up, first):
    farm = Farm(reconnection={"wait_s": 1, "ramp_per_min": 0.12}, ramp_up_kw_per_min=up)
    assert (farm.step(0), farm.step(0), farm.aim.ramping_up) == ((0, "reconnection"), first, True)


@pytest.mark.parametrize(
    ("told", "connection"),
    [
        ({"operator": 5000}, "connected"),
        ({"available_kw": 5200}, "connected"),
        ({"available_kw": 5201}, "ramping"),
    ],
)
def test_the_reconnection_ramp_ends_after_two_minutes_in_which_it_held_nothing_back(told, connection):
    farm = Farm(TargetState(5000, connection="ramping"), reconnection={"ramp_per_min": 0.02})
    farm.step(dt_s=120, **told)
    assert farm.setter.state.connection == connection


def test_an_emergency_holds_before_any_turbine_has_answered():
    assert Farm().step(available_kw=None, emergency_kw=1000) == (1000, "emergency")


def test_a_limit_that_the_frequency_cannot_move_keeps_its_name():
    assert Farm().step(market=4000, operator=4000, hz=49.55) == (4000, "market")
    assert Farm(frequency={"sensitive": {}}).step(emergency_kw=0, hz=50.2) == (0, "emergency")


def test_after_a_restart_in_a_lull_a_ramp_down_sets_out_from_the_power():
    assert Farm(TargetState(5000), **RAMPS).step(3000, operator=0, short=True) == (2980, "ramp-down")


@pytest.mark.parametrize(("power_kw", "ceiling_kw"), [(8000, 4500), (4000, 3600)])
def test_between_two_cycles_the_over_frequency_reference_is_at_most_the_target(power_kw, ceiling_kw):
    assert Farm().step(power_kw, operator=5000, hz=50.45, dt_s=0) == (ceiling_kw, "over-frequency")


def test_a_60_hz_grid_is_acted_on_up_to_66_hz():
    assert Farm(frequency={"nominal_hz": 60}).step(hz=66.0) == (0, "over-frequency")
