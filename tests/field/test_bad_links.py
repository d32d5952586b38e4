"""Links that go wrong, over real sockets."""

import asyncio
import struct
import time

import numpy as np
import pytest

from controller.field.channel import MAX_BACKOFF_S, Backoff
from tests.field.proxy import Proxy
from tests.field.rig import Loop

EACH_PROTOCOL = pytest.mark.parametrize(("link", "name"), [("opcua", "U1"), ("modbus", "M1")])


@EACH_PROTOCOL
async def test_plcs_may_start_after_the_controller_and_restart_later(simulator, link, name):
    async with Proxy(simulator.port(link)) as proxy:
        await proxy.cut()
        async with Loop({link: simulator.link(link, proxy.port)}) as loop:
            for setpoint_kw in 1000, 2000:
                await loop.until(lambda: "refused" in loop.alarm("link-down", link))
                assert not loop.snapshot.online.any()
                assert np.isnan(loop.snapshot.power_kw).all()
                assert set(loop.snapshot.codes) == {None}
                loop.setpoints_kw[name] = setpoint_kw
                await proxy.restore()
                await loop.until(lambda kw=setpoint_kw: loop.read("power_kw", name) == kw)
                assert not loop.alarm("link-down", link)
                await proxy.cut()


@EACH_PROTOCOL
async def test_a_half_open_socket_is_given_up_for_a_new_one(simulator, link, name):
    async with (
        Proxy(simulator.port(link)) as proxy,
        Loop({link: simulator.link(link, proxy.port, timeout_s=0.5)}) as loop,
    ):
        await loop.until_online()
        accepted = proxy.accepted
        proxy.reboot()
        loop.setpoints_kw[name] = 1500
        await loop.until(lambda: loop.read("power_kw", name) == 1500)
        assert proxy.accepted > accepted


def test_backoff_grows_and_is_capped():
    backoff = Backoff()
    delays = [backoff.next_delay_s() for _ in range(2000)]
    assert delays[:3] == [0.25, 0.5, 1]
    assert max(delays) == delays[-1] == MAX_BACKOFF_S


@pytest.mark.parametrize(("bad", "good", "name"), [("opcua", "modbus", "M1"), ("modbus", "opcua", "U1")])
async def test_a_stalled_link_does_not_hold_up_another(simulator, bad, good, name):
    async with Proxy(simulator.port(bad)) as proxy:
        links = {bad: simulator.link(bad, proxy.port, timeout_s=30), good: simulator.link(good)}
        async with Loop(links) as loop:
            await loop.until_online()
            accepted = proxy.accepted
            proxy.stall()
            await loop.until(lambda: loop.alarm("link-down", bad))
            loop.setpoints_kw[name] = 0
            await loop.until(lambda: loop.read("power_kw", name) == 0)
            # All this happened while the first stalled request was still waiting.
            assert proxy.accepted == accepted
            await proxy.restore()
            await loop.until_online()


@pytest.mark.parametrize("connections", [1, 4])
async def test_one_dead_unit_behind_a_gateway_is_set_aside_and_taken_back(simulator, connections):
    async with Proxy(simulator.port("modbus")) as proxy:
        link = simulator.link("modbus", proxy.port, connections=connections, timeout_s=0.2)
        async with Loop({"modbus": link}) as loop:
            await loop.until_online()
            simulator.apply("M2", "silent")
            await loop.until(lambda: loop.alarm("no-answer", "M2"))
            accepted = proxy.accepted
            for setpoint_kw in range(1000, 1005):
                loop.setpoints_kw["M3"] = setpoint_kw
                await loop.until(lambda kw=setpoint_kw: loop.read("power_kw", "M3") == kw)
            await loop.until(lambda: loop.snapshot.online.tolist() == [True, False, True, True])
            assert not loop.alarm("link-down", "modbus")
            # Each timeout costs a connection, so this counts the retries.
            assert proxy.accepted - accepted < 10
            simulator.apply("M2", "none")
            await loop.until_online()


async def test_a_server_that_allows_one_connection_is_enough(simulator):
    async with Proxy(simulator.port("modbus")) as proxy:
        proxy.max_connections = 1
        async with Loop({"modbus": simulator.link("modbus", proxy.port)}) as loop:
            loop.setpoints_kw = dict.fromkeys(loop.farm.names, 700)
            await loop.until(lambda: (loop.snapshot.power_kw == 700).all())


async def late(reply):
    await asyncio.sleep(0.3)
    return reply


async def short(reply):
    """Well formed, and two registers too few."""
    transaction, _, length, unit, function, size = struct.unpack_from(">HHHBBB", reply)
    return struct.pack(">HHHBBB", transaction, 0, length - 4, unit, function, size - 4) + reply[9:-4]


async def cut_off(reply):
    return reply[:20]


async def noise(reply):
    return reply[:7] + b"\x63" * (len(reply) - 7)


@pytest.mark.parametrize("damage", [late, short, cut_off, noise])
async def test_a_late_or_short_reply_is_never_taken_for_another(simulator, damage):
    powers_kw = [100, 200, 300, 400]
    replies = 0

    async def damage_some(reply):
        nonlocal replies
        replies += 1
        return await damage(reply) if replies in (6, 13) else reply

    for number, power_kw in enumerate(powers_kw, 1):
        simulator.apply(f"M{number}", power_kw=power_kw)
    async with Proxy(simulator.port("modbus")) as proxy:
        proxy.edit_reply = damage_some
        async with Loop(
            {"modbus": simulator.link("modbus", proxy.port, connections=1, timeout_s=0.2)}
        ) as loop:

            def recovered():
                online = loop.snapshot.online
                assert (loop.snapshot.power_kw == powers_kw)[online].all()
                assert (loop.snapshot.setpoint_kw == 5000)[online].all()
                return replies > 30 and online.all()

            await loop.until(recovered)


async def test_a_blocked_event_loop_does_not_cost_the_session(simulator):
    async with (
        Proxy(simulator.port("opcua")) as proxy,
        Loop({"opcua": simulator.link("opcua", proxy.port)}) as loop,
    ):
        await loop.until_online()
        time.sleep(2.3)  # noqa: ASYNC251
        loop.setpoints_kw["U1"] = 900
        await loop.until(lambda: loop.read("power_kw", "U1") == 900)
        assert proxy.accepted == 1
