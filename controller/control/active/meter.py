"""The farm's power: the meter's, as long as the turbines bear it out."""

import math

from controller.control.fleet import Fleet
from controller.control.smoothing import pull
from controller.model.farm import Farm
from controller.model.faults import Alarm
from controller.model.snapshot import Snapshot

_LOSS_TIME_S = 30.0
_MOST_LOSS = 0.05
"""At full load. Anything beyond it is the meter's error, which does not grow with the square."""
_ALARM_AFTER_S = 10.0


class FarmPower:
    def __init__(self, farm: Farm) -> None:
        self._farm = farm
        self._doubted_s = 0.0
        self._believed = False
        self._loss_per_kw = 0.0
        self.efficiency = 1.0
        """The share of the turbines' power that reaches the meter."""

    def power_kw(self, snapshot: Snapshot, fleet: Fleet, dt_s: float) -> float:
        """Without a meter to believe, the turbines' sum."""
        sum_kw = float(fleet.power_kw.sum())
        # A turbine that does not say may give anything, so only the others can contradict the meter.
        told_kw = snapshot.power_kw[snapshot.power_kw > -math.inf]
        least_kw = float(told_kw.sum())
        most_kw = least_kw + (self._farm.size - len(told_kw)) * self._farm.turbine.rated_kw
        slack_kw = 0.1 * abs(least_kw) + 0.03 * self._farm.rated_kw
        self._believed = believed = least_kw - slack_kw <= snapshot.meter_kw <= most_kw + slack_kw
        self._doubted_s = 0.0 if believed or math.isnan(snapshot.meter_kw) else self._doubted_s + dt_s
        if not believed:
            return sum_kw
        if len(told_kw) == self._farm.size and sum_kw > 0.1 * self._farm.rated_kw:
            share, efficiency = pull(dt_s, _LOSS_TIME_S), snapshot.meter_kw / sum_kw
            self.efficiency += share * (efficiency - self.efficiency)
            loss_per_kw = min(max((1 - efficiency) / sum_kw, 0.0), _MOST_LOSS / self._farm.rated_kw)
            self._loss_per_kw += share * (loss_per_kw - self._loss_per_kw)
        return snapshot.meter_kw

    def loss_kw(self, power_kw: float) -> float:
        """What the collector would lose at this power. Known ahead, it need not wait for feedback."""
        return self._believed * self._loss_per_kw * min(power_kw, self._farm.rated_kw) ** 2

    def alarms(self) -> list[Alarm]:
        if self._doubted_s < _ALARM_AFTER_S:
            return []
        return [
            Alarm("meter-disagrees", None, "the meter is far from the turbines' sum, which is used instead")
        ]
