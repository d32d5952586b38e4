"""Two controllers, one plant and a real etcd."""

import shutil
import time
from copy import deepcopy
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace

import pytest
from asyncua import Client, ua
from pymodbus.client import AsyncModbusTcpClient

from controller.field.opcua.certificates import make_certificates
from controller.field.opcua.security import secure_client
from controller.service.scada.opcua import NAMESPACE
from controller.service.standby import peers, replica
from controller.service.standby.replica import Replica
from tests.field.proxy import Proxy
from tests.service.rig import until
from turbine_sim.plc.links import free_port

NAMES = [f"WT{number}" for number in range(1, 6)]
NOWHERE = {"url": f"http://127.0.0.1:{free_port()}"}
"""With this, the other controller cannot reach it."""
pytestmark = pytest.mark.slow


def total_kw(rig):
    return sum(map(rig.held_kw, NAMES))


async def messages(rig):
    return [event["message"] for event in (await rig.get("events", limit=1000))["events"]]


async def test_a_standby_reads_refuses_commands_and_names_the_leader(pair):
    port = free_port()
    await pair.leads(await pair.start(a := pair.a))
    b = await pair.start(pair.b, scada={"modbus": {"port": port, "write_from": ["127.0.0.1"]}})
    await a.command("PUT", "demand", {"power_kw": 9000})

    farm = await b.farm_when(lambda farm: farm["demand_kw"] == 9000 and farm["power_kw"])
    assert (farm["role"], farm["standby"]["leader"]) == ("standby", a.service.url)
    assert [(await rig.http.get("/readyz")).status_code for rig in (a, b)] == [200, 503]
    metrics = (await b.http.get("/metrics")).text
    assert "farmctl_leader 0.0" in metrics
    assert "\nfarmctl_standbys " in metrics
    for method, path, body in ("PUT", "emergency", {"power_kw": 0}), ("POST", "handover", None):
        answer = await b.send(method, path, body)
        assert (answer.status_code, answer.json()["leader"]) == (503, a.service.url)
    async with AsyncModbusTcpClient("127.0.0.1", port=port, timeout=30) as master:
        assert (await master.write_registers(0, [0, 0])).exception_code == 6
    assert (await b.http.post(peers.PATH, json={})).status_code == 403
    assert "farm-files-differ" in [alarm["kind"] for alarm in farm["alarms"]]


async def test_a_handover_keeps_commands_latches_and_the_journal(pair):
    a, b = await pair.start_both()
    await a.command("PUT", "demand", {"power_kw": 9000, "source": "grid"})
    await a.command("PUT", "turbines/WT1/override", {"limit_kw": 1000, "reason": "noise", "ttl_s": 600})
    await a.command("PUT", "turbines/WT5/exclusion")
    await a.trip("WT2")
    assert "farm-files-differ" not in [alarm["kind"] for alarm in (await a.get("farm"))["alarms"]]
    before = await messages(a)

    await a.command("POST", "handover")
    await pair.leads(b)
    farm = await b.get("farm")
    first, second, *_, last = farm["turbines"]
    assert (farm["demand_kw"], second["latched"], last["excluded"]) == (9000, True, True)
    assert 540 < first["override"]["expires_in_s"] < 600
    assert (a.held_kw("WT2"), (await a.get("farm"))["role"]) == (0, "standby")
    after = await messages(b)
    assert {message: after.count(message) for message in before if "WT" in message or "kW" in message} == {
        message: before.count(message) for message in before if "WT" in message or "kW" in message
    }

    assert (await b.reset("WT2")).status_code == 200
    await b.stop()
    await pair.leads(a)
    await until(lambda: a.held_kw("WT2") > 0)
    assert "Latch reset" in await messages(a)


