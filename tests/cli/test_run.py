import json

import pytest

from controller.service.demo.session import FARM
from tests.processes import farmctl
from tests.support import TOKEN, run_command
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


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ("http: {tokens: {ops: {role: operator, token: hunter2}}}", "a secret does not belong in this file"),
        ("http: {tokens: {ops: {role: operator, token: {env: NO_SUCH_TOKEN}}}}", "NO_SUCH_TOKEN"),
        ("state_dir: farm.yaml", "cannot be the state directory"),
    ],
)
def test_a_wrong_setting_is_named_and_changes_nothing(tmp_path, more, words):
    run = run_command("farmctl", "run", farm_file(tmp_path, more), "--port", 0)
    assert run.returncode == 2
    assert words in run.stderr
    assert "hunter2" not in run.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["farm.yaml"]
