"""The unit as systemd's own tools read it, and its command under a stand-in for systemd's socket."""

import os
import re
import shlex
import shutil
import socket
import subprocess

import pytest
import yaml

from tests.processes import running
from tests.support import BIN, ROOT, ROW_OF_FIVE, require_peer
from turbine_sim.plc.links import free_port


@pytest.fixture
def unit(tmp_path):
    """With this environment's farmctl, and its folders in `tmp_path`."""
    text = (ROOT / "deploy/systemd/farmctl.service").read_text().replace("/opt/farmctl/bin", str(BIN))
    (tmp_path / "farmctl.service").write_text(re.sub("/etc/farmctl|/var/lib/farmctl", str(tmp_path), text))
    return tmp_path / "farmctl.service"


def analyse(*arguments):
    require_peer(shutil.which("systemd-analyze"), "systemd")
    return subprocess.run(["systemd-analyze", *arguments], capture_output=True, text=True)


def test_systemd_finds_no_mistake_in_the_unit(unit):
    result = analyse("verify", unit)
    assert result.returncode == 0
    assert unit.name not in result.stderr


def test_systemd_rates_the_units_exposure_at_most_2_of_10(unit):
    result = analyse("security", "--offline=true", "--threshold=20", unit)
    assert result.returncode == 0, result.stdout


def test_the_units_command_reports_ready_and_feeds_the_watchdog_while_the_plcs_are_away(unit, tmp_path):
    with socket.socket() as absent_plc, socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        absent_plc.bind(("127.0.0.1", 0))
        farm = yaml.safe_load(ROW_OF_FIVE.read_text()) | {
            "layout": str(ROW_OF_FIVE.with_name("layout.csv")),
            "links": {
                "plcs": {"protocol": "modbus", "host": "127.0.0.1", "port": absent_plc.getsockname()[1]}
            },
            "http": {"port": free_port()},
        }
        (tmp_path / "farm.yaml").write_text(yaml.safe_dump(farm))
        systemd.bind(str(tmp_path / "notify"))
        systemd.settimeout(240)
        command = shlex.split(re.search("^ExecStart=(.*)", unit.read_text(), re.MULTILINE)[1])
        with running(
            command, tmp_path / "log", env=os.environ | {"NOTIFY_SOCKET": systemd.getsockname()}
        ) as process:
            heard = b"\n".join(systemd.recv(1000) for _ in range(3))
    assert b"READY=1" in heard
    assert heard.count(b"WATCHDOG=1") >= 2
    assert process.returncode == 0
