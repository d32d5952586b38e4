import numpy as np
import pytest

from tests.control.loop import Loop
from tests.support import field_data, grid_farm

RAMPS = {"ramp_up_kw_per_min": 3000, "ramp_down_kw_per_min": 6000}


def settled(demand_kw, **options):
    loop = Loop(**options)
    loop.demand(demand_kw)
    loop.run(150)
    return loop


def target(loop):
    loop.run(1)
    return pytest.approx(loop.decision.target.target_kw, rel=1e-3), loop.decision.target.binding


def test_the_lowest_source_binds_and_is_named():
    loop = settled(12000)
    loop.demand(11000, "market")
    loop.demand(None, "grid")
    assert target(loop) == (11000, "market")
    loop.demand(0, "grid")
    assert target(loop) == (0, "grid")
    assert loop.setpoints.max() == 0


@pytest.mark.parametrize(
    ("rule", "target_kw"), [({}, 9000), ({"on_silence": "default", "default_kw": 4000}, 4000)]
)
def test_a_silent_source_holds_or_takes_its_default(rule, target_kw):
    loop = Loop(grid={"sources": {"grid": {"timeout_s": 60, **rule}}})
    loop.demand(9000, "grid", age_s=59)
    assert (target(loop), loop.alarms()) == ((9000, "grid"), set())
    loop.demand(9000, "grid", age_s=61)
    assert (target(loop), loop.alarms()) == ((target_kw, "grid"), {"source-silent"})


def test_available_power_allows_for_the_wakes_that_would_come_back():
    released_kw = Loop("turbine-mppt").run(1)[-1]
    loop = settled(5000)
    assert loop.plant.available_kw.sum() > 1.2 * released_kw
    assert loop.decision.available_kw == pytest.approx(released_kw, rel=0.005)


def test_a_delta_reserve_stays_below_the_available_power():
    released_kw = Loop("turbine-mppt").run(1)[-1]
    loop = Loop(grid={"reserve_kw": 2000})
    assert loop.run(60)[-1] == pytest.approx(released_kw - 2000, rel=0.005)
    assert loop.decision.target.binding == "reserve"


def test_ramps_hold_in_closed_loop():
    loop = settled(13000, gusty=True, grid=RAMPS)
    loop.demand(3000)
    falling = loop.run(150)
    loop.demand(None)
    rising = loop.run(600)
    assert (falling[:-60] - falling[60:]).max() == pytest.approx(6000, rel=0.05)
    assert (rising[60:] - rising[:-60]).max() == pytest.approx(3000, rel=0.05)
    assert rising.max() > 14000


def test_an_emergency_and_a_fault_skip_the_ramp():
    loop = settled(15000, grid=RAMPS)
    loop.happen(turbine="WT1", fault="phase-short")
    loop.command(emergency_kw=2000)
    assert target(loop) == (2000, "emergency")
    assert (loop.setpoints[0, 0], loop.plant.meter_kw) == (0, pytest.approx(2000, rel=0.01))
    loop.command(emergency_kw=None)
    assert target(loop) == (2050, "ramp-up")


@pytest.mark.parametrize(("nominal_hz", "frequency_hz"), [(50, 50.7), (60, 60.8)])
def test_over_frequency_sheds_by_its_droop_in_the_same_cycle(nominal_hz, frequency_hz):
    loop = settled(15000, grid=RAMPS | {"frequency": {"nominal_hz": nominal_hz}})
    loop.happen(frequency_hz=frequency_hz)
    loop.demand(17000)
    assert target(loop) == (12000, "over-frequency")
    assert loop.setpoints.sum() == pytest.approx(12000, rel=0.005)
    loop.happen(meter="dead")
    assert loop.run(30)[-1] == pytest.approx(12000, rel=0.005)


def test_under_frequency_passes_the_marketers_limit_but_not_the_grid_operators():
    loop = settled(None)
    loop.demand(10000, "market")
    loop.happen(frequency_hz=49.6)
    assert target(loop) == (12000, "under-frequency")
    loop.demand(11000, "grid")
    assert target(loop) == (11000, "grid")


def test_the_iberian_blackout_brings_no_wrong_action():
    """From 12:33:00: the frequency falls at 20 s, and from 22 s on the reading is the dead meter's own."""
    record = {
        "file": field_data("grid/iberia_2025-04-28_toledo_2s.csv"),
        "time_column": "time",
        "start_s": 5580,
    }
    series = {"frequency_hz": record | {"column": "AnalyzerL1Frequency"}}
    loop = Loop(farm=grid_farm(2, 3), scenario={"series": series}, grid={"reserve_kw": 3000})
    before_kw = loop.run(20)[-1]
    assert loop.run(2).min() > before_kw + 2900
    assert loop.run(1600)[20:] == pytest.approx(before_kw, rel=0.01)
    assert loop.alarms() == {"frequency-implausible"}
    assert np.all(loop.decision.health.levels == 0)
