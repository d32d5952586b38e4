"""Where reloading, the demo, reactive control and the standby meet."""

import asyncio
import os
import pty
import signal
import subprocess
import sys
import time
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace

import pytest
import yaml

from controller.service.commands.command import Author
from controller.service.commands.reactive.command import SetReactive
from controller.service.commands.reactive.stored import StoredReactive
from controller.service.commands.stored import StoredCommands
from controller.service.demo.session import FARM
from controller.service.standby.fingerprint import differences, fingerprint
from controller.service.standby.state import SharedState
from controller.service.storage.clock import Stamp
from tests.processes import farmctl, wait_for
from tests.service.rig import until
from tests.service.standby.conftest import etcd, pair  # noqa: F401
from tests.support import ROOT


def test_the_time_since_the_last_copy_is_no_silence_of_the_reactive_source():
    now_s, store = time.monotonic(), SimpleNamespace(membership=None)
    stored = StoredCommands(reactive=StoredReactive(kvar=3000, actor="scada", written_s=now_s - 101))
    shared = SharedState(SimpleNamespace(stored=stored), store)
    shared._copied = Stamp.now().model_copy(update={"monotonic_s": now_s - 100})
    assert shared._resumed(stored).reactive.command(time.monotonic()).age_s < 50


async def test_a_repeated_value_does_not_count_as_replacing_the_command_beside_it(rig):
    await rig.start(grid={"reactive": {"mode": "q"}})
    handler, scada = rig.service.handler, Author("scada", cyclic=True)
    await handler.give(SetReactive(kvar=100.0), scada)
    # As from one Modbus write: the new mode waits for the disk, and the repeat acts at once.
    await asyncio.gather(
        *(handler.give(SetReactive(**one), scada) for one in ({"mode": "q"}, {"kvar": 100.0}))
    )
    await rig.command("PUT", "emergency", {"power_kw": 0})
    assert handler.stored.reactive.mode == "q"
    assert not [one for one in await rig.events("reactive") if "Replaced" in one["message"]]


async def test_a_code_table_reloaded_from_another_file_shows_as_a_difference(rig):
    for name, level in ("old", "FL1"), ("new", "FL3"):
        (rig.folder / f"{name}.csv").write_text(f"code,level\n1-999,{level}\n")
    old, new = (rig.write(health={"fault_codes": f"{name}.csv"}) for name in ("old", "new"))
    reloaded = fingerprint(replace(old, fault_codes=new.fault_codes))
    assert differences(reloaded, fingerprint(old)) == ["health"]
    assert differences(reloaded, fingerprint(new)) == []


async def test_a_reload_says_what_keeps_the_old_time_zone(farm):
    farm.write(site={"time_zone": "Asia/Tokyo"})
    assert "need a restart: the time zone of the console and of history" in await farm.command(
        "POST", "reload"
    )


@pytest.mark.slow
def test_sighup_reloads_the_demo_and_a_closed_terminal_ends_it(tmp_path):
    path, farm = tmp_path / "farm.yaml", yaml.safe_load(FARM.read_text())
    path.write_text(yaml.safe_dump(farm))
    window, terminal = pty.openpty()
    with farmctl(tmp_path, "demo", path, "--protocol", "modbus", stdin=terminal) as (process, http):
        os.close(terminal)
        path.write_text(yaml.safe_dump(farm | {"rules": [{"name": "noise", "limit_kw": 1500}]}))
        process.send_signal(signal.SIGHUP)
        (entry,) = wait_for(lambda: http.get("/api/v1/events?kind=reload").json()["events"], process)
        assert entry["message"] == "Reloaded: rule noise added"
        os.close(window)
        process.send_signal(signal.SIGHUP)
        assert process.wait(60) == 0
    assert not list(tmp_path.glob("farmctl-demo-*"))


LIMITED_GAUSS_FARM = """
from pathlib import Path
from numba.core.dispatcher import Dispatcher
from controller.control.commands import Commands, Override
from controller.service.history.recorder import Recorder
from controller.service.runtime.warm_up import _breeze, build_controller, compile_kernels
from controller.files.farm_file import load_site
from dataclasses import replace

site = load_site(Path("examples/steering/farm.yaml"))
compile_kernels(site)
Dispatcher.compile = None
controller, recorder = build_controller(site), Recorder(site)
for time_s in range(10):
    seen = _breeze(site.farm, float(time_s))
    seen.power_kw[:] = 200
    seen = replace(seen, available_kw=site.farm.ratings_kw / 2)
    decision = controller.step(seen, Commands(overrides={"A1": Override(200, "noise")}), None)
    recorder.add(1.8e9 + time_s, seen, decision)
"""


@pytest.mark.slow
def test_booking_lost_energy_in_a_gauss_farm_compiles_nothing_after_the_start():
    run = subprocess.run([sys.executable, "-c", LIMITED_GAUSS_FARM], cwd=ROOT, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr


@pytest.mark.slow
async def test_a_takeover_keeps_schedules_reloaded_rules_acknowledgements_and_the_reactive_mode(pair):  # noqa: F811
    a, b = await pair.start_both(grid={"reactive": {"mode": "q"}})
    for one in a, b:
        one.write(rules=[{"name": "bats", "turbines": "WT2", "limit_kw": 0, "when": {"wind_below_ms": 20}}])
        await one.command("POST", "reload")
    end = (datetime.now(UTC) + timedelta(hours=1)).isoformat()
    await a.command("PUT", "demand", {"source": "market", "power_kw": 8000, "end": end})
    await a.command("PUT", "reactive", {"mode": "power-factor", "power_factor": 0.95})
    await a.happen(turbine="WT4", fault="inter-turn")
    await a.turbine_when("WT4", lambda turbine: turbine["fault_level"] == "FL2")
    (alarm,) = (await a.farm_when(lambda farm: [x for x in farm["alarms"] if x["subject"] == "WT4"]))[
        "alarms"
    ][:1]
    await a.command("POST", "alarms/acknowledge", {"alarms": [alarm["id"]]})
    await until(lambda: a.held_kw("WT2") == 0)

    await a.stop()
    await pair.leads(b)
    farm = await b.get("farm")
    assert (farm["demand_kw"], farm["reactive"]["mode"]) == (8000, "power-factor")
    assert [one["acknowledged"] is not None for one in farm["alarms"] if one["id"] == alarm["id"]] == [True]
    assert (b.held_kw("WT2"), farm["turbines"][1]["latched"]) == (0, False)
