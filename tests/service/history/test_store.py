import csv
import io
import random
import sqlite3
from dataclasses import replace
from datetime import UTC
from types import SimpleNamespace
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from prometheus_client import CollectorRegistry

from controller.service.history import energy, export, schema, trends, writer
from controller.service.history.available_notes import farm_note, turbine_note
from controller.service.history.counters import EnergyCounters
from controller.service.history.schema import DAY_S, DELIVERED, HistoryError
from controller.service.history.span import Span, parse_span
from tests.service.history.record import ALWAYS, MIDNIGHT, Record, unix
from tests.support import grid_farm, result_of

CYCLE_KWH = 15_000 * 10 / 3600


@pytest.fixture
def farm(tmp_path):
    return Record(tmp_path)


def balance(farm, span=ALWAYS, turbine=None):
    return farm.ask(energy.energy, span, turbine, farm.site.farm.names, UTC, farm.now_s)


def days_of(farm):
    times_s = farm.ask(lambda sql: sql.execute("SELECT time_s FROM turbines_600").fetchall())
    return sorted({(time_s - MIDNIGHT) // DAY_S for (time_s,) in times_s})


def test_ten_minutes_have_their_mean_least_and_most_also_across_a_restart(farm, tmp_path):
    farm.record(300)
    farm = Record(tmp_path, now_s=farm.now_s)
    farm.plant.turbines.own_limits_kw[0] = 1000
    farm.plant.advance(1)
    farm.record(400)
    one = farm.ask(trends.turbine_history, ALWAYS, 100, "WT1")
    assert one.time_s == [MIDNIGHT, MIDNIGHT + 600]
    assert (one.power_kw, one.power_min_kw, one.power_max_kw) == ([3000, 1000], [1000, 1000], [5000, 1000])
    assert (one.wind_speed_ms[0], one.ambient_c[0], one.setpoint_kw[0]) == (14, 15, 5000)


def test_a_gap_shows_as_a_gap_at_every_length_and_books_no_energy(farm):
    farm.record(600)
    farm.plant.advance(3 * DAY_S)
    farm.now_s += 3 * DAY_S
    farm.record(600)
    assert farm.ask(trends.farm_history, ALWAYS, 1000, 30).power_kw == [15_000, None, 15_000]
    assert farm.ask(trends.turbine_history, ALWAYS, 1000, "WT2").power_kw == [5000, None, 5000]
    found = balance(farm, Span(MIDNIGHT, farm.now_s))
    assert found.delivered_kwh == pytest.approx(2 * 59 * CYCLE_KWH, abs=0.01)
    assert found.series.delivered_kwh[1] is None
    assert found.coverage == pytest.approx(1180 / (3 * DAY_S + 1200), abs=1e-5)

    farm.now_s += 100
    farm.record(20)
    last = farm.ask(trends.farm_history, Span(farm.now_s - 140, farm.now_s), 1000, 30)
    assert (last.step_s, last.power_kw) == (1, [15_000, 15_000, None, 15_000, 15_000])


def test_thinning_keeps_a_short_dip(farm):
    farm.record(300)
    farm.command(emergency_kw=0)
    farm.record(10)
    farm.command(emergency_kw=None)
    farm.record(290)
    thinned = farm.ask(trends.farm_history, ALWAYS, 3, 30)
    assert len(thinned.time_s) <= 3
    assert (min(thinned.power_min_kw), min(thinned.power_kw) > 12_000) == (0, True)
    assert "emergency" in thinned.binding


@pytest.mark.parametrize("jump_s", [-200, -50 * 365 * DAY_S, 20 * 365 * DAY_S])
def test_a_jump_of_the_wall_clock_neither_makes_nor_loses_energy(farm, jump_s, monkeypatch):
    monkeypatch.setattr(writer, "_PRUNE_EVERY", 1)
    farm.record(300)
    farm.now_s += jump_s
    farm.record(100)
    farm.record(100)
    assert balance(farm).delivered_kwh == pytest.approx(49 * CYCLE_KWH, abs=0.01)


def test_any_period_is_the_sum_of_its_quarter_hours(farm):
    draw = random.Random(1)
    farm.demand(6000, "grid")
    for _ in range(40):
        farm.now_s += draw.randrange(4 * DAY_S)
        farm.record(30)
    rows = list(csv.DictReader(io.StringIO(farm.csv(farm.ask(export.energy_export, ALWAYS, None)))))
    for _ in range(30):
        span = Span(*sorted(draw.sample(range(MIDNIGHT, farm.now_s + DAY_S, 900), 2)))
        name = draw.choice([None, "WT2"])
        own = [
            r for r in rows if span.start_s <= unix(r["time"]) < span.end_s and name in (None, r["turbine"])
        ]
        found = balance(farm, span, name)
        for key, total, series in (
            ("delivered_kwh", found.delivered_kwh, found.series.delivered_kwh),
            ("lost_grid_kwh", found.lost_kwh.get("grid", 0), found.series.lost_kwh.get("grid", [])),
        ):
            assert total == pytest.approx(sum(float(row[key]) for row in own), abs=0.1)
            assert total == pytest.approx(sum(filter(None, series)), abs=0.01)


def test_the_oldest_days_go_at_the_limit_of_days_and_the_sums_follow(tmp_path, monkeypatch):
    monkeypatch.setattr(writer, "_PRUNE_EVERY", 1)
    farm = Record(tmp_path, history={"keep_days": 1, "seconds_days": 100 / DAY_S})
    for number in range(200):
        farm.now_s = MIDNIGHT + 1800 * number
        farm.record(10)
    assert days_of(farm) == [1, 2, 3, 4]
    assert balance(farm).delivered_kwh == pytest.approx(152 * CYCLE_KWH, rel=1e-4)
    assert len(farm.ask(trends.stored_seconds, ALWAYS)) == 101
    old = farm.ask(trends.farm_history, Span(MIDNIGHT + DAY_S, MIDNIGHT + DAY_S + 600), 100, 30)
    assert (old.step_s, old.power_kw) == (600, [15_000])


def test_the_file_stays_within_its_size(tmp_path, monkeypatch):
    monkeypatch.setattr(writer, "_PRUNE_EVERY", 1)
    farm = Record(tmp_path, farm=grid_farm(80), history={"max_size_mb": 1})
    for day in range(80):
        farm.now_s = MIDNIGHT + day * DAY_S
        farm.record(10)
    farm.writer.close()
    assert 0.8e6 < farm.path.stat().st_size < 1.1e6
    assert days_of(farm)[0] > 0
    assert days_of(farm)[-1] == 79


def test_a_write_to_a_full_file_stores_nothing_and_can_be_repeated(tmp_path):
    farm = Record(tmp_path, farm=grid_farm(80))
    farm.record(20)
    before_kwh = balance(farm).delivered_kwh
    farm.writer._sql.execute("PRAGMA max_page_count = 1")
    farm.now_s += DAY_S
    cycle = farm.cycle()
    farm.recorder.add(farm.now_s, cycle.snapshot, cycle.decision)
    batches = farm.recorder.take()
    with pytest.raises(HistoryError, match="full"):
        farm.writer.write(batches)
    assert balance(farm).delivered_kwh == before_kwh
    farm.writer.write(batches)
    assert balance(farm).delivered_kwh == pytest.approx(2 * before_kwh)


def test_a_damaged_file_is_set_aside_a_deleted_one_is_made_anew_and_a_newer_one_is_left_alone(farm):
    farm.path.write_bytes(b"not a database" * 100)
    farm.record(20)
    assert farm.path.with_suffix(".db.corrupt").read_bytes().startswith(b"not a")
    for file in farm.path.parent.glob("history.db*"):
        file.unlink()
    farm.record(20)
    assert balance(farm).delivered_kwh == pytest.approx(2 * CYCLE_KWH, abs=0.01)
    with sqlite3.connect(farm.path) as sql:
        sql.execute(f"PRAGMA user_version = {schema.VERSION + 1}")
    with pytest.raises(HistoryError, match="newer farmctl"):
        farm.record(10)


def test_a_silent_turbine_is_missing_and_not_zero(farm):
    farm.silence(0)
    farm.record(100)
    assert farm.ask(trends.turbine_history, ALWAYS, 100, "WT1").power_kw == [None]
    found = balance(farm, Span(MIDNIGHT, farm.now_s))
    assert [(one.coverage, one.time_availability) for one in found.turbines[:2]] == [(0, None), (0.9, 1)]
    assert farm.ask(energy.totals, ALWAYS)["WT2"][DELIVERED].seconds == 90


def test_the_export_loads_in_replay_unedited_and_names_stay_text(tmp_path):
    farm = Record(tmp_path, farm=replace(grid_farm(3), names=("=1+1", 'Süd, "2"', "WT3")))
    for _ in range(24):
        farm.record(10)
        farm.now_s += 590
    (tmp_path / "history.csv").write_text(farm.csv(export.trend_export(ALWAYS, None)), newline="")
    turbines = result_of("farmctl", "replay", tmp_path / "history.csv")["turbines"]
    assert sorted(turbine["name"] for turbine in turbines) == ["'=1+1", 'Süd, "2"', "WT3"]


def test_a_time_without_a_zone_is_the_sites():
    span = parse_span("2026-10-25", "2026-10-26T00:00:00 01:00", ZoneInfo("Europe/Berlin"), 0)
    assert span == (unix("2026-10-24T22:00Z"), unix("2026-10-25T23:00Z"))


def test_counters_never_fall_and_noise_does_not_raise_them():
    registry = CollectorRegistry()
    counters = EnergyCounters(registry, 10_000, ["noise"])
    for kwh in [-1.0, 1.0] * 50:
        counters.add(0, {"noise": kwh, "wake-control": -2.02})
    assert registry.get_sample_value("farmctl_lost_energy_kwh_total", {"cause": "noise"}) == 0
    gained = registry.get_sample_value("farmctl_gained_energy_kwh_total", {"cause": "wake-control"})
    assert gained == pytest.approx(202)


def test_available_below_power_always_has_a_note():
    def note(available_kw, setpoint_kw):
        arrays = {"setpoints_kw": np.array([setpoint_kw]), "limits_kw": np.array([5000])}
        return farm_note(SimpleNamespace(power_kw=3000, available_kw=available_kw, **arrays))

    assert "Limited turbines" in note(2900, 2000)
    assert "estimate" in note(2900, 5000)
    assert "estimate" in turbine_note(3000, 2900)
    assert note(3000, 2000) is note(None, 2000) is turbine_note(3000, np.nan) is None


def test_a_turbine_that_runs_on_in_a_weak_wind_has_not_kept_its_stop(tmp_path):
    farm = Record(tmp_path, rules=[{"name": "bats", "limit_kw": 0}])
    farm.happen(turbine="WT1", setpoint="ignored", own_limit_kw=60)
    farm.record(200)
    periods = farm.ask(lambda sql: sql.execute("SELECT highest_kw, above_s FROM periods").fetchall())
    assert periods == [(60, 70), (0, 0), (0, 0)]


def test_the_farm_is_above_a_demand_that_its_turbines_ignore_but_never_above_a_reserve(farm):
    for name in farm.site.farm.names:
        farm.happen(turbine=name, setpoint="ignored")
    farm.command(reserve_kw=3000)
    farm.record(50)
    farm.demand(6000, "grid")
    farm.record(200)
    found = farm.ask(energy.totals, ALWAYS)[None]
    assert (found[schema.ABOVE], found[schema.ABOVE_LATE].seconds) == ((500, 200), 80)
