import shlex

import pytest

from tests.support import run_command

SMALL = "--runs", 2, "--turbulence", "0.2, 0.1", "--wind-speeds", "8,12", "--setpoints-kw", "0,2500,5000"


def test_the_command_in_a_tables_comment_rebuilds_it_on_any_number_of_cores(tmp_path):
    first = run_command(
        "turbine-sim", "fatigue-table", *SMALL, "--jobs", 2, "--output", tmp_path / "first.csv"
    )
    assert first.returncode == 0, first.stderr
    text = (tmp_path / "first.csv").read_text()
    _, comment, header, *rows = text.splitlines()
    assert header == "turbulence,wind_speed_ms,setpoint_kw,tower_del,shaft_del"
    assert len(rows) == 12
    assert "100%" in first.stderr

    run_command(*shlex.split(comment.removeprefix("# Rebuild with:")), "--jobs", 1, cwd=tmp_path, check=True)
    assert (tmp_path / "nrel-5mw-fatigue.csv").read_text() == text


@pytest.mark.parametrize(
    ("flag", "value", "cause"),
    [
        ("--turbulence", "10", "10 is outside 0 to 0.5"),
        ("--wind-speeds", "8,nan", "nan is outside 3 to 25"),
        ("--setpoints-kw", "1 MW", "not a list of numbers"),
        ("--output", "absent/table.csv", "there is no folder absent"),
        ("--output", ".", "is a folder"),
        ("--runs", "0", "Invalid value"),
    ],
)
def test_a_bad_flag_is_named_before_anything_runs(tmp_path, flag, value, cause):
    result = run_command("turbine-sim", "fatigue-table", flag, value, cwd=tmp_path)
    assert result.returncode == 2
    assert flag in result.stderr
    assert cause in result.stderr
    assert not list(tmp_path.iterdir())
