"""Generators that are unlike their type: learning, suspicion, weather and stored baselines."""

from dataclasses import replace

import numpy as np
import pytest

from controller.model.faults import FaultLevel
from tests.health.care import CareRecord
from tests.health.fleet import FLEET, Fleet
from tests.health.rig import RATED_KW, Rig
from tests.support import field_data, grid_farm

OK, FL1, FL2, FL3 = FaultLevel
DAY_S = 86400


class RealRig(Rig):
    """55 K + 36 K · load in ten-minute steps. The winding follows 0.6 of the air, and wanders for hours."""

    def __init__(self, size=1, most=1.0, wander_k=2.0, dt_s=600, **options):
        options = {"thermal": {"baseline": "learn", "learn_h": 72}} | options
        super().__init__(size, self._wind, 1800, dt_s=dt_s, **options)
        self.most, self.air_c, self.weather_k, self.wander_k = most, 20.0, 0.0, wander_k
        self._wander = np.zeros(self.farm.size)
        self.unlike_its_type()

    def _wind(self, time_s):
        swell = 0.6 + 0.3 * np.sin(time_s / 9000) + 0.15 * np.sin(time_s / 2100)
        return min(swell, 1.0) * getattr(self, "most", 1.0)

    def snapshot(self):
        keep = np.exp(-self.dt_s / 6000)
        self._wander = keep * self._wander + np.sqrt(1 - keep**2) * self.random.standard_normal(
            self.farm.size
        )
        self.ambient_c = self.air_c + 4 * np.sin(2 * np.pi * self.time_s / DAY_S)
        snapshot = super().snapshot()
        extra_k = self.wander_k * self._wander + self.weather_k - 0.4 * (self.ambient_c - 20)
        return replace(snapshot, winding_c=snapshot.winding_c + extra_k[:, None])

    def days(self, count):
        return self.run(count * DAY_S)

    def baseline(self, index=0):
        return self.monitor.thermal.baseline(index)


def learned(size=1, **options):
    rig = RealRig(size, **options)
    rig.days(4)
    return rig


def test_a_turbine_learns_its_baseline_across_a_restart_and_can_forget_it():
    rig = RealRig(wander_k=0.3)
    assert rig.days(2).unwatched == ("it is learning its baseline (47 of 72 h)",)
    rig.restart()
    assert rig.days(1.1).unwatched == (None,)
    found = rig.baseline()
    assert (found.no_load_rise_k, found.load_rise_k) == pytest.approx((55, 36), rel=0.04)
    assert (found.ambient_share, found.time_constant_s) == pytest.approx((0.6, 1800), rel=0.25)
    rig.restart()
    assert rig.baseline() == found
    rig.monitor.reset_baseline("WT1")
    assert rig.baseline() is None


def test_cold_weather_on_regulated_cooling_raises_no_alarm():
    rig = learned()
    for rig.air_c in np.linspace(20, -10, 11):
        rig.days(0.5)
    assert rig.alarm_kinds() == set()


def test_a_warming_that_all_neighbours_share_costs_no_power_but_one_alone_does():
    rig = learned(5)
    for rig.weather_k in np.linspace(0, 10, 10):
        rig.days(0.3)
    assert rig.limits_since(0).min() == RATED_KW
    rig.rth[0] = 1.7
    assert (rig.days(1).levels == FL2).tolist() == [True, False, False, False, False]


def test_turbines_of_another_type_are_no_neighbours():
    farm = grid_farm(6)
    rig = learned(farm=replace(farm, own_types=(replace(farm.types[0]),) * 2 + farm.types[2:]))
    rig.weather_k = np.array([0, 0, -9, -9, -9, -9])
    rig.days(2)
    assert rig.alarm_kinds() == set()


def test_a_small_fault_is_suspect_and_costs_no_power():
    rig = learned(5)
    rig.rth[0] = 1.17
    rig.days(4)
    assert "cooling-suspect" in rig.alarm_kinds()
    assert max(report.levels[0] for report in rig.history) == FL1
    assert rig.limits_since(0).min() == RATED_KW


def test_a_fault_gets_the_limit_that_its_heat_needs_and_clears_after_the_repair():
    rig = learned()
    rig.rth[:] = 1.8
    assert rig.days(1).levels[0] == FL2
    rig.restart()
    since = len(rig.history)
    rig.days(1)
    assert rig.limits_since(since) == pytest.approx(RATED_KW / np.sqrt(1.8), rel=0.12)
    rig.rth[:] = 1.0
    assert rig.days(0.5).alarms == ()


def test_a_baseline_is_extended_to_loads_that_it_has_not_seen():
    rig = learned(most=0.62)
    assert rig.baseline().known_up_to == pytest.approx(0.65, abs=0.01)
    rig.most = 1.0
    rig.days(3)
    assert (rig.baseline().known_up_to, rig.alarm_kinds()) == (1.0, set())


