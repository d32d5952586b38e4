"""PLCs that answer, but wrongly, over real sockets."""

import numpy as np
import pytest

from controller.control.commands import Commands
from controller.files.assembly import build_controller
from controller.files.farm_file import load_site
from tests.field.rig import Loop, write_farm

EACH_MAP = pytest.mark.parametrize(("link", "name"), [("opcua", "U1"), ("modbus", "M1"), ("maker", "K1")])


@EACH_MAP
async def test_a_sleeping_device_gives_no_numbers(simulator, link, name):
    simulator.apply(name, "asleep")
    async with Loop({link: simulator.link(link)}) as loop:
        await loop.until(lambda: loop.alarm("bad-reading", name) and loop.snapshot.online[1])
        assert not loop.read("online", name)
        assert loop.read("codes", name) is None
        for signal in "power_kw", "current_a", "winding_c", "ambient_c", "wind_speed_ms", "setpoint_kw":
            assert np.isnan(loop.read(signal, name)).all()


@EACH_MAP
async def test_an_idle_turbine_may_draw_a_little(simulator, link, name):
    async with Loop({link: simulator.link(link)}) as loop:
        for power_kw in -3, -1:
            simulator.apply(name, power_kw=power_kw)
            await loop.until(lambda kw=power_kw: loop.read("power_kw", name) == kw)
        assert loop.field.alarms() == ()


async def test_a_negative_power_read_unsigned_is_left_out(simulator):
    tags = {**simulator.links["maker"]["tags"], "power_kw": {"address": 30001, "type": "uint16"}}
    simulator.apply("K1", power_kw=-3)
    async with Loop({"maker": simulator.link("maker", tags=tags)}) as loop:
        await loop.until(lambda: "power_kw: 65533 is outside" in loop.alarm("bad-reading", "K1"))
        assert np.isnan(loop.read("power_kw", "K1"))
        assert loop.read("wind_speed_ms", "K1") == 12


async def test_one_bad_address_costs_only_its_own_tag(simulator):
    tags = {**simulator.links["maker"]["tags"], "ambient_c": {"address": 30008, "type": "int16"}}
    async with Loop({"maker": simulator.link("maker", tags=tags)}) as loop:
        await loop.until(lambda: "ambient_c: Modbus exception 2" in loop.alarm("bad-reading", "K1"))
        assert loop.read("power_kw", "K1") == 5000
        assert loop.read("winding_c", "K1")[0] > 100


@pytest.mark.parametrize(("base", "first"), [(0, 0), (1, 1), (40001, 40001), (40001, 400001)])
async def test_the_address_base_is_explicit(simulator, base, first):
    places = {"power_kw": 0, "wind_speed_ms": 14, "setpoint_kw": 28}
    tags = {signal: {"address": first + at, "type": "float32"} for signal, at in places.items()}
    async with Loop({"modbus": simulator.link("modbus", address_base=base, tags=tags)}) as loop:
        loop.setpoints_kw["M1"] = 1111
        await loop.until(lambda: loop.read("power_kw", "M1") == 1111)
        assert loop.read("wind_speed_ms", "M1") == 12


async def test_a_write_in_the_wrong_word_order_is_noticed(simulator):
    tags = dict(simulator.links["maker"]["tags"])
    tags["setpoint_readback_kw"] = tags["setpoint_kw"]
    tags["setpoint_kw"] = {**tags["setpoint_kw"], "word_order": "high-first"}
    async with Loop({"maker": simulator.link("maker", tags=tags)}) as loop:
        loop.setpoints_kw["K1"] = 2000
        await loop.until(lambda: "word order" in loop.alarm("setpoint-mismatch", "K1"))
        assert "held 5,000 kW instead of 2,000 kW" in loop.alarm("setpoint-mismatch", "K1")


