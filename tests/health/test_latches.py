"""The trip, the latch and its reset, to the kelvin and the second."""

import math

import pytest

from controller.health.finding import Finding
from controller.health.latches import Latch, latched, reset_refusal, with_latch
from controller.model.faults import FaultLevel
from tests.health.rig import Rig

OK, FL1, FL2, FL3 = FaultLevel
SHORT, EARTH = Finding("fault-code", FL3, "a short"), Finding("fault-code", FL3, "an earth fault")
TRIP, WARM = Finding("winding-trip", FL3, "too hot"), Finding("winding-hot", FL2, "warm", 900.0)


def at(rig, winding_c, seconds):
    rig.sensors_read(s1=winding_c, s2=winding_c, s3=winding_c)
    return rig.run(seconds)


@pytest.mark.parametrize("trip_c", [180, 160])
def test_the_trip_comes_at_trip_c_with_the_second_reading(trip_c):
    rig = Rig(thermal={"trip_c": trip_c})
    assert at(rig, trip_c - 0.01, 20).levels[0] == FL2
    assert at(rig, trip_c, 1).levels[0] == FL2
    report = rig.run(1)
    assert (report.levels[0], report.limits_kw[0], report.must_save) == (FL3, 0, True)
    assert report.alarms[0].severity == "critical"


@pytest.mark.parametrize(("dt_s", "readings"), [(600, 1), (0.5, 3)])
def test_one_reading_or_less_than_two_seconds_never_trips(dt_s, readings):
    rig = Rig(dt_s=dt_s)
    for _ in range(3):
        at(rig, 150, 2 * dt_s)
        assert at(rig, 200, readings * dt_s).levels[0] == FL2
    assert rig.run(dt_s).levels[0] == FL3


def test_the_hottest_sensor_trips_and_not_the_mean():
    rig = Rig()
    rig.sensors_read(s1=172, s2=173, s3=180)
    assert rig.run(4).levels[0] == FL3


def test_a_trip_is_reset_only_below_derate_c():
    rig = Rig()
    at(rig, 181, 4)
    for winding_c in 179, 155:
        at(rig, winding_c, 2)
        rig.restart()
        assert rig.run(1).levels[0] == FL3
        assert "must cool below 155 °C" in rig.monitor.reset_refusal("WT1")
    assert at(rig, 154.9, 1).levels[0] == FL3
    rig.monitor.reset("WT1")
    assert rig.run(1).levels[0] < FL3


@pytest.mark.parametrize(
    ("winding_c", "limit_kw"), [(155, 5000), (155.1, 4937.5), (160, 3750), (165, 2500), (175, 1000)]
)
def test_above_derate_c_the_limit_falls_by_5_percent_a_kelvin_to_a_fifth(winding_c, limit_kw):
    assert at(Rig(thermal={"baseline": "learn"}), winding_c, 1).limits_kw[0] == pytest.approx(limit_kw)


@pytest.mark.parametrize(
    ("before", "findings", "after"),
    [
        (None, [WARM], None),
        (None, [WARM, SHORT, EARTH], Latch("a short; an earth fault")),
        (None, [TRIP], Latch("too hot", overheated=True)),
        (Latch("first"), [], Latch("first")),
        (Latch("first"), [SHORT], Latch("first")),
        (Latch("first"), [SHORT, TRIP], Latch("a short; too hot", overheated=True)),
        (Latch("first", overheated=True), [TRIP], Latch("first", overheated=True)),
        (Latch("first", overheated=True), [SHORT], Latch("first", overheated=True)),
    ],
)
def test_a_latch_keeps_its_first_cause_unless_the_winding_trips_later(before, findings, after):
    assert latched(before, findings) == after


def test_a_latch_is_one_stop_that_also_names_later_codes():
    stop = Finding("latched", FL3, "a short; an earth fault; stopped until reset", 0.0)
    assert with_latch(Latch("a short"), [SHORT, WARM, TRIP, EARTH]) == [WARM, stop]


@pytest.mark.parametrize(
    ("overheated", "change", "refusal"),
    [
        (True, {}, None),
        (True, {"codes": [WARM]}, None),
        (True, {"hottest_c": None}, None),
        (False, {"hottest_c": 170.0}, None),
        (False, {"hottest_c": math.nan}, None),
        (False, {"online": False}, "A1 is offline, so it cannot be seen that the cause has gone"),
        (
            False,
            {"codes": None},
            "A1's fault codes cannot be read, so it cannot be seen that the cause has gone",
        ),
        (False, {"codes": [WARM, SHORT, EARTH]}, "A1 still reports a short"),
        (True, {"hottest_c": math.nan}, "A1 tripped on temperature; its winding temperature cannot be read"),
        (
            True,
            {"hottest_c": 155.0},
            "A1 tripped on temperature; its winding is at 155 °C and must cool below 155 °C",
        ),
    ],
)
def test_a_reset_needs_to_see_that_the_cause_has_gone(overheated, change, refusal):
    seen = {"online": True, "codes": [], "hottest_c": 154.99, "derate_c": 155.0} | change
    assert reset_refusal("A1", Latch("why", overheated), **seen) == refusal
