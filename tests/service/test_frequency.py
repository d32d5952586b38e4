"""With a cycle of 10 s, whatever happens before the second cycle was done by a quick step."""

import pytest

from tests.service.rig import until


def held_kw(rig):
    return sum(rig.held_kw(f"WT{n}") for n in range(1, 6))


@pytest.mark.parametrize("protocol", ["modbus", pytest.param("opcua", marks=pytest.mark.slow)])
async def test_a_frequency_event_and_an_emergency_do_not_wait_for_the_cycle(rig, protocol):
    await rig.start_plant(protocol)
    await rig.start(control={"cycle_s": 10}, dispatch={"strategy": "proportional"})
    power_kw = rig.simulator.plant.meter_kw
    await rig.happen(frequency_hz=51.2)
    await until(lambda: held_kw(rig) == pytest.approx(0.6 * power_kw, rel=0.05))
    await rig.command("PUT", "emergency", {"power_kw": 0})
    await until(lambda: held_kw(rig) == 0)
    assert rig.service.status_cache.record.number == 1


async def test_an_emergency_does_not_wait_in_a_farm_without_a_meter(rig):
    await rig.start_plant()
    await rig.start(control={"cycle_s": 10}, meter=None)
    await rig.command("PUT", "emergency", {"power_kw": 0})
    await until(lambda: held_kw(rig) == 0)
    assert rig.service.status_cache.record.number == 1


async def test_a_step_between_cycles_keeps_the_limits_that_were_just_given(rig):
    await rig.start_plant()
    await rig.start(control={"cycle_s": 10}, dispatch={"strategy": "proportional"})
    await rig.command("PUT", "turbines/WT1/override", {"limit_kw": 500, "reason": "a test"})
    await rig.command("PUT", "demand", {"power_kw": 6000})
    await rig.happen(frequency_hz=49.5)
    await until(lambda: held_kw(rig) < 6100)
    assert (rig.held_kw("WT1"), rig.service.status_cache.record.number) == (500, 1)
