import os
import pty
import re
import signal
import socket

import psutil
import pytest

from controller.files.farm_file import load_site
from controller.service.demo.session import FARM, TOUR
from tests.processes import farmctl, is_gone, wait_for
from tests.support import ROW_OF_FIVE, bearer, run_command
from turbine_sim.scenario import demand_schedule, load_scenario


def turbine(http, index):
    return http.get("/api/v1/farm").json()["turbines"][index]


def test_the_demo_runs_its_tour_from_any_folder_and_ctrl_c_leaves_nothing_behind(tmp_path):
    with farmctl(tmp_path, "demo", token="") as (process, http):
        wait_for(lambda: "demand 17,000 kW" in (tmp_path / "log").read_text())
        wait_for(lambda: http.get("/api/v1/farm").json()["power_kw"] == pytest.approx(17000, rel=0.01))
        assert [link["name"] for link in http.get("/api/v1/farm").json()["links"]] == ["opcua", "modbus"]

        http.headers.update(bearer(re.search(r"Token: (\S+)", (tmp_path / "log").read_text())[1]))
        wrong = http.post("/api/v1/demo/events", json={"turbine": "WT9", "fault": "cooling"})
        assert (wrong.status_code, "no turbine 'WT9'" in wrong.text) == (422, True)
        http.post("/api/v1/demo/events", json={"turbine": "WT1", "fault": "inter-turn"}).raise_for_status()
        wait_for(lambda: turbine(http, 0)["limit_kw"] == 2000)

        (simulator,) = psutil.Process(process.pid).children()
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 0
    assert is_gone(simulator)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["log"]
    assert "Traceback" not in (tmp_path / "log").read_text()


@pytest.mark.slow
def test_kill_9_leaves_no_process_and_loses_no_command_or_latch(tmp_path):
    demo = "demo", ROW_OF_FIVE, "--protocol", "modbus", "--state-dir", "kept"
    with farmctl(tmp_path, *demo) as (process, http):
        assert http.get("/api/v1/farm").json()["demand_kw"] is None
        http.post("/api/v1/demo/events", json={"turbine": "WT4", "fault": "phase-short"})
        wait_for(lambda: turbine(http, 3)["latched"])
        http.put("/api/v1/demand", json={"power_kw": 9000}).raise_for_status()
        (simulator,) = psutil.Process(process.pid).children()
        process.kill()
    wait_for(lambda: is_gone(simulator))

    # The second run has a terminal, and so shows the table.
    screen, terminal = pty.openpty()
    with (
        farmctl(tmp_path, *demo, stdout=terminal) as (_, http),
        os.fdopen(screen, "rb", 0) as shown,
        os.fdopen(terminal),
    ):
        wait_for(lambda: re.search(rb"WT4 .*FL3", shown.read(65536)))
        assert http.get("/api/v1/farm").json()["demand_kw"] == 9000
        assert (turbine(http, 3)["latched"], turbine(http, 3)["setpoint_kw"]) == (True, 0)


def test_a_busy_port_is_named(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as busy:
        port = busy.getsockname()[1]
        run = run_command("farmctl", "demo", "--port", port, cwd=tmp_path)
    assert run.returncode == 2
    assert run.stderr.startswith(f"Error: port {port} on 127.0.0.1 is already in use")


def test_a_wrong_scenario_is_named(tmp_path):
    (tmp_path / "s.yaml").write_text("version: 1\nevents:\n  - {at_s: 1, turbine: WT9, fault: cooling}\n")
    run = run_command("farmctl", "demo", "--scenario", "s.yaml", "--port", 0, cwd=tmp_path)
    assert run.returncode == 2
    assert re.search(r"Error: s\.yaml.*no turbine 'WT9'", run.stderr)
    assert "Traceback" not in run.stderr


def test_the_tour_is_a_demand_a_cooling_fault_and_a_short_circuit():
    tour = load_scenario(TOUR, load_site(FARM).farm)
    assert demand_schedule(tour) == [(0, 17000)]
    assert [event.fault for event in tour.events if event.fault] == ["cooling", "phase-short"]
