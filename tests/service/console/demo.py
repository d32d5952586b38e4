"""`farmctl demo` for the console to look at, and the operator's usual moves."""

from contextlib import contextmanager
from dataclasses import dataclass
from subprocess import Popen

import httpx
import yaml

from tests.processes import farmctl

OPERATOR, VIEWER = "operator-token-for-tests", "viewer-token-for-tests"


@dataclass
class Demo:
    url: str
    process: Popen
    api: httpx.Client

    def farm(self):
        return self.api.get("farm").json()

    def turbine(self, name):
        return next(turbine for turbine in self.farm()["turbines"] if turbine["name"] == name)

    def inject(self, name, fault):
        self.api.post("demo/events", json={"turbine": name, "fault": fault}).raise_for_status()


@contextmanager
def run_demo(folder, name, places, **http):
    """`places` are (name, x, y)."""
    farm = {
        "version": 1,
        "name": name,
        "turbine_type": "nrel-5mw",
        "layout": [dict(zip(("name", "x", "y"), place, strict=True)) for place in places],
        "http": {"tokens": {"guest": {"role": "viewer", "token": {"env": "VIEWER_TOKEN"}}}, **http},
    }
    (folder / "farm.yaml").write_text(yaml.safe_dump(farm))
    arguments = "demo", "farm.yaml", "--protocol", "modbus"
    with farmctl(folder, *arguments, token=OPERATOR, env={"VIEWER_TOKEN": VIEWER}) as (process, api):
        url = str(api.base_url).rstrip("/")
        api.base_url = f"{url}/api/v1"
        yield Demo(url, process, api)


def visit(page, token=None):
    page.goto(f"/#token={token}" if token else "/")
    page.locator("body:not(.stale)").wait_for()


def press(page, *labels):
    for label in labels:
        page.get_by_role("button", name=label, exact=True).last.click()


def row_of(page, name):
    return page.locator("#turbines tr", has=page.get_by_role("button", name=name, exact=True))