async def test_a_write_that_is_acknowledged_and_ignored_is_repeated_until_it_holds(simulator):
    simulator.apply("U1", "ignores-writes")
    async with Loop({"opcua": simulator.link("opcua")}) as loop:
        loop.setpoints_kw["U1"] = 0
        await loop.until(lambda: "ignores" in loop.alarm("setpoint-mismatch", "U1"))
        simulator.apply("U1", "none")
        await loop.until(lambda: simulator.held_kw("U1") == 0)


async def test_a_dropped_limit_is_written_again_with_an_alarm(simulator):
    names = "U1", "M1", "K1"
    async with Loop(simulator.links) as loop:
        loop.setpoints_kw = dict.fromkeys(names, 2000)
        await loop.until(lambda: all(loop.read("power_kw", name) == 2000 for name in names))
        await loop.cycle()
        for name in names:
            simulator.apply(name, "drops-limit")
        await loop.until(lambda: all(simulator.held_kw(name) == 2000 for name in names))
        assert all("dropped its limit" in loop.alarm("setpoint-mismatch", name) for name in names)


async def test_another_masters_write_is_undone_unless_the_turbine_is_out_of_farm_control(simulator):
    links = {"modbus": simulator.link("modbus")}
    async with Loop(links) as ours:
        ours.setpoints_kw = {"M1": 2000, "M2": 2000}
        await ours.until(lambda: (ours.snapshot.power_kw[:2] == 2000).all())
        del ours.setpoints_kw["M2"]
        await ours.until_online()
        async with Loop(links) as other:
            other.setpoints_kw = {"M1": 4000, "M2": 4000}
            await other.until(lambda: (other.snapshot.power_kw[:2] == 4000).all())
        await ours.until(lambda: ours.snapshot.power_kw[:2].tolist() == [2000, 4000])
        assert "another master" in ours.alarm("setpoint-mismatch", "M1")
        assert not ours.alarm("setpoint-mismatch", "M2")


@pytest.mark.parametrize(
    ("link", "name", "setpoint", "why"),
    [
        ("opcua", "U1", "{name}.WTUR.PsblW", "BadUserAccessDenied"),
        ("opcua", "U1", "{name}.Nowhere", "no such number"),
        ("modbus", "M1", {"address": 2, "type": "float32"}, "illegal address"),
    ],
)
async def test_a_refused_write_raises_an_alarm(simulator, link, name, setpoint, why):
    if link == "opcua":
        changes = {"tags": {"power_kw": "{name}.WTUR.W", "wind_speed_ms": "{name}.WMET.HorWdSpd"}}
    else:
        power, wind = ({"address": at, "type": "float32"} for at in (0, 14))
        changes = {"address_base": 0, "tags": {"power_kw": power, "wind_speed_ms": wind}}
    changes["tags"]["setpoint_kw"] = setpoint
    async with Loop({link: simulator.link(link, **changes)}) as loop:
        loop.setpoints_kw[name] = 1000
        await loop.until(lambda: why in loop.alarm("write-refused", name))


async def test_a_bad_heartbeat_address_does_not_cost_the_setpoint(simulator):
    tags = {**simulator.links["maker"]["tags"], "heartbeat": {"address": 40003, "type": "uint16"}}
    async with Loop({"maker": simulator.link("maker", tags=tags)}) as loop:
        loop.setpoints_kw["K1"] = 0
        await loop.until(
            lambda: simulator.held_kw("K1") == 0 and "heartbeat" in loop.alarm("write-refused", "K1")
        )


@pytest.mark.parametrize(("link", "name"), [("opcua", "U1"), ("modbus", "M1")])
async def test_repeated_old_values_are_stale_and_tell_of_no_fault_or_cure(simulator, link, name):
    async with Loop({link: simulator.link(link, frozen_after_s=0.6)}) as loop:
        await loop.until_online()
        simulator.apply(name, "frozen")
        await loop.until(lambda: loop.alarm("frozen-readings", name) and loop.snapshot.online[1])
        assert not loop.read("online", name)
        assert loop.read("codes", name) is None
        assert np.isnan(loop.read("winding_c", name)).all()
        simulator.apply(name, "none")
        await loop.until_online()


