import csv
import io
import shutil
import sqlite3
import threading
import time
from datetime import UTC, datetime

import pytest
from prometheus_client.parser import text_string_to_metric_families

from controller.service.history import history
from controller.service.history.writer import Writer
from tests.service.rig import until
from tests.support import TOKEN, bearer


@pytest.fixture(autouse=True)
def _write_often(monkeypatch):
    monkeypatch.setattr(history, "_WRITE_EVERY_S", 0.2)


def iso(unix_s):
    return datetime.fromtimestamp(unix_s, UTC).isoformat()


async def answer(rig, path):
    return await rig.http.get(path, headers=bearer(TOKEN))


async def lost_to(rig, cause):
    async def booked():
        energy = await rig.get("energy")
        return energy["lost_kwh"].get(cause, 0) > 1 and energy

    return await until(booked)


async def test_a_loss_shows_in_json_csv_and_prometheus_and_outlives_a_restart(rig):
    await rig.start()
    await rig.command("PUT", "demand", {"power_kw": 8000, "source": "grid"})
    energy = await lost_to(rig, "grid")
    assert energy["possible_kwh"] == pytest.approx(energy["delivered_kwh"] + sum(energy["lost_kwh"].values()))
    assert energy["causes"]["grid"]["category"].startswith("partial performance")
    assert [turbine["name"] for turbine in energy["turbines"]] == [f"WT{n}" for n in range(1, 6)]
    rows = list(csv.DictReader(io.StringIO((await answer(rig, "/api/v1/energy.csv?turbine=WT1")).text)))
    assert {row["turbine"] for row in rows} == {"WT1"}
    assert sum(float(row["lost_grid_kwh"]) for row in rows) > 0
    families = text_string_to_metric_families((await answer(rig, "/metrics")).text)
    lost = next(family for family in families if family.name == "farmctl_lost_energy_kwh")
    assert {sample.labels["cause"]: sample.value for sample in lost.samples}["grid"] > 0

    first_s = (await rig.get("history"))["time_s"][0]
    await until(lambda: time.time() > first_s + 3)
    await rig.restart()
    assert (await rig.get("energy"))["lost_kwh"]["grid"] >= energy["lost_kwh"]["grid"]
    recent = await rig.get("history", seconds=60)
    assert list(recent) == ["time_s", "demand_kw", "target_kw", "power_kw", "available_kw", "binding"]
    assert recent["time_s"][0] == pytest.approx(first_s, abs=1)
    assert 8000 in (await rig.get("history", **{"from": iso(first_s - 5)}))["demand_kw"]
    assert (await rig.get("history", turbine="WT1"))["wind_speed_ms"][-1] == pytest.approx(12, abs=0.1)

    for query, status, words in [
        ("energy?from=yesterday", 422, "not an ISO 8601 time"),
        ("energy.csv?from=2026-02-01&to=2026-01-01", 422, "from must be before to"),
        ("history?turbine=WT9", 404, "no turbine 'WT9'"),
        ("history.csv?turbine=';DROP TABLE names", 404, "no turbine"),
        ("energy?from=0001-01-01&to=9999-12-31T23:59:59 02:00", 200, "delivered_kwh"),
    ]:
        refusal = await answer(rig, f"/api/v1/{query}")
        assert (refusal.status_code, words in refusal.text) == (status, True), refusal.text


async def test_a_full_disk_costs_history_and_never_control(rig, monkeypatch):
    await rig.start()
    with monkeypatch.context() as patch:
        usage = shutil.disk_usage(rig.folder)
        patch.setattr(shutil, "disk_usage", lambda _: usage._replace(free=5_000_000))
        assert "only 5 MB free" in (await rig.alarm("history-failing"))["message"]
        await rig.command("PUT", "demand", {"power_kw": 0})
        await until(lambda: rig.held_kw("WT1") == 0)
        await rig.cycles(15)
        assert (await rig.get("history"))["demand_kw"][-1] == 0
        await rig.command("PUT", "demand", {"power_kw": None})
        await until(lambda: rig.held_kw("WT1") > 0)
    await rig.alarm("history-failing", stands=False)
    assert (await rig.get("energy"))["lost_kwh"]["operator"] > 1, "what waited in memory is stored"


async def test_a_disk_that_hangs_holds_up_neither_control_nor_the_stop(rig, monkeypatch):
    answers = threading.Event()
    monkeypatch.setattr(Writer, "write", lambda *_: answers.wait(60))
    monkeypatch.setattr(history, "_STALLED_S", 0.2)
    monkeypatch.setattr(history, "_PATIENCE_S", 0.1)
    try:
        await rig.start()
        assert "does not answer" in (await rig.alarm("history-failing"))["message"]
        await rig.command("PUT", "demand", {"power_kw": 0})
        await until(lambda: rig.held_kw("WT1") == 0)
        await rig.stop()
    finally:
        answers.set()


async def test_shadow_mode_has_its_own_history_and_books_nothing_to_limits_that_do_not_act(rig):
    await rig.start(shadow=True)
    await rig.command("PUT", "demand", {"power_kw": 1000})
    await rig.cycles(8)
    await rig.stop()
    assert not (rig.folder / "state/history.db").exists()
    with sqlite3.connect(rig.folder / "state/shadow-history.db") as sql:
        kinds = {kind for (kind,) in sql.execute("SELECT kind FROM names")}
    assert "delivered" in kinds
    assert "lost" not in kinds


async def test_with_history_off_nothing_is_stored_and_the_last_hour_still_answers(rig):
    await rig.start(history={"enabled": False})
    assert (await rig.get("history"))["time_s"]
    refusal = await answer(rig, "/api/v1/energy")
    assert (refusal.status_code, "history.enabled" in refusal.text) == (503, True)
    await rig.stop()
    assert not list(rig.folder.glob("state/history*"))
