"""Follows docs/connecting.md from top to bottom, as a user who rehearses on the simulator."""

import contextlib
import os
import re
import shlex
import subprocess

import httpx
import pytest
import yaml

from tests.health.exports import write_export
from tests.processes import running, wait_for
from tests.support import BIN, ROOT
from turbine_sim.plc.links import free_port

INSTALLATION = "python3 -m venv .venv\n. .venv/bin/activate\npip install .\n"


class Terminal:
    def __init__(self, folder):
        self.folder, self.output = folder, ""
        self.env = os.environ | {"PATH": f"{BIN}{os.pathsep}{os.environ['PATH']}", "NO_PROXY": "127.0.0.1"}

    def type(self, script):
        """Answers yes to any question, and keeps the folder and the variables for the next command."""
        command = "bash", "-ec", f"{script}\necho; echo ===; env -0"
        done = subprocess.run(
            command, cwd=self.folder, env=self.env, input="y\n", capture_output=True, text=True
        )
        assert done.returncode == 0, script + done.stdout + done.stderr
        output, _, variables = done.stdout.rpartition("\n===\n")
        self.output += output
        self.env = dict(variable.split("=", 1) for variable in variables.split("\0") if variable)
        self.folder = self.folder / self.env["PWD"]

    def edit(self, keys):
        path = self.folder / "farm.yaml"
        path.write_text(yaml.safe_dump(yaml.safe_load(path.read_text()) | keys))


@pytest.mark.slow
def test_the_pages_commands_lead_from_nothing_to_a_farm_that_meets_a_demand(tmp_path):
    page, port = (ROOT / "docs/connecting.md").read_text(), free_port()
    for usual, free in ("4841", free_port()), ("5021", free_port()), ("8000", port):
        page = page.replace(usual, str(free))
    assert INSTALLATION in page
    terminal = Terminal(tmp_path)
    with contextlib.ExitStack() as stack:
        http = stack.enter_context(httpx.Client(base_url=f"http://127.0.0.1:{port}", trust_env=False))

        def start(line, *options):
            command, log = [*shlex.split(line), *options], tmp_path / f"{line}.log"
            return running(command, log, cwd=terminal.folder, env=terminal.env)

        for language, block in re.findall(r"```(\w*)\n(.*?)```", page.replace(INSTALLATION, ""), re.S):
            *before, last = block.splitlines()
            if language == "yaml":
                terminal.edit(yaml.safe_load(block) | {"http": {"port": port}})
            elif last.startswith("turbine-sim serve"):
                simulator = stack.enter_context(start(last, "--port", "0"))
                wait_for(lambda: "Control port" in simulator.log.read_text(), simulator)  # noqa: B023
            elif last.startswith("farmctl run"):
                terminal.type("\n".join(before))
                run = stack.enter_context(contextlib.ExitStack())
                wait_for(lambda: http.get("/readyz").is_success, run.enter_context(start(last)), 240)
                if "--shadow" in last:
                    run.close()
            else:
                if "export.csv" in block:
                    write_export(terminal.folder / "export.csv", turbines=1, days=12)
                terminal.type(block)
        wait_for(lambda: http.get("/api/v1/farm").json()["target_kw"] == 6000)
        wait_for(lambda: http.get("/api/v1/farm").json()["power_kw"] == pytest.approx(6000, rel=0.02))
    assert re.search(r"(\d+) of \1 tags are good\. Nothing was written", terminal.output)
    assert "WT1 obeyed" in terminal.output
    assert {path.name for path in terminal.folder.glob("*.png")} == {"plan.png", "replay.png"}
