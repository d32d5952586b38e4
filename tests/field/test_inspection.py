"""farmctl check, against the simulator."""

import asyncio
import json

import pytest

from controller.field.commissioning.inspection import inspect
from controller.field.maps.default_tags import default_map
from controller.field.maps.tags import TurbineTags
from tests.field.rig import MAKER_TAGS, farm_of, sections, write_farm
from tests.support import ROW_OF_FIVE, run_command
from turbine_sim.plc.links import free_port

NODES = default_map(TurbineTags, "opcua").model_dump(exclude_defaults=True)


async def first_device(link):
    (checked,) = await inspect(farm_of(*link["turbines"]), sections({"link": link}), watch_s=0)
    return checked.devices[0]


def bad_tags(device):
    return {tag.signal: f"{tag.problem} {tag.likely_cause}" for tag in device.tags if tag.problem}


def renumbered(by):
    def moved(tag):
        return (
            [moved(one) for one in tag] if isinstance(tag, list) else tag | {"address": tag["address"] + by}
        )

    return {signal: moved(tag) for signal, tag in MAKER_TAGS.items()}


def test_check_shows_raw_and_decoded_values_and_writes_nothing(simulator, tmp_path):
    before = simulator.plcs()
    farm = write_farm(tmp_path / "farm.yaml", list(before), links=simulator.links, meter={"link": "modbus"})
    done = run_command("farmctl", "check", farm, "--watch", 0)
    assert done.returncode == 0, done.stdout + done.stderr
    rows = [" ".join(line.split()) for line in done.stdout.splitlines()]
    assert "power_kw unit 1 holding 0 float32 459C 4000 = 5000 5000 ok" in rows
    assert "ambient_c unit 1 input 112 int16 0096 = 150 15 ok" in rows
    assert "status s=U1.WTUR.TurSt 3 running ok" in rows
    assert [plc["setpoint_writes"] for plc in simulator.plcs().values()] == [
        plc["setpoint_writes"] for plc in before.values()
    ]
    assert list(tmp_path.iterdir()) == [farm]


def test_check_exits_1_for_a_link_that_is_down(tmp_path):
    links = {"[red]a": {"protocol": "opcua", "url": f"opc.tcp://127.0.0.1:{free_port()}"}}
    done = run_command("farmctl", "check", write_farm(tmp_path / "farm.yaml", ["WT1"], links=links), "--json")
    assert done.returncode == 1
    (link,) = json.loads(done.stdout)["links"]
    assert (link["name"], link["error"]) == ("[red]a", "connection refused")


def test_check_accepts_a_farm_without_links():
    done = run_command("farmctl", "check", ROW_OF_FIVE)
    assert (done.returncode, "no links" in done.stdout) == (0, True)


@pytest.mark.parametrize(
    ("changes", "signal", "cause"),
    [
        ({"word_order": "high-first"}, "wind_speed_ms", "word order"),
        ({"tags": renumbered(1)}, "setpoint_kw", "one register lower"),
        ({"address_base": 0}, "power_kw", "address_base: 40001"),
        (
            {"tags": MAKER_TAGS | {"ambient_c": {"address": 30013, "type": "int16"}}},
            "ambient_c",
            "× 0.1 it reads 15",
        ),
        (
            {"tags": MAKER_TAGS | {"power_kw": {"address": 30001, "type": "int16", "unit": "W"}}},
            "power_kw",
            "scale",
        ),
        (
            {"tags": MAKER_TAGS | {"status": MAKER_TAGS["status"] | {"values": {"running": 1}}}},
            "status",
            "7 is not",
        ),
    ],
)
async def test_a_slip_in_a_register_map_gets_its_likely_cause(simulator, changes, signal, cause):
    assert cause in bad_tags(await first_device(simulator.link("maker", **changes)))[signal]


async def test_a_negative_number_read_unsigned_gets_its_likely_cause(simulator):
    simulator.apply("K1", power_kw=-3, current_a=3)
    tags = MAKER_TAGS | {"power_kw": {"address": 30001, "type": "uint16"}}
    assert (
        "as int16 it reads -3" in bad_tags(await first_device(simulator.link("maker", tags=tags)))["power_kw"]
    )


async def test_a_slip_in_a_node_map_gets_its_likely_cause(simulator):
    tags = NODES | {
        "ambient_c": "{name}.WMET.EnvTemp",
        "wind_speed_ms": "nsu=urn:elsewhere;s={name}.WMET.HorWdSpd",
        "available_kw": None,
        "setpoint_kw": "{name}.WTUR.PsblW",
    }
    bad = bad_tags(await first_device(simulator.link("opcua", tags=tags)))
    assert bad.keys() == {"ambient_c", "wind_speed_ms", "setpoint_kw"}
    assert "the nearest on the server is s=U1.WMET.EnvTmp" in bad["ambient_c"]
    assert "this node is in urn:farmctl:turbines" in bad["wind_speed_ms"]
    assert "may not write" in bad["setpoint_kw"]


async def test_a_life_counter_that_stands_still_is_reported(simulator):
    simulator.apply("M1", "frozen")
    assert bad_tags(await first_device(simulator.link("modbus", frozen_after_s=0.5))).keys() == {
        "life_counter"
    }


async def test_a_unit_that_is_not_there_is_reported(simulator):
    device = await first_device(simulator.link("modbus", unit_id=100))
    assert "does not answer the gateway" in device.error


async def test_a_mistyped_namespace_ends_the_check_with_those_that_the_server_has(simulator):
    link = simulator.link("opcua", namespace="urn:typo")
    (checked,) = await asyncio.wait_for(inspect(farm_of(*link["turbines"]), sections({"link": link})), 30)
    assert "no namespace urn:typo; it has" in checked.error


async def test_a_forgotten_unit_makes_a_tag_bad(simulator):
    in_percent = MAKER_TAGS["setpoint_kw"] | {"scale": 0.02}
    bad = bad_tags(await first_device(simulator.link("maker", tags=MAKER_TAGS | {"setpoint_kw": in_percent})))
    assert {signal: "unit: percent" in why for signal, why in bad.items()} == {"setpoint_kw": True}
