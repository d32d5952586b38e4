import json
import os
import subprocess

import pytest

from controller.service.demo.session import FARM
from tests.processes import farmctl
from tests.support import BIN, TOKEN, run_command
from turbine_sim.plc.links import free_port


def farm_file(folder, more=""):
    link = f"links: {{plc: {{protocol: modbus, host: 127.0.0.1, port: {free_port()}}}}}\n"
    (folder / "farm.yaml").write_text(FARM.read_text() + link + more)
    return folder / "farm.yaml"


def test_the_service_logs_json_and_stops_cleanly_on_sigterm(tmp_path):
    with farmctl(tmp_path, "run", farm_file(tmp_path), "--log-format", "json") as (process, http):
        http.put("/api/v1/demand", json={"power_kw": 9000, "reason": "two\nlines"}).raise_for_status()
        process.terminate()
        assert process.wait(60) == 0

    log = (tmp_path / "log").read_text()
    lines = {line.get("kind"): line for line in map(json.loads, log.splitlines())}
    assert (lines["demand"]["actor"], lines["demand"]["reason"]) == ("operator", "two\nlines")
    assert "stop" in lines
    assert TOKEN not in log
    assert (tmp_path / "state/farmctl.db").exists()


@pytest.mark.parametrize("command", ["run", pytest.param("demo", marks=pytest.mark.slow)])
def test_a_first_start_says_that_it_compiles(tmp_path, command):
    arguments = BIN / "farmctl", command, farm_file(tmp_path), "--port", "0"
    env = {key: value for key, value in os.environ.items() if not key.startswith("NUMBA_")}
    env["NUMBA_CACHE_DIR"] = str(tmp_path / "empty")
    with subprocess.Popen(arguments, env=env, stderr=subprocess.PIPE, text=True) as process:
        try:
            line = next(line for line in process.stderr if "Compiling" in line or "started" in line)
        finally:
            process.kill()
    assert "WARNING Compiling" in line


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ("http: {tokens: {ops: {role: operator, token: hunter2}}}", "a secret does not belong in this file"),
        ("http: {tokens: {ops: {role: operator, token: {env: NO_SUCH_TOKEN}}}}", "NO_SUCH_TOKEN"),
        ("scada: {modbus: {points: [{address: 0, point: farm.power}]}}", "Did you mean farm.power_kw?"),
        ("state_dir: farm.yaml", "cannot be the state directory"),
    ],
)
def test_a_wrong_setting_is_named_and_changes_nothing(tmp_path, more, words):
    run = run_command("farmctl", "run", farm_file(tmp_path, more), "--port", 0)
    assert run.returncode == 2
    assert words in run.stderr
    assert "hunter2" not in run.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["farm.yaml"]
