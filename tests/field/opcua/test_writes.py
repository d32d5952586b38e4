"""A write that is slow or refused concerns only its own turbine."""

import asyncio

import pytest
from asyncua.common.callback import CallbackType
from asyncua.ua.uaerrors import BadUserAccessDenied

from tests.field.proxy import Proxy
from tests.field.rig import Loop

pytestmark = pytest.mark.asyncio(loop_scope="session")


def writes_to(event, name):
    items = event.request_params.NodesToWrite if event.is_external else ()
    return any(name in str(item.NodeId.Identifier) for item in items)


def through(proxy, link, **changes):
    return Loop({"link": link | {"url": f"opc.tcp://127.0.0.1:{proxy.port}", **changes}})


@pytest.mark.parametrize(
    ("refused", "alarmed"), [("WTUR", ["A1", "A2"]), ("A2", ["A2"]), ("A1.WTUR.HrtBt", ["A1"])]
)
async def test_a_write_service_that_is_denied_is_an_alarm_and_keeps_the_session(
    plcs, server, links, refused, alarmed
):
    def deny(event, _):
        if writes_to(event, refused):
            raise BadUserAccessDenied

    server.subscribe_server_callback(CallbackType.PreWrite, deny)
    kw = 2000 + len(refused)
    async with Proxy(server.endpoint.port) as proxy, through(proxy, links["open"]) as loop:
        loop.setpoints_kw = {"A1": kw, "A2": kw}
        await loop.until(lambda: all("may not write" in loop.alarm("write-refused", n) for n in alarmed))
        await loop.until(lambda: refused == "WTUR" or plcs.plc("A1").setpoint_kw == kw)
        for _ in range(15):
            await loop.cycle()
        assert [(a.kind, a.subject) for a in loop.field.alarms()] == [("write-refused", n) for n in alarmed]
        assert proxy.accepted == 1


async def test_a_slow_write_that_holds_up_its_server_moves_to_a_second_session(plcs, server, links):
    answer = asyncio.Event()
    held = []

    async def hold(event, _):
        if writes_to(event, "A2"):
            held.append(event)
            await (answer.wait() if len(held) > 1 else asyncio.sleep(1.3))

    server.subscribe_server_callback(CallbackType.PreWrite, hold)
    async with Proxy(server.endpoint.port) as proxy, through(proxy, links["open"], timeout_s=1) as loop:
        await loop.until_online()
        loop.setpoints_kw = {"A1": 3000, "A2": 3000}
        await loop.until(lambda: "no answer within 1 s" in loop.alarm("write-refused", "A2"))
        loop.setpoints_kw["A1"] = 0
        await loop.until(lambda: loop.read("setpoint_kw", "A1") == 0)
        assert (loop.alarm("write-refused", "A1"), proxy.accepted) == ("", 2)
        answer.set()
        await loop.until(lambda: not loop.field.alarms() and proxy.open_connections == 1)
