"""The farm's power: the meter's, as long as the turbines bear it out."""

import math

import numpy as np

from controller.control.fleet import Fleet
from controller.control.following import Following
from controller.control.response import Renewal
from controller.control.smoothing import pull
from controller.model.farm import Farm
from controller.model.faults import Alarm
from controller.model.snapshot import Snapshot

_LOSS_TIME_S = 30.0
_MOST_LOSS = 0.06
_STEADY = 0.015
"""Of rated power. While power moves by more, late readings would pass for losses."""
_STEADY_TIME_S = 10.0
_SILENT_TIME_S = 10.0
_ALARM_AFTER_S = 30.0


class FarmPower:
    def __init__(self, farm: Farm, efficiency: float | None) -> None:
        self._farm = farm
        self._doubted_s = 0.0
        self._believed = False
        self._renewal = Renewal(1)
        self._smooth_kw: float | None = None
        self.learned_efficiency = efficiency or 1.0
        self._learned_s = _LOSS_TIME_S if efficiency else 0.0
        self._learned_at_kw = self._late_kw = self._misjudged_kw = 0.0
        self.power_kw = 0.0
        """Without a meter to believe, the turbines' sum."""
        self.silent_kw = 0.0
        """What the silent turbines give together: by the meter, or else by the wind and their setpoints."""
        self.period_s = 0.0
        """How often `power_kw` is renewed."""

    @property
    def efficiency(self) -> float:
        """The share of the turbines' power that reaches the meter."""
        return self.learned_efficiency if self._believed else 1.0

    def update(self, snapshot: Snapshot, fleet: Fleet, travelling: bool, dt_s: float) -> None:
        """`travelling`: the turbines may still be on their way to a new target."""
        sum_kw, meter_kw = float(fleet.power_kw.sum()), snapshot.meter_kw
        # A turbine that does not say may give anything, so only the others can contradict the meter.
        told = np.isfinite(snapshot.power_kw)
        least_kw = float(snapshot.power_kw[told].sum())
        most_kw = least_kw + float(self._farm.ratings_kw[~told].sum())
        slack_kw = 0.1 * abs(least_kw) + 0.03 * self._farm.rated_kw
        self._believed = believed = least_kw - slack_kw <= meter_kw <= most_kw + slack_kw
        self._doubted_s = 0.0 if believed or math.isnan(meter_kw) else self._doubted_s + dt_s
        self.power_kw = meter_kw if believed else sum_kw
        self._renewal.is_new(np.array([meter_kw]), dt_s)
        self.period_s = float(self._renewal.period_s[0]) if believed else fleet.following.reading_period_s
        if believed and told.all():
            self._learn_losses(meter_kw, sum_kw, fleet.following, dt_s)

        if not believed or fleet.online.all():
            self._misjudged_kw = 0.0
        elif (
            gap_kw := meter_kw / self.learned_efficiency - sum_kw - self._misjudged_kw
        ) > 0 or not travelling:
            self._misjudged_kw += pull(dt_s, _SILENT_TIME_S + fleet.following.reading_period_s) * gap_kw
        self.silent_kw = max(float(fleet.power_kw[~fleet.online].sum()) + self._misjudged_kw, 0.0)

    def unproven_loss_kw(self, target_kw: float) -> float:
        """Own consumption does not grow with power, so losses seen in a lull overstate those at a target."""
        return max(target_kw - self._learned_at_kw, 0.0) * max(1 / self.efficiency - 1, 0.0)

    def power_now_kw(self, meter_kw: float) -> float:
        """Between two cycles no turbine bears a reading out, so it counts only near the last one."""
        near = abs(meter_kw - self.power_kw) < 0.1 * self._farm.rated_kw
        return meter_kw if self._believed and near else self.power_kw

    def _learn_losses(self, meter_kw: float, sum_kw: float, following: Following, dt_s: float) -> None:
        if self._smooth_kw is None:
            self._smooth_kw = self._late_kw = self._learned_at_kw = meter_kw
        smooth_kw = self._smooth_kw
        # Old readings in falling wind would pass for losses, so the meter's is made as old as they are.
        age_s = max(following.reading_period_s - 1, 1e-6) / 2
        self._late_kw += dt_s / (dt_s + age_s) * (meter_kw - self._late_kw)
        self._smooth_kw = smooth_kw + pull(dt_s, _STEADY_TIME_S) * (meter_kw - smooth_kw)
        rated_kw = self._farm.rated_kw
        if abs(meter_kw - smooth_kw) < _STEADY * rated_kw and sum_kw > 0.1 * rated_kw:
            # Old readings of gusts are noise, which takes longer to average out.
            longest_s = _LOSS_TIME_S * (1 + age_s if following.below.any() else 1)
            self._learned_s += dt_s
            seen = min(max(self._late_kw / sum_kw, 1 - _MOST_LOSS), 1 + _MOST_LOSS)
            share = pull(dt_s, min(max(self._learned_s, _STEADY_TIME_S), longest_s))
            self.learned_efficiency += share * (seen - self.learned_efficiency)
            self._learned_at_kw += share * (meter_kw - self._learned_at_kw)

    def alarms(self) -> list[Alarm]:
        if self._doubted_s < _ALARM_AFTER_S:
            return []
        return [
            Alarm("meter-disagrees", None, "the meter is far from the turbines' sum, which is used instead")
        ]
