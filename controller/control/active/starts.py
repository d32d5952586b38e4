"""Technical minimums, start setpoints, and which turbines a low limit leaves running."""

from collections.abc import Mapping

import numpy as np

from controller.control.fleet import Fleet
from controller.model.arrays import Bools, Floats
from controller.model.farm import Farm

LONGEST_START_S = 330.0
# Powers are shares of the turbine's rated power.
_FIRST_START = 0.05
_HIGHEST_START = 0.3
_RAISE_BY = 0.05
_RAISE_EVERY_S = 15.0
_QUICK_START_S = 40.0
_USUAL_MINIMUM = 0.2
_HIGHEST_MINIMUM = 0.25
_WIND_TO_START = 0.08
_WIND_TO_FAIL = 0.2
_ROOM_TO_START = 1.2


class Starts:
    def __init__(self, farm: Farm, default_kw: float, found_kw: Mapping[str, float]) -> None:
        self._farm = farm
        told_kw = farm.min_setpoints_kw(default_kw)
        self._told = told_kw > 0
        # A PLC that takes whole percents must not round the minimum down into a pause.
        percent_kw = farm.ratings_kw / 100
        rounded_kw = np.maximum(np.ceil(told_kw / percent_kw - 1e-6) * percent_kw, told_kw)
        self._told_kw = told_kw
        self.minimums_kw = np.where(self._told, rounded_kw, [found_kw.get(name, 0.0) for name in farm.names])
        self._was_running = np.zeros(farm.size, dtype=bool)
        self._stopped_by_us = np.zeros(farm.size, dtype=bool)
        self.waited_s = np.zeros(farm.size)
        """How long each has stood although its setpoint and the wind allow it to run."""
        self.run_s = np.full(farm.size, np.inf)
        """How long each has run."""
        self.failed = np.zeros(farm.size, dtype=bool)
        """Has stopped in good wind, unasked, and without saying why."""
        self.stopped_itself = np.zeros(farm.size, dtype=bool)
        """Stands for a cause of its own, and not for want of wind or setpoint."""

    @property
    def found_kw(self) -> dict[str, float]:
        """The minimums that nobody told."""
        found = np.flatnonzero(~self._told & (self.minimums_kw > 0))
        return {self._farm.names[i]: float(self.minimums_kw[i]) for i in found}

    def update(self, fleet: Fleet, dt_s: float) -> None:
        ratings_kw, running, standing_kw = self._farm.ratings_kw, fleet.running, fleet.standing_kw
        self._stopped_by_us = (standing_kw <= 0) | (self._stopped_by_us & ~(running & ~self._was_running))
        if (running & self._was_running & ~fleet.following.not_following).all():
            self.run_s = self.run_s + dt_s
            return
        windy = fleet.offered_kw > _WIND_TO_START * ratings_kw
        own_cause = fleet.unavailable | fleet.in_storm
        waits = fleet.steered & ~running & (standing_kw > 0) & windy & ~own_cause
        self.waited_s = (self.waited_s + dt_s) * waits

        dropped = waits & self._was_running & ~self._stopped_by_us & fleet.wind_known
        paused = dropped & (standing_kw < _HIGHEST_MINIMUM * ratings_kw) & ~self._told
        clamps = fleet.following.not_following & fleet.following.above & fleet.steered & (standing_kw > 0)
        clamps &= (fleet.power_kw < _HIGHEST_MINIMUM * ratings_kw) & ~self._told
        above_pause_kw = np.maximum(standing_kw + _RAISE_BY * ratings_kw, _USUAL_MINIMUM * ratings_kw)
        shown_kw = np.where(paused, above_pause_kw, clamps * fleet.power_kw)
        self.minimums_kw = np.maximum(self.minimums_kw, shown_kw)

        self.failed = (self.failed & waits) | (dropped & (fleet.offered_kw > _WIND_TO_FAIL * ratings_kw))
        itself = self.stopped_itself | (self.failed & dropped & ~paused)
        itself |= self.waited_s > LONGEST_START_S
        self.stopped_itself = ~running & (own_cause | (itself & waits))
        self._was_running = running
        self.run_s = np.where(running, self.run_s + dt_s, 0.0)

    def can_run(self, fleet: Fleet) -> Bools:
        """Whether a turbine's own limit leaves it its minimum."""
        return fleet.steered & (fleet.tops_kw >= np.where(self._told, self._told_kw, self.minimums_kw))

    def floors_kw(self) -> Floats:
        """The least setpoint of a turbine that is to run. It rises while the turbine does not start."""
        if not self.waited_s.any():
            return self.minimums_kw
        patience_s = np.where(self.minimums_kw > 0, LONGEST_START_S, _QUICK_START_S)
        raises = np.ceil((self.waited_s - patience_s) / _RAISE_EVERY_S)
        start = np.minimum(_FIRST_START + _RAISE_BY * raises, _HIGHEST_START) * (raises > 0)
        floors_kw: Floats = np.maximum(self.minimums_kw, start * self._farm.ratings_kw)
        return floors_kw

    def next_start_kw(self, fleet: Fleet) -> float:
        """By how much the target must pass the farm's power for one more turbine to start."""
        return _ROOM_TO_START * float((self.floors_kw() * ~fleet.running).max())

    def first_setpoints_kw(self) -> Floats:
        """What a standing turbine gets while the running ones can use the rest."""
        return _FIRST_START * self._farm.ratings_kw

    def chosen(
        self, fleet: Fleet, able: Bools, floors_kw: Floats, limit_kw: float, wanted_kw: float
    ) -> Bools:
        """Turbines stop if `limit_kw` is below their floors' sum, and start if `wanted_kw` is well above."""
        on = able & (fleet.standing_kw > 0)
        if limit_kw <= 0:
            return np.zeros_like(able)
        if floors_kw[able].sum() * _ROOM_TO_START <= wanted_kw:
            return able
        order = np.lexsort((-fleet.available_kw, ~fleet.running, ~on, self.stopped_itself))
        chosen, sum_kw = np.zeros_like(able), 0.0
        for i in order[able[order]]:
            room_kw = limit_kw if on[i] else wanted_kw / (_ROOM_TO_START if sum_kw else 1.0)
            if sum_kw + floors_kw[i] <= room_kw + 1e-6:
                chosen[i], sum_kw = True, sum_kw + floors_kw[i]
        return chosen
