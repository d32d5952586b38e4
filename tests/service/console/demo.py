"""`farmctl demo` for the console to look at, and the operator's usual moves."""

from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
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
    farm_file: Path

    def farm(self):
        return self.api.get("farm").json()

    def turbine(self, name):
        return next(turbine for turbine in self.farm()["turbines"] if turbine["name"] == name)

    def inject(self, name, fault):
        self.api.post("demo/events", json={"turbine": name, "fault": fault}).raise_for_status()


def write_farm(folder, name, places, http=(), **sections):
    """`places` are (name, x, y)."""
    farm = {
        "version": 1,
        "name": name,
        "turbine_type": "nrel-5mw",
        "layout": [dict(zip(("name", "x", "y"), place, strict=True)) for place in places],
        "http": {"tokens": {"guest": {"role": "viewer", "token": {"env": "VIEWER_TOKEN"}}}, **dict(http)},
        **sections,
    }
    path = folder / "farm.yaml"
    path.write_text(yaml.safe_dump(farm))
    return path


@contextmanager
def run_demo(farm_file, *options):
    folder, arguments = farm_file.parent, ("demo", farm_file.name, "--protocol", "modbus", *options)
    with farmctl(folder, *arguments, token=OPERATOR, env={"VIEWER_TOKEN": VIEWER}) as (process, api):
        url = str(api.base_url).rstrip("/")
        api.base_url = f"{url}/api/v1"
        yield Demo(url, process, api, farm_file)


def visit(page, token=None, view="overview"):
    page.goto(f"/#view={view}" + (f"&token={token}" if token else ""))
    page.locator("body:not(.stale)").wait_for()


def open_view(page, title):
    page.locator("#tabs").get_by_role("link", name=title, exact=True).click()


def change_status(page, change):
    """Show the page a state that the demo cannot reach quickly."""

    def answer(route):
        status = route.fetch().json()
        change(status)
        route.fulfill(json=status)

    page.route("**/api/v1/farm", answer)


def hold_first_request(page, path):
    """A slow network: the next page's first request to `path` waits until the returned function is called."""
    page.add_init_script(f"""{{
        const send = fetch;
        window.fetch = async (url, options) => {{
            if (window.release || url !== "api/v1/{path}") return send(url, options);
            await new Promise((resolve) => (window.release = resolve));
            return send(url, {{ ...options, signal: null }});
        }};
    }}""")
    return lambda: page.evaluate("release()")


def sign_in(page, token):
    press(page, "Sign in")
    page.get_by_label("Token").fill(token)
    page.keyboard.press("Enter")


def exported(page):
    with page.expect_download() as download:
        press(page, "Export CSV")
    return download.value.path().read_text()


def press(page, *labels):
    for label in labels:
        page.get_by_role("button", name=label, exact=True).last.click()


def row_of(page, name):
    return page.locator("#turbines tr", has=page.get_by_role("button", name=name, exact=True))
