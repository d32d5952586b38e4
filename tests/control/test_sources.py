"""Each source's limit, and what applies when it falls silent for more than ten seconds."""

import math

import pytest

from controller.control.active.sources import Silence, SourceLimits
from controller.control.commands import Commands, Demand
from controller.control.settings import Source, SourceSettings
from controller.model.faults import Alarm

GRID, MARKET, OPERATOR = Source.GRID, Source.MARKET, Source.OPERATOR


def watched(saved=None, **rule):
    rule = {"timeout_s": 10, "on_silence": "default", "default_kw": 1000} | rule
    return SourceLimits({GRID: SourceSettings(**rule)}, {GRID: saved} if saved else {})


def limit_kw(sources, power_kw=8000, age_s=0.0, dt_s=1.0):
    return sources.update(Commands(demands={GRID: Demand(power_kw, age_s)}), dt_s)[GRID]


@pytest.mark.parametrize(
    ("demand_kw", "scheduled_kw", "lower_kw"), [(3000, 4000, 3000), (3000, 0, 0), (None, 4000, 4000)]
)
def test_the_lower_of_a_sources_demand_and_its_schedule_applies(demand_kw, scheduled_kw, lower_kw):
    commands = Commands(demands={MARKET: Demand(demand_kw)}, scheduled_kw={MARKET: scheduled_kw})
    assert SourceLimits({}, {}).update(commands, 1.0) == {
        GRID: math.inf,
        MARKET: lower_kw,
        OPERATOR: math.inf,
    }


@pytest.mark.parametrize(
    ("rule", "silent_kw", "words"),
    [
        ({}, 1000, "its default applies"),
        ({"default_kw": None}, math.inf, "its default applies"),
        ({"on_silence": "hold", "default_kw": None}, 8000, "its last limit holds"),
    ],
)
def test_a_silent_source_raises_an_alarm_until_it_writes_again(rule, silent_kw, words):
    sources = watched(**rule)
    assert sources.alarms == []
    assert (limit_kw(sources, age_s=10), sources.alarms) == (8000, [])
    assert limit_kw(sources, age_s=11) == silent_kw
    assert sources.alarms == [Alarm("source-silent", "grid", f"nothing written for 10 s; {words}")]
    assert (limit_kw(sources), sources.alarms) == (8000, [])


def test_a_source_without_a_timeout_is_never_silent():
    assert limit_kw(watched(timeout_s=None, on_silence="hold", default_kw=None), age_s=1e9) == 8000


def test_a_source_that_never_wrote_is_silent_from_the_start_until_its_first_write():
    sources = watched()
    assert [sources.update(Commands(), 5.0)[GRID] for _ in range(3)] == [math.inf, math.inf, 1000]
    assert limit_kw(sources, None) == math.inf


@pytest.mark.parametrize(("older_by_s", "then_kw"), [(0.0, 8000), (0.45, 8000), (0.5, 1000), (2.0, 1000)])
def test_an_age_that_grows_by_less_than_a_quarter_cycle_shows_a_new_write(older_by_s, then_kw):
    sources = watched()
    limit_kw(sources, age_s=9, dt_s=2)
    assert limit_kw(sources, age_s=9 + older_by_s, dt_s=2) == then_kw


@pytest.mark.parametrize(("power_kw", "then_kw", "silent_s"), [(8000, 1000, 21), (7000, 7000, 0)])
def test_after_a_restart_only_another_value_shows_a_new_write(power_kw, then_kw, silent_s):
    sources = watched(Silence(20.0, True, 8000))
    assert limit_kw(sources, power_kw) == then_kw
    assert sources.silences == {GRID: Silence(silent_s, True, power_kw)}


def test_the_silence_of_a_source_that_is_no_longer_watched_is_forgotten():
    assert SourceLimits({}, {GRID: Silence(20.0)}).silences == {}
