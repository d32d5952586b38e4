"""The simulator's control port, and the links that it serves."""

import httpx
import pytest

from controller.errors import InputError
from controller.field.maps.wiring import wire
from tests.field.rig import sections
from tests.support import grid_farm
from turbine_sim.plant.plant import Plant
from turbine_sim.plc import plc as plc_module
from turbine_sim.plc.control_port import control_app
from turbine_sim.plc.links import default_links, listen
from turbine_sim.plc.simulator import Simulator


@pytest.fixture
async def simulator():
    farm = grid_farm()
    simulator = Simulator(Plant(farm), default_links(farm, "modbus", "127.0.0.1"))
    async with simulator.serving():
        yield simulator


@pytest.fixture
async def http(simulator):
    async with httpx.AsyncClient(
        transport=httpx.ASGITransport(control_app(simulator)), base_url="http://sim"
    ) as http:
        yield http


async def test_an_event_shows_in_the_plc_before_it_is_acknowledged(simulator, http):
    assert (await http.post("/events", json={"turbine": "WT2", "fault": "phase-short"})).status_code == 200
    assert simulator.plc("WT2").shown["fault_codes"] == [301]


@pytest.mark.parametrize(
    ("path", "body", "status", "words"),
    [
        ("/events", '{"turbine": "WT9", "fault": "cooling"}', 422, "no turbine 'WT9'"),
        ("/events", '{"turbine": "WT1", "fault": "fire"}', 422, "fault: "),
        ("/events", '{"wind": {"speed_ms": NaN}}', 422, "wind.speed_ms"),
        ("/events", '{"at_s": 5, "frequency_hz": 50}', 422, "at_s"),
        ("/events", '{"demand_kw": 5}', 422, "/api/v1/demand"),
        ("/events", "{}", 422, "an event needs"),
        ("/events", "{turbine", 422, "JSON"),
        ("/events", b"\xff\xfe", 422, "JSON"),
        ("/events", "[" * 10_000, 422, "JSON"),
        ("/events", " " * 20_000, 413, "at most"),
        ("/plcs/WT9", '{"fault": "frozen"}', 404, "no PLC 'WT9'"),
        ("/plcs/WT1", '{"fault": "frozen", "force": {"colour": 1}}', 422, "WT1 has no colour"),
    ],
    ids=lambda value: str(value)[:30],
)
async def test_a_bad_request_is_refused_in_words_and_changes_nothing(http, path, body, status, words):
    before = (await http.get("/plcs")).json()
    answer = await http.post(path, content=body)
    assert (answer.status_code, words in answer.json()["detail"]) == (status, True)
    assert (await http.get("/plcs")).json() == before


async def test_a_web_page_cannot_post_events(http):
    answer = await http.post("/events", json={"frequency_hz": 51}, headers={"Origin": "https://example.org"})
    assert answer.status_code == 403


async def test_a_plc_notices_a_dead_controller_and_holds_its_setpoint(simulator, http, monkeypatch):
    async def shown():
        truth = (await http.get("/plcs")).json()["turbines"][0]
        return truth["heartbeat"], truth["setpoint_kw"]

    plc = simulator.plc("WT1")
    assert await shown() == ("never", 5000)
    plc.take(plc.device.setpoint, 1200)
    plc.take(plc.device.heartbeat, 1)
    assert await shown() == ("alive", 1200)
    monkeypatch.setattr(plc_module, "HEARTBEAT_TIMEOUT_S", 0)
    await simulator.tick()
    assert await shown() == ("lost", 1200)
    assert simulator.plant.power_kw[0] == 1200


async def test_every_setpoint_taken_is_logged_in_order(simulator, http):
    plc = simulator.plc("WT3")
    for raw in 100, float("nan"), -5, 200, 300:
        plc.take(plc.device.setpoint, raw)
    log = (await http.get("/setpoints", params={"after": 1})).json()
    assert [(held["turbine"], held["setpoint_kw"]) for held in log] == [("WT3", 200), ("WT3", 300)]


def test_default_links_keep_within_the_unit_ids_of_modbus():
    farm = grid_farm(columns=30, rows=20)
    endpoints = wire(farm, default_links(farm, "mixed", "127.0.0.1"))
    assert [(e.link.protocol, len(e.devices)) for e in endpoints] == [
        ("opcua", 301),
        ("modbus", 200),
        ("modbus", 100),
    ]


async def test_the_simulator_listens_beyond_loopback_only_on_request():
    links = sections({"a": {"protocol": "modbus", "host": "plc.invalid"}})
    with pytest.raises(InputError, match="--host"):
        Simulator(Plant(grid_farm()), links)


async def test_a_port_in_use_is_named():
    with listen("127.0.0.1", 0) as taken:
        port = taken.getsockname()[1]
        simulator = Simulator(
            Plant(grid_farm()), sections({"a": {"protocol": "modbus", "host": "127.0.0.1", "port": port}})
        )
        with pytest.raises(InputError, match=f"cannot serve 127.0.0.1:{port}"):
            async with simulator.serving():
                pass