def test_a_slowly_growing_fault_is_not_absorbed():
    rig = learned(most=0.8)
    rig.most = 1.0
    for rig.rth[:] in np.linspace(1, 1.6, 28):
        rig.days(0.5)
    assert rig.report.levels[0] == FL2
    assert rig.baseline().load_rise_k == pytest.approx(36, rel=0.1)


def test_a_winding_that_does_not_follow_its_load_is_unwatched_and_says_so():
    report = learned(wander_k=12).report
    assert "does not follow the load closely enough" in report.unwatched[0]
    assert [alarm.kind for alarm in report.alarms] == ["unwatched"]
    assert (report.levels[0], report.limits_kw[0]) == (OK, RATED_KW)


def test_a_real_farm_that_leaves_the_baseline_at_its_default_learns_and_loses_nothing():
    rig = RealRig(4, most=0.9, thermal={"learn_h": 72})
    assert all("differs from its type's" in reason for reason in rig.days(1).unwatched)
    rig.restart()
    rig.days(3)
    rig.restart()
    assert rig.baseline().load_rise_k == pytest.approx(36, rel=0.1)
    assert (rig.alarm_kinds(), rig.limits_since(0).min()) == (set(), RATED_KW)


def test_a_real_farm_read_once_a_second_is_not_limited_by_its_type():
    rig = RealRig(4, most=0.8, dt_s=1, noisy=True, thermal={})
    rig.renew_every(10)
    assert all(rig.run(2400).unwatched)
    assert (rig.alarm_kinds(), rig.limits_since(0).min()) == (set(), RATED_KW)


def test_a_fault_that_was_there_first_is_told_by_healthy_neighbours():
    rig = Rig(3, noisy=True)
    rig.rth[0], rig.rise_k[0] = 1.5, 1.5 * rig.rise_k[0]
    rig.load = lambda time_s: 0.8 if time_s < 30 else 0.7
    assert rig.run(400).limits_kw == pytest.approx([4082, 5000, 5000], rel=0.03)


def test_a_lone_turbine_that_was_hot_first_keeps_its_types_ceiling():
    rig = Rig(load=1.0, noisy=True).unlike_its_type(0, 150)
    rig.run(300)
    assert rig.rise_k[0] < 104


def first_release(**thermal):
    return {"version": 1, "turbines": {"WT1": {"thermal": {"ambient_c": 20.0, **thermal}}}}


OLD_BASELINE = {"no_load_rise_k": 55.0, "load_rise_k": 36.0, "time_constant_s": 1800.0}
OLD_BASELINE |= {"hot_spot_k": 0.0, "residual_k": 2.5, "learned_s": 72 * 3600.0}


def test_a_baseline_of_the_first_release_protects_at_once():
    rig = RealRig()
    rig.restart(first_release(baseline=OLD_BASELINE))
    rig.rth[:] = 1.8
    assert rig.days(1).levels[0] == FL2


def test_a_false_verdict_of_the_first_release_holds_until_it_is_measured_and_then_goes():
    rig = RealRig()
    rig.restart(first_release(baseline=OLD_BASELINE, confirmed=True, settled=False, cooling=0.39))
    assert rig.run(600).limits_kw[0] == 2500
    assert rig.days(0.5).alarms == ()
    rig.days(4)
    assert rig.baseline().ambient_share == pytest.approx(0.6, abs=0.2)


def test_learning_goes_on_from_the_first_releases_sums():
    rig = RealRig(wander_k=0.3)
    rig.days(2)
    sums = rig.monitor.save()["turbines"]["WT1"]["thermal"]["learning"]
    old_keys = "learned_s", "loaded_s", "hot_spot_k", "aa", "ab", "bb", "at", "bt", "tt"
    rig.restart(first_release(learning={key: sums[key] for key in old_keys}))
    rig.days(1.1)
    assert rig.baseline().load_rise_k == pytest.approx(36, rel=0.1)


@pytest.fixture(scope="module")
def care():
    return CareRecord(field_data(CareRecord.NAME))


def test_a_real_healthy_generator_is_predicted_and_left_alone(care):
    result = care.replay([care.recording.winding_c[:, 0]])
    assert result.prediction_rms_k(0) <= 2.5
    assert result.episodes == []


@pytest.mark.parametrize(("factor", "level", "hours"), [(1.5, "FL2", 6), (1.25, "FL1", 24)])
def test_a_fault_injected_into_the_real_record_is_found(care, factor, level, hours):
    assert care.hours_to_alarm(factor, level, care.onsets(20, hours), gradual=False).max() <= hours


@pytest.mark.slow
def test_a_real_healthy_fleet_loses_no_energy():
    fleet = Fleet(field_data(FLEET))
    result = fleet.replay([dict.fromkeys(range(len(fleet.names)), 0.0)])
    assert (result.levels.max(), result.energy_limited_kwh.sum()) == (FL1, 0)
    assert [name for name, why in zip(fleet.names, result.last.unwatched, strict=True) if why] == ["27040"]
