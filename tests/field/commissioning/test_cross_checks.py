"""A forgotten unit is found, and a healthy farm is left alone."""

import numpy as np
import pytest

from controller.field.commissioning.cross_checks import Measured, cross_check, possible_kw
from controller.model.snapshot import Status
from tests.support import mixed_farm

FARM = mixed_farm("v80", "nrel-5mw", "swt-2.3-93", columns=3, rows=1)


def readings(wind_ms=9.0, limit_share=1.0, power_share=1.0, status=Status.UNKNOWN):
    devices = []
    for index, kind in enumerate(FARM.types):
        possible, limit_kw = possible_kw(kind, wind_ms), limit_share * kind.rated_kw
        numbers = {"wind_speed_ms": wind_ms, "setpoint_kw": limit_kw, "available_kw": possible}
        numbers["power_kw"] = min(power_share * possible, limit_kw, kind.rated_kw)
        devices.append(Measured(FARM.names[index], index, "map", numbers, status))
    total_kw = sum(device["power_kw"] for device in devices)
    return [*devices, Measured("meter", None, "meter", {"power_kw": 0.98 * total_kw})]


def bad(devices):
    return {(doubt.device, doubt.signal): doubt.cause for doubt in cross_check(FARM, devices) if doubt.cause}


@pytest.mark.parametrize("unit", ["MW", "percent"])
@pytest.mark.parametrize(("wind_ms", "limit_share"), [(5, 1), (9, 1), (16, 1), (16, 0.4)])
@pytest.mark.parametrize(
    "signals", [["power_kw"], ["setpoint_kw"], ["available_kw"], ["power_kw", "setpoint_kw"]]
)
def test_a_forgotten_unit_is_named_for_each_turbine_type(unit, wind_ms, limit_share, signals):
    *turbines, meter = readings(wind_ms, limit_share)
    for turbine, kind in zip(turbines, FARM.types, strict=True):
        for signal in signals:
            turbine.numbers[signal] /= 1000 if unit == "MW" else kind.rated_kw / 100
    found = bad([*turbines, meter])
    assert found.keys() == {(name, signal) for name in FARM.names for signal in signals}
    assert all(f"unit: {unit}" in cause for cause in found.values()), found


@pytest.mark.parametrize(
    ("factor", "cause"), [(0.001, "unit: MW"), (100 / FARM.rated_kw, "unit: percent"), (-1, "scale: -1")]
)
def test_a_meter_that_is_far_from_the_turbines_sum_is_bad(factor, cause):
    devices = readings()
    devices[-1].numbers["power_kw"] *= factor
    assert {place: cause in words for place, words in bad(devices).items()} == {("meter", "power_kw"): True}


def test_a_setpoint_in_tenths_of_a_percent_is_bad_when_the_turbine_exceeds_it():
    devices = readings(16)
    devices[1].numbers["setpoint_kw"] = 1000
    assert "unit: percent, scale: 0.1" in bad(devices)["WT2", "setpoint_kw"]


def test_no_tag_of_a_healthy_farm_is_bad_in_any_wind_under_any_limit():
    random = np.random.default_rng(1)
    for _ in range(400):
        wind_ms, limit_share = random.uniform(0, 28), random.choice([0, 1, random.uniform(0.1, 1)])
        assert not bad(readings(wind_ms, limit_share, random.uniform(0.6, 1.4))), (wind_ms, limit_share)


def test_a_turbine_that_idles_in_good_wind_is_not_taken_for_a_forgotten_unit():
    devices = readings(12)
    devices[0].numbers["power_kw"] = 2
    assert not bad(devices[:-1])
    assert not bad([Measured("WT1", 0, "alone", devices[0].numbers, Status.STOPPED)])
