"""Elements of arrays, members of structures, and methods."""

import json
import struct
import subprocess

import pytest
from asyncua import ua

from controller.field.commissioning.inspection import inspect
from controller.field.opcua.structures import Member, Structure, find_member, with_member
from tests.field.rig import Loop, farm_of, sections
from tests.support import node_peer
from turbine_sim.plc.links import free_port

in_session = pytest.mark.asyncio(loop_scope="session")
INT16, FLOAT = ua.VariantType.Int16, ua.VariantType.Float


@in_session
@pytest.mark.parametrize("form", ["element", "member", "method"])
async def test_each_turbine_gets_its_own_setpoint_and_its_neighbour_keeps_its_own(plcs, links, form):
    first, second = links[form]["turbines"]
    async with Loop({"link": links[form]}) as loop:
        loop.setpoints_kw[second] = 1500
        await loop.until(lambda: loop.read("setpoint_kw", second) == 1500)
        assert plcs.plc(first).setpoint_kw == 5000
        loop.setpoints_kw = {first: 700, second: 0}
        await loop.until(lambda: loop.snapshot.setpoint_kw.tolist() == [700, 0])
        assert [plcs.plc(name).setpoint_kw for name in (first, second)] == [700, 0]
        shown = plcs.plc(first).shown
        assert loop.read("power_kw", first) == pytest.approx(shown["power_kw"][0])
        assert loop.read("wind_speed_ms", first) == shown["wind_speed_ms"][0]
        assert loop.read("winding_c", first)[:2].tolist() == shown["winding_c"][:2]
        assert not loop.field.alarms()


@in_session
@pytest.mark.parametrize(
    ("setpoint", "words"),
    [
        ("Limits[0]", "set index: 0"),
        ("Limits", "set index"),
        ({"node": "Limits", "index": 2}, "has 2 elements"),
        ({"node": "Commands", "index": 0}, "not a number"),
        ({"node": "Commands", "index": 0, "member": "Active.Max"}, "there are Limit"),
        ("Park.SetLimit", "write it under method"),
        ({"node": "Park", "method": "Park.SetLimit"}, "one entry for each"),
        ({"node": "Park", "method": "Park.Set"}, "no method s=Park.Set"),
        ({"node": "Park", "method": "Park.SetLimit", "arguments": ["a", "value", 0.5]}, "takes a Int32"),
    ],
)
async def test_check_says_how_to_write_the_tag(plcs, links, setpoint, words):
    link = links["element"] | {"turbines": ["element1"]}
    link["tags"] = link["tags"] | {"setpoint_kw": setpoint}
    (checked,) = await inspect(farm_of("element1"), sections({"link": link}), watch_s=0)
    (tag,) = [tag for tag in checked.devices[0].tags if tag.signal == "setpoint_kw"]
    assert words in f"{tag.problem} {tag.likely_cause}"


def test_a_member_is_found_and_changed_behind_texts_arrays_and_absent_members():
    members = (
        Member("Name", ua.VariantType.String),
        Member("Spare", FLOAT, is_optional=True),
        Member("Codes", INT16, is_array=True),
        Member("Either", Structure((Member("A", FLOAT), Member("B", INT16)), is_union=True)),
        Member("Limit", FLOAT, is_optional=True),
    )

    def body(limit):
        return struct.pack("<Ii3si2hIhf", 0b10, 3, b"WT1", 2, 7, 8, 2, -5, limit)

    def found(path):
        return find_member(Structure(members), body(2000), path)

    assert [found(path).value for path in ("Codes[1]", "Either.B", "Limit")] == [8, -5, 2000]
    assert with_member(body(2000), found("Limit"), 50.0) == body(50)
    with pytest.raises(LookupError, match="no member Spare"):
        found("Spare")
    for wrong in body(2000)[:-1], body(2000) + b"\0":
        with pytest.raises(LookupError, match="than the server describes"):
            find_member(Structure(members), wrong, "Limit")


@pytest.mark.slow
async def test_node_opcua_takes_every_form_under_every_policy_and_a_slow_write_costs_no_session(
    tmp_path, pki
):
    port = free_port()
    ours = pki["ours"].model_copy(
        update={"trusted": tmp_path / "server/own/certs", "name_mismatch": "refuse"}
    )
    setpoints = {
        "T1": {"node": "Limits", "index": 1},
        "T2": {"node": "Axis", "member": "EURange.High"},
        "T3": {"node": "Park", "method": "SetLimit", "arguments": [3, "value"]},
        "T4": "Slow",
    }

    def links(names, **security):
        link = {"protocol": "opcua", "url": f"opc.tcp://127.0.0.1:{port}", "namespace": "urn:maker:park"}
        link |= {"certificates": ours.model_copy(update=security), "timeout_s": 1.5, "frozen_after_s": 3600}
        read = {
            "power_kw": {"node": "Measured", "index": 0},
            "wind_speed_ms": {"node": "Measured", "index": 1},
        }
        return {n: link | {"turbines": [n], "tags": read | {"setpoint_kw": setpoints[n]}} for n in names}

    command = *node_peer("plc_parts.mjs"), str(port), tmp_path
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as server:  # noqa: ASYNC220

        def state():
            print(file=server.stdin, flush=True)
            return json.loads(next(line for line in server.stdout if line.startswith("state "))[6:])

        async def set_all(loop, kw):
            loop.setpoints_kw |= {"T1": kw, "T2": kw + 1, "T3": kw + 2}
            wanted = {"limits": [11, kw, 33], "range": [-7, kw + 1], "steps": [1, 2], "called": [3, kw + 2]}
            await loop.until(lambda: state()["held"] == wanted)

        state()
        cases = (
            ("Basic256Sha256", "Sign"),
            ("Aes128_Sha256_RsaOaep", "SignAndEncrypt"),
            (None, "SignAndEncrypt"),
        )
        for number, (policy, mode) in enumerate(cases, 1):
            async with Loop(links(["T1", "T2", "T3"], policy=policy, mode=mode)) as loop:
                await set_all(loop, 1000 * number)
                assert not loop.field.alarms()
        sessions = state()["sessions"]
        async with Loop(links(setpoints, policy="Aes256_Sha256_RsaPss")) as loop:
            loop.setpoints_kw["T4"] = 0
            await set_all(loop, 500)
            await loop.until(lambda: "no answer within" in loop.alarm("write-refused", "T4"))
            await set_all(loop, 4000)
            assert [alarm.subject for alarm in loop.field.alarms() if alarm.kind == "write-refused"] == ["T4"]
        assert state()["sessions"] == sessions + 1
