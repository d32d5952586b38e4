"""Turbines on a server that we did not write, controlled by configuration alone."""

import json
import subprocess

import pytest

from tests.field.rig import write_farm
from tests.processes import farmctl, wait_for
from tests.support import node_peer, run_command
from turbine_sim.plc.links import free_port

NAMES = [f"T{number}" for number in range(1, 15)]
AT = "Park/WEA{number:02}"
TAGS = {
    "power_kw": {"node": f"{AT}/P", "unit": "W"},
    "available_kw": {"node": f"{AT}/Pmax", "unit": "MW"},
    "wind_speed_ms": f"{AT}/Wind",
    "wind_direction_deg": f"{AT}/Vane",
    "ambient_c": {"node": f"{AT}/Outside", "scale": 0.1},
    "winding_c": {"node": f"{AT}/Stator", "scale": 0.1},
    "status": {"node": f"{AT}/State", "values": {"running": "Production"}},
    "fault_codes": f"{AT}/Error",
    "life_counter": f"{AT}/Clock",
    "setpoint_kw": {"node": f"{AT}/Cmd/Limit", "unit": "percent", "scale": 0.01},
    "heartbeat": f"{AT}/Cmd/Alive",
}
pytestmark = pytest.mark.slow


def test_node_opcua_turbines_meet_a_demand_and_stop_on_the_makers_code(tmp_path):
    port = free_port()
    link = {
        "protocol": "opcua",
        "url": f"opc.tcp://127.0.0.1:{port}",
        "namespace": "urn:maker:park",
        "tags": TAGS,
    }
    (tmp_path / "codes.csv").write_text("code,level,description\n70000-79999,FL3,earth fault\n")
    sections = {"health": {"fault_codes": "codes.csv"}, "control": {"cycle_s": 0.25}}
    farm = write_farm(tmp_path / "farm.yaml", NAMES, links={"park": link}, **sections)
    command = *node_peer("plc_server.mjs"), str(port), tmp_path, str(len(NAMES))
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as server:

        def tags(changes=None):
            print(json.dumps(changes or {}), file=server.stdin, flush=True)
            return json.loads(next(line for line in server.stdout if line.startswith("tags "))[5:])

        def meets_the_demand():
            return sum(w for tag, w in tags().items() if tag.endswith("/P")) == pytest.approx(30e6, rel=0.005)

        tags()
        checked = run_command("farmctl", "check", farm)
        assert (checked.returncode, "154 of 154 tags are good" in checked.stdout) == (0, True), checked.stdout

        with farmctl(tmp_path, "run", farm) as (_, http):
            http.put("/api/v1/demand", json={"power_kw": 30000}).raise_for_status()
            wait_for(meets_the_demand)
            tags({"Park/WEA13/Error": 70001})
            wait_for(lambda: tags()["Park/WEA13/P"] == 0 and meets_the_demand())
            wait_for(lambda: tags()["Park/WEA01/Cmd/Alive"])
            alarms = http.get("/api/v1/farm").json()["alarms"]
    assert [
        (alarm["subject"], "earth fault" in alarm["message"]) for alarm in alarms if alarm["subject"]
    ] == [("T13", True)]
