"""What each turbine could give. Its PLC's figure is a hint, checked against the wind and its power."""

import numpy as np

from controller.control.smoothing import Persistence, pull
from controller.model.arrays import Bools, Floats
from controller.model.farm import Farm
from controller.model.snapshot import Snapshot

_HINT_TIME_S = 4.0
_GAIN_TIME_S = 300.0
_GAINS = 0.8, 1.2
_ANEMOMETER_ERROR = 1.15
_ECHO = 0.02
"""Of rated power. A figure that is no further above the power may be a copy of it."""
_ECHO_MEMORY_S = 120.0
_HELD_DOWN_BELOW = 0.7
_HELD_DOWN_BY = 0.15
_HELD_DOWN_S = 30.0
"""Longer than one old reading of a gusty anemometer stands."""


class AvailablePower:
    def __init__(self, farm: Farm) -> None:
        self._farm = farm
        self._cut_out_ms = farm.by_turbine(lambda kind: kind.cut_out_ms)
        self._echo_s = np.zeros(farm.size)
        self._smooth_kw = np.full(farm.size, np.nan)
        self._given_kw, self._hinted_kw = farm.ratings_kw / 2, farm.ratings_kw / 2
        self._held_down = Persistence(farm.size, _HELD_DOWN_S)
        self.hint_kw = np.full(farm.size, np.nan)
        """What the wind offers; NaN where nothing tells."""
        self.held_down = np.zeros(farm.size, dtype=bool)
        """Far below both its setpoint and what the wind offers: derated by its own controller."""

    def update(self, snapshot: Snapshot, speeds_ms: Floats, below: Bools, dt_s: float) -> Floats:
        """`below`: the turbines that give less than their setpoint."""
        ratings_kw, power_kw = self._farm.ratings_kw, snapshot.power_kw
        hint_kw = self._hint_kw(snapshot, speeds_ms, dt_s)
        smooth_kw = self._smooth_kw + pull(dt_s, _HINT_TIME_S) * (hint_kw - self._smooth_kw)
        self._smooth_kw = np.where(np.isnan(smooth_kw), hint_kw, smooth_kw)

        far_below = power_kw < np.minimum(_HELD_DOWN_BELOW * hint_kw, hint_kw - _HELD_DOWN_BY * ratings_kw)
        self.held_down = self._held_down.update(below & far_below, dt_s) & below
        # While the wind limits a turbine, its power shows by how much the hint is off.
        shows = below & ~far_below & (hint_kw > 0.1 * ratings_kw)
        share = pull(dt_s, _GAIN_TIME_S)
        self._given_kw += np.where(shows, share * (power_kw - self._given_kw), 0.0)
        self._hinted_kw += np.where(shows, share * (hint_kw - self._hinted_kw), 0.0)
        gain = np.minimum(np.maximum(self._given_kw / self._hinted_kw, _GAINS[0]), _GAINS[1])
        # At rated power the hint is cut off, and its error with it.
        self.hint_kw = self._smooth_kw * np.where(self._smooth_kw > 0.99 * ratings_kw, 1.0, gain)

        hoped_kw = np.where(np.isnan(self.hint_kw), ratings_kw, np.fmax(self.hint_kw, power_kw))
        return np.minimum(np.maximum(np.where(below, power_kw, hoped_kw), 0.0), ratings_kw)

    def _hint_kw(self, snapshot: Snapshot, speeds_ms: Floats, dt_s: float) -> Floats:
        farm, power_kw, told_kw = self._farm, snapshot.power_kw, snapshot.available_kw
        # A gust above cut-out does not stop a turbine at once.
        curve_kw = farm.available_kw(np.minimum(speeds_ms, self._cut_out_ms))
        most_kw = farm.available_kw(np.minimum(speeds_ms * _ANEMOMETER_ERROR, self._cut_out_ms))
        slack_kw = _ECHO * farm.ratings_kw
        broken = most_kw < power_kw / 2 - slack_kw
        curve_kw[broken] = most_kw[broken] = np.nan

        copied = (told_kw < power_kw + slack_kw) & ~(curve_kw < power_kw + 2 * slack_kw)
        self._echo_s = np.where(copied, _ECHO_MEMORY_S, self._echo_s - dt_s)
        return np.where((self._echo_s > 0) | np.isnan(told_kw), curve_kw, np.fmin(told_kw, most_kw))
