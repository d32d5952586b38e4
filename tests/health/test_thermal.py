import re
from dataclasses import replace

import numpy as np
import pytest

from controller.model.catalogue import built_in
from controller.model.faults import FaultLevel
from controller.model.heat import Generator
from tests.health.rig import RATED_KW, Rig, gusty
from tests.support import grid_farm

FACTORS = np.array([1.3, 1.5, 2.0, 3.0])


def faulted(factor=2.0, **options):
    rig = Rig(**options)
    rig.run(60)
    rig.rth[:] = factor
    rig.run(300)
    return rig


def test_a_coded_fault_gets_the_cautious_limit_and_then_its_own():
    # Near 70 % load the cautious limit leaves the temperature almost where it was, with little to learn from.
    rig = Rig(36, load=np.linspace(0.66, 0.73, 36))
    rig.run(30)
    rig.rth[:], rig.codes = 2.0, [(201,)] * 36
    assert rig.run(1).limits_kw == pytest.approx(2500)
    assert rig.run(59).limits_kw == pytest.approx(3536, rel=0.02)
    assert re.search(r"R_th (1.9|2.0)\d × baseline for \d+ s; limit 3,5\d\d kW", rig.report.evidence[0])


@pytest.mark.parametrize("tau_s", [20, 300, pytest.param(3600, marks=pytest.mark.slow)])
@pytest.mark.parametrize(("load", "most_k"), [(0.5, 98), (0.8, 98), (1.0, 106)])
def test_an_uncoded_fault_is_caught_in_time_and_its_limit_settles(tau_s, load, most_k):
    rig = Rig(len(FACTORS), load, tau_s, noisy=True, seed=7)
    rig.run(60)
    rig.rth = FACTORS.copy()
    rig.run({20: 600, 300: 1800, 3600: 10800}[tau_s])
    assert rig.peak_k.max() < most_k
    assert rig.rise_k.max() < 98
    last = rig.limits_since(len(rig.history) * 2 // 3)
    assert np.abs(last * np.sqrt(FACTORS) / RATED_KW - 1).max() < 0.03
    assert np.abs(np.diff(last, axis=0)).sum(axis=0).max() < 0.03 * RATED_KW


@pytest.mark.parametrize("tau_s", [20, 3600])
def test_healthy_generators_in_gusts_raise_no_alarm(tau_s):
    rig = Rig(8, gusty(8, np.linspace(0.1, 1.2, 8)), tau_s, noisy=True)
    rig.run(3600)
    assert rig.alarm_kinds() == set()


@pytest.mark.parametrize("lost_polls", [False, True])
def test_leaps_of_load_between_samples_neither_raise_an_alarm_nor_lift_a_limit(lost_polls):
    loads = np.random.default_rng(1).uniform(0.3, 1, (100, 60))
    rig, seen = Rig(60, lambda time_s: loads[int(time_s // 9)]), []

    def repeating(snapshot):
        seen.append(replace(snapshot, taken_s=np.full(60, snapshot.time_s)))
        return replace(seen[-2], time_s=snapshot.time_s) if len(seen) % 13 == 0 else seen[-1]

    rig.tamper = repeating if lost_polls else rig.tamper
    rig.run(30)
    rig.rth[:30], rig.codes[:30] = 2.0, [(201,)] * 30
    rig.run(600)
    limits_kw = rig.limits_since(30)
    assert 3536 * 0.97 < limits_kw[-1, :30].min() <= limits_kw[:, :30].max() < 3536 * 1.03
    assert limits_kw[:, 30:].min() == RATED_KW


def test_a_fault_clears_when_it_is_seen_repaired():
    rig = faulted()
    rig.rth[:] = 1.0
    assert (rig.run(300).levels[0], rig.report.limits_kw[0]) == (FaultLevel.OK, RATED_KW)


def test_low_load_gives_no_verdict_either_way():
    assert faulted(load=0.15).alarm_kinds() == set()
    rig = faulted()
    rig.load = 0.15
    rig.run(300)
    rig.rth[:] = 1.0
    assert rig.run(1200).levels[0] == FaultLevel.FL2


def test_a_limit_outlasts_a_gap_and_a_restart():
    rig = faulted()
    limit_kw, since = rig.report.limits_kw[0], len(rig.history)
    rig.go_offline()
    rig.run(600)
    rig.restart()
    rig.restore_readings()
    rig.run(120)
    assert rig.limits_since(since) == pytest.approx(limit_kw, rel=0.01)


def test_a_winding_that_heats_on_is_limited_ever_more_and_then_trips():
    rig = Rig(load=1.0)
    rig.run(10)
    rig.obeys, rig.rth[:] = False, 3.0
    rig.run(45)
    limits_kw = rig.limits_since(0)
    assert limits_kw[limits_kw > 0][-1] < 0.25 * 2887  # Far below what its R_th alone would allow.
    assert (rig.report.levels[0], rig.report.limits_kw[0]) == (FaultLevel.FL3, 0)
    assert "must cool below 155" in rig.monitor.reset_refusal("WT1")


@pytest.mark.parametrize(
    ("reading", "words"),
    [
        (850, "no valid reading"),
        (np.nan, "no valid reading"),
        (lambda c: c + 110, "disagrees"),
        (81.0, "stuck"),
    ],
)
def test_one_bad_sensor_is_fl1_and_left_out(reading, words):
    rig = Rig(load=lambda time_s: 0.8 if time_s < 60 else 0.86, noisy=True)
    rig.run(30)
    rig.sensors_read(s2=reading)
    report = rig.run(200)
    assert (report.levels[0], rig.limits_since(0).min()) == (FaultLevel.FL1, RATED_KW)
    assert re.match(f"winding sensor 2 .*{words}", report.evidence[0])


def test_the_other_sensors_still_find_a_fault():
    rig = Rig(noisy=True)
    rig.sensors_read(s1=850)
    rig.run(60)
    rig.rth[:] = 2.0
    assert rig.run(300).limits_kw[0] == pytest.approx(3536, rel=0.03)


def test_without_a_sensor_the_cautious_limit_applies_and_no_limit_rises():
    for rig, limit_kw in (faulted(1.0), 2500), (faulted(6.0, load=0.4), 2041):
        rig.sensors_read(s1=850, s2=np.nan, s3=-200)
        assert rig.run(30).limits_kw[0] == pytest.approx(limit_kw, rel=0.03)
        assert "winding-unprotected" in rig.alarm_kinds()


def test_insulation_ages_twice_as_fast_for_each_10_k():
    rig = Rig(2, np.sqrt(np.array([96, 86]) / 96), dt_s=10)
    assert rig.run(3600).insulation_used_h == pytest.approx([1, 0.5], rel=0.01)


def test_the_energy_under_an_fl2_limit_counts_as_saved():
    rig = Rig(2, dt_s=10)
    rig.codes = [(202,), (0,)]
    assert rig.run(3600).energy_saved_kwh == pytest.approx([2000, 0], rel=0.01)


@pytest.mark.parametrize("load", [0.5, 0.8])
def test_without_a_code_no_limit_is_lower_than_the_heat_needs(load):
    rig = faulted(np.array([1.3, 1.5]), size=2, load=load, noisy=True)
    assert (rig.limits_since(0).min(axis=0) > 0.97 * RATED_KW / np.sqrt([1.3, 1.5])).all()
    assert rig.report.levels.tolist() == [FaultLevel.FL2] * 2


def test_a_limit_below_the_least_load_for_a_verdict_still_clears():
    rig = faulted(6.0, load=1.0, thermal={"min_load": 0.6})
    assert rig.report.limits_kw[0] < 0.45 * RATED_KW
    rig.rth[:] = 1.0
    assert rig.run(400).levels[0] == FaultLevel.OK


@pytest.mark.parametrize(("tau_s", "every_s"), [(20, 5), (20, 15), (300, 2), (300, 15), (3600, 5)])
def test_readings_that_are_renewed_seldom_raise_no_alarm(tau_s, every_s):
    rig = Rig(10, gusty(10, np.linspace(0.3, 1.1, 10)), tau_s, noisy=True)
    rig.renew_every(every_s)
    rig.run(900)
    assert rig.alarm_kinds() == set()


def test_readings_that_are_renewed_seldom_still_give_the_right_limit():
    rig = Rig(len(FACTORS), 0.8, 120, noisy=True)
    rig.renew_every(5)
    rig.run(60)
    rig.rth = FACTORS.copy()
    assert rig.run(600).limits_kw == pytest.approx(RATED_KW / np.sqrt(FACTORS), rel=0.03)
    assert rig.peak_k.max() < 99


def test_the_report_gives_the_expected_temperature_beside_the_measured_one():
    report = faulted(1.3).report
    assert report.winding_c[0] == pytest.approx(20 + 1.3 * 96 * 0.64, abs=0.1)
    assert report.expected_winding_c[0] == pytest.approx(20 + 96 * 0.64, abs=0.1)
    assert report.unwatched == (None,)


def test_a_link_without_winding_temperatures_is_unwatched_but_failed_sensors_still_limit():
    rig, configured = Rig(4), np.array([0, 3, 3, 2])

    def tamper(snapshot):
        snapshot.winding_c[:2], snapshot.winding_c[3, 2] = np.nan, np.nan
        return replace(snapshot, winding_sensors=configured)

    rig.tamper = tamper
    report = rig.run(30)
    assert report.limits_kw.tolist() == [5000, 2500, 5000, 5000]
    assert {alarm.subject for alarm in report.alarms} == {"WT2"}
    assert report.unwatched[0] == "no winding temperature is configured for it"
    assert report.unwatched[2:] == (None, None)
    rig.codes[0] = (201,)
    assert rig.run(30).limits_kw[0] == 2500


def test_each_turbine_is_judged_by_its_own_generator_and_rating():
    small, big = built_in("v80"), built_in("nrel-5mw")
    small = replace(small, generator=Generator(voltage_v=400, no_load_rise_k=30, load_rise_k=50))
    rig = Rig(farm=replace(grid_farm(4), own_types=(small, small, big, big)))
    assert rig.run(60).alarms == ()
    rig.rth[:] = 2, 1, 2, 1
    assert rig.run(300).limits_kw == pytest.approx([1414, 2000, 3536, 5000], rel=0.02)


def test_a_bad_ambient_sensor_is_told_by_the_neighbours_and_costs_no_power():
    rig = Rig(3, load=1.0, noisy=True)
    rig.run(30)
    rig.tamper = lambda snapshot: replace(snapshot, ambient_c=snapshot.ambient_c - [25, 0, 0])
    assert "ambient sensor" in rig.run(120).evidence[0]
    assert (rig.alarm_kinds(), rig.limits_since(0).min()) == ({"sensor-fault"}, RATED_KW)
    rig.rth[0] = 2.0
    assert rig.run(300).limits_kw[0] == pytest.approx(3536, rel=0.03)


def test_without_neighbours_a_jump_of_the_ambient_sensor_suspends_the_verdict():
    rig = Rig(load=1.0, noisy=True)
    rig.run(30)
    rig.tamper = lambda snapshot: replace(snapshot, ambient_c=snapshot.ambient_c - 25)
    assert rig.run(300).unwatched == ("its ambient temperature or its load is not known",)
    rig.restore_readings()
    assert (rig.run(5).alarms, rig.limits_since(0).min()) == ((), RATED_KW)


def test_whole_degrees_in_gusts_are_not_stuck_and_a_frozen_value_is():
    rig = Rig(24, gusty(24, 0.75), 3600)
    # Regulated cooling: the winding answers its load far less than its type says.
    steady = np.full((24, 3), 90.0)
    rig.tamper = lambda seen: replace(seen, winding_c=steady + seen.time_s // 1500 % 2)
    rig.run(4400)
    assert "winding-unprotected" not in rig.alarm_kinds()
    rig.tamper, rig.load = lambda seen: replace(seen, winding_c=steady), 0.3
    rig.run(2400)
    assert rig.report.limits_kw.tolist() == [RATED_KW / 2] * 24
