"""Reactive commands over REST and Modbus, to PLCs over real sockets."""

import math

import pytest
from pymodbus.client import AsyncModbusTcpClient

from turbine_sim.plc.links import free_port

QUICK = {"reactive": {"mode": "q", "time_constant_s": 1, "ramp_per_s": 0.5, "response_time_s": 1.5}}
FLOAT32 = AsyncModbusTcpClient.DATATYPE.FLOAT32


def near(value):
    return pytest.approx(value, abs=250)


@pytest.mark.parametrize("protocol", ["modbus", pytest.param("opcua", marks=pytest.mark.slow)])
async def test_a_command_reaches_the_grid_connection_and_outlives_a_restart(rig, protocol):
    await rig.start_plant(protocol, grid={})
    await rig.start(grid=QUICK)
    message = await rig.command("PUT", "reactive", {"mode": "q", "kvar": 3000})
    assert message == "Reactive control set to q at 3000 kvar, was q at 0 kvar"
    farm = await rig.farm_when(lambda farm: farm["reactive_kvar"] == near(3000))
    assert rig.simulator.plant.grid.flow.reactive_kvar == pytest.approx(3000, abs=750)
    assert 1 < farm["voltage_pu"] < 1.1
    assert all(one["reactive_kvar"] > 0 and one["reactive_reason"] for one in farm["turbines"])
    assert [entry["message"] for entry in await rig.events("reactive")] == [message]
    metrics = (await rig.http.get("/metrics")).text
    assert 'farmctl_reactive_mode{mode="q"} 1.0' in metrics
    assert "farmctl_reactive_target_kvar 3000.0" in metrics

    await rig.restart()
    assert (await rig.get("farm"))["reactive"]["target_kvar"] == 3000
    await rig.command("PUT", "reactive", {"kvar": None})
    await rig.farm_when(lambda farm: farm["reactive"]["target_kvar"] == 0)


async def test_bad_commands_change_nothing(rig):
    await rig.start(grid=QUICK)
    for body in (
        {},
        {"mode": "Q(U)"},
        {"kvar": "3000"},
        {"kvar": True},
        {"kvar": 3e6},
        {"power_factor": 0},
        {"power_factor": 95},
        {"voltage_pu": 110},
    ):
        assert (await rig.send("PUT", "reactive", body)).status_code == 422, body
    assert (await rig.get("farm"))["reactive"]["actor"] is None


async def test_without_reactive_control_the_command_is_refused(farm):
    answer = await farm.send("PUT", "reactive", {"mode": "q", "kvar": 3000})
    assert (answer.status_code, "grid: {reactive" in answer.json()["detail"]) == (409, True)
    status = await farm.get("farm")
    assert (status["reactive"], status["reactive_kvar"], status["turbines"][0]["reactive_kvar"]) == (
        None,
    ) * 3


async def test_a_scada_sets_mode_and_setpoints_and_reads_their_mirrors(rig):
    port = free_port()
    await rig.start_plant(grid={})
    await rig.start(grid=QUICK, scada={"modbus": {"port": port, "write_from": ["127.0.0.1"]}})
    async with AsyncModbusTcpClient("127.0.0.1", port=port, timeout=30, retries=0) as scada:

        async def write(address, *values):
            return await scada.write_registers(address, scada.convert_to_registers(list(values), FLOAT32))

        assert not (await write(10, 2, -1500, -0.96875, 1.015625)).isError()
        assert (await write(10, 6)).isError()
        mirrors = (await scada.read_holding_registers(10, count=8)).registers
        assert scada.convert_from_registers(mirrors, FLOAT32) == [2, -1500, -0.96875, 1.015625]
        farm = await rig.farm_when(lambda farm: farm["reactive"]["power_factor"] == -0.96875)
        assert farm["reactive"]["target_kvar"] == near(-farm["power_kw"] * math.tan(math.acos(0.96875)))
        await write(10, 1)
        await rig.farm_when(lambda farm: farm["reactive"]["target_kvar"] == -1500)


async def test_a_link_without_a_current_tag_derives_it_from_apparent_power(rig):
    await rig.start_plant(grid={})
    links = rig.file["links"]
    places = {
        "power_kw": 0,
        "wind_speed_ms": 14,
        "setpoint_kw": 28,
        "reactive_kvar": 31,
        "reactive_setpoint_kvar": 35,
    }
    links["modbus"]["tags"] = {name: {"address": at, "type": "float32"} for name, at in places.items()}
    links["modbus"]["address_base"] = 0
    await rig.start(links=links, grid={"reactive": QUICK["reactive"] | {"kvar": 4000}})
    one = await rig.turbine_when("WT1", lambda turbine: (turbine["reactive_kvar"] or 0) > 800)
    apparent_kva = math.hypot(one["power_kw"], one["reactive_kvar"])
    assert one["current_a"] == pytest.approx(apparent_kva / (math.sqrt(3) * 0.69 * 0.98), rel=1e-3)
