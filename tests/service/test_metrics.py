import shutil
import subprocess

import pytest
from prometheus_client.parser import text_string_to_metric_families

from tests.support import require_peer

ODD_NAME = 'A"1\\{x}'


@pytest.fixture
async def text(rig):
    await rig.start(layout=[{"name": ODD_NAME, "x": 0, "y": 0}, {"name": "B", "x": 0, "y": 900}])
    await rig.command("PUT", "emergency", {"power_kw": 3000})
    await rig.send("PUT", "demand", {"power_kw": 1e12})
    await rig.happen(turbine=ODD_NAME, fault="phase-short")
    await rig.farm_when(lambda farm: farm["power_kw"] == pytest.approx(3000, rel=0.01))
    return (await rig.http.get("/metrics")).text


def test_metrics_show_the_farm_and_leave_out_what_is_not_set(text):
    families = text_string_to_metric_families(text)
    samples = {(one.name, *one.labels.values()): one.value for family in families for one in family.samples}

    assert samples["farmctl_target_kw",] == 3000
    assert samples["farmctl_binding", "emergency"] == 1
    assert samples["farmctl_turbine_fault_level", ODD_NAME] == 3
    assert samples["farmctl_turbine_limit_kw", "B"] == 5000
    assert samples["farmctl_alarm", "latched", "critical", ODD_NAME] == 1
    assert samples["farmctl_commands_total", "accepted"] == samples["farmctl_commands_total", "refused"] == 1
    assert ("farmctl_demand_kw",) not in samples


def test_promtool_accepts_the_metrics(text):
    require_peer(shutil.which("promtool"), "promtool")
    check = subprocess.run(["promtool", "check", "metrics"], input=text, capture_output=True, text=True)
    assert check.returncode == 0, check.stdout + check.stderr
