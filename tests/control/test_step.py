from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from controller.dispatch.strategy import Strategy
from controller.model.faults import FaultLevel
from tests.control.loop import Loop

SIGNALS = "power_kw available_kw setpoint_kw current_a winding_c ambient_c wind_speed_ms wind_direction_deg"
NAMES = st.sampled_from([f"WT{number}" for number in range(1, 6)])
POWERS = st.none() | st.just(0.0) | st.floats(0, 30000)


def misread(loop, signal, value, count):
    def tamper(snapshot):
        getattr(snapshot, signal)[:count] = value
        return snapshot

    loop.tamper = tamper


MOVES = st.one_of(
    st.tuples(st.just(Loop.demand), POWERS),
    st.tuples(st.just(Loop.override), NAMES, st.floats(0, 9000)),
    st.tuples(st.just(Loop.silence), st.integers(0, 4)),
    st.tuples(st.just(Loop.restart)),
    st.tuples(st.just(lambda loop, one: loop.command(strategy=one)), st.sampled_from(Strategy)),
    st.tuples(st.just(lambda loop, kw: loop.command(emergency_kw=kw)), POWERS),
    st.tuples(st.just(lambda loop, name: loop.command(excluded=frozenset([name]))), NAMES),
    st.tuples(st.just(lambda loop, hz: loop.happen(frequency_hz=hz)), st.floats(45, 56)),
    st.tuples(st.just(lambda loop, ms: loop.happen(wind={"speed_ms": ms})), st.floats(0, 35)),
    st.tuples(
        st.just(lambda loop, name, fault: loop.happen(turbine=name, fault=fault)),
        NAMES,
        st.sampled_from(["cooling", "inter-turn", "phase-short", "sensor", "none"]),
    ),
    st.tuples(
        st.just(misread),
        st.sampled_from(SIGNALS.split()),
        st.sampled_from([np.nan, 0, 90]),
        st.integers(1, 5),
    ),
)


@pytest.mark.filterwarnings("error")
@given(st.lists(MOVES, min_size=5, max_size=25), st.booleans(), st.sampled_from([0, 500]))
def test_whatever_happens_setpoints_keep_their_limits_and_have_reasons(moves, gusty, minimum_kw):
    loop = Loop(gusty=gusty, control={"min_setpoint_kw": minimum_kw}, grid={"ramp_up_kw_per_min": 60000})
    latched = np.zeros(5, bool)
    for move, *arguments in moves:
        move(loop, *arguments)
        for _ in range(3):
            loop.run(1)
            health = loop.decision.health
            latched |= health.levels == FaultLevel.FL3
            limits_kw = np.minimum(health.limits_kw, 5000) * ~latched
            for name, override in loop.commands.overrides.items():
                limits_kw[int(name[2]) - 1] = min(limits_kw[int(name[2]) - 1], override.limit_kw)
            assert ((loop.setpoints >= 0) & (loop.setpoints <= limits_kw)).all()
            assert all(loop.decision.reasons)


def test_an_override_cannot_lift_a_fault_limit_and_each_reason_names_its_cause():
    loop = Loop("turbine-mppt")
    loop.happen(turbine="WT2", fault="inter-turn")
    for limit_kw, setpoint_kw, words in (
        (5000, 2000, "FL2 limit: stator inter-turn"),
        (500, 500, "override: a test"),
    ):
        loop.override("WT2", limit_kw)
        loop.run(1)
        assert (loop.setpoints[0, 1], words in loop.decision.reasons[1]) == (setpoint_kw, True)


def test_a_seed_reproduces_a_run():
    def run(seed):
        return Loop(gusty=True, scenario={"seed": seed}).run(60).tolist()

    assert run(1) == run(1) != run(2)


@pytest.mark.parametrize("demand_kw", [12000, 3000])
def test_a_restart_makes_no_bump_even_within_a_ramp(demand_kw):
    def run(restart):
        loop = Loop(gusty=True, grid={"ramp_down_kw_per_min": 3000})
        loop.demand(demand_kw)
        loop.run(200)
        if restart:
            loop.restart()
        return loop.run(20), loop.setpoints

    for restarted, undisturbed in zip(run(True), run(False), strict=True):
        assert np.abs(restarted - undisturbed).max() < 100


def test_a_stop_on_record_is_lifted_after_a_restart_and_an_unexplained_one_is_not():
    for options, setpoint_kw in ({}, 5000), ({"saved": None, "memory_lost": True}, 0):
        loop = Loop("turbine-mppt")
        loop.override("WT2", 0)
        loop.run(2)
        loop.restart(**options)
        loop.command(overrides={})
        loop.run(2)
        assert loop.setpoints[-1, 1] == setpoint_kw


def test_without_wind_directions_proportional_dispatch_stands_in_and_says_why():
    loop = Loop()
    misread(loop, "wind_direction_deg", np.nan, 5)
    loop.demand(9000)
    assert loop.run(10)[-1] == pytest.approx(9000, rel=0.005)
    assert (loop.decision.fallback, loop.alarms()) == (True, {"optimiser-fallback"})


def test_a_vane_far_off_is_left_out_and_named():
    loop = Loop()
    loop.tamper = lambda s: replace(s, wind_direction_deg=np.array([358.0, 2, 40, 1, 359]))
    loop.run(120)
    assert loop.decision.wind.direction_deg == 0
    assert [(alarm.kind, alarm.subject) for alarm in loop.decision.alarms] == [("vane-disagrees", "WT3")]


def test_after_a_stall_the_ramp_moves_by_five_cycles_at_most():
    loop = Loop("proportional", grid={"ramp_down_kw_per_min": 600})
    loop.demand(0)
    before_kw = loop.cycle(300.0).decision.target.target_kw
    assert before_kw - loop.cycle().decision.target.target_kw == pytest.approx(50)