async def test_without_a_life_counter_a_steady_turbine_is_alive_and_one_that_should_move_is_not(simulator):
    async with Loop({"maker": simulator.link("maker", frozen_after_s=0.6)}) as loop:
        await loop.until_online()
        simulator.apply("K1", "frozen")
        loop.setpoints_kw = {"K1": 1000, "K2": 5000}
        await loop.until(lambda: loop.alarm("frozen-readings", "K1") and loop.read("online", "K2"))
        assert not loop.alarm("frozen-readings", "K2")


async def test_a_lost_meter_leaves_the_turbines_alone(simulator):
    async with Loop({"modbus": simulator.link("modbus")}, {"link": "modbus"}) as loop:
        await loop.until(lambda: loop.snapshot.frequency_hz == 50)
        simulator.apply("meter", "silent")
        await loop.until(lambda: loop.alarm("no-answer", "meter") and loop.snapshot.online.all())
        assert np.isnan([loop.snapshot.meter_kw, loop.snapshot.frequency_hz]).all()


async def test_vanes_that_straddle_north_with_one_far_off_give_north(simulator, tmp_path):
    async with Loop(simulator.links) as loop:
        controller = build_controller(load_site(write_farm(tmp_path / "farm.yaml", loop.farm.names)))
        for name, direction_deg in zip(loop.farm.names, [358, 2, 359, 1, -3, 3, 360, 40], strict=True):
            simulator.apply(name, wind_direction_deg=direction_deg)
        await loop.until_online()
        direction_deg = controller.step(loop.snapshot, Commands(), None).wind.direction_deg
    assert (direction_deg + 180) % 360 - 180 == pytest.approx(0, abs=1.5)


@EACH_MAP
async def test_a_frame_of_zeros_is_no_reading_and_a_stop_still_gets_through(simulator, link, name):
    async with Loop({link: simulator.link(link)}, blind=True) as loop:
        await loop.until_online()
        simulator.apply(name, "zeros")
        await loop.until(lambda: "most of them are 0" in loop.alarm("bad-reading", name))
        assert not loop.read("online", name)
        assert loop.read("codes", name) is None
        loop.setpoints_kw[name] = 0
        await loop.until(lambda: simulator.held_kw(name) == 0)


async def test_the_meter_can_be_read_alone_between_two_cycles(simulator):
    async with Loop({"modbus": simulator.link("modbus")}, {"link": "modbus"}) as loop:
        await loop.until_online()
        simulator.apply("meter", frequency_hz=50.5)
        while (await loop.field.read_meter())["frequency_hz"] != 50.5:
            await loop.cycle()


@pytest.mark.parametrize(("link", "name"), [("opcua", "U1"), ("modbus", "M1")])
async def test_a_refresh_keeps_a_limit_from_lapsing(simulator, link, name):
    simulator.habits(name, limit_lasts_s=600)
    async with Loop({link: simulator.link(link, refresh_s=0.2)}) as loop:
        loop.setpoints_kw[name] = 1000
        await loop.until(lambda: loop.read("setpoint_kw", name) == 1000)
        writes = simulator.plcs()[name]["setpoint_writes"]
        await loop.until(lambda: simulator.plcs()[name]["setpoint_writes"] >= writes + 3)


@pytest.mark.slow
async def test_a_stop_that_lapses_is_written_again_with_an_alarm(simulator):
    names = "U1", "M1"
    for name in names:
        simulator.habits(name, limit_lasts_s=2.5)
    async with Loop({link: simulator.link(link) for link in ("opcua", "modbus")}) as loop:
        loop.setpoints_kw = dict.fromkeys(names, 0)
        await loop.until(lambda: all("refresh_s" in loop.alarm("limit-lapses", name) for name in names))
