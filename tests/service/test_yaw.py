"""Yaw offsets on their way to PLCs, over real sockets."""

import pytest

from tests.service.rig import until


@pytest.mark.slow
@pytest.mark.parametrize("protocol", ["modbus", "opcua"])
async def test_offsets_reach_the_plcs_and_the_status_and_end_with_the_controller(rig, protocol):
    layout = [{"name": f"WT{i + 1}", "x": 400 * i, "y": 0} for i in range(3)]
    wake = {"model": "gauss", "steering": {}}
    control = {"cycle_s": 0.1, "wake_guard": {"enabled": False}}
    rig.write(
        turbine_type="v80", layout=layout, wake=wake, control=control, dispatch={"strategy": "farm-mppt"}
    )
    await rig.start_plant(protocol)
    await rig.happen(wind={"speed_ms": 7, "direction_deg": 273})
    rig.write(links={name: link | {"min_write_interval_s": 600} for name, link in rig.file["links"].items()})
    drives = rig.simulator.plant.yaw
    drives.offsets_deg[0] = 12
    plc = rig.simulator.plc("WT1")
    plc.take(next(point for point in plc.device.written if point.signal == "yaw_offset_deg"), 12)
    await rig.start()

    front = (await rig.get("farm"))["turbines"][0]
    assert (front["yaw_deg"], "yawed +12°" in front["reason"]) == (12, True)
    assert 'farmctl_turbine_yaw_degrees{turbine="WT1"} 12' in (await rig.http.get("/metrics")).text
    await rig.stop()
    await until(lambda: not drives.offsets_deg.any(), 5)
