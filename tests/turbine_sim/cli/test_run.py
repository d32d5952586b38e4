import csv

import pytest

from tests.support import ROW_OF_FIVE, refusal, result_of, run_command

SCENARIO = """
version: 1
duration_s: 600
plant: {thermal_time_constant_s: 20}
events:
  - {at_s: 0, demand_kw: 17000}
  - {at_s: 60, turbine: WT2, fault: cooling, rth_factor: 2.0}
"""


@pytest.fixture
def command(tmp_path):
    (tmp_path / "s.yaml").write_text(SCENARIO)
    return "turbine-sim", "run", ROW_OF_FIVE, "--scenario", tmp_path / "s.yaml"


def test_a_run_is_scored_traced_and_drawn(command, tmp_path):
    run = result_of(*command, "--trace", tmp_path / "t.csv", "--plot", tmp_path / "run.png")
    assert run["energy_kwh"] == pytest.approx(17000 / 6, rel=0.005)
    assert sum(turbine["energy_kwh"] for turbine in run["turbines"]) == pytest.approx(run["energy_kwh"])
    assert (run["tracking_rms_kw"] < 20, run["setpoint_travel_kw"] > 0, run["limit_violations"]) == (
        True,
        True,
        0,
    )
    second = run["turbines"][1]
    assert (second["fault_level"], second["limit_kw"]) == ("FL2", pytest.approx(3536, rel=0.02))
    assert 90 < second["max_winding_rise_k"] < 98

    with (tmp_path / "t.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert [float(row["limit_kw WT2"]) for row in rows[59:61]] == [5000, 2500]
    assert (len(rows), rows[-1]["binding"]) == (600, "operator")
    assert (tmp_path / "run.png").read_bytes().startswith(b"\x89PNG")


def test_the_example_scenario_finds_its_uncoded_fault():
    run = run_command("turbine-sim", "run", ROW_OF_FIVE, "--scenario", ROW_OF_FIVE.with_name("gusty.yaml"))
    assert ["WT1", "FL2"] in [line.split()[:2] for line in run.stdout.splitlines()]


def test_a_trace_that_cannot_be_written_is_named(command, tmp_path):
    assert "--trace" in refusal(*command, "--trace", tmp_path / "absent/t.csv")
