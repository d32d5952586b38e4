import asyncio
import json
import math
import shutil
import subprocess
from types import SimpleNamespace

import pytest
import pytest_asyncio
from asyncua import Client, ua

from controller.errors import InputError
from controller.field.opcua.certificates import load_identity, make_certificates
from controller.field.opcua.security import secure_client
from controller.service.scada.opcua import NAMESPACE
from controller.service.scada.opcua_connections import MAX_CONNECTIONS
from tests.service.rig import idle_sockets, open_rig, stalled_disk, until
from tests.support import node_peer
from turbine_sim.plc.links import free_port

PASSWORD = "scada-secret"

# A server takes seconds to start, so these tests share one.
pytestmark = pytest.mark.asyncio(loop_scope="module")


@pytest_asyncio.fixture(scope="module", loop_scope="module")
async def site(tmp_path_factory):
    folder, port = tmp_path_factory.mktemp("opcua"), free_port()
    ours, theirs, stranger = (
        make_certificates(folder / name, name, ["127.0.0.1"], 30) for name in ("farmctl", "scada", "stranger")
    )
    for known, by in (theirs, ours), (ours, theirs), (ours, stranger):
        shutil.copy(known.certificate, by.trusted)
    (folder / "password").write_text(PASSWORD)
    users = {
        name: {"role": role, "password": {"file": "password"}}
        for name, role in (("scada", "operator"), ("wall", "viewer"))
    }
    users["trader"] = users["scada"] | {"sources": ["market"]}
    server = {"port": port, "certificates": ours.model_dump(mode="json"), "users": users}
    async with open_rig(folder) as rig:
        await rig.start(scada={"opcua": server})
        yield SimpleNamespace(
            rig=rig, port=port, url=f"opc.tcp://127.0.0.1:{port}", theirs=theirs, stranger=stranger
        )


async def client_of(site, certificates, user="scada", password=PASSWORD):
    client = Client(site.url, timeout=30, watchdog_intervall=30)
    if certificates:
        await secure_client(client, certificates)
    if user:
        client.set_user(user)
        client.set_password(password)
    return client


async def node(client, name):
    return client.get_node(ua.NodeId(name, await client.get_namespace_index(NAMESPACE)))


async def test_a_scada_sets_a_limit_and_a_subscription_follows_the_farm(site):
    seen = []
    async with await client_of(site, site.theirs) as client:
        handler = SimpleNamespace(datachange_notification=lambda _, value, __: seen.append(value))
        await (await client.create_subscription(20, handler)).subscribe_data_change(
            await node(client, "farm.power_kw")
        )
        demand = await node(client, "farm.market_demand_kw")
        await demand.write_value(13000)
        assert await demand.read_value() == 13000
        await until(lambda: seen and seen[-1] == pytest.approx(13000, rel=0.01))
        await demand.write_value(-1.0)

    entries = (await site.rig.get("events", subject="market"))["events"]
    assert [(entry["actor"], entry["message"]) for entry in entries] == [
        ("opcua:scada", "Demand set to no limit, was 13000 kW"),
        ("opcua:scada", "Demand set to 13000 kW, was no limit"),
    ]


async def test_an_emergency_passes_a_write_of_the_same_session_that_waits_for_the_disk(site, monkeypatch):
    handler = site.rig.service.handler
    async with await client_of(site, site.theirs) as client:
        demand, emergency = await node(client, "farm.grid_demand_kw"), await node(client, "farm.emergency_kw")
        await demand.write_value(20000.0)
        with stalled_disk(monkeypatch):
            lifting = asyncio.create_task(demand.write_value(-1.0))
            stopping = asyncio.create_task(emergency.write_value(19000.0))
            await until(lambda: handler.stored.emergency_kw == 19000)
            assert not lifting.done()
        await asyncio.gather(lifting, stopping)
        await emergency.write_value(-1.0)


async def test_idle_sockets_do_not_keep_a_scada_out(site, caplog):
    async with await client_of(site, site.theirs) as early, idle_sockets(site.port, MAX_CONNECTIONS + 5):
        await until(lambda: "Closed an idle OPC UA connection" in caplog.text)
        async with await client_of(site, site.theirs, "trader") as late:
            for client in early, late:
                await (await node(client, "farm.market_demand_kw")).write_value(-1.0)


async def test_a_silent_turbine_s_power_has_a_bad_status(site):
    plc = site.rig.simulator.plc("WT5")
    async with await client_of(site, site.theirs, "wall") as client:
        power = await node(client, "turbines.WT5.power_kw")

        async def is_good(expected):
            return (await power.read_data_value(raise_on_bad_status=False)).StatusCode.is_good() == expected

        for plc.fault, good in ("asleep", False), ("none", True):
            assert await until(lambda good=good: is_good(good))


@pytest.mark.parametrize(
    ("user", "name", "value", "error"),
    [
        ("wall", "farm.grid_demand_kw", 1.0, "BadUserAccessDenied"),
        ("trader", "farm.grid_demand_kw", -1.0, "BadUserAccessDenied"),
        ("trader", "farm.emergency_kw", -1.0, "BadUserAccessDenied"),
        ("scada", "turbines.WT1.limit_kw", 1.0, "BadNotWritable"),
        ("scada", "farm.grid_demand_kw", math.nan, "BadOutOfRange"),
        ("scada", "farm.emergency_kw", -2.0, "BadOutOfRange"),
        ("scada", "farm.grid_demand_kw", "1", "BadTypeMismatch"),
        ("scada", "farm.grid_demand_kw", False, "BadTypeMismatch"),
    ],
)
async def test_a_wrong_write_is_refused_and_changes_nothing(site, user, name, value, error):
    orders = site.rig.service.handler.stored
    async with await client_of(site, site.theirs, user) as client:
        with pytest.raises(ua.UaStatusCodeError, match=error):
            await (await node(client, name)).write_value(value)
    assert site.rig.service.handler.stored is orders


@pytest.mark.parametrize(
    ("certificates", "user", "password"),
    [
        ("theirs", "scada", "wrong"),
        ("theirs", "admin", "anything"),
        ("theirs", None, None),
        ("stranger", "scada", PASSWORD),
        (None, "scada", PASSWORD),
    ],
)
async def test_only_a_trusted_client_with_its_password_gets_in(site, certificates, user, password):
    client = await client_of(site, certificates and getattr(site, certificates), user, password)
    with pytest.raises(ua.UaError):
        await client.connect()


async def test_node_opcua_sets_a_demand_and_reads_the_status_encrypted(site, tmp_path, monkeypatch):
    monkeypatch.setenv("SCADA_PASSWORD", PASSWORD)
    identity = site.theirs.certificate, site.theirs.private_key, load_identity(site.theirs).uri
    command = [*node_peer("scada_client.mjs"), site.url, tmp_path, *identity]
    run = await asyncio.to_thread(subprocess.run, command, capture_output=True, text=True, timeout=120)

    assert run.returncode == 0, run.stdout + run.stderr
    assert json.loads(run.stdout.splitlines()[-1]) == {
        "written": "Good",
        "target_kw": 12000,
        "limit_kw": 5000,
    }
    assert (await site.rig.get("farm"))["demands"]["grid"]["actor"] == "opcua:scada"


async def test_beyond_loopback_the_server_must_be_encrypted(tmp_path):
    async with open_rig(tmp_path) as rig:
        with pytest.raises(InputError, match="needs certificates"):
            rig.write(scada={"opcua": {"host": "0.0.0.0"}})
