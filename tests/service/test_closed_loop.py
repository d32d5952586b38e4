"""PLC tags in, faults classified, setpoints out, over each protocol."""

import pytest

from tests.service.rig import until


@pytest.mark.parametrize("protocol", ["opcua", "modbus"])
async def test_the_farm_rides_through_a_cooling_fault_and_stops_a_short_circuit(rig, protocol):
    await rig.start_plant(protocol, thermal_time_constant_s=20)
    await rig.start(control={"cycle_s": 0.25})
    plant = rig.simulator.plant
    await rig.command("PUT", "demand", {"power_kw": 17000})
    await until(lambda: plant.meter_kw == pytest.approx(17000, rel=0.01))

    await rig.happen(turbine="WT2", fault="cooling", rth_factor=2.0)
    began_s = plant.time_s
    hot = await rig.turbine_when("WT2", lambda turbine: turbine["limit_kw"] == pytest.approx(3536, rel=0.02))
    assert plant.time_s - began_s <= 60
    assert hot["fault_level"] == "FL2"
    await until(lambda: plant.meter_kw == pytest.approx(17000, rel=0.01))
    assert 0 < rig.held_kw("WT2") <= 3536 * 1.02

    await rig.happen(turbine="WT4", fault="phase-short")
    await rig.cycles(2)
    assert rig.held_kw("WT4") == 0
    refused = await rig.send("POST", "turbines/WT4/reset")
    assert refused.status_code == 409
    assert "WT4" in refused.json()["detail"]

    await rig.happen(turbine="WT4", fault="none")
    await rig.command("PUT", "turbines/WT4/override", {"limit_kw": 5000, "reason": "try to lift the stop"})
    await rig.cycles(4)
    assert rig.held_kw("WT4") == 0
    assert (await rig.reset("WT4")).status_code == 200
    await until(lambda: rig.held_kw("WT4") > 0)

    levels = [(entry["subject"], entry["message"][:9]) for entry in await rig.events("fault-level")]
    assert levels[-2:] == [("WT4", "OK to FL3"), ("WT2", "OK to FL2")]


async def test_shadow_mode_decides_but_writes_nothing_and_leaves_no_orders_behind(rig):
    await rig.start(shadow=True)
    await rig.command("PUT", "demand", {"power_kw": 5000})
    await rig.happen(turbine="WT4", fault="phase-short")
    await rig.turbine_when("WT4", lambda turbine: turbine["setpoint_kw"] == 0)
    await rig.farm_when(lambda farm: sum(turbine["setpoint_kw"] for turbine in farm["turbines"]) < 6000)

    assert (await rig.get("farm"))["shadow"]
    assert {(plc.setpoint_writes, plc.heartbeat) for plc in rig.simulator.all_plcs()} == {(0, "never")}
    await rig.restart()
    assert (await rig.get("farm"))["demand_kw"] is None


async def test_turbines_hold_their_setpoints_through_a_shutdown_and_a_restart(farm):
    await farm.command("PUT", "demand", {"power_kw": 10000})
    await until(lambda: farm.simulator.plant.meter_kw == pytest.approx(10000, rel=0.002))
    await farm.cycles(5)
    farm.simulator.setpoint_log.clear()
    before = {f"WT{n}": farm.held_kw(f"WT{n}") for n in range(1, 6)}

    await farm.restart()
    await farm.cycles(5)

    for held in farm.simulator.setpoint_log:
        assert held.setpoint_kw == pytest.approx(before[held.turbine], abs=250)
    assert farm.simulator.plant.meter_kw == pytest.approx(10000, rel=0.01)
    assert len(await farm.events("stop")) == 1
