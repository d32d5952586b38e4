"""Where the stator carries the reactive current, an FL2 limit bounds apparent power."""

from dataclasses import replace

import numpy as np

from controller.health.report import HealthReport
from controller.model.arrays import Bools, Floats
from controller.model.farm import Farm
from controller.model.faults import FaultLevel

_KEPT = 0.7
"""Of its limit: the active power that a turbine keeps, whatever reactive power is asked of the farm."""
_USUAL_MINIMUM = 0.2


class StatorLimits:
    def __init__(self, farm: Farm, min_setpoint_kw: float, steps_kvar: Floats) -> None:
        self._ratings_kw, self._steps_kvar = farm.ratings_kw, steps_kvar
        self._carries = farm.stator_carries_reactive
        self._minimums_kw = np.maximum(
            farm.min_setpoints_kw(min_setpoint_kw), _USUAL_MINIMUM * farm.ratings_kw
        )

    def bounded(self, health: HealthReport) -> Bools:
        bounded: Bools = (
            self._carries & (health.levels == FaultLevel.FL2) & (health.limits_kw < self._ratings_kw)
        )
        return bounded

    def most_kvar(self, health: HealthReport) -> Floats:
        """Reactive power never takes so much of the limit that the turbine would have to stop."""
        kept_kw = np.maximum(_KEPT * health.limits_kw, self._minimums_kw)
        return np.where(self.bounded(health), _other_side(health.limits_kw, kept_kw), np.inf)

    def applied(self, health: HealthReport, given_kvar: Floats) -> HealthReport:
        """The report, with the active power that is left of each limit. That never stops a turbine."""
        bounded = self.bounded(health)
        if not bounded.any():
            return health
        kvar = np.round(np.abs(given_kvar) / self._steps_kvar) * self._steps_kvar
        kvar = np.minimum(kvar, _other_side(health.limits_kw, self._minimums_kw))
        lowered = bounded & (kvar > 0)
        limits_kw = np.where(lowered, _other_side(health.limits_kw, kvar), health.limits_kw)
        evidence = list(health.evidence)
        for i in np.flatnonzero(lowered):
            evidence[i] += f", of which {kvar[i]:,.0f} kvar of reactive power leave {limits_kw[i]:,.0f} kW"
        return replace(health, limits_kw=limits_kw, evidence=tuple(evidence))


def _other_side(apparent: Floats, side: Floats) -> Floats:
    return np.sqrt(np.maximum(apparent**2 - side**2, 0.0))