async def test_without_etcd_the_last_leader_only_lowers_and_loses_nothing(pair):
    a, b = await pair.start_both()
    await a.command("PUT", "demand", {"power_kw": 12000})
    await until(lambda: total_kw(a) < 13000)
    for rig in a, b:
        await rig.to_etcd.cut()
    await a.alarm("no-lease")
    await b.alarm("etcd-unreachable")
    log, held_kw = a.simulator.setpoint_log, {name: a.held_kw(name) for name in NAMES}
    log.clear()

    assert (await a.send("PUT", "demand", {"power_kw": 20000})).status_code == 503
    assert (await b.send("PUT", "emergency", {"power_kw": 0})).json()["leader"] == a.service.url
    await a.trip("WT3")
    assert (await a.send("PUT", "emergency", {"power_kw": 4000})).json()["stored"] is False
    await until(lambda: total_kw(a) < 4400)
    for write in log:
        assert write.setpoint_kw <= held_kw[write.turbine]
        held_kw[write.turbine] = write.setpoint_kw

    await b.to_etcd.restore()
    await pair.leads(b)
    farm = await b.get("farm")
    assert (farm["emergency_kw"], farm["demand_kw"]) == (4000, 12000)
    assert [one["latched"] for one in farm["turbines"]] == [False, False, True, False, False]
    await b.command("PUT", "emergency", {"power_kw": None})
    await until(lambda: total_kw(a) > 11000)
    await a.to_etcd.restore()
    await a.farm_when(lambda farm: farm["emergency_kw"] is None)

    async def is_journalled():
        return any("set to 4000" in message and "Taken" not in message for message in await messages(b))

    await until(is_journalled)
    assert (await b.get("farm"))["emergency_kw"] is None


async def test_what_a_controller_did_alone_reaches_the_leader_through_etcd(pair):
    await pair.leads(a := await pair.start(pair.a, NOWHERE))
    b = await pair.start(pair.b, NOWHERE)
    await a.to_etcd.cut()
    await pair.leads(b)
    await pair.state(a, "lower-only")
    await a.command("PUT", "turbines/WT1/override", {"limit_kw": 500, "reason": "alone"})
    await a.command("PUT", "demand", {"power_kw": 5000})
    await b.command("PUT", "demand", {"power_kw": 8000})
    await a.stop()

    await a.to_etcd.restore()
    await pair.start(a)
    await b.turbine_when("WT1", lambda one: one["override"])
    await a.farm_when(lambda farm: farm["demand_kw"] == 8000)
    assert (await b.get("farm"))["demand_kw"] == 8000


async def test_a_single_controller_joins_with_its_state_and_leaves_again(pair):
    a, b = pair.a, pair.b
    await a.start()
    await a.command("PUT", "turbines/WT1/override", {"limit_kw": 1000, "reason": "noise"})
    await a.trip("WT2")
    await a.stop()
    # The wrong way round: the empty one starts first, and already has a command.
    await pair.leads(await pair.start(b))
    await b.command("PUT", "demand", {"power_kw": 9000, "source": "grid"})
    await pair.leads(await pair.start(a))
    await b.turbine_when("WT1", lambda one: one["override"])
    await a.stop()
    await pair.leads(b)
    await b.stop()

    await b.start(standby=None)
    farm = await b.get("farm")
    first, second, *_ = farm["turbines"]
    assert (farm["demand_kw"], first["override"]["limit_kw"], second["latched"]) == (9000, 1000, True)
    assert [event["reason"] for event in await b.events("override")] == ["noise"]


async def test_a_leader_that_has_lost_its_turbines_yields(pair):
    ((name, link),) = pair.a.file["links"].items()
    async with Proxy(link["port"]) as to_plcs:
        await pair.leads(await pair.start(pair.a, links={name: link | {"port": to_plcs.port}}))
        await pair.a.alarm("no-standby")
        assert (await pair.a.send("POST", "handover")).status_code == 409
        await pair.start(pair.b)
        await to_plcs.cut()
        await pair.leads(pair.b)


async def test_a_standby_stays_off_a_gateway_for_one_client(pair):
    ((name, link),) = pair.a.file["links"].items()
    # The standby has its own way in: a leader that is held up reconnects, and that must not count.
    async with Proxy(link["port"]) as gateway, Proxy(gateway.port) as from_b:
        gateway.max_connections = 1
        links_a, links_b = ({name: link | {"port": way.port, "connections": 1}} for way in (gateway, from_b))
        await pair.leads(await pair.start(pair.a, links=links_a))
        await pair.start(pair.b, links=links_b)
        await pair.a.farm_when(
            lambda farm: [one["turbines"] for one in farm["standby"]["controllers"]].count(None)
        )
        await pair.a.cycles(5)
        assert from_b.accepted == 0
        await pair.a.command("POST", "handover")
        await pair.leads(pair.b)


