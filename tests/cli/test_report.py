import csv

import pytest
import yaml

from controller.cli.report.figures import month_report
from controller.errors import InputError
from controller.files.farm_file import load_site
from controller.service.storage.database import Database
from tests.service.console.conftest import browser  # noqa: F401
from tests.service.history.record import Record, unix
from tests.support import run_command

MARKUP = "<img src=x onerror=alert(1)>"
RULE = {"name": f"={MARKUP}", "cause": "wildlife", "limit_kw": 0, "turbines": "WT1..WT2"}
SECTIONS = {
    "site": {"time_zone": "Europe/Berlin"},
    "rules": [RULE | {"when": {"from": "00:10", "to": "00:20"}}],
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """October begins at 22:00 UTC. WT2 ignores its stop; WT3 trips; the grid's limit is only in September."""
    folder = tmp_path_factory.mktemp("report")
    (folder / "state").mkdir()
    layout = [{"name": f"WT{n + 1}", "x": 819 * n, "y": 0} for n in range(3)]
    file = {"version": 1, "name": MARKUP, "turbine_type": "nrel-5mw", "layout": layout} | SECTIONS
    (folder / "farm.yaml").write_text(yaml.safe_dump(file))
    farm = Record(folder / "state", now_s=unix("2025-09-30T21:50Z"), **SECTIONS)
    farm.demand(6000, "grid")
    farm.record(300)
    farm.demand(None, "grid")
    farm.record(600)
    farm.happen(turbine="WT2", setpoint="ignored")
    farm.record(1200)
    farm.happen(turbine="WT3", fault="phase-short")
    farm.record(300)
    sector = {"begun": 20, "trials": 20, "mean": 0.02, "squares": 20 * 0.01**2}
    state = farm.controller.save() | {"wake_evidence": {"sectors": {"270": sector}}}
    Database(folder / "state/farmctl.db", 100).write({"controller": state}, [])
    # The writer stays open, as in a running service.
    run = run_command("farmctl", "report", folder / "farm.yaml", "--month", "2025-10", cwd=folder)
    assert run.returncode == 0, run.stderr
    farm.writer.close()
    return folder


@pytest.fixture(scope="module")
def rows(folder):
    with (folder / "report-2025-10.csv").open(encoding="utf-8-sig", newline="") as file:
        table = list(csv.DictReader(file))
    return lambda section, turbine="": {
        r["name"]: r for r in table if (r["section"], r["turbine"]) == (section, turbine)
    }


def test_the_month_is_the_sites_and_its_losses_and_availability_are_right(rows):
    lost_kwh = {cause: float(row["energy_kwh"]) for cause, row in rows("loss").items()}
    assert lost_kwh == pytest.approx({"wildlife": 5000 / 6, "fl3": 5000 / 12}, rel=0.08)
    categories = {name: float(row["energy_kwh"]) for name, row in rows("category").items()}
    assert categories == {"requested shutdown": lost_kwh["wildlife"], "forced outage": lost_kwh["fl3"]}
    assert float(rows("energy")["possible"]["energy_kwh"]) == pytest.approx(7500, rel=0.001)
    assert rows("energy")["possible"]["start"] == "2025-10-01T00:00:00+02:00"
    assert rows("day-energy")["delivered"]["start"] == "2025-10-01"
    for name, percent in ("WT1", 100), ("WT3", 100 * 25 / 30):
        found = [float(rows("availability", name)[kind]["percent"]) for kind in ("time", "energy")]
        assert found == pytest.approx([percent, percent], abs=1.5)
    assert rows("fault", "WT3")["FL3"]["start"].startswith("2025-10-01T00:25")


def test_a_stop_is_proved_by_measured_power_and_an_ignored_one_shows(rows):
    (kept,), (broken,) = (rows("rule", name).values() for name in ("WT1", "WT2"))
    assert kept["name"] == f"'={MARKUP}"
    assert (kept["start"], kept["end"]) == ("2025-10-01T00:10:00+02:00", "2025-10-01T00:20:00+02:00")
    assert [float(kept[key]) for key in ("highest_kw", "above_limit_s", "wind_speed_ms")] == [0, 0, 14]
    assert [float(broken[key]) for key in ("highest_kw", "above_limit_s")] == [5000, 480]
    above_s = {name: float(row["above_limit_s"]) for name, row in rows("above-limit", "WT2").items()}
    assert above_s == {"all": 600, "after-settling": 480}


def test_the_wake_gain_has_its_interval(rows):
    (gain,) = rows("wake-gain").values()
    assert 0 < float(gain["low_percent"]) < float(gain["percent"]) < float(gain["high_percent"])


@pytest.mark.slow
def test_the_page_needs_no_other_file_and_shows_users_text_as_text(folder, browser):  # noqa: F811
    page, requests = browser.new_page(), []
    page.on("request", lambda request: requests.append(request.url))
    page.goto((folder / "report-2025-10.html").as_uri())
    assert [url for url in requests if not url.startswith("data:")] == [page.url]
    assert page.inner_text("h1") == f"{MARKUP}: October 2025"
    assert page.inner_text("h3") == f"={MARKUP}"
    assert page.evaluate("[...document.images].map(image => image.naturalWidth > 0)") == [True] * 3
    warnings = " ".join(page.locator(".warning").all_inner_texts())
    assert "readings for only 0.1 %" in warnings
    assert "above the limit in 1 of them" in warnings


def test_it_reads_the_history_of_a_stopped_service_and_says_what_is_wrong(folder):
    site = load_site(folder / "farm.yaml")
    assert set(month_report(site, folder / "state", "2025-09", shadow=False).balance(None).lost_kwh) == {
        "grid"
    }
    for state, month, shadow, words in [
        ("state", "October", False, "Write it as 2026-10"),
        ("state", "2025-01", False, "from 2025-09 to 2025-10"),
        ("state", "2025-10", True, "without --shadow"),
        ("other", "2025-10", False, "same --state-dir"),
    ]:
        with pytest.raises(InputError, match=words):
            month_report(site, folder / state, month, shadow=shadow)
