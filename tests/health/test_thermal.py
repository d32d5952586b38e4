import re
from dataclasses import replace

import numpy as np
import pytest

from controller.model.faults import FaultLevel
from tests.health.care import CareRecord
from tests.health.rig import RATED_KW, Rig, gusty
from tests.support import field_data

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


@pytest.mark.parametrize("tau_s", [20, 300, 3600])
@pytest.mark.parametrize(("load", "most_k"), [(0.5, 98), (0.8, 98), (1.0, 106)])
def test_an_uncoded_fault_is_caught_in_time_and_its_limit_settles(tau_s, load, most_k):
    rig = Rig(len(FACTORS), load, tau_s, noisy=True, seed=7)
    rig.run(60)
    rig.rth = FACTORS.copy()
    rig.run(max(1800, 3 * tau_s))
    assert rig.peak_k.max() < most_k
    assert rig.rise_k.max() < 98
    last = rig.limits_since(len(rig.history) * 2 // 3)
    assert np.abs(last * np.sqrt(FACTORS) / RATED_KW - 1).max() < 0.03
    assert np.abs(np.diff(last, axis=0)).sum(axis=0).max() < 0.03 * RATED_KW


@pytest.mark.parametrize("tau_s", [20, 3600])
def test_healthy_generators_in_gusts_raise_no_alarm(tau_s):
    rig = Rig(8, gusty(8, np.linspace(0.1, 1.2, 8)), tau_s, noisy=True)
    rig.run(6 * 3600)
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


@pytest.fixture
def learned():
    """A generator unlike its type's, after two days of learning that a restart interrupted."""
    thermal = {"baseline": "learn", "learn_h": 48}
    rig = Rig(
        1, lambda time_s: 0.6 + 0.35 * np.sin(time_s / 5000), 2400, noisy=True, dt_s=60, thermal=thermal
    )
    rig.offset_k, rig.load_rise_k = 30.0, 60.0
    for _ in range(2):
        rig.run(26 * 3600)
        rig.restart()
    return rig


def test_a_turbine_learns_its_own_baseline_and_can_forget_it(learned):
    found = learned.monitor.thermal.baseline(0)
    assert (found.no_load_rise_k, found.load_rise_k) == pytest.approx((30, 60), rel=0.03)
    assert found.time_constant_s == pytest.approx(2400, rel=0.1)
    assert learned.alarm_kinds() == set()
    learned.monitor.reset_baseline("WT1")
    assert learned.monitor.thermal.baseline(0) is None


def test_a_slowly_growing_fault_is_not_absorbed(learned):
    before = learned.monitor.thermal.baseline(0)
    for _ in range(30):
        learned.rth *= 1.01
        learned.run(12 * 3600)
    assert learned.report.levels[0] == FaultLevel.FL2
    assert learned.monitor.thermal.baseline(0) == before


@pytest.fixture(scope="module")
def care():
    return CareRecord(field_data(CareRecord.NAME))


def test_a_real_healthy_generator_is_predicted_and_left_alone(care):
    result = care.replay([care.recording.winding_c[:, 0]])
    assert result.prediction_rms_k(0) <= 2.5
    assert result.levels.max() < FaultLevel.FL2


@pytest.mark.parametrize(("factor", "hours"), [(1.5, 6), (1.25, 24)])
def test_a_fault_injected_into_the_real_record_is_found(care, factor, hours):
    assert care.hours_to_fl2(factor, care.onsets(40, hours), gradual=False).max() <= hours
