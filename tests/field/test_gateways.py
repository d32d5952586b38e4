"""Modbus gateways and devices with habits, over real sockets."""

import time

import numpy as np
import pytest

from tests.field.proxy import Proxy
from tests.field.rig import SWITCHED_TAGS, Loop, serving, write_farm
from turbine_sim.plc.links import free_port

MANY = [f"G{number}" for number in range(1, 31)]
DEAD, HEALTHY = MANY[::2], MANY[1::2]


@pytest.fixture(scope="module")
def _site(tmp_path_factory):
    modbus = {"protocol": "modbus", "host": "127.0.0.1"}
    switched = {"address_base": 1, "tags": SWITCHED_TAGS, "byte_order": "swapped", "framing": "rtu"}
    gaps = {
        "power_kw": {"address": 0, "type": "int16"},
        "wind_speed_ms": {"address": 1, "type": "float32"},
        "winding_c": {"address": 3, "type": "float32", "count": 3},
        "setpoint_kw": {"address": 20, "type": "uint16"},
    }
    links = {
        "many": {**modbus, "port": free_port(), "turbines": MANY},
        "switched": {**modbus, "port": free_port(), "turbines": ["S1"], **switched},
        "gaps": {**modbus, "port": free_port(), "turbines": ["H1", "H2"], "address_base": 0, "tags": gaps},
    }
    path = tmp_path_factory.mktemp("gateways") / "farm.yaml"
    with serving(write_farm(path, [*MANY, "S1", "H1", "H2"], links=links)) as served:
        served.event(wind={"speed_ms": 12, "direction_deg": 270})
        yield served


@pytest.fixture
def site(_site):
    yield _site
    for name in "G1", "S1", "H1", "H2":
        _site.http.post(f"/plcs/{name}", json={"habits": {}, "gateway": {}}).raise_for_status()
    for name, plc in _site.plcs().items():
        if plc["plc_fault"] != "none":
            _site.apply(name, "none")


def few(site, **changes):
    return {"many": site.link("many", turbines=MANY[:5], **changes)}


async def obeys(loop, setpoint_kw, names=None):
    names = names or loop.farm.names
    loop.setpoints_kw |= dict.fromkeys(names, setpoint_kw)
    await loop.until(lambda: all(loop.read("power_kw", name) == setpoint_kw for name in names))


@pytest.mark.parametrize(
    ("connections", "gateway"),
    [
        pytest.param(1, {}, marks=pytest.mark.slow),
        (4, {"hangs_up": "for-silent-units"}),
        pytest.param(4, {}, marks=pytest.mark.slow),
        pytest.param(4, {"serial": True, "serial_timeout_s": 0.08}, marks=pytest.mark.slow),
    ],
)
async def test_with_half_the_units_dead_and_written_to_the_others_are_read_and_stopped(
    site, connections, gateway
):
    site.gateway("G1", **gateway)
    async with Loop({"many": site.link("many", connections=connections, timeout_s=0.1)}, blind=True) as loop:
        await obeys(loop, 3000)
        for name in DEAD:
            site.apply(name, "silent")
        loop.setpoints_kw |= dict.fromkeys(DEAD, 0)
        await loop.until(lambda: loop.snapshot.online.tolist() == [False, True] * 15)
        await obeys(loop, 0, HEALTHY)
        await obeys(loop, 1000, HEALTHY)
        site.apply("G29", "none")
        await loop.until(lambda: site.held_kw("G29") == 0)


@pytest.mark.slow
async def test_a_serial_gateway_that_fell_behind_catches_up(site):
    site.gateway("G1", serial=True, serial_timeout_s=0.08)
    async with Loop({"many": site.link("many", connections=4, timeout_s=0.1)}, blind=True) as loop:
        await obeys(loop, 3000)
        for name in MANY:
            site.apply(name, "silent")
        await loop.until(lambda: not loop.snapshot.online.any())
        await loop.run_for(5)
        for name in HEALTHY:
            site.apply(name, "none")
        await obeys(loop, 0, HEALTHY)


async def test_a_stop_goes_out_before_the_setpoints_that_wait(site):
    async with Loop({"many": site.link("many", connections=1)}) as loop:
        await obeys(loop, 3000)
        after = site.http.get("/setpoints").json()[-1]["number"]
        await loop.field.write({"setpoint_kw": np.array([3500.0] * 28 + [2000, 0])})
        written = site.http.get("/setpoints", params={"after": after}).json()
        assert [entry["turbine"] for entry in written[:2]] == ["G30", "G29"]


@pytest.mark.parametrize("connections", [1, 4])
async def test_a_gateway_that_hangs_up_after_each_reply_is_read_and_written(site, connections):
    site.gateway("H1", hangs_up="after-each-reply")
    async with Loop({"gaps": site.link("gaps", connections=connections)}) as loop:
        await obeys(loop, 1200 + connections)
        await obeys(loop, 0)


@pytest.mark.parametrize(
    "habit", ["closed", "replaces-the-first", pytest.param("ignored", marks=pytest.mark.slow)]
)
async def test_a_gateway_for_one_connection_is_found_out(site, habit):
    site.gateway("G1", second_connection=habit)
    async with Loop(few(site, timeout_s=0.2)) as loop:
        await loop.until(lambda: "connections: 1" in loop.alarm("link-adapted", "many"))
        await obeys(loop, 700)


async def test_an_outage_does_not_pass_for_a_gateway_for_one_connection(site):
    async with (
        Proxy(site.port("many")) as proxy,
        Loop({"many": site.link("many", port=proxy.port, timeout_s=0.2)}) as loop,
    ):
        await obeys(loop, 700)
        proxy.stall()
        accepted = proxy.accepted
        await loop.until(lambda: proxy.accepted > accepted + 16)
        await proxy.restart()
        await obeys(loop, 800)
        assert not loop.alarm("link-adapted", "many")


