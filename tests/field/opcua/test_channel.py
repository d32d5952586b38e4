"""OPC UA servers with a mind of their own, and encrypted ones. They run here, to be tampered with."""

import shutil

import pytest
from asyncua import Client, ua
from asyncua.common.callback import CallbackType
from asyncua.ua.uaerrors import BadTooManyOperations, BadWriteNotSupported

from controller.field.opcua.security import secure_client
from tests.field.proxy import Proxy
from tests.field.rig import Loop

pytestmark = pytest.mark.asyncio(loop_scope="session")


async def controls(plcs, link, setpoint_kw):
    async with Loop({"link": link}) as loop:
        name = link["turbines"][0]
        loop.setpoints_kw[name] = setpoint_kw
        await loop.until(lambda: loop.read("setpoint_kw", name) == setpoint_kw)
        return plcs.plc(name).setpoint_kw == setpoint_kw and not loop.field.alarms()


async def test_a_write_is_the_bare_value_in_the_nodes_own_type(plcs, server, links):
    kinds = set()

    def refuse_all_but_values(event, _):
        for item in event.request_params.NodesToWrite if event.is_external else ():
            value = item.Value
            if value.SourceTimestamp or value.ServerTimestamp:
                raise BadWriteNotSupported
            kinds.add(value.Value.VariantType)

    server.subscribe_server_callback(CallbackType.PreWrite, refuse_all_but_values)
    assert await controls(plcs, links["open"], 1000)
    assert kinds == {ua.VariantType.Float, ua.VariantType.UInt16}


@pytest.mark.parametrize("published", [True, False])
async def test_reads_keep_to_the_servers_limit(plcs, server, links, published):
    refused = []

    def refuse_more_than_seven(event, _):
        if len(event.request_params.NodesToRead) > 7:
            refused.append(event)
            raise BadTooManyOperations

    limit = ua.NodeId(ua.ObjectIds.Server_ServerCapabilities_OperationLimits_MaxNodesPerRead)
    await server.write_attribute_value(
        limit, ua.DataValue(ua.Variant(7 if published else 0, ua.VariantType.UInt32))
    )
    server.subscribe_server_callback(CallbackType.PreRead, refuse_more_than_seven)
    assert await controls(plcs, links["open"], 1100 + published)
    assert bool(refused) != published


@pytest.mark.parametrize("restart", [True, False])
async def test_a_namespace_is_found_again_at_its_new_index(plcs, server, links, restart):
    async with (
        Proxy(server.endpoint.port) as proxy,
        Loop({"link": links["open"] | {"url": f"opc.tcp://127.0.0.1:{proxy.port}"}}) as loop,
    ):
        await loop.until_online()
        if restart:
            await proxy.cut()
        # The old nodes stay, under another URI and with their old values, as a trap.
        uris = [
            f"urn:old:{restart}" if "farmctl" in uri else uri for uri in await server.get_namespace_array()
        ]
        await server.nodes.namespace_array.write_value(uris)
        served = next(iter(plcs.servers.values()))
        await served.add_nodes()
        await served.publish()
        await proxy.restore()
        loop.setpoints_kw["A1"] = 1200 + restart
        await loop.until(lambda: loop.read("setpoint_kw", "A1") == 1200 + restart)
        assert proxy.accepted == 2


async def test_a_missing_namespace_is_named_beside_those_that_the_server_has(plcs, links):
    async with Loop({"link": links["open"] | {"namespace": "urn:typo"}}) as loop:
        await loop.until(lambda: "no namespace urn:typo" in loop.alarm("link-down", "link"))
        assert "urn:farmctl:turbines" in loop.alarm("link-down", "link")


async def test_an_encrypted_link_with_a_password_controls_its_turbine(plcs, links):
    assert await controls(plcs, links["secure"], 1300)


async def test_a_server_that_is_not_on_the_trust_list_is_refused_until_it_is(plcs, links, pki, tmp_path):
    link = links["secure"] | {"certificates": pki["ours"].model_copy(update={"trusted": tmp_path})}
    async with Loop({"link": link}) as loop:
        await loop.until(lambda: f"is not in {tmp_path}" in loop.alarm("link-down", "link"))
        shutil.copy(pki["plc"].certificate.with_suffix(".der"), tmp_path)
        await loop.until_online()


@pytest.mark.parametrize(
    ("change", "why"),
    [
        (lambda pki: {"password": {"file": pki["folder"] / "wrong"}}, "refuses this user and password"),
        (lambda pki: {"user": "admin"}, "refuses this user and password"),
        (lambda pki: {"user": None, "password": None}, "wants another sign-in"),
        (lambda pki: {"certificates": pki["stranger"]}, "does not trust our certificate"),
        (lambda pki: {"certificates": None}, "disagree on encryption"),
    ],
)
async def test_wrong_credentials_are_refused_in_words(plcs, links, pki, change, why):
    async with Loop({"link": links["secure"] | change(pki)}) as loop:
        await loop.until(lambda: why in loop.alarm("link-down", "link"))
        assert "horse" not in loop.alarm("link-down", "link")


async def test_an_encrypted_link_never_falls_back_to_plain_text(plcs, links, pki):
    async with Loop({"link": links["open"] | {"certificates": pki["ours"]}}) as loop:
        await loop.until(lambda: "disagree on encryption" in loop.alarm("link-down", "link"))


async def test_the_simulator_has_no_admin(plcs, links, pki):
    admin = Client(links["open"]["url"])
    admin.set_user("admin")
    admin.set_password("admin")
    with pytest.raises(ua.uaerrors.BadIdentityTokenRejected):
        await admin.connect()
    user = Client(links["secure"]["url"])
    await secure_client(user, pki["ours"])
    user.set_user("farm")
    user.set_password("correct horse")
    async with user:
        with pytest.raises(ua.uaerrors.BadUserAccessDenied):
            await user.nodes.objects.add_object(2, "intruder")
