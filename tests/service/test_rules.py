"""Rules in the running service, with PLCs on real sockets."""

import asyncio

import pytest

from tests.service.rig import until
from turbine_sim.plant.plant import Plant
from turbine_sim.plc.links import default_links
from turbine_sim.plc.simulator import Simulator

DRY = {
    "name": "bats",
    "cause": "wildlife",
    "turbines": "WT1..WT2",
    "limit_kw": 0,
    "min_on_s": 0,
    "when": {"extra_tags": {"rain": {"below": 0.5}}},
}


@pytest.mark.parametrize(
    ("protocol", "on_meter", "tag"),
    [
        ("modbus", False, {"address": 60, "type": "int16", "scale": 0.1}),
        ("modbus", True, {"address": 3, "table": "discrete"}),
        ("opcua", False, "{name}.WMET.Rain"),
    ],
)
async def test_a_rain_tag_lifts_a_stop_and_its_failure_brings_the_stop_back(rig, protocol, on_meter, tag):
    def with_rain(sections):
        if protocol == "modbus":
            sections["links"][protocol]["address_base"] = 0
        (sections["meter"] if on_meter else sections["links"][protocol])["extra_tags"] = {"rain": tag}

    await start_plant(rig, protocol, with_rain)
    await rig.happen(extra_tags={"rain": 0})
    await rig.start(rules=[DRY])
    await until(lambda: rig.held_kw("WT1") == rig.held_kw("WT2") == 0)
    await rig.turbine_when("WT1", lambda turbine: turbine["reason"] == "rule bats (wildlife): stop")
    assert rig.held_kw("WT3") > 0

    await rig.happen(extra_tags={"rain": 1})
    await until(lambda: rig.held_kw("WT1") > 0)
    if not on_meter:  # A bit has no mark for "no value".
        await rig.happen(extra_tags={"rain": None})
        await until(lambda: rig.held_kw("WT1") == 0)
        await rig.farm_when(
            lambda farm: any("no rain reading for WT1, WT2" in a["message"] for a in farm["alarms"])
        )


async def start_plant(rig, protocol, edit):
    farm = rig.write().farm
    sections = default_links(farm, protocol, "127.0.0.1").model_dump(mode="json", exclude_defaults=True)
    edit(sections)
    rig.simulator = Simulator(Plant(farm), rig.write(**sections).settings)
    await rig._stack.enter_async_context(rig.simulator.serving())
    rig._stack.callback(asyncio.create_task(rig.simulator.keep_ticking()).cancel)
