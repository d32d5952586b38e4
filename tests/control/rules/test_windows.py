"""Local time, summer time and the sun."""

from datetime import UTC, date, datetime, timedelta

import pytest
from astral import Observer, sun

from controller.control.rules.settings import When
from controller.control.rules.site import SiteSettings
from controller.control.rules.sun import sun_event
from controller.control.rules.windows import TimeWindows

BERLIN = SiteSettings(time_zone="Europe/Berlin", latitude=52.52, longitude=13.405)
TROMSO = SiteSettings(time_zone="Europe/Oslo", latitude=69.65, longitude=18.96)
TEXAS = SiteSettings(time_zone="America/Chicago", latitude=32.4, longitude=-100.4)
SAMOA = SiteSettings(time_zone="Pacific/Apia", latitude=-13.8, longitude=-171.8)
NIGHT = {"from": "22:00", "to": "06:00"}
DUSK_TO_DAWN = {"from": "sunset-1h", "to": "sunrise"}


def applies(when, local, site=BERLIN):
    moment = datetime.fromisoformat(local).replace(tzinfo=site.zone)
    return TimeWindows(When.model_validate(when), site).month_at(moment.timestamp()) is not None


def hours(when, day, site=BERLIN):
    """In force from this day's noon, for 24 hours."""
    windows = TimeWindows(When.model_validate(when), site)
    noon_s = datetime.fromisoformat(f"{day}T12:00").replace(tzinfo=site.zone).timestamp()
    return sum(windows.month_at(noon_s + 300 * step) is not None for step in range(288)) / 12


@pytest.mark.parametrize(("day", "length_h"), [("2026-03-28", 7), ("2026-07-01", 8), ("2026-10-24", 9)])
def test_a_night_follows_the_local_clock_through_summer_time(day, length_h):
    assert hours(NIGHT, day) == length_h


def test_an_end_in_the_repeated_hour_is_the_later_one():
    assert hours({"from": "22:00", "to": "02:30"}, "2026-10-24") == 5.5


def test_a_night_belongs_to_the_weekday_on_which_it_begins():
    friday_night = NIGHT | {"weekdays": "fri"}
    times = "2026-07-03T05:00", "2026-07-03T23:00", "2026-07-04T05:00", "2026-07-04T23:00"
    assert [applies(friday_night, time) for time in times] == [False, True, True, False]


@pytest.mark.parametrize("season", [{"months": "4-10"}, {"months": "Apr-Oct"}, {"dates": "04-01..10-31"}])
def test_a_season_has_its_first_morning_and_all_its_last_night(season):
    times = "2026-03-31T23:00", "2026-04-01T03:00", "2026-11-01T03:00", "2026-11-01T23:00"
    assert [applies(NIGHT | season, time) for time in times] == [False, True, True, False]


@pytest.mark.parametrize(
    "season", [{"months": "11-2"}, {"months": [11, 12, "1-2"]}, {"dates": "11-01..02-29"}]
)
def test_a_season_may_pass_new_year(season):
    times = "2026-10-31T23:59", "2026-11-01T00:00", "2027-02-28T23:59", "2027-03-01T00:00"
    assert [applies(season, time) for time in times] == [False, True, True, False]


def test_berlins_midsummer_sun_sets_at_21_33_and_rises_at_04_43():
    times = "2026-06-21T20:31", "2026-06-21T20:35", "2026-06-22T04:41", "2026-06-22T04:45"
    assert [applies(DUSK_TO_DAWN, time) for time in times] == [False, True, True, False]


def test_the_end_of_the_night_may_go_by_month():
    when = {"months": "6-7", "from": "sunset", "to": {"6": "sunrise", "7": "sunrise-3h30min"}}
    assert [applies(when, f"2026-{month}-15T03:00") for month in ("06", "07")] == [True, False]


def test_sunset_to_an_earlier_hour_is_empty_and_not_a_whole_day():
    when = {"from": "sunset", "to": "21:00"}
    assert hours(when, "2026-06-21") == 0
    assert hours(when, "2026-12-21") == pytest.approx(5.1, abs=0.1)


@pytest.mark.parametrize(("day", "night_h"), [("2026-06-21", 0), ("2026-12-21", 24)])
def test_the_midnight_sun_has_no_night_and_polar_night_no_day(day, night_h):
    assert hours(DUSK_TO_DAWN, day, TROMSO) == night_h
    assert hours({"from": "sunrise", "to": "sunset"}, day, TROMSO) == 24 - night_h


@pytest.mark.parametrize("site", [BERLIN, TEXAS, SAMOA], ids=lambda site: site.time_zone)
def test_sunset_and_sunrise_agree_with_astrals_own(site):
    observer = Observer(site.latitude, site.longitude)
    for day in (date(2026, month, 10) for month in range(1, 13)):
        for rising, theirs in (True, sun.sunrise), (False, sun.sunset):
            expected_s = theirs(observer, day, site.zone).timestamp()
            assert sun_event(site, day, rising=rising) == (pytest.approx(expected_s, abs=60), True)


def test_all_year_in_the_arctic_the_night_is_when_the_sun_is_down():
    windows = TimeWindows(When.model_validate({"from": "sunset", "to": "sunrise"}), TROMSO)
    observer = Observer(TROMSO.latitude, TROMSO.longitude)
    for moment in (datetime(2026, 1, 1, tzinfo=UTC) + timedelta(hours=hour) for hour in range(0, 8760, 5)):
        above_deg = sun.elevation(observer, moment, with_refraction=False) + 0.833
        if abs(above_deg) > 0.1:
            assert (windows.month_at(moment.timestamp()) is not None) == (above_deg < 0), moment
