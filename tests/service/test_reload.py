"""Reading the fault codes, rules and tokens again."""

import signal

import pytest
import yaml

from controller.service.demo.session import FARM
from tests.processes import farmctl, wait_for
from tests.service.rig import until
from turbine_sim.plc.links import free_port

NOISE = {"name": "noise", "turbines": "WT2", "limit_kw": 1500}


def tokens(rig, secret):
    (rig.folder / "anna.token").write_text(secret)
    return {"tokens": {"anna": {"role": "operator", "token": {"file": "anna.token"}}}}


def codes(rig, level):
    (rig.folder / "codes.csv").write_text(f"code,level,description\n1-999,{level},any\n")
    return {"fault_codes": "codes.csv"}


async def test_rules_codes_and_tokens_change_and_other_setpoints_stay(rig):
    await rig.start(
        http=tokens(rig, "old-secret"), health=codes(rig, "FL1"), dispatch={"strategy": "proportional"}
    )
    await rig.happen(turbine="WT4", fault="inter-turn")
    await rig.turbine_when("WT4", lambda turbine: turbine["fault_level"] == "FL1")
    await rig.command("PUT", "turbines/WT1/override", {"limit_kw": 700, "reason": "stays"})
    await until(lambda: rig.held_kw("WT1") == 700)
    writes = rig.simulator.plc("WT1").setpoint_writes

    rig.write(rules=[NOISE], http=tokens(rig, "new-secret"), health=codes(rig, "FL2"))
    assert (
        await rig.command("POST", "reload")
        == "Reloaded: rule noise added, fault codes changed, tokens changed"
    )
    await until(lambda: rig.held_kw("WT2") == 1500)
    await rig.turbine_when("WT4", lambda turbine: turbine["fault_level"] == "FL2")
    assert (await rig.get("farm"))["rules"] == [
        NOISE | {"cause": "permit", "turbines": ["WT2"], "missing": []}
    ]
    assert [
        (await rig.send("GET", "whoami", token=f"{age}-secret")).status_code for age in ("old", "new")
    ] == [401, 200]
    assert (rig.held_kw("WT1"), rig.simulator.plc("WT1").setpoint_writes) == (700, writes)

    rig.write(rules=[], grid={"reserve_kw": 100})
    assert (
        await rig.command("POST", "reload")
        == "Reloaded: rule noise removed. These changes need a restart: grid"
    )
    await until(lambda: rig.held_kw("WT2") > 1500)


async def test_a_milder_code_table_clears_no_latch(rig):
    await rig.start(health=codes(rig, "FL3"))
    await rig.happen(turbine="WT4", fault="inter-turn")
    await until(lambda: rig.held_kw("WT4") == 0)
    codes(rig, "FL1")
    await rig.command("POST", "reload")
    await rig.cycles(3)
    assert rig.held_kw("WT4") == 0


@pytest.mark.parametrize(
    ("file", "text", "words"),
    [
        ("codes.csv", "code,level\n1,FL9\n", "codes.csv line 2"),
        ("anna.token", "", "anna.token"),
        ("farm.yaml", "version: [", "not valid YAML"),
    ],
)
async def test_one_bad_file_keeps_all_changes_out(rig, file, text, words):
    await rig.start(http=tokens(rig, "old-secret"), health=codes(rig, "FL1"), rules=[NOISE])
    rig.write(rules=[], http=tokens(rig, "new-secret"))
    (rig.folder / file).write_text(text)
    refusal = await rig.send("POST", "reload", token="old-secret")
    assert (refusal.status_code, words in refusal.text) == (422, True), refusal.text
    assert words in (await rig.alarm("reload-failed"))["message"]
    assert (await rig.send("GET", "whoami", token="old-secret")).status_code == 200
    assert rig.held_kw("WT2") == 1500

    rig.write(http=tokens(rig, "new-secret"), health=codes(rig, "FL1"))
    await rig.command("POST", "reload")
    await rig.alarm("reload-failed", stands=False)


async def test_a_rule_on_a_tag_that_the_running_links_do_not_read_stops_nothing(farm):
    link = farm.file["links"]["modbus"] | {
        "address_base": 0,
        "extra_tags": {"rain": {"address": 60, "type": "int16"}},
    }
    farm.write(links={"modbus": link}, rules=[NOISE | {"when": {"extra_tags": {"rain": {"below": 1}}}}])
    assert "no link reads rain" in (await farm.send("POST", "reload")).text
    assert (await farm.get("farm"))["rules"] == []


def test_sighup_reloads_and_does_not_end_the_process(tmp_path):
    path, link = tmp_path / "farm.yaml", {"protocol": "modbus", "host": "127.0.0.1", "port": free_port()}
    farm = yaml.safe_load(FARM.read_text()) | {"links": {"plc": link}, "control": {"cycle_s": 0.1}}
    path.write_text(yaml.safe_dump(farm))
    with farmctl(tmp_path, "run", path) as (process, http):
        for text, key in ("version: [", "alarms"), (yaml.safe_dump(farm | {"rules": [NOISE]}), "rules"):
            path.write_text(text)
            process.send_signal(signal.SIGHUP)
            word = "reload-failed" if key == "alarms" else "noise"
            wait_for(lambda key=key, word=word: word in str(http.get("/api/v1/farm").json()[key]), process)
