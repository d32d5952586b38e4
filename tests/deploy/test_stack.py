"""The compose demo on loopback, scraped by a real Prometheus. Only Grafana is not run."""

import json
import re
import shutil
import subprocess
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import httpx
import pytest
import yaml

from tests.deploy.stack import Stack
from tests.processes import wait_for
from tests.support import ROOT, require_peer

GRAFANA = ROOT / "deploy/grafana"
pytestmark = pytest.mark.slow


def token_file(stack):
    return Path(stack.local("controller", "/var/lib/farmctl/token"))


def command(stack, method, path, **body):
    headers = {"Authorization": f"Bearer {token_file(stack).read_text().strip()}"}
    url = f"{stack.published_url('controller')}/api/v1/{path}"
    httpx.request(method, url, json=body, headers=headers, timeout=30).raise_for_status()


@pytest.fixture(scope="module")
def receiver():
    """A webhook on loopback, with the `messages` that it got."""

    class Webhook(BaseHTTPRequestHandler):
        def do_POST(self):
            server.messages.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_response(200)
            self.end_headers()

    with HTTPServer(("127.0.0.1", 0), Webhook) as server:
        server.messages = []
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield server
        server.shutdown()


def add_webhook(stack, port):
    """As the comment in the file says."""
    file = Path(stack.local("alertmanager", "/etc/alertmanager/alertmanager.yml"))
    file.write_text(
        file.read_text().replace("# webhook_configs:", "webhook_configs:").replace("5001", str(port))
    )


@pytest.fixture(scope="module")
def stack(tmp_path_factory, receiver):
    """Running, with a demand and two faults."""
    require_peer(shutil.which("prometheus") and shutil.which("promtool"), "Prometheus")
    require_peer(shutil.which("prometheus-alertmanager"), "Alertmanager")
    with Stack(tmp_path_factory.mktemp("stack")) as stack:
        stack.start("simulator")
        stack.start("controller")
        stack.start(
            "alertmanager", ["prometheus-alertmanager"], lambda: add_webhook(stack, receiver.server_port)
        )
        stack.start("prometheus", entrypoint=["prometheus"])
        wait_for(lambda: httpx.get(f"{stack.published_url('controller')}/readyz").is_success)
        command(stack, "PUT", "demand", power_kw=12_000)
        command(stack, "POST", "demo/events", turbine="WT2", fault="cooling")
        command(stack, "POST", "demo/events", turbine="WT4", fault="phase-short")
        yield stack


def series(stack, query):
    """Asked where Grafana's data source would ask; samples without a number do not count."""
    (source,) = yaml.safe_load((GRAFANA / "provisioning/datasources/prometheus.yml").read_text())[
        "datasources"
    ]
    url = f"{stack.local('prometheus', source['url'])}/api/v1/query"
    answer = httpx.get(url, params={"query": query}, timeout=30).json()
    assert answer["status"] == "success", (query, answer)
    return [found["metric"] for found in answer["data"]["result"] if found["value"][1] != "NaN"]


@pytest.mark.parametrize("file", sorted(GRAFANA.glob("dashboards/*.json")), ids=lambda file: file.stem)
def test_every_dashboard_query_returns_data_with_the_labels_of_its_legend(stack, file):
    dashboard = json.loads(file.read_text())
    variables = {"__rate_interval": "1m"}

    def answer(query):
        filled = re.sub(r"\$(\w+)", lambda name: variables[name[1]], query)
        try:
            return wait_for(lambda: series(stack, filled), timeout_s=90)
        except AssertionError as error:
            raise AssertionError(f"no data for {filled}") from error

    for variable in dashboard["templating"]["list"]:
        query, label = re.fullmatch(r"label_values\((.*), (\w+)\)", variable["query"]).groups()
        variables[variable["name"]] = "|".join(found[label] for found in answer(query))
    for target in (target for panel in dashboard["panels"] for target in panel["targets"]):
        labels = {label for found in answer(target["expr"]) for label in found}
        assert set(re.findall(r"{{(\w+)}}", target.get("legendFormat", ""))) <= labels, target


def test_the_faults_fire_their_alerts(stack):
    for alert, turbine in ("TurbineFL2", "WT2"), ("TurbineFL3", "WT4"):
        query = f'ALERTS{{alertname="{alert}", alertstate="firing"}}'
        assert [found["turbine"] for found in wait_for(lambda query=query: series(stack, query))] == [turbine]


def test_a_stopped_turbine_reaches_the_operators_webhook(stack, receiver):
    (message,) = wait_for(
        lambda: [one for one in receiver.messages if one["groupLabels"] == {"alertname": "TurbineFL3"}]
    )
    assert (message["status"], message["commonLabels"]["severity"]) == ("firing", "critical")
    assert message["commonAnnotations"]["summary"].startswith("WT4 is stopped")


def test_every_metric_that_an_alert_reads_is_served(stack):
    names = set(re.findall(r"farmctl_\w+", (ROOT / "deploy/prometheus/alerts.yml").read_text()))
    # A single controller has no sample of these two; the standby's tests read them.
    for name in names - {"farmctl_leader", "farmctl_standbys"}:
        assert wait_for(lambda name=name: series(stack, name), timeout_s=60)


def test_promtool_accepts_the_metrics(stack):
    text = httpx.get(f"{stack.published_url('controller')}/metrics", timeout=30).raise_for_status().text
    result = subprocess.run(["promtool", "check", "metrics"], input=text, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr


def test_a_restart_keeps_the_demand_and_the_private_token(stack):
    token, controller = token_file(stack).read_text(), stack.processes["controller"]
    controller.terminate()
    assert controller.wait(60) == 0
    assert not stack.healthy("controller")
    assert token.strip() not in controller.log.read_text()

    stack.start("controller")
    assert (
        httpx.get(f"{stack.published_url('controller')}/api/v1/farm", timeout=30).json()["demand_kw"]
        == 12_000
    )
    assert token_file(stack).read_text() == token
    assert token_file(stack).stat().st_mode & 0o077 == 0
