"""What survives a restart, and what a bad disk may and may not cost."""

import sqlite3
import threading
from contextlib import closing, contextmanager
from pathlib import Path

import pytest

from controller.errors import InputError
from controller.service.service import Service
from controller.service.storage import store
from controller.service.storage.database import Database
from tests.service.rig import stalled_disk, until

VERSION_1 = Path(__file__).parent / "fixtures/version-1.sql"


async def test_every_kind_of_command_and_a_latch_survive_a_restart(farm):
    await farm.command("PUT", "demand", {"power_kw": 9000})
    await farm.command("PUT", "demand", {"power_kw": 8000, "source": "grid"})
    await farm.command("PUT", "emergency", {"power_kw": 7000})
    await farm.command("PUT", "reserve", {"power_kw": 500})
    await farm.command("PUT", "strategy", {"name": "proportional"})
    await farm.command("PUT", "turbines/WT1/override", {"limit_kw": 1000, "reason": "noise", "ttl_s": 3600})
    await farm.command("PUT", "turbines/WT5/exclusion")
    await farm.trip("WT4")
    await farm.restart()
    await expect_all_in_force(farm)


async def test_a_database_of_schema_version_1_is_taken_up(rig):
    rig.database.parent.mkdir()
    with closing(sqlite3.connect(rig.database)) as sql:
        sql.executescript(VERSION_1.read_text())
    await rig.start()
    await expect_all_in_force(rig)
    assert (await rig.events("override"))[0]["reason"] == "noise"


async def expect_all_in_force(rig):
    await rig.cycles(2)
    status = await rig.get("farm")
    assert {source: one["power_kw"] for source, one in status["demands"].items()} == {
        "operator": 9000,
        "grid": 8000,
    }
    assert (status["target_kw"], status["binding"]) == (7000, "emergency")
    assert (status["reserve_kw"], status["strategy"]) == (500, "proportional")
    first, *_, fourth, fifth = status["turbines"]
    assert (first["limit_kw"], first["override"]["reason"]) == (1000, "noise")
    assert 3400 < first["override"]["expires_in_s"] <= 3600
    assert fourth["latched"]
    assert "301" in fourth["evidence"]
    assert rig.held_kw("WT4") == 0
    assert fifth["excluded"]


async def test_a_reset_survives_a_restart(farm):
    await farm.trip("WT4")
    await farm.reset("WT4")
    await farm.restart()
    await until(lambda: farm.held_kw("WT4") > 0)
    assert [entry["actor"] for entry in await farm.events("reset")] == ["operator"]


@contextmanager
def locked(rig, _):
    with closing(sqlite3.connect(rig.database, timeout=30)) as sql:
        sql.execute("BEGIN EXCLUSIVE")
        yield


@contextmanager
def full(rig, monkeypatch):
    """SQLite's own page limit gives the very error of a full disk."""
    transact = Database._transact

    def no_room(self, texts, entries):
        self._connection = self._connection or self._connect()
        self._connection.execute("PRAGMA max_page_count = 1")
        transact(self, {**texts, "filler": "x" * 1_000_000}, entries)

    with monkeypatch.context() as patch:
        patch.setattr(Database, "_transact", no_room)
        yield


@contextmanager
def hung(rig, monkeypatch):
    with monkeypatch.context() as patch, stalled_disk(monkeypatch):
        patch.setattr(store, "WRITE_TIMEOUT_S", 0.3)
        yield


@pytest.mark.parametrize(
    ("bad_disk", "words"), [(locked, "locked"), (full, "full"), (hung, "does not answer")]
)
async def test_a_bad_disk_refuses_more_power_but_stops_neither_control_nor_a_lower_limit(
    farm, monkeypatch, bad_disk, words
):
    await farm.command("PUT", "demand", {"power_kw": 9000})
    with bad_disk(farm, monkeypatch):
        refused = await farm.send("PUT", "demand", {"power_kw": 20000})
        assert refused.status_code == 503
        assert words in refused.json()["detail"]
        assert words in (await farm.alarm("store-failed"))["message"]
        await farm.trip("WT4")
        assert (await farm.reset("WT4")).status_code == 503
        await farm.cycles(2)
        assert farm.held_kw("WT4") == 0
        assert (await farm.get("farm"))["demand_kw"] == 9000
        answer = await farm.send("PUT", "emergency", {"power_kw": 0})
        assert (answer.status_code, answer.json()["stored"]) == (200, False)
        await until(lambda: farm.held_kw("WT1") == 0)

    await farm.alarm("store-failed", stands=False)
    await farm.restart()
    status = await farm.get("farm")
    assert (status["demand_kw"], status["emergency_kw"]) == (9000, 0)
    assert "301" in status["turbines"][3]["evidence"]
    assert (await farm.events("fault-level"))[-1]["message"].startswith("OK to FL3")