async def test_a_controller_that_starts_without_etcd_still_stops_a_faulty_turbine(pair):
    await pair.a.to_etcd.cut()
    a = await pair.start(pair.a)
    assert "no connection" in (await a.alarm("no-lease"))["message"]
    await a.trip("WT4")
    assert {write.turbine for write in a.simulator.setpoint_log} == {"WT4"}
    assert a.simulator.plc("WT4").heartbeat == "never"
    await a.to_etcd.restore()
    await pair.leads(a)
    assert a.held_kw("WT4") == 0


async def test_schedules_and_acknowledgements_follow_and_times_move_to_the_new_clock(pair, monkeypatch):
    a, b = await pair.start_both()
    period = {
        "start": datetime.now(UTC).isoformat(),
        "end": (datetime.now(UTC) + timedelta(days=1)).isoformat(),
    }
    await a.command("PUT", "schedule", {"periods": [period | {"power_kw": 7000}]})
    await a.happen(turbine="WT2", fault="phase-short")
    await a.command("POST", "alarms/acknowledge", {"alarms": [(await a.alarm("latched"))["id"]]})
    await a.command("PUT", "turbines/WT1/override", {"limit_kw": 1000, "reason": "noise", "ttl_s": 600})
    await a.command("PUT", "demand", {"power_kw": 9000, "source": "grid"})

    # As if `a` ran on a machine that was started a day before this one.
    def a_day_later(state):
        orders = deepcopy(state["orders"])
        orders["overrides"]["WT1"]["expires_s"] += 86_400
        orders["demands"]["grid"]["written_s"] += 86_400
        return state | {"orders": orders}

    push, pushed = Replica.push, a.service._standby.store.replica
    with monkeypatch.context() as patch:
        patch.setattr(replica, "time", SimpleNamespace(monotonic=lambda: time.monotonic() + 86_400))
        patch.setattr(
            Replica,
            "push",
            lambda self, state, also: push(self, a_day_later(state) if self is pushed else state, also),
        )
        await a.command("POST", "handover")
        await pair.leads(b)
    farm = await b.get("farm")
    assert 540 < farm["turbines"][0]["override"]["expires_in_s"] < 600
    assert 0 <= farm["demands"]["grid"]["age_s"] < 60
    assert farm["demand_kw"] == 7000
    assert (await b.alarm("latched"))["acknowledged"]["actor"] == "operator"


async def test_an_opc_ua_client_is_told_to_move_over(pair, monkeypatch):
    monkeypatch.setenv("SCADA_PASSWORD", "secret")
    # Building the server holds up both controllers, since they share this process.
    await pair.leads(await pair.start(pair.a, {"lease_s": 30}))
    ours, theirs = (
        make_certificates(pair.b.folder / name, name, ["127.0.0.1"], 30) for name in ("us", "them")
    )
    for known, by in (theirs, ours), (ours, theirs):
        shutil.copy(known.certificate, by.trusted)
    users, port = {"scada": {"role": "operator", "password": {"env": "SCADA_PASSWORD"}}}, free_port()
    server = {"port": port, "certificates": ours.model_dump(mode="json"), "users": users}
    await pair.start(pair.b, scada={"opcua": server})
    client = Client(f"opc.tcp://scada:secret@127.0.0.1:{port}", timeout=30)
    await secure_client(client, theirs)
    async with client:
        demand = client.get_node(
            ua.NodeId("farm.grid_demand_kw", await client.get_namespace_index(NAMESPACE))
        )
        level = client.get_node(ua.ObjectIds.Server_ServiceLevel)
        with pytest.raises(ua.uaerrors.BadStateNotActive):
            await demand.write_value(5000.0)
        assert await level.read_value() == 100
        await pair.a.stop()
        await pair.leads(pair.b)
        await demand.write_value(5000.0)
        assert await level.read_value() == 255


async def test_a_standby_that_cannot_read_the_state_says_so_and_would_raise_nothing(pair):
    await pair.leads(a := await pair.start(pair.a))
    await a.command("PUT", "demand", {"power_kw": 9000})
    await until(lambda: total_kw(a) < 10_000)
    store = a.service._standby.store
    store.remember("orders", {"demands": "in the format of a later release"})
    assert await store.flush()
    b = await pair.start(pair.b)
    await b.alarm("state-unreadable")
    await a.alarm("no-standby")

    await a.stop()
    await pair.leads(b)
    await b.alarm("state-lost")
    await b.cycles(5)
    assert total_kw(b) < 10_000
