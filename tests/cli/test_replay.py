import json

import numpy as np
import pytest

from controller.cli.replay.job import run
from controller.cli.replay.output import summary
from controller.errors import InputError
from controller.files.exports.export_map import ExportMap
from tests.health.exports import HEADER, write_export
from tests.support import field_data, refusal, result_of, run_command

NO_FILES = dict.fromkeys(("log", "codes", "farm", "train_until"))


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
    assert "2024-01-16" < first["start"] < "2024-01-18"
    faulty, healthy = result["turbines"]
    assert 0 < faulty["energy_limited_kwh"] < 0.05 * faulty["energy_kwh"]
    assert healthy["energy_limited_kwh"] == 0
    assert (tmp_path / "replay.png").read_bytes().startswith(b"\x89PNG")


def test_a_folder_of_one_file_a_turbine_reads_like_one_file(export, tmp_path):
    header, *rows = (line.split(",") for line in export.read_text().splitlines())
    for name in "T001", "T002":
        own = [header, *(row for row in rows if row[1] == name)]
        (tmp_path / f"{name}.csv").write_text("\n".join(",".join([row[0], *row[2:]]) for row in own))
    (tmp_path / "._T001.csv").write_bytes(b"\0\5\x16\7")
    folder, file = (summary(run(path, ExportMap(), **NO_FILES)) for path in (tmp_path, export))
    assert folder | {"columns": None} == file | {"columns": None}


def test_a_folder_without_tables_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"has no file that ends in \.csv"):
        run(tmp_path, ExportMap(), **NO_FILES)


def test_a_turbines_baseline_does_not_depend_on_its_neighbours_rows(export, tmp_path):
    header, *rows = export.read_text().splitlines()
    sparse = [row for n, row in enumerate(rows[1::2]) if n % 144 < 72 or n % 9 == 0]
    found = []
    for others in [], rows[::2]:
        (tmp_path / "export.csv").write_text("\n".join([header, *sparse, *others]))
        job = run(
            tmp_path / "export.csv", ExportMap(rated_kw=2000), **NO_FILES | {"train_until": "2024-01-21"}
        )
        found.append(job.replay.baselines[-1])
    assert found[0] == found[1] is not None


def test_reactive_current_is_not_taken_for_a_cooling_fault(tmp_path):
    # The same stator current all along, but from day 14 much of it is reactive.
    header, *rows = write_export(tmp_path / "export.csv", turbines=1, days=17).read_text().splitlines()
    parts = [row.rsplit(",", 1) for row in rows]
    angles = 0.7 * (np.arange(len(rows)) > 14 * 144)
    lines = (
        f"{rest},{float(kva) * np.cos(angle):.0f},{float(kva) * np.sin(angle):.0f}"
        for (rest, kva), angle in zip(parts, angles, strict=True)
    )
    body, worst = "\n".join(lines), []
    for title in "Reactive power (kvar)", "Something else":
        (tmp_path / "export.csv").write_text(f"{header},{title}\n{body}", encoding="utf-8")
        worst.append(run(tmp_path / "export.csv", ExportMap(rated_kw=2000), **NO_FILES).replay.levels.max())
    assert worst == [0, 2]


def test_the_cost_of_a_limit_is_the_energy_above_it(tmp_path):
    rows = (f"2024-01-01 {hour:02}:00,{80 + hour % 2},10,1500" for hour in range(10))
    (tmp_path / "A.csv").write_text("\n".join(["time,winding_c,ambient_c,power_kw", *rows]))
    (tmp_path / "log.csv").write_text("start,end,code\n2024-01-01 02:00,2024-01-01 06:00,7")
    (tmp_path / "codes.csv").write_text("code,level,limit\n7,FL2,1000 kW")
    files = {"log": tmp_path / "log.csv", "codes": tmp_path / "codes.csv"}
    (turbine,) = summary(run(tmp_path / "A.csv", ExportMap(rated_kw=2000), **NO_FILES | files))["turbines"]
    assert (turbine["energy_kwh"], turbine["energy_limited_kwh"]) == (15000, 4 * 500)
    assert turbine["unwatched"] == "it is learning its baseline (9 of 240 h)"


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
    assert "code 9 1 [bold]ice T001" in lines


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
