"""What users stored with a release opens, whole."""

import json
import sqlite3
from contextlib import closing

import pytest
import yaml

from controller.control.commands import Commands
from controller.files.assembly import build_controller
from controller.files.farm_file import load_site
from tests.release.interfaces import FILES
from tests.service.rig import open_rig, until
from tests.support import result_of
from turbine_sim.scenario import Scenario
from turbine_sim.virtual import VirtualFarm

FARM = FILES / "farm.yaml"


def restore(path):
    sql = sqlite3.connect(path)
    sql.executescript((FILES / "state.sql").read_text())
    return closing(sql)


@pytest.fixture
def saved():
    with restore(":memory:") as sql:
        return json.loads(sql.execute("SELECT value FROM state WHERE key = 'controller'").fetchone()[0])


async def test_the_database_opens_with_its_commands_latches_limits_and_journal(tmp_path):
    async with open_rig(tmp_path) as rig:
        rig.file = yaml.safe_load(FARM.read_text())
        rig.file["http"]["port"], rig.file["control"]["cycle_s"] = 0, 0.1
        rig.database.parent.mkdir()
        with restore(rig.database):
            pass
        await rig.start_plant()
        await rig.happen(turbine="WT2", fault="cooling", coded=False)
        await rig.happen(turbine="WT3", fault="inter-turn")
        await rig.start()
        await until(lambda: rig.held_kw("WT4") == rig.held_kw("WT6") == 0 and rig.held_kw("WT1") <= 1000)
        farm, journal = await rig.get("farm"), (await rig.get("events"))["events"]

    demands = {source: (one["power_kw"], one["actor"]) for source, one in farm["demands"].items()}
    assert demands == {
        "grid": (18000, "modbus:127.0.0.1"),
        "market": (None, "opcua:trader"),
        "operator": (19000, "operator"),
    }
    assert (farm["emergency_kw"], farm["reserve_kw"], farm["strategy"]) == (17000, 500, "proportional")
    turbines = {turbine["name"]: turbine for turbine in farm["turbines"]}
    assert [name for name in turbines if turbines[name]["latched"]] == ["WT4", "WT6"]
    assert [name for name in turbines if turbines[name]["excluded"]] == ["WT5"]
    assert turbines["WT1"]["override"]["expires_in_s"] == pytest.approx(3573, abs=120)
    assert turbines["WT7"]["override"]["reason"] == 'Lärm, "Süd"'
    assert (turbines["WT2"]["fault_level"], turbines["WT3"]["limit_kw"]) == ("FL2", 2000)
    assert turbines["WT2"]["energy_saved_kwh"] > 300
    assert farm["guard"]["wake_decay"] == pytest.approx(0.065, rel=0.1)
    assert [entry["kind"] for entry in journal if entry["id"] <= 6] == [
        *("stop", "alarm", "fault-level", "override", "demand", "start")
    ]
    assert "state-lost" not in {alarm["kind"] for alarm in farm["alarms"]}


def virtual_farm(saved, **scenario):
    site = load_site(FARM)
    story = Scenario.model_validate({"wind": {"speed_ms": 15}, "plant": {"dynamics": True}} | scenario)
    farm = VirtualFarm(site, story)
    farm.controller = build_controller(site, saved)
    return farm


def test_a_stored_cooling_fault_keeps_its_limit(saved):
    farm = virtual_farm(saved)
    decision = farm.controller.step(farm.plant.snapshot(), Commands(), None)
    assert decision.limits_kw[1] == pytest.approx(3511, rel=0.02)


def test_a_stored_baseline_finds_a_new_fault_without_learning_again(saved):
    fault = {"at_s": 60, "turbine": "WT5", "fault": "cooling", "coded": False}
    farm = virtual_farm(saved, duration_s=600, events=[fault])
    *_, last = farm.cycles()
    assert (last.decision.health.levels[0], last.decision.health.levels[4]) == (0, 2)
    assert farm.plant.generators.rise_k[4] < 100


def test_a_stored_over_frequency_reduction_stays_until_the_frequency_is_read(saved):
    farm = virtual_farm(saved, events=[{"at_s": 0, "meter": "dead"}])
    target = farm.cycle().decision.target
    assert (target.binding, round(target.target_kw)) == ("over-frequency", 19576)


def test_the_farm_files_and_the_scenario_open():
    assert list(load_site(FILES / "linked.yaml").settings.links) == ["south", "north"]
    run = result_of("turbine-sim", "run", FARM, "--scenario", FILES / "scenario.yaml")
    assert [turbine["fault_level"] for turbine in run["turbines"][:4]] == ["OK", "FL2", "OK", "FL3"]
