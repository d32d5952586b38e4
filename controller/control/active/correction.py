"""By how much the setpoints' sum must differ from the target for the meter to meet it."""

import numpy as np

from controller.control.response import ResponseBand
from controller.control.settings import ControlSettings
from controller.control.smoothing import pull

# Powers are shares of the farm's rated power.
_MOST = 0.045
"""If the controller dies, the farm can pass its limit by this, and by what the PLCs round up."""
_MOST_ON_RAMP = 0.01
_TRIM = -0.02, 0.01
_TRIM_TIME_S = 12.0
_TRIM_IN_LULL = 0.015
_LULL_GAIN = 2.0
_ARRIVED = 0.015
_RISE_TIME_S = 3.0
_LULL_TIME_S = 10.0
_SLOWER_PER_S = 0.1
"""The feedback slows by this share for each second between readings."""


class Correction:
    def __init__(self, rated_kw: float, settings: ControlSettings) -> None:
        self._rated_kw = rated_kw
        self._band = ResponseBand(np.array([rated_kw]), settings)
        self.trim_kw = self._lull = self._error_kw = self._rise_kw = 0.0
        self._smooth_kw: float | None = None
        self.travelling = False
        """The turbines may still be on their way to a new target."""

    def observe(self, ceiling_kw: float, power_kw: float, period_s: float, lull: float, dt_s: float) -> None:
        """`lull` is the share of the turbines that give less than their setpoint."""
        rated_kw = self._rated_kw
        ceiling_kw = min(ceiling_kw, rated_kw)
        first = self._smooth_kw is None
        low_kw, high_kw = (edge.item() for edge in self._band.update(np.array([ceiling_kw]), dt_s))
        if first:
            self._band.widen(np.array([power_kw]), np.array([power_kw]))
            low_kw, high_kw = min(low_kw, power_kw), max(high_kw, power_kw)
        self.travelling = high_kw - low_kw > 2 * _ARRIVED * rated_kw
        error_kw = ceiling_kw - power_kw
        if abs(error_kw) > _ARRIVED * rated_kw:
            # What a step on its way explains is no error.
            error_kw = min(max(power_kw, low_kw), high_kw) - power_kw
        if self.travelling and power_kw > ceiling_kw + _ARRIVED * rated_kw:
            self.trim_kw = min(self.trim_kw, 0.0)
        self._error_kw = error_kw / (1 + _SLOWER_PER_S * max(period_s - 1, 0.0))
        trim_kw = self.trim_kw + self._error_kw * dt_s / _TRIM_TIME_S
        self._lull = max(min(3 * lull, 1.0), self._lull * (1 - pull(dt_s, _LULL_TIME_S)))
        highest_kw = (_TRIM[1] + _TRIM_IN_LULL * self._lull) * rated_kw
        self.trim_kw = min(max(trim_kw, _TRIM[0] * rated_kw), highest_kw)

        smooth_kw = power_kw if self._smooth_kw is None else self._smooth_kw
        self._smooth_kw = smooth_kw + pull(dt_s, _RISE_TIME_S) * (power_kw - smooth_kw)
        self._rise_kw = max(power_kw - self._smooth_kw, 0.0)

    def correction_kw(self, shortfall_kw: float, ramping_up: bool) -> float:
        """`shortfall_kw`: by how much turbines are measured to miss their shares."""
        # The meter sees a lull, and its end, before the turbines' readings do. Where every turbine follows
        # its setpoint, so quick a feedback would only swing.
        quick_kw = self._lull * (_LULL_GAIN * max(self._error_kw, 0.0) - self._rise_kw)
        most_kw = (_MOST_ON_RAMP if ramping_up else _MOST) * self._rated_kw
        handed_kw = min(shortfall_kw, most_kw) + self.trim_kw + quick_kw
        return min(max(handed_kw, _TRIM[0] * self._rated_kw), most_kw)