async def test_a_reset_that_fails_on_its_way_to_disk_never_starts_the_turbine(farm, monkeypatch):
    write, cycled = Database.write, threading.Event()

    def fail_resets(self, state, entries):
        if any(entry.kind == "reset" for entry in entries):
            number = farm.service.status_cache.record.number
            while farm.service.status_cache.record.number < number + 3:
                cycled.wait(0.02)
            raise sqlite3.OperationalError("disk I/O error")
        write(self, state, entries)

    await farm.trip("WT4")
    farm.simulator.setpoint_log.clear()
    monkeypatch.setattr(Database, "write", fail_resets)

    assert (await farm.reset("WT4")).status_code == 503
    await farm.cycles(2)
    assert not [held for held in farm.simulator.setpoint_log if held.turbine == "WT4" and held.setpoint_kw]
    assert (await farm.get("farm"))["turbines"][3]["latched"]


async def test_control_starts_on_a_locked_database(farm):
    await farm.command("PUT", "demand", {"power_kw": 9000})
    await farm.stop()
    with closing(sqlite3.connect(farm.database)) as sql:
        sql.execute("PRAGMA locking_mode = EXCLUSIVE")
        sql.execute("BEGIN EXCLUSIVE")
        await farm.start()
        await farm.alarm("store-failed")
        assert (await farm.get("farm"))["target_kw"] == 9000


async def test_a_corrupt_database_is_kept_aside_and_restarts_no_stopped_turbine(farm):
    await farm.trip("WT4")
    await farm.stop()
    farm.database.write_bytes(b"not a database" * 500)

    await farm.start()
    await farm.restart()
    await farm.cycles(2)

    (aside,) = farm.database.parent.glob("farmctl.db.corrupt-*Z")
    assert aside.read_bytes() == b"not a database" * 500
    assert aside.name in (await farm.alarm("state-lost"))["message"]
    assert farm.held_kw("WT4") == 0
    assert (await farm.get("farm"))["turbines"][3]["latched"]
    await farm.command("PUT", "demand", {"power_kw": None})
    await farm.alarm("state-lost", stands=False)


async def test_a_second_controller_on_the_same_state_directory_refuses_to_start(farm):
    with pytest.raises(InputError, match="another controller is already running"):
        async with Service(farm.write()).running():
            pass


async def test_a_farm_may_be_renamed_but_does_not_take_up_another_farm_s_state(farm):
    await farm.command("PUT", "demand", {"power_kw": 9000})
    await farm.restart(name="renamed")
    assert (await farm.get("farm"))["demand_kw"] == 9000

    link = {**farm.file["links"]["modbus"], "turbines": ["A1"]}
    with pytest.raises(InputError, match="another farm, 'renamed'"):
        await farm.restart(name="other", layout=[{"name": "A1", "x": 0, "y": 0}], links={"modbus": link})


@pytest.mark.parametrize("mishap", ["corrupt", "renamed"])
async def test_with_state_lost_no_setpoint_rises_until_an_operator_confirms(farm, mishap):
    await farm.command("PUT", "turbines/WT1/override", {"limit_kw": 1000, "reason": "noise"})
    await until(lambda: farm.held_kw("WT1") == 1000)
    await farm.stop()
    if mishap == "corrupt":
        farm.database.write_bytes(b"not a database" * 500)
    else:
        farm.file["layout"][0]["name"] = farm.file["links"]["modbus"]["turbines"][0] = "North"

    for _ in range(2):
        await farm.restart()
        await farm.cycles(3)
        assert (farm.held_kw("WT1"), (await farm.get("farm"))["state_lost"]) == (1000, True)
    await farm.command("POST", "confirm")
    await until(lambda: farm.held_kw("WT1") > 1000)
