"""By how much the setpoints' sum must differ from the target for the meter to meet it."""

import numpy as np

from controller.control.active.meter import FarmPower
from controller.control.active.target import Aim
from controller.control.response import ResponseBand
from controller.control.settings import ControlSettings
from controller.control.smoothing import pull

# Powers are shares of the farm's rated power.
_MOST = 0.045
"""If the controller dies, the farm can pass its limit by this, and by what the PLCs round up."""
_MOST_ON_RAMP = 0.005
_TRIM = -0.02, 0.01
_TRIM_TIME_S = 12.0
_UNWIND_TIME_S = 7.0
"""What a lull has added to the trim is taken back faster than it came."""
_TRIM_IN_LULL = 0.015
_LULL_GAIN = 2.0
_ARRIVED = 0.015
_RISE_TIME_S = 3.0
_LULL_TIME_S = 10.0
_SLOWER_PER_S = 0.1
"""The feedback weakens by this share for each second between readings."""


class Correction:
    def __init__(self, rated_kw: float, settings: ControlSettings) -> None:
        self._rated_kw = rated_kw
        self._band = ResponseBand(np.array([rated_kw]), settings)
        self.trim_kw = self._lull = self._quick_kw = 0.0
        self._most_kw = _MOST * rated_kw
        self._smooth_kw: float | None = None
        self.travelling = False
        """The turbines may still be on their way to a new target."""

    def observe(self, aim: Aim, meter: FarmPower, lull: float, dt_s: float) -> None:
        """`lull` is the share of the turbines whose power goes with the wind, not with their setpoint."""
        rated_kw, power_kw = self._rated_kw, meter.power_kw
        most_kw = (_MOST_ON_RAMP if aim.ramping_up else _MOST) * rated_kw
        self._most_kw = max(most_kw - meter.unproven_loss_kw(min(aim.ceiling_kw, rated_kw)), 0.0)
        self._lull = max(min(3 * lull, 1.0), self._lull * (1 - pull(dt_s, _LULL_TIME_S)))
        freshness = 1 / (1 + _SLOWER_PER_S * max(meter.period_s - 1, 0.0))
        error_kw = freshness * self._error_kw(aim, power_kw, dt_s)

        if self.travelling and power_kw > aim.ceiling_kw + _ARRIVED * rated_kw:
            self.trim_kw = min(self.trim_kw, 0.0)
        time_s = _UNWIND_TIME_S if error_kw < 0 < self.trim_kw else _TRIM_TIME_S
        highest_kw = (_TRIM[1] + _TRIM_IN_LULL * self._lull * freshness) * rated_kw
        self.trim_kw = min(max(self.trim_kw + error_kw * dt_s / time_s, _TRIM[0] * rated_kw), highest_kw)

        smooth_kw = power_kw if self._smooth_kw is None else self._smooth_kw
        self._smooth_kw = smooth_kw + pull(dt_s, _RISE_TIME_S) * (power_kw - smooth_kw)
        # The meter sees a lull, and its end, before the turbines' readings do. Where every turbine follows
        # its setpoint, so quick a feedback would only swing.
        self._quick_kw = self._lull * (_LULL_GAIN * max(error_kw, 0.0) - max(power_kw - self._smooth_kw, 0.0))

    def correction_kw(self, shortfall_kw: float) -> float:
        """`shortfall_kw`: by how much turbines are measured to miss their shares."""
        handed_kw = min(shortfall_kw, self._most_kw) + self.trim_kw + self._quick_kw
        return min(max(handed_kw, _TRIM[0] * self._rated_kw), self._most_kw)

    def _error_kw(self, aim: Aim, power_kw: float, dt_s: float) -> float:
        """What a step or a ramp on its way explains is no error."""
        ceiling_kw, arrived_kw = min(aim.ceiling_kw, self._rated_kw), _ARRIVED * self._rated_kw
        low_kw, high_kw = (float(edge[0]) for edge in self._band.update(np.array([ceiling_kw]), dt_s))
        if self._smooth_kw is None:
            self._band.widen(np.array([power_kw]), np.array([power_kw]))
            low_kw, high_kw = min(low_kw, power_kw), max(high_kw, power_kw)
        self.travelling = high_kw - low_kw > 2 * arrived_kw
        # A lull's trim must not stay for all of a ramp down.
        ramping = aim.ramping_up or (aim.target.binding == "ramp-down" and self.trim_kw <= 0)
        if ramping or abs(ceiling_kw - power_kw) > arrived_kw:
            return min(max(power_kw, low_kw), high_kw) - power_kw
        return ceiling_kw - power_kw
