"""Which turbines give less than their wind offers, and whether a setpoint or the turbine itself does that."""

import numpy as np

from controller.control.losses.rotor_wind import RotorWind
from controller.control.smoothing import pull
from controller.model.arrays import Bools, Floats
from controller.model.farm import Farm
from controller.model.snapshot import Snapshot, Status
from controller.model.wind_field import share_of

# Powers are shares of rated power.
_STANDING = 0.005
_AT_SETPOINT = 0.02
_MAY_PAUSE = 0.25
"""Under a lower setpoint a turbine may stop, as it has a technical minimum."""
_WORTH_STARTING = 0.05
_SHORT_BY = 0.04
_SHORT_TIME_S = 15.0
_CLEARLY_BELOW = 0.85
"""Of available power."""
_RESTART_S = 420.0
_RUN_UP_S = 120.0


class Holding:
    def __init__(self, farm: Farm) -> None:
        self._ratings_kw = farm.ratings_kw
        self._restart_s, self._held_s, self._short_kw = np.zeros((3, farm.size))
        none = np.zeros(farm.size, dtype=bool)
        self.standing = none
        self.own_stop = none
        """Stands, though its setpoint and the wind would let it run; or says that it is unavailable."""
        self.storm_stop = none
        self.held = none
        """At its setpoint, or on its way back from there or from a stop."""
        self.losing = none
        """Held, and not yet back at its power curve. After that, a gap is only the anemometer's noise."""
        self.short = none
        """Runs far below its power curve, for no known reason."""

    def reaches(self, power_kw: Floats, setpoints_kw: Floats) -> Bools:
        """Where these setpoints limit the power."""
        ratings_kw = self._ratings_kw
        reached = (power_kw >= setpoints_kw - _AT_SETPOINT * ratings_kw) & (setpoints_kw < 0.999 * ratings_kw)
        return np.asarray(reached | (self.standing & (setpoints_kw < _MAY_PAUSE * ratings_kw)))

    def update(
        self, snapshot: Snapshot, setpoints_kw: Floats, rotor: RotorWind, yawed: Bools, dt_s: float
    ) -> None:
        ratings_kw, power_kw, status = self._ratings_kw, snapshot.power_kw, snapshot.status
        self.standing = standing = power_kw < _STANDING * ratings_kw
        stays = self.own_stop & (setpoints_kw > 0)
        told_to = (setpoints_kw < _MAY_PAUSE * ratings_kw) & ~stays
        self._restart_s = np.where(told_to, _RESTART_S, self._restart_s - dt_s)
        restarting = standing & (self._restart_s > 0) & ~stays
        self.storm_stop = standing & rotor.storm & ~restarting
        could = (rotor.mean_kw > _WORTH_STARTING * ratings_kw) & ~rotor.storm
        unexplained = ~restarting & could & (stays | (status != Status.STARTING))
        self.own_stop = standing & ~self.storm_stop & (unexplained | (status == Status.UNAVAILABLE))

        held = self.reaches(power_kw, setpoints_kw) | restarting | self.own_stop
        self._held_s = np.where(held, _RUN_UP_S, self._held_s - dt_s)
        self.held = self._held_s > 0
        self.losing = held | (self.losing & self.held & ~(power_kw >= rotor.available_kw))
        gap_kw = np.minimum(rotor.surely_kw, setpoints_kw) - _SHORT_BY * ratings_kw - power_kw
        judged = ~self.held & ~standing & ~yawed & ~rotor.storm & np.isfinite(gap_kw)
        gap_kw = np.where(judged, gap_kw, -_SHORT_BY * ratings_kw)
        self._short_kw += pull(dt_s, _SHORT_TIME_S) * (gap_kw - self._short_kw)
        self.short = judged & (self._short_kw > 0)

    def fractions(
        self, power_kw: Floats, setpoints_kw: Floats, available_kw: Floats, rotor: RotorWind
    ) -> Floats:
        """The share of its wind that each turbine takes.

        Thrust falls steeply just below 1, so noise must not pass for a turbine that is held back.
        """
        measured = share_of(power_kw, available_kw)
        measured = np.where((available_kw > power_kw) & (measured < _CLEARLY_BELOW), measured, 1.0)
        near = np.abs(power_kw - setpoints_kw) < 5 * _AT_SETPOINT * self._ratings_kw
        by_setpoint = self.held & near & ~self.standing & (rotor.gust_kw > 0)
        return np.where(by_setpoint, share_of(setpoints_kw, rotor.gust_kw), measured)
