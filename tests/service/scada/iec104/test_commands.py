"""The row of five has 25,000 kW."""

import asyncio
import math
from datetime import UTC, datetime, timedelta

import c104
import pytest

from tests.service.rig import fill_disk, until
from tests.service.scada.iec104.masters import NEGATIVE, STARTDT, STOPDT, asdu, setpoint

GRID = {"point": "farm.grid_demand_kw"}
PERCENT = {"address": 1001, **GRID, "unit": "percent", "mirror": 2101}


async def test_setpoints_in_each_unit_and_type_act_are_mirrored_to_both_masters_and_journalled(station):
    await station.start(
        [
            PERCENT,
            {"address": 1002, **GRID, "unit": "MW", "mirror": 2102},
            {"address": 1003, **GRID, "type": "scaled", "mirror": 2103},
            {"address": 1004, **GRID, "type": "normalized", "unit": "percent", "scale": 100},
        ]
    )
    master, other = await station.c104(), await station.c104()
    await other.value(2101, -1)

    assert await master.command(1001, 40.0)
    await until(lambda: station.rig.simulator.plant.meter_kw == pytest.approx(10000, rel=0.01))
    for one in master, other:
        await one.value(2101, 40)
        await one.value(2102, 10)
    assert master.causes(50) == [7, 10]
    assert await other.command(1002, 12.3)
    assert station.demand_kw() == 12300
    assert await master.command(1003, c104.Int16(9000), "C_SE_NB_1")
    await until(lambda: int(other.station.get_point(2103).value) == 9000)
    assert await master.command(1004, c104.NormalizedFloat(0.25), "C_SE_NA_1")
    assert station.demand_kw() == pytest.approx(6250, abs=1)
    assert await master.command(1001, -1.0)
    assert station.demand_kw() is None
    entries = await station.rig.events("demand")
    assert [entry["actor"] for entry in entries] == ["iec104:127.0.0.1"] * 5


async def test_steps_and_an_emergency_stop_are_switches_with_mirrors(station):
    steps = [
        {"address": 100 + value, **GRID, "unit": "percent", "value": value, "mirror": 300 + value}
        for value in (100, 60, 30, 0)
    ]
    stop = {"address": 1, "point": "farm.emergency_kw", "type": "double", "value": 0, "mirror": 2}
    await station.start([*steps, stop])
    master = await station.c104()
    for value in 100, 0, 60, 30:
        assert await master.command(100 + value, True, "C_SC_NA_1")
        assert station.demand_kw() == 250 * value
        await master.value(300 + value, True)
    await master.value(360, False)
    assert await master.command(160, False, "C_SC_NA_1")
    assert station.demand_kw() == 7500
    assert await master.command(130, False, "C_SC_NA_1")
    assert station.demand_kw() is None

    assert await master.command(1, c104.Double.ON, "C_DC_TA_1")
    await until(lambda: station.rig.held_kw("WT1") == 0)
    await master.value(2, c104.Double.ON)
    assert await (await station.bare()).ask(asdu(46, 1, b"\x03")) == 7 | NEGATIVE
    assert await master.command(1, c104.Double.OFF, "C_DC_TA_1")
    await master.value(2, c104.Double.OFF)


async def test_a_command_that_needs_selection_acts_only_for_the_master_and_value_selected(station):
    await station.start([PERCENT | {"select": True}])
    master = await station.c104()
    assert not await master.command(1001, 50.0)
    assert station.demand_kw() is None
    assert await master.command(1001, 50.0, select=True)
    assert station.demand_kw() == 12500

    one, other = await station.bare(), await station.bare()
    select, execute = setpoint(1001, 20, select=True), setpoint(1001, 20)
    assert await one.ask(select) == 7
    assert await other.ask(execute) == 7 | NEGATIVE
    assert await one.ask(setpoint(1001, 30)) == 7 | NEGATIVE
    assert await one.ask(execute) == 7 | NEGATIVE
    assert await one.ask(select) == 7
    assert await one.ask(setpoint(1001, 20, cause=8)) == 9
    assert await one.ask(execute) == 7 | NEGATIVE
    assert await one.ask(setpoint(1001, -20, select=True)) == 7 | NEGATIVE
    assert station.demand_kw() == 12500


