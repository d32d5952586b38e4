from dataclasses import replace

import numpy as np
import pytest

from controller.dispatch.strategy import Strategy
from tests.control.loop import Loop
from tests.support import grid_farm

ONE_PERCENT_KW = 250


@pytest.mark.parametrize("strategy", Strategy)
def test_every_strategy_holds_a_demand_at_the_meter_under_a_fault_limit(strategy):
    loop = Loop(strategy, gusty=True)
    loop.demand(9000)
    loop.happen(turbine="WT1", fault="inter-turn")
    loop.run(60)
    # With one turbine stopped, the other four fall short in lulls.
    most_kw = ONE_PERCENT_KW / (5 if strategy is Strategy.FAULT_PROPORTIONAL else 10)
    assert np.sqrt(np.mean((loop.run(240) - 9000) ** 2)) < most_kw
    assert loop.setpoints[:, 0].max() <= 2000


def test_a_step_settles_in_ten_seconds_without_overshoot_even_after_a_demand_out_of_reach():
    loop = Loop(gusty=True)
    for before_kw, after_kw in (25000, 8000), (4000, 12000):
        loop.demand(before_kw)
        loop.run(300)
        loop.demand(after_kw)
        errors_kw = (loop.run(40) - after_kw) * np.sign(after_kw - before_kw)
        assert np.abs(errors_kw[9:]).max() < ONE_PERCENT_KW > errors_kw.max()


@pytest.mark.parametrize("reading_kw", [np.nan, 0.0, 1e5])
def test_without_a_meter_to_believe_the_turbines_sum_is_held(reading_kw):
    loop = Loop(gusty=True)
    loop.tamper = lambda snapshot: replace(snapshot, meter_kw=reading_kw)
    loop.demand(9000)
    loop.run(60)
    assert loop.plant.power_kw.sum() == pytest.approx(9000, rel=0.005)
    assert loop.alarms() == (set() if np.isnan(reading_kw) else {"meter-disagrees"})


@pytest.mark.parametrize("demand_kw", [None, 25000])
def test_a_turbine_meant_to_give_all_is_released_to_its_limit(demand_kw):
    loop = Loop("turbine-mppt", gusty=True, scenario={"wind": {"speed_ms": 9}})
    loop.demand(demand_kw)
    loop.override("WT3", 4000)
    loop.run(60)
    assert (loop.setpoints[10:] == [5000, 5000, 4000, 5000, 5000]).all()


def test_a_low_target_stops_turbines_and_does_not_go_below_their_minimum():
    loop = Loop(gusty=True, control={"min_setpoint_kw": 1000})
    loop.demand(3400)
    assert loop.run(200)[30:] == pytest.approx(3400, rel=0.02)
    assert ((loop.setpoints == 0) | (loop.setpoints >= 1000)).all()
    assert np.count_nonzero(np.diff(loop.setpoints > 0, axis=0)) == 0


def test_no_change_smaller_than_the_deadband_is_written():
    loop = Loop(gusty=True, control={"deadband_kw": 50})
    loop.demand(9000)
    assert loop.run(300)[30:] == pytest.approx(9000, abs=175)
    changes_kw = np.abs(np.diff(loop.setpoints, axis=0))
    assert changes_kw[changes_kw > 0].min() > 49.999


def test_shares_drift_back_to_even_after_a_fault_clears():
    loop = Loop("optimal")
    loop.demand(14000)
    loop.happen(turbine="WT2", fault="inter-turn")
    loop.run(120)
    loop.happen(turbine="WT2", fault="none")
    assert loop.run(900) == pytest.approx(14000, rel=0.005)
    assert np.ptp(loop.plant.power_kw / loop.plant.available_kw) < 0.01


def test_a_silent_turbine_is_counted_as_producing():
    loop = Loop()
    loop.demand(10000)
    loop.run(30)
    held_kw = loop.plant.setpoints_kw[1]
    loop.silence(1)
    loop.happen(meter="dead")
    loop.demand(11000)
    assert loop.run(30)[-1] == pytest.approx(11000, rel=0.005)
    assert (loop.plant.setpoints_kw[1], "no answer" in loop.decision.reasons[1]) == (held_kw, True)
    # Its share of a lower limit is sent, but nothing shows that it arrived.
    loop.demand(8000)
    loop.run(30)
    assert loop.plant.power_kw.sum() - loop.plant.power_kw[1] + held_kw == pytest.approx(8000, rel=0.005)


def test_fault_proportional_does_not_start_and_stop_a_turbine_over_and_over():
    loop = Loop("fault-proportional", gusty=True)
    loop.happen(turbine="WT3", fault="inter-turn")
    loop.demand(9000)
    loop.run(10)
    assert loop.setpoints[-1, 2] == 0
    loop.demand(15000)  # About what the healthy four give, so every gust changes the answer.
    loop.run(1800)
    assert 1 <= np.count_nonzero(np.diff(loop.setpoints[:, 2] > 0)) <= 5


def test_the_free_stream_is_found_from_the_turbines_whatever_they_are_told():
    loop = Loop(farm=grid_farm(4, 3), scenario={"wind": {"speed_ms": 9.5, "direction_deg": 359}})
    loop.demand(8000)
    loop.run(60)
    assert (loop.decision.wind.speed_ms, loop.decision.wind.direction_deg) == pytest.approx(
        (9.5, 359), abs=0.05
    )
