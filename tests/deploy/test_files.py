"""What the deployment's files can prove without a running farm."""

import json
import re
import shutil
import subprocess
from pathlib import Path

import pytest
import yaml

from tests.deploy.stack import compose_services
from tests.support import ROOT, require_peer

PROMETHEUS = ROOT / "deploy/prometheus"


def test_every_service_is_checked_pinned_confined_and_on_loopback():
    services = compose_services()
    assert set(services) == {"simulator", "controller", "prometheus", "alertmanager", "grafana"}
    for service in services.values():
        assert service["healthcheck"]["test"]
        assert "build" in service or re.search(r":v?\d+\.\d+\.\d+$", service["image"])
        assert service["cap_drop"] == ["ALL"]
        assert {port["host_ip"] for port in service.get("ports", [])} <= {"127.0.0.1"}
        for volume in service["volumes"]:
            assert volume["type"] == "volume" or (volume["read_only"] and Path(volume["source"]).is_dir())


@pytest.mark.parametrize("check", ["check config prometheus.yml", "test rules alerts.test.yml"])
def test_promtool_passes(check):
    require_peer(shutil.which("promtool"), "Prometheus")
    result = subprocess.run(["promtool", *check.split()], cwd=PROMETHEUS, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr


def test_every_alert_has_a_unit_test_in_which_it_fires_and_one_in_which_it_does_not():
    groups = yaml.safe_load((PROMETHEUS / "alerts.yml").read_text())["groups"]
    tests = yaml.safe_load((PROMETHEUS / "alerts.test.yml").read_text())["tests"]
    cases = {(case["alertname"], "exp_alerts" in case) for test in tests for case in test["alert_rule_test"]}
    alerts = [rule["alert"] for group in groups for rule in group["rules"]]
    assert cases == {(alert, fires) for alert in alerts for fires in (True, False)}


def test_grafana_is_given_the_dashboards_and_the_data_source_that_they_name():
    grafana = compose_services()["grafana"]
    mounts = {volume["target"]: Path(volume["source"]) for volume in grafana["volumes"]}
    provisioning = mounts["/etc/grafana/provisioning"]
    (provider,) = yaml.safe_load((provisioning / "dashboards/farmctl.yml").read_text())["providers"]
    (source,) = yaml.safe_load((provisioning / "datasources/prometheus.yml").read_text())["datasources"]
    home = Path(grafana["environment"]["GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH"])
    dashboards = [json.loads(file.read_text()) for file in mounts[provider["options"]["path"]].iterdir()]

    assert (mounts[str(home.parent)] / home.name).exists()
    assert len({dashboard["uid"] for dashboard in dashboards}) == 3
    for dashboard in dashboards:
        for part in dashboard["panels"] + dashboard["templating"]["list"]:
            assert part["datasource"] == {"type": source["type"], "uid": source["uid"]}
