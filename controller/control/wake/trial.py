"""One trial of the wake plans: a block of time with them, and a block without."""

import math

import numpy as np

from controller.control.fleet import Fleet
from controller.control.wake.flow import FlowEstimate, FlowObserver
from controller.control.wake.reference import Reference
from controller.model.arrays import Bools
from controller.model.farm import Farm, Wind
from controller.model.snapshot import Snapshot
from controller.model.wakes import wind_frame

_LONGEST_TRAVEL_S = 600.0
_DERATING_S = 30.0
_YAWING_S = 120.0
_MEASURED_S = 420.0
_MOST_DISTURBED_S = 120.0
_LARGEST_RESULT = 0.5


def settling_s(farm: Farm, wind: Wind) -> float:
    """The time that turbines take to follow a new plan, and their wakes to cross the farm."""
    travel_s = float(wind_frame(farm, wind.direction_deg)[0].max()) / max(wind.speed_ms, 3.0)
    return min(travel_s, _LONGEST_TRAVEL_S) + (_YAWING_S if farm.steering else _DERATING_S)


class Trial:
    """Without reference turbines, the farm's power in one block is compared with that in the other."""

    def __init__(
        self, observer: FlowObserver, flow: FlowEstimate, references: Bools, plan_first: bool
    ) -> None:
        self.references = references
        self._plan_first = plan_first
        self._settling_s = settling_s(flow.farm, flow.wind)
        self._block_s = self._settling_s + _MEASURED_S
        self._reference = None
        if references.any():
            self._reference = Reference(observer, flow, references, self._settling_s - _DERATING_S)
        self._age_s = self._disturbed_s = 0.0
        self._energies = {False: np.zeros(2), True: np.zeros(2)}
        """Without and with the plan: the measured energy, and the reference's."""

    @property
    def with_plan(self) -> bool:
        return (self._age_s < self._block_s) == self._plan_first

    @property
    def spoiled(self) -> bool:
        return self._disturbed_s > _MOST_DISTURBED_S

    def update(self, snapshot: Snapshot, fleet: Fleet, disturbed: bool, dt_s: float) -> float | None:
        """The result, once there is one: ln(power with the plan / power without it)."""
        if self._reference:
            self._reference.update(snapshot, dt_s)
        read = np.isfinite(snapshot.power_kw)
        if disturbed or not read.any():
            self._disturbed_s += dt_s
        elif self._age_s % self._block_s >= self._settling_s:
            expected_kw = self._reference.power_kw(fleet.usable_kw) if self._reference else fleet.usable_kw
            self._energies[self.with_plan] += (
                np.array([snapshot.power_kw, expected_kw])[:, read].sum(1) * dt_s
            )
        self._age_s += dt_s
        if self._age_s < 2 * self._block_s:
            return None
        without, planned = (max(given, 1.0) / max(due, 1.0) for given, due in self._energies.values())
        return min(max(math.log(planned / without), -_LARGEST_RESULT), _LARGEST_RESULT)
