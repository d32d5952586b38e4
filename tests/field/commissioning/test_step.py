"""The step test tells whether a turbine obeys, and leaves it as it found it."""

import asyncio
import math

import numpy as np
import pytest

from controller.errors import InputError
from controller.field.commissioning import step
from controller.field.commissioning.step_response import response_of
from tests.field.commissioning.toy_plc import ENABLE, SETPOINT, TAGS, ToyPlc
from tests.field.rig import farm_of, sections
from tests.support import mixed_farm

WITH_ENABLE = {"setpoint_enable": {"address": ENABLE, "type": "uint16", "value": 1}}


@pytest.fixture(autouse=True)
def _quick(monkeypatch):
    monkeypatch.setattr(step, "_STEADY_S", 0.1)
    monkeypatch.setattr(step, "POLL_S", 0.05)


async def run_step(plc, longest_s=30, meanwhile=None, farm=None, name="WT1", **tags):
    async with step.step_test(farm or farm_of("WT1"), sections({"plc": plc.link(**tags)}), name, 0) as test:
        running = asyncio.create_task(test.run(await test.plan(), asyncio.Event(), longest_s))
        while meanwhile and not plc.writes:  # noqa: ASYNC110
            await asyncio.sleep(0.01)
        if meanwhile:
            meanwhile()
        return await running


def test_dead_time_and_ramp_are_exact_for_a_ramp_and_close_for_a_lag():
    times_s = np.arange(0.25, 30, 0.25)
    ramp = response_of([(t, 4000 - min(max(t - 2, 0) * 100, 500)) for t in times_s], 4000, 3500, 0.25)
    assert (ramp.dead_time_s, ramp.ramp_kw_per_s) == pytest.approx((2, 100))
    lag = response_of([(t, 3500 + 500 * math.exp(-max(t - 2, 0) / 3)) for t in times_s], 4000, 3500, 0.25)
    assert (lag.dead_time_s, lag.response_time_s) == pytest.approx((2, 5), abs=0.3)


def test_readings_that_are_repeated_between_renewals_do_not_make_the_ramp_steeper():
    held = [(t, 4000 - min(max(t // 3 * 3 - 3, 0) * 50, 500)) for t in np.arange(0.25, 30, 0.25)]
    response = response_of(held, 4000, 3500, 3)
    assert (response.dead_time_s, response.ramp_kw_per_s) == pytest.approx((3, 50))


async def test_the_step_is_a_share_of_the_turbines_own_rating_and_its_limit_comes_back():
    farm = mixed_farm("nrel-5mw", "v80", columns=2, rows=1)
    async with ToyPlc(dead_s=0.3, ramp_kw_per_s=500, setpoint_kw=1600, free_kw=2000) as plc:
        result = await run_step(plc, farm=farm, name="WT2")
    assert (result.obeyed, result.restored) == (True, True)
    assert list(dict.fromkeys(kw for _, kw in plc.writes)) == [1450, 1300, 1600]
    assert result.response.response_time_s > 0.3


async def test_a_turbine_that_only_echoes_its_setpoint_did_not_obey():
    async with ToyPlc(setpoint_kw=5000, enable=0) as plc:
        result = await run_step(plc, longest_s=0.5)
    assert (result.obeyed, result.restored, plc.held[SETPOINT]) == (False, True, 5000)
    assert "setpoint_enable" in result.finding


async def test_a_limit_that_was_not_enabled_is_disabled_before_its_old_value_comes_back():
    async with ToyPlc(setpoint_kw=0, enable=0) as plc:
        result = await run_step(plc, **WITH_ENABLE)
    assert (result.obeyed, result.restored, plc.held) == (True, True, {SETPOINT: 0, ENABLE: 0})
    assert plc.writes.index((ENABLE, 0)) < plc.writes.index((SETPOINT, 0))


@pytest.mark.parametrize("limit_kw", [5000, 3000])
async def test_a_limit_that_cannot_be_read_is_not_lifted(limit_kw):
    async with ToyPlc(setpoint_kw=limit_kw) as plc:
        result = await run_step(plc, setpoint_kw=TAGS["setpoint_kw"] | {"write_only": True})
    assert (result.obeyed, result.plan.setpoint_is_known, plc.held[SETPOINT]) == (True, False, limit_kw)


async def test_a_stop_that_someone_else_writes_meanwhile_stays():
    async with ToyPlc(dead_s=30) as plc:
        result = await run_step(plc, meanwhile=lambda: plc.hold(SETPOINT, 0))
    assert (result.obeyed, result.restored, plc.held[SETPOINT]) == (None, False, 0)


@pytest.mark.parametrize("wind_ms", [10.8, 16], ids=["seen", "not seen by the anemometer"])
async def test_a_lull_is_not_taken_for_obedience(wind_ms):
    async with ToyPlc(setpoint_kw=5000, enable=0) as plc:

        def lull():
            plc.wind_ms, plc.free_kw = wind_ms, 4625
            plc.hold(ENABLE, 0)

        result = await run_step(plc, longest_s=0.8, meanwhile=lull)
    assert (result.obeyed, "wind fell" in result.finding, result.restored) == (
        (None, True, True) if wind_ms < 16 else (False, False, True)
    )


async def test_a_refused_write_is_reported():
    async with ToyPlc() as plc:
        plc.takes_writes = False
        result = await run_step(plc)
    assert (result.obeyed, "exception 3" in result.finding, result.restored) == (False, True, True)


@pytest.mark.parametrize(
    ("plant", "why"),
    [({"setpoint_kw": 600}, "Try again when it runs"), ({"setpoint_kw": 100, "enable": 0}, "unit: percent")],
)
async def test_nothing_is_written_to_a_turbine_with_too_little_power_or_a_doubtful_unit(plant, why):
    async with ToyPlc(**plant) as plc:
        with pytest.raises(InputError, match=why):
            await run_step(plc)
    assert not plc.writes