async def test_a_selection_runs_out(station):
    await station.start([PERCENT | {"select": True}], select_timeout_s=0.05)
    master = await station.bare()
    assert await master.ask(setpoint(1001, 20, select=True)) == 7
    await asyncio.sleep(0.06)
    assert (await master.ask(setpoint(1001, 20)), station.demand_kw()) == (7 | NEGATIVE, None)


async def test_wrong_commands_are_refused_with_their_cause_and_none_acts(station, monkeypatch):
    points = [
        PERCENT,
        {"address": 1002, "point": "farm.market_demand_kw"},
        {"address": 2001, "point": "farm.power_kw"},
    ]
    allowed = [{"address": "127.0.0.1", "sources": ["grid"]}, {"address": "127.0.0.2", "sources": []}]
    await station.start(points, allow_from=allowed, max_command_age_s=100)
    master, bare = await station.c104(), await station.bare()
    now = datetime.now(UTC)
    assert await master.command(1001, c104.ShortCmd(40.0, recorded_at=now), "C_SE_TC_1")
    assert not await master.command(
        1001, c104.ShortCmd(5.0, recorded_at=now - timedelta(hours=1)), "C_SE_TC_1"
    )
    assert not await master.command(1002, 5.0)

    for request, cause in [
        *((setpoint(1001, value), 7) for value in (math.nan, math.inf, -5, 6000)),
        (setpoint(1001, 5, cause=6 | 0x80), 7),
        (setpoint(1001, 5)[:-2], 7),
        (setpoint(1001, 5) + b"\0", 7),
        (asdu(63, 1001, bytes(12)), 7),
        (asdu(51, 1001, bytes(4)), 44),
        (asdu(200, 1001), 44),
        (setpoint(1001, 5, cause=3), 45),
        (setpoint(1001, 5, common_address=2), 46),
        (setpoint(1001, 5, common_address=0xFFFF), 46),
        (setpoint(999, 5), 47),
        (setpoint(2001, 5), 47),
        (asdu(45, 1001, b"\x01"), 47),
    ]:
        assert await bare.ask(request) == cause | NEGATIVE, request.hex()
    assert await (await station.bare("127.0.0.2")).ask(setpoint(1001, 5)) == 7 | NEGATIVE
    fill_disk(monkeypatch)
    assert await bare.ask(setpoint(1001, 90)) == 7 | NEGATIVE
    assert (station.demand_kw(), station.demand_kw("market")) == (10000, None)


async def test_no_command_acts_before_startdt_or_after_stopdt(station):
    await station.start([PERCENT])
    master = await station.bare(start=False)
    # In one packet, so that the link has started by the time that the command has its turn.
    master.writer.write(
        master.frame(setpoint(1001, 10)) + STARTDT + STOPDT + master.frame(setpoint(1001, 20)) + STARTDT
    )
    assert await master.ask(setpoint(1001, 30, select=True)) == 7
    assert (station.demand_kw(), await station.rig.events("demand")) == (None, [])


async def test_reactive_power_is_commanded_like_any_point(station):
    points = [
        {"address": 1, "point": "farm.reactive_demand_kvar", "unit": "Mvar", "mirror": 11},
        {"address": 2, "point": "farm.reactive_mode", "value": 2, "mirror": 12},
    ]
    await station.start(points, {"grid": {"reactive": {"mode": "q"}}})
    master = await station.c104()
    assert await master.command(1, -1.0)
    await master.value(11, -1)
    assert await master.command(2, True, "C_SC_NA_1")
    reactive = station.rig.service.handler.stored.reactive
    assert (reactive.kvar, reactive.mode) == (-1000, "power-factor")


async def test_a_source_falls_back_only_when_its_own_link_is_lost(station):
    fallback = {"grid": {"sources": {"grid": {"timeout_s": 1, "on_silence": "default", "default_kw": 5000}}}}
    await station.start([PERCENT], fallback, allow_from=["127.0.0.0/8"])
    rig, master = station.rig, await station.c104()
    await station.bare("127.0.0.2")
    assert await master.command(1001, 40.0)
    await asyncio.sleep(1.3)
    await rig.farm_when(lambda farm: farm["target_kw"] == 10000)

    await master.stop()
    await rig.farm_when(lambda farm: farm["target_kw"] == 5000)
    await rig.alarm("source-silent")
    await station.bare()
    await rig.farm_when(lambda farm: farm["target_kw"] == 10000)
    assert len(await rig.events("demand")) == 1
