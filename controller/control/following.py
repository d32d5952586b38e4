"""Whether each turbine's measured power bears out its setpoint."""

from dataclasses import dataclass

import numpy as np

from controller.control.response import Renewal, ResponseBand
from controller.control.settings import ControlSettings
from controller.control.smoothing import Persistence
from controller.model.arrays import Bools, Floats

_BELOW = 0.015
_ABOVE = 0.02
"""Of rated power: more than whole-percent setpoints and noise explain."""
_NOT_FOLLOWING_S = 15.0
_DISTRUST_S = 600.0


@dataclass(frozen=True, eq=False)
class Following:
    below: Bools
    """Gives less than its setpoint, so its power is all that it can give."""
    above: Bools
    """Gives more than its setpoint, and has lately been found not to follow it."""
    not_following: Bools
    reading_period_s: float


class FollowingWatch:
    def __init__(self, ratings_kw: Floats, settings: ControlSettings) -> None:
        size = len(ratings_kw)
        self._ratings_kw = ratings_kw
        self._band = ResponseBand(ratings_kw, settings)
        self._renewal = Renewal(size)
        self._low_kw, self._high_kw = np.zeros(size), ratings_kw
        self._excess = Persistence(size, _NOT_FOLLOWING_S)
        self._distrust_s = np.zeros(size)

    def update(self, power_kw: Floats, setpoints_kw: Floats, setting_out: Bools, dt_s: float) -> Following:
        """`power_kw` is NaN where nothing is to be concluded. Those `setting_out` start from their power."""
        low_kw, high_kw = self._band.update(setpoints_kw, dt_s)
        if setting_out.any():
            from_kw = np.where(setting_out, power_kw, np.nan)
            self._band.widen(from_kw, from_kw)
            low_kw, high_kw = np.fmin(low_kw, from_kw), np.fmax(high_kw, from_kw)
        # An old reading is compared with the setpoints of its own time.
        new = self._renewal.is_new(power_kw, dt_s)
        self._low_kw = np.where(new, low_kw, self._low_kw)
        self._high_kw = np.where(new, high_kw, self._high_kw)
        above = power_kw > self._high_kw + _ABOVE * self._ratings_kw
        not_following = self._excess.update(above, dt_s)
        self._distrust_s = np.where(not_following, _DISTRUST_S, self._distrust_s - dt_s)
        return Following(
            below=power_kw < self._low_kw - _BELOW * self._ratings_kw,
            above=above & (self._distrust_s > 0),
            not_following=not_following,
            reading_period_s=float(self._renewal.period_s.sum()) / len(power_kw),
        )