PAUSES = [("pause_after_connect_s", 0.4), ("pause_between_requests_s", 0.03)]


@pytest.mark.parametrize(("key", "pause_s"), PAUSES)
async def test_a_link_keeps_the_pause_that_it_is_given(site, key, pause_s):
    site.gateway("G1", **{key: pause_s})
    async with Proxy(site.port("many")) as proxy:
        async with Loop(few(site, port=proxy.port, connections=1, timeout_s=5, **{key: 2 * pause_s})) as loop:
            await obeys(loop, 800 + pause_s * 100)
        assert proxy.accepted == 1


@pytest.mark.slow
@pytest.mark.parametrize(("key", "pause_s"), PAUSES)
async def test_a_pause_that_a_gateway_needs_is_found_out(site, key, pause_s):
    site.gateway("G1", **{key: pause_s})
    async with Loop(few(site, timeout_s=0.15)) as loop:
        await loop.until(lambda: key in loop.alarm("link-adapted", "many"))
        await obeys(loop, 900 + pause_s * 100)


@pytest.mark.parametrize(
    "refusal",
    [
        "exception",
        "short-reply",
        *(pytest.param(r, marks=pytest.mark.slow) for r in ("device-failure", "silence")),
    ],
)
async def test_a_device_that_cannot_read_gaps_or_long_blocks_is_read_in_parts(site, refusal):
    site.habits("H1", refusal=refusal, max_registers=6)
    async with Loop({"gaps": site.link("gaps", timeout_s=0.15)}) as loop:
        await loop.until(lambda: loop.snapshot.online.all() and np.isfinite(loop.snapshot.winding_c).all())
        assert ("max_registers" in loop.alarm("link-adapted", "gaps")) == (refusal != "exception")


async def test_with_the_right_keys_no_request_is_lost(site):
    site.habits("H1", refusal="silence", max_registers=4, write_function=6)
    link = site.link("gaps", timeout_s=30, max_registers=4, max_gap=0, write_function=6)
    began_s = time.monotonic()
    async with Loop({"gaps": link}) as loop:
        await obeys(loop, 1300)
    assert time.monotonic() - began_s < link["timeout_s"]


@pytest.mark.parametrize("refusal", ["exception", "device-failure", "silence"])
async def test_a_device_that_takes_only_function_6_gets_it(site, refusal):
    site.habits("H1", refusal=refusal, write_function=6)
    site.habits("H2", refusal=refusal, write_function=16)
    async with Loop({"gaps": site.link("gaps", timeout_s=0.15, max_gap=0)}, blind=True) as loop:
        await obeys(loop, 1400 + len(refusal))
        await loop.until(lambda: not loop.alarm("write-refused", "H1"))


async def test_a_limit_gets_its_mode_and_enable_words_and_a_stop_its_start(site):
    async with Loop({"switched": site.link("switched")}) as loop:
        for setpoint_kw in 2000, 0, 1500:
            await obeys(loop, setpoint_kw)
        assert loop.read("available_kw", "S1") == 5000
        assert loop.snapshot.winding_sensors.tolist() == [0]
        await loop.until(lambda: site.plcs()["S1"]["heartbeat"] == "alive")


async def test_a_scale_factor_is_read_each_cycle_and_counts_for_the_setpoint_too(site):
    async with Loop({"switched": site.link("switched")}) as loop:
        for exponent, setpoint_kw in (-1, 1234.5), (1, 4000):
            site.habits("S1", scale_factor=exponent)
            await loop.run_for(0.1)
            await obeys(loop, setpoint_kw)
            assert site.held_kw("S1") == pytest.approx(setpoint_kw)


async def test_a_discrete_input_or_a_single_bit_stands_for_its_code(site):
    async with Loop({"switched": site.link("switched")}) as loop:
        await loop.until(lambda: loop.read("codes", "S1") == (0, 0))
        site.event(turbine="S1", fault="phase-short")
        await loop.until(lambda: loop.read("codes", "S1") == (0, 301))
        site.event(turbine="S1", fault="inter-turn")
        await loop.until(lambda: loop.read("codes", "S1")[0] == 202)


async def test_a_standby_writes_nothing_and_stays_off_a_gateway_for_one_connection(site):
    async with Proxy(site.port("gaps")) as proxy:
        links = few(site) | {"gaps": site.link("gaps", proxy.port, connections=1)}
        async with Loop(links) as loop:
            await obeys(loop, 2100)
            await loop.field.start(standby=True)
            loop.setpoints_kw = dict.fromkeys(loop.farm.names, 2200)
            await loop.until(lambda: not proxy.open_connections and loop.snapshot.online.sum() == 5)
            await loop.run_for(0.1)
            assert site.held_kw("G1") == site.held_kw("H1") == 2100
            assert not loop.alarm("link-down", "gaps")
            await loop.field.start()
            await obeys(loop, 2200)


@pytest.mark.slow
async def test_when_a_stalled_gateway_is_back_all_its_units_are_polled_again_at_once(site):
    async with Proxy(site.port("many")) as proxy, Loop(few(site, port=proxy.port, timeout_s=0.2)) as loop:
        await loop.until_online()
        proxy.stall()
        await loop.run_for(3)
        await proxy.restore()
        await loop.until(lambda: loop.snapshot.online.any())
        # Units that were being tried at that moment may need one more try.
        for _ in range(10):
            await loop.cycle()
        assert loop.snapshot.online.all()
