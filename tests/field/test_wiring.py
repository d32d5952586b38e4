"""From the farm file's links to nodes and registers."""

import pytest

from controller.errors import InputError
from controller.field.devices import Node, Register
from controller.field.maps.wiring import wire
from controller.files.farm_file import load_site
from tests.field.rig import farm_of, sections, write_farm

NAMES = "A08", "A09", "A10", "B1"
OPCUA = {"protocol": "opcua", "url": "opc.tcp://127.0.0.1:4840"}
MODBUS = {"protocol": "modbus", "host": "127.0.0.1", "address_base": 0}
NODES = {"power_kw": "{name}.P", "wind_speed_ms": "{name}.V", "setpoint_kw": "{name}.S"}
REGISTERS = {signal: {"address": at, "type": "int16"} for at, signal in enumerate(NODES)}


def wired(**links):
    return wire(farm_of(*NAMES), sections(links))


def test_turbines_are_chosen_by_name_range_and_pattern():
    first, second = wired(
        a=OPCUA | {"turbines": ["A10", "B*"]}, b=MODBUS | {"turbines": "A08..A09", "unit_id": 5}
    )
    assert [device.name for device in first.devices] == ["A10", "B1"]
    assert [(device.name, device.setpoint.place.unit_id) for device in second.devices] == [
        ("A08", 5),
        ("A09", 6),
    ]


@pytest.mark.parametrize(
    ("template", "node"),
    [
        ("{name}.S", Node("urn:n", "s=A09.S")),
        ('"DB{number}"."a;b=c"', Node("urn:n", 's="DB9"."a;b=c"')),
        ("i=1{number:03}{index}", Node("urn:n", "i=10091")),
        ("nsu=http://other/;s={id}", Node("http://other/", "s=x09")),
    ],
)
def test_a_node_template_is_filled_in(template, node):
    ids = {name: f"x{name[1:]}" for name in NAMES}
    (endpoint,) = wired(
        a=OPCUA | {"namespace": "urn:n", "ids": ids, "tags": NODES | {"setpoint_kw": template}}
    )
    assert endpoint.devices[1].setpoint.place == node


def test_an_address_template_gives_each_turbine_its_own_server():
    endpoints = wired(a=MODBUS | {"host": "127.0.0.{number}"})
    assert [(e.name, e.host, e.devices[0].setpoint.place.unit_id) for e in endpoints][1] == (
        "a/A09",
        "127.0.0.9",
        1,
    )
    assert len(endpoints) == 4


def test_turbines_may_share_a_unit_at_a_stride():
    (endpoint,) = wired(a=MODBUS | {"stride": 50, "unit_id": 255, "tags": REGISTERS})
    assert endpoint.devices[2].setpoint.place == Register(255, "holding", 102, "int16", "high-first")


@pytest.mark.parametrize(
    ("signal", "tag", "raw", "value"),
    [
        ("power_kw", {"unit": "MW", "scale": 0.01}, 250, 2500),
        ("power_kw", {"unit": "percent", "scale": 0.1}, 500, 2500),
        ("power_kw", {"unit": "W", "scale": -1}, -2e6, 2000),
        ("ambient_c", {"unit": "degF", "scale": 0.1}, 500, 10),
        ("ambient_c", {"offset": -50}, 70, 20),
        ("wind_speed_ms", {"unit": "km/h"}, 36, 10),
    ],
)
def test_scale_offset_and_unit_lead_to_the_signals_own_unit(signal, tag, raw, value):
    (endpoint,) = wired(a=OPCUA | {"tags": NODES | {signal: {"node": "X", **tag}}})
    point = next(point for point in endpoint.devices[0].points if point.signal == signal)
    assert (point.from_raw(raw), point.to_raw(value)) == pytest.approx((value, raw))


def nodes(**tags):
    return {"a": OPCUA | {"tags": NODES | tags}}


def registers(link=(), **tags):
    return {"a": MODBUS | {"tags": REGISTERS | tags, **dict(link)}}


@pytest.mark.parametrize(
    ("links", "message"),
    [
        ({}, "no links"),
        ({"a": {"url": "opc.tcp://127.0.0.1"}}, "protocol: opcua or"),
        ({"a": OPCUA | {"turbines": "A*"}}, "no link has B1"),
        ({"a": OPCUA, "b": MODBUS | {"turbines": "B1"}}, "B1 is on a, and again on b"),
        ({"a": OPCUA | {"turbines": "A8..A10"}}, "links.a: there is no turbine 'A8'"),
        ({"a": OPCUA | {"turbines": "A10..A08"}}, "against the layout's order"),
        ({"a": OPCUA | {"url": "127.0.0.1:4840"}}, "should look like opc.tcp://"),
        ({"a": OPCUA | {"url": "opc.tcp://127.0.0.1:99999"}}, "should look like opc.tcp://"),
        ({"a": OPCUA | {"url": "opc.tcp://me:hunter2@127.0.0.1"}}, "do not belong in the url"),
        ({"a": OPCUA | {"user": "me", "password": "hunter2"}}, "{env: NAME}"),
        ({"a": OPCUA | {"user": "me"}}, "go together"),
        ({"a": MODBUS | {"host": "127.0.0.1:502"}}, "port is its own key"),
        ({"a": MODBUS | {"unit_id": 246}}, "A10 would be unit 248"),
        (
            {"a": MODBUS | {"unit_ids": {"A08": 2}}},
            "A08's setpoint_kw and A09's setpoint_kw are both at unit 2",
        ),
        ({"a": MODBUS | {"unit_ids": {"C1": 2}}}, "C1 has an id here"),
        ({"a": MODBUS | {"stride": 10}}, "are both at"),
        (nodes(setpoint_kw="Limit"), "are both at s=Limit"),
        (nodes(setpoint_kw="{name}.P"), "setpoint_kw and A08's power_kw are both at"),
        (nodes(power_kw="ns=2;s={name}.P"), "namespace index"),
        (nodes(power_kw="{turbine}.P"), "uses {turbine}, but A08 has {name}"),
        (nodes(power_kw="{name.__class__}"), "broken placeholder"),
        (nodes(power_kw="i=abc"), "not a node id"),
        (nodes(power_kw={"node": "P", "unit": "K"}), "cannot be in K"),
        (nodes(power_kw={"node": "P", "scale": 0}), "scale must be"),
        (nodes(power_kw={"address": 1, "type": "int16"}), "needs a node"),
        (nodes(status="State"), "status needs its values"),
        (nodes(winding_c=["a", "b", "c", "d"]), "at most three"),
        (registers(power_kw=7), "needs its type"),
        (registers(power_kw={"address": 7}), "needs its type"),
        (registers({"address_base": None}), "needs an address_base"),
        (registers({"address_base": 1}), "Is address_base right?"),
        (registers({"address_base": 40001}), "should be 3xxxx (input) or 4xxxx (holding)"),
        (registers(setpoint_kw={"address": 9, "type": "int16", "unit": "W"}), "int16 cannot hold"),
        (
            registers(setpoint_kw={"address": 9, "type": "int16", "table": "input"}),
            "must be a holding register",
        ),
    ],
)
def test_a_link_that_cannot_work_is_refused_with_its_cause(tmp_path, links, message):
    def load():
        site = load_site(
            write_farm(tmp_path / "farm.yaml", NAMES, links=links, health={"thermal": {"enabled": False}})
        )
        wire(site.farm, site.settings)

    with pytest.raises(InputError) as refusal:
        load()
    assert message in str(refusal.value)
    assert "hunter2" not in str(refusal.value)
