"""The field over real sockets, when all goes well."""

import numpy as np
import pytest

from controller.model.snapshot import Status
from tests.field.rig import Loop

EACH_MAP = pytest.mark.parametrize(("link", "name"), [("opcua", "U2"), ("modbus", "M2"), ("maker", "K2")])


async def test_one_snapshot_holds_a_farm_of_mixed_protocols_and_its_meter(simulator):
    async with Loop(simulator.links, {"link": "modbus"}) as loop:
        await loop.until(lambda: loop.snapshot.online.all() and loop.snapshot.meter_kw == 40_000)
        snapshot = loop.snapshot
        assert snapshot.power_kw == pytest.approx(5000)
        assert snapshot.setpoint_kw == pytest.approx(5000)
        assert snapshot.current_a == pytest.approx(4269, abs=1)
        assert snapshot.wind_speed_ms == pytest.approx(12)
        assert snapshot.wind_direction_deg == pytest.approx(270)
        assert snapshot.ambient_c == pytest.approx(15)
        assert snapshot.winding_c[:, :2] == pytest.approx(111, abs=3)
        assert (snapshot.status == Status.RUNNING).all()
        assert snapshot.frequency_hz == 50
        assert np.isnan(loop.read("winding_c", "K1")[2])
        assert np.isnan(loop.read("available_kw", "K1"))
        assert loop.field.alarms() == ()
        assert {link.name: link.up for link in loop.field.links()} == dict.fromkeys(simulator.links, True)
        assert loop.field.link_names[loop.farm.index("K1")] == "maker"


@EACH_MAP
async def test_a_setpoint_reaches_its_turbine_and_no_other(simulator, link, name):
    async with Loop({link: simulator.link(link)}) as loop:
        loop.setpoints_kw[name] = 1234.5678
        await loop.until(lambda: loop.read("power_kw", name) == pytest.approx(1234.5, abs=1))
    held = {other: plc["setpoint_kw"] for other, plc in simulator.plcs().items()}
    assert 1234.56 < held.pop(name) <= 1234.5678
    assert set(held.values()) == {5000}


@EACH_MAP
async def test_several_fault_codes_arrive_at_once(simulator, link, name):
    async with Loop({link: simulator.link(link)}) as loop:
        simulator.event(turbine=name, fault="vibration")
        simulator.event(turbine=name, fault="inter-turn")
        await loop.until(lambda: set(loop.read("codes", name) or ()) - {0} == {102, 202})
        simulator.event(turbine=name, fault="none")
        await loop.until(lambda: set(loop.read("codes", name) or ()) == {0})


@EACH_MAP
async def test_a_setpoint_that_stands_is_not_written_again(simulator, link, name):
    async with Loop({link: simulator.link(link)}) as loop:
        loop.setpoints_kw[name] = 2000
        await loop.until(lambda: loop.read("power_kw", name) == 2000)
        await loop.cycle()
        writes = simulator.plcs()[name]["setpoint_writes"]
        for _ in range(5):
            await loop.cycle()
        assert simulator.plcs()[name]["setpoint_writes"] == writes


@pytest.mark.parametrize(("link", "name"), [("opcua", "U1"), ("modbus", "M1")])
async def test_a_controlled_plc_sees_the_heartbeat_and_keeps_its_setpoint_when_we_leave(
    simulator, link, name
):
    async with Loop({link: simulator.link(link)}) as loop:
        loop.setpoints_kw[name] = 3000
        await loop.until(lambda: loop.read("power_kw", name) == 3000)
        assert simulator.plcs()[name]["heartbeat"] == "alive"
    assert simulator.held_kw(name) == 3000


async def test_shadow_mode_writes_nothing(simulator):
    before = {name: plc["setpoint_writes"] for name, plc in simulator.plcs().items()}
    async with Loop(simulator.links, shadow=True) as loop:
        loop.setpoints_kw = dict.fromkeys(before, 0)
        await loop.until_online()
        await loop.cycle()
    assert {name: plc["setpoint_writes"] for name, plc in simulator.plcs().items()} == before


async def test_two_links_to_one_server_share_its_session(simulator):
    links = {name: simulator.link("opcua", turbines=[name]) for name in ("U1", "U2")}
    async with Loop(links) as loop:
        await loop.until_online()
        assert [link.turbines for link in loop.field.links()] == [("U1", "U2")]


async def test_current_follows_from_power_where_it_has_no_tag(simulator):
    tags = {**simulator.links["maker"]["tags"], "current_a": None}
    async with Loop({"maker": simulator.link("maker", tags=tags)}) as loop:
        await loop.until_online()
        assert loop.snapshot.current_a == pytest.approx(4269, abs=1)
