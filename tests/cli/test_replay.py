import json

import pytest

from tests.health.exports import HEADER, write_export
from tests.support import field_data, refusal, result_of, run_command


@pytest.fixture(scope="module")
def export(tmp_path_factory):
    return write_export(tmp_path_factory.mktemp("replay") / "export.csv", turbines=2, days=20, fault_day=15)


def test_an_export_gives_its_baselines_its_fault_and_a_plot(export, tmp_path):
    result = result_of("farmctl", "replay", export, "--plot", tmp_path / "replay.png")
    for turbine in result["turbines"]:
        found = turbine["baseline"]
        assert (found["no_load_rise_k"], found["load_rise_k"]) == pytest.approx((40, 70), rel=0.03)
        assert found["time_constant_s"] == pytest.approx(3600, rel=0.1)
    assert [turbine["worst_level"] for turbine in result["turbines"]] == ["FL2", "OK"]
    first = next(alarm for alarm in result["alarms"] if alarm["kind"] == "cooling-fault")
    assert first["start"].startswith("2024-01-16")
    assert (tmp_path / "replay.png").read_bytes().startswith(b"\x89PNG")


def test_columns_with_other_names_are_asked_for_and_mapped_by_file_or_flag(export, tmp_path):
    other = tmp_path / "other.csv"
    other.write_text(export.read_text().replace(HEADER, "when,unit,u,v,w,air,p"))
    assert "--time, --winding, --ambient, --current (or --power)" in refusal("farmctl", "replay", other)
    (tmp_path / "map.yaml").write_text("time: when\nturbine: unit\nwinding: [u, v, w]\nambient: air\n")
    mapped = result_of("farmctl", "replay", other, "--map", tmp_path / "map.yaml", "--power", "7")
    assert mapped["turbines"] == result_of("farmctl", "replay", export)["turbines"]


def test_a_status_log_beside_an_export_shows_its_stops_and_unknown_codes(export, tmp_path):
    rows = "T002,2024-01-03 10:00,2024-01-03 11:00,301,short", "T001,2024-01-04 10:00,,9,[bold]ice"
    (tmp_path / "log.csv").write_text("\n".join(["Turbine,Start,End,Code,Message", *rows]))
    (tmp_path / "codes.csv").write_text("code,level\n301,FL3\n")
    log = "--status-log", tmp_path / "log.csv", "--codes", tmp_path / "codes.csv"
    shown = run_command("farmctl", "replay", export, *log).stdout
    lines = [" ".join(line.split()) for line in shown.splitlines()]
    assert any(line.startswith("T002 FL3 latched 1 2024-01-03 10:00") for line in lines), shown
    assert "code 9 1 [bold]ice" in lines


def test_the_kelmarsh_status_log_loads_unedited(tmp_path):
    (log,) = field_data("status").glob("Status_Kelmarsh_1_*.csv")
    (tmp_path / "codes.csv").write_text("code,level\n6540,FL1\n")
    result = result_of("farmctl", "replay", log, "--codes", tmp_path / "codes.csv")
    # Of its 55 codes, one is in the table and 0 is no fault.
    assert (result["events"], len(result["unknown_codes"])) == (5084, 53)
    assert {alarm["message"] for alarm in result["alarms"]} == {"code 6540"}


def test_the_phase_spread_of_edps_t06_is_reported():
    export = field_data("scada/edp/signals_daily_means_derived.csv")
    result = result_of("farmctl", "replay", export, "--only", "n_samples>=138")
    (t06,) = (turbine for turbine in result["turbines"] if turbine["name"] == "T06")
    assert t06["widest_spread_k"] == pytest.approx(65, abs=1)
    assert "disagrees" in json.dumps([alarm for alarm in result["alarms"] if alarm["turbine"] == "T06"])
