import json

import numpy as np
import pytest

from controller.errors import InputError
from tests.support import ROOT, grid_farm, refusal, run_command, site_for
from turbine_sim.grid_test import procedure, report
from turbine_sim.grid_test.measure import Response, measure
from turbine_sim.grid_test.tolerances import Tolerances

EXAMPLE = ROOT / "examples/plant-controller/farm.yaml"
TIMES_S = np.arange(-10, 120, 0.01)


def test_the_figures_of_a_delayed_lag_are_those_of_the_textbook():
    values = 0.5 + 0.2 * np.expm1(-np.maximum(TIMES_S - 2, 0) / 5)
    figures = measure(Response(TIMES_S, values, 0.3), band_percent=1)
    times = {"delay_s": 2 + 5 * np.log(10 / 9), "rise_s": 5 * np.log(9), "settling_s": 2 + 5 * np.log(20)}
    rest = dict.fromkeys(("overshoot_percent", "error_percent", "ripple_percent"), 0)
    assert figures == pytest.approx(times | rest, abs=0.02)


def test_overshoot_hunting_and_a_dead_response_show():
    after_s = np.maximum(TIMES_S, 0)
    swinging = 0.2 * (1 - np.exp(-after_s / 5) * (np.cos(after_s / 2) + 0.4 * np.sin(after_s / 2)))
    overshoot = measure(Response(TIMES_S, swinging, 0.2), 2)["overshoot_percent"]
    assert overshoot == pytest.approx(100 * np.exp(-0.4 * np.pi), abs=0.1)
    hunting = measure(Response(TIMES_S, (TIMES_S > 0) * (0.2 + 0.03 * np.sin(after_s)), 0.2), 2)
    assert hunting["ripple_percent"] == pytest.approx(6, abs=0.01)
    dead = measure(Response(TIMES_S, 0 * TIMES_S, 0.2), 2)
    assert (dead["delay_s"], dead["settling_s"], dead["error_percent"]) == (None, None, pytest.approx(20))


def test_a_tolerance_that_the_user_sets_gets_no_allowance_for_the_ramp():
    assert Tolerances().of("active", ramp_s=100)["settling_s"] == 160
    assert Tolerances(active={"settling_s": 70}).of("active", ramp_s=100)["settling_s"] == 70


def test_a_farm_without_reactive_control_is_tested_for_the_rest_and_its_name_stays_text():
    frequency = {"over_droop": None, "under_droop": None, "sensitive": {}}
    site = site_for(grid_farm(3), grid={"frequency": frequency}, dispatch={"strategy": "proportional"})
    object.__setattr__(site.farm, "name", "<script>a</script>")
    bench = procedure.run_steps(site, procedure.conditions_for(site), Tolerances(active={"rise_s": 1}))
    result = report.as_json(bench)
    assert [(step["kind"], step["missed"]) for step in result["steps"]] == [("active", ["rise_s"])] * 3 + [
        ("frequency", [])
    ] * 4
    assert not result["passed"]
    assert "no `grid.reactive`" in result["notes"][0]
    del bench.results[1:]
    assert "<script>" not in report.as_html(bench, "")


def test_conditions_that_cannot_work_are_refused():
    site = site_for(grid_farm())
    with pytest.raises(InputError, match="--short-circuit-ratio 1: "):
        procedure.conditions_for(site, short_circuit_ratio=1)
    with pytest.raises(InputError, match="its own steps"):
        procedure.conditions_for(site, EXAMPLE.with_name("weak-grid.yaml"))


@pytest.mark.slow
def test_the_command_writes_its_report_and_exits_1_on_a_miss(tmp_path):
    (tmp_path / "tight.yaml").write_text("voltage: {settling_s: 3}")
    run = run_command("farmctl", "grid-test", EXAMPLE, "--tolerances", "tight.yaml", "--json", cwd=tmp_path)
    assert run.returncode == 1, run.stderr
    steps = json.loads(run.stdout)["steps"]
    outcomes = {("active", True), ("frequency", True), ("reactive", True), ("voltage", False)}
    assert {(step["kind"], step["passed"]) for step in steps} == outcomes
    assert (tmp_path / "grid-test.html").read_text().count("<img") == len(steps)
    assert "ends in .html" in refusal("farmctl", "grid-test", EXAMPLE, "--out", EXAMPLE)
