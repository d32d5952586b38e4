import json
import os
import re
import statistics

import pytest

from tests.support import HORNS_REV, ROOT, ROW_OF_FIVE, refusal, result_of, run_command

WIND = "--wind-speed", 12, "--wind-direction", 270
DISPATCH = "farmctl", "dispatch", ROW_OF_FIVE, *WIND
TURBINE_KEYS = (
    "name type rated_kw x y setpoint_kw yaw_deg power_kw expected_kw available_kw wind_speed_ms turbulence "
    "fault_level limit_kw fatigue"
)


def test_a_plan_keeps_its_fault_limit_and_serves_as_the_next_ones_previous(tmp_path):
    faults = "--fault", "WT2:FL2:3536", "--fault", "WT5:FL3"
    plan = result_of(*DISPATCH, "--demand-kw", 14000, *faults, "--plot", tmp_path / "plan.svg")
    assert plan.keys() >= {"strategy", "power_kw", "demand_kw", "fatigue_level", "solve_ms", "turbines"}
    assert list(plan["turbines"][0]) == TURBINE_KEYS.split()
    assert (plan["strategy"], plan["power_kw"]) == ("optimal", pytest.approx(14000))
    assert [(one["fault_level"], one["limit_kw"]) for one in plan["turbines"]][1::3] == [
        ("FL2", 3536),
        ("FL3", 0),
    ]
    assert "<svg" in (tmp_path / "plan.svg").read_text()

    (tmp_path / "plan.json").write_text(json.dumps(plan), encoding="utf-16")  # As PowerShell saves it.
    then = result_of(*DISPATCH, "--demand-kw", 13000, "--previous", tmp_path / "plan.json")
    powers_kw = ([turbine["power_kw"] for turbine in one["turbines"]] for one in (plan, then))
    assert statistics.correlation(*powers_kw) > 0.999
    assert "another farm's plan" in refusal(
        "farmctl", "dispatch", HORNS_REV, *WIND, "--previous", tmp_path / "plan.json"
    )


def test_a_mixed_farms_plan_has_each_turbines_own_type_and_rating(tmp_path):
    mixed = "farmctl", "dispatch", ROOT / "examples/mixed/farm.yaml", "--wind-speed", 20, *WIND[2:]
    plan = result_of(*mixed, "--plot", tmp_path / "plan.svg")
    kinds = {(one["type"], one["rated_kw"], round(one["power_kw"])) for one in plan["turbines"]}
    assert kinds == {("v80", 2000, 2000), ("extension", 2300, 2300)}
    (tmp_path / "plan.json").write_text(json.dumps(plan))
    small, large = (one["name"] for one in sorted(plan["turbines"], key=lambda one: one["rated_kw"])[::8])
    shown = run_command(*mixed, "--previous", tmp_path / "plan.json", "--fault", f"{large}:FL2:2200").stdout
    assert re.search(rf"{large} +extension +FL2 .* 2,200 +2,200 +2,200", shown)
    assert "from 0 to the rated 2000" in refusal(*mixed, "--fault", f"{small}:FL2:2200")


@pytest.mark.slow
def test_a_farm_file_turns_steering_on_and_the_plan_shows_the_offsets(tmp_path):
    farm = tmp_path / "farm.yaml"
    farm.write_text(
        "{version: 1, name: a, turbine_type: v80, layout: [{name: A, x: 0, y: 0}, {name: B, x: 400, y: 30}],"
        " wake: {model: gauss, direction_std_deg: 2, steering: {max_yaw_deg: 10}}}"
    )
    command = "farmctl", "dispatch", farm, "--wind-speed", 8, *WIND[2:], "--turbulence", 0.06
    plan = result_of(*command, "--plot", tmp_path / "plan.svg")
    assert [turbine["yaw_deg"] for turbine in plan["turbines"]] == [10, 0]
    assert plan["expected_kw"] > plan["unconstrained_expected_kw"]
    assert "+10°" in (tmp_path / "plan.svg").read_text()
    assert re.search(r"Yaw.*\+10\.0.*Expected in gusts", run_command(*command).stdout, re.DOTALL)


def test_the_table_names_each_turbine_and_a_missed_demand_even_in_ascii(tmp_path):
    farm = tmp_path / "farm.yaml"
    farm.write_text("{version: 1, name: a, turbine_type: v80, layout: [{name: Mühle, x: 0, y: 0}]}")
    only_ascii = os.environ | {"PYTHONIOENCODING": "ascii"}
    shown = run_command("farmctl", "dispatch", farm, *WIND, "--demand-kw", 18000, env=only_ascii).stdout
    assert "M?hle" in shown
    assert "kW short of the demand" in shown


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (("--wind-speed", "nan"), "--wind-speed nan: it must be from 0 to 100"),
        (("--turbulence", 10), "write 10 % as 0.1"),
        (("--demand-kw", -1), "--demand-kw -1"),
        (("--strategy", "best"), "'best' is not one of"),
        (("--fault", "WT9:FL3"), "there is no turbine 'WT9'"),
        (("--fault", "WT2:FL2"), "FL2 needs a power limit"),
    ],
)
def test_a_wrong_flag_is_named(flags, words):
    assert words in refusal(*DISPATCH, *flags)


@pytest.mark.slow
def test_the_study_prints_the_papers_figures_and_draws_them(tmp_path):
    assert "17.88" in run_command("farmctl", "study").stdout
    study = result_of("farmctl", "study", "--plot", tmp_path / "plots")
    assert (len(study["sweep"]), len(study["speed_sensitivity"]), len(study["direction_sensitivity"])) == (
        30,
        3,
        3,
    )
    assert len(list((tmp_path / "plots").glob("*.png"))) == 3
