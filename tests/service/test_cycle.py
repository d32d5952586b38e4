import asyncio
import socket
import sqlite3
import threading
import time
from contextlib import closing

import pytest

from controller.control.step import Controller
from controller.dispatch.dispatcher import Dispatcher
from controller.field.field import Field
from controller.service import cycle
from controller.service.cycle import next_tick
from controller.service.storage.store import Store
from tests.service.rig import until
from turbine_sim.plc.links import free_port


@pytest.mark.parametrize(
    ("now_s", "due_s"), [(100.03, 101), (100.99, 101), (101.2, 102), (104.5, 105), (99.999, 101)]
)
def test_cycles_stay_on_their_grid_and_missed_ones_are_not_made_up(now_s, due_s):
    assert next_tick(100, now_s, 1.0) == due_s


async def test_a_late_cycle_is_flagged_counted_and_alarmed(farm, monkeypatch):
    read = Field.read

    async def slow_read(self, time_s):
        await asyncio.sleep(0.15)
        return await read(self, time_s)

    monkeypatch.setattr(Field, "read", slow_read)
    status = await farm.farm_when(lambda status: status["overrun"] and status["cycle_ms"] >= 150)

    assert status["overruns"] >= 1
    assert "cycle-overrun" in [alarm["kind"] for alarm in status["alarms"]]
    assert "farmctl_cycle_overruns_total 0.0" not in (await farm.http.get("/metrics")).text


@pytest.mark.parametrize("trouble", ["fails", "hangs"])
async def test_an_optimiser_in_trouble_costs_no_cycle_and_shows(farm, monkeypatch, trouble):
    mended, solve = threading.Event(), Dispatcher.solve

    def troubled(*arguments, **options):
        if trouble == "fails" and not mended.is_set():
            raise FloatingPointError
        mended.wait(60)
        return solve(*arguments, **options)

    monkeypatch.setattr(Dispatcher, "solve", troubled)
    try:
        await farm.command("PUT", "demand", {"power_kw": 12000})
        status = await farm.farm_when(lambda status: status["fallback"])
        assert status["active_strategy"] == "proportional"
        await until(lambda: farm.simulator.plant.meter_kw == pytest.approx(12000, rel=0.01))
    finally:
        mended.set()
    await farm.farm_when(lambda status: status["active_strategy"] == "optimal" and not status["fallback"])


async def test_a_latch_is_on_disk_before_its_setpoint_is_written(farm, monkeypatch):
    monkeypatch.setattr(cycle, "_DISK_WAIT_S", 100)
    monkeypatch.setattr(Store, "ready", True)
    write, stored = Field.write, []

    async def watched_write(self, values, *others):
        if values["setpoint_kw"][3] == 0:
            with closing(sqlite3.connect(farm.database)) as sql:
                stored.append(sql.execute("SELECT value FROM state WHERE key = 'controller'").fetchone()[0])
        await write(self, values, *others)

    monkeypatch.setattr(Field, "write", watched_write)
    await farm.trip("WT4")
    assert "code 301" in stored[0]


async def test_a_failing_step_shows_on_healthz_and_control_resumes_after_it(farm, monkeypatch, caplog):
    async def healthz_is(status):
        return (await farm.http.get("/healthz")).status_code == status

    with monkeypatch.context() as broken:
        broken.setattr(cycle, "_STALLED_AFTER_S", 0)
        broken.setattr(Controller, "step", lambda *_: 1 / 0)
        await until(lambda: "ZeroDivisionError" in caplog.text)
        await until(lambda: healthz_is(503))
    await until(lambda: healthz_is(200))
    assert caplog.text.count("A cycle failed") == 1


async def test_without_turbines_the_loop_turns_but_is_not_ready(rig):
    await rig.start(links={"plc": {"protocol": "modbus", "host": "127.0.0.1", "port": free_port()}})

    assert (await rig.http.get("/healthz")).status_code == 200
    assert (await rig.http.get("/readyz")).json() == {"detail": "no turbine answers"}
    assert (await rig.alarm("link-down"))["subject"] == "plc"
    assert (await rig.get("farm"))["power_kw"] is None
    assert 'farmctl_link_up{link="plc"} 0.0' in (await rig.http.get("/metrics")).text


async def test_systemd_hears_of_readiness_each_cycle_and_the_stop(rig, monkeypatch):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        monkeypatch.chdir(rig.folder)
        systemd.bind("notify")
        systemd.setblocking(False)
        monkeypatch.setenv("NOTIFY_SOCKET", "notify")

        async def hear(message):
            async with asyncio.timeout(60):
                heard = [await asyncio.get_running_loop().sock_recv(systemd, 100)]
                return heard if heard == [message] else heard + await hear(message)

        await rig.start()
        assert (await hear(b"READY=1"))[0] == b"WATCHDOG=1"
        await hear(b"WATCHDOG=1")
        await rig.stop()
        await hear(b"STOPPING=1")


@pytest.mark.parametrize("jump_s", [-86400 * 400, 86400 * 400])
async def test_a_jump_of_the_wall_clock_neither_ends_an_override_nor_stops_the_cycle(
    farm, monkeypatch, jump_s
):
    await farm.command("PUT", "turbines/WT1/override", {"limit_kw": 0, "reason": "crane", "ttl_s": 3600})
    wall_clock = time.time
    monkeypatch.setattr(time, "time", lambda: wall_clock() + jump_s)
    await farm.cycles(2)
    await farm.restart()
    await farm.cycles(2)

    turbine = (await farm.get("farm"))["turbines"][0]
    assert 3400 < turbine["override"]["expires_in_s"] < 3600
    assert farm.held_kw("WT1") == 0
