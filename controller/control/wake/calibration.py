"""The wake decay that fits the measured wakes."""

import math

import numpy as np

from controller.model.arrays import Floats

PROBE = 1.2
"""The fit compares the model at its decay with the model at this many times as much."""

_RANGE = (0.02, 0.2)
_MEMORY_S = 3600.0
# What the starting value is worth: about a second's readings from a few turbines in full wake.
_PRIOR = 0.02
_SLOW_PRIOR_S = 300.0
"""Under a reserve the fit moves the farm's target, so there the starting value outweighs the first gusts."""


class Calibration:
    """Recursive least squares on the logarithm of the decay."""

    def __init__(self, decay: float, information: float = 0.0) -> None:
        self.decay = decay
        self.information = information

    def update(self, errors: Floats, probed: Floats, dt_s: float, *, slowly: bool = False) -> None:
        """By turbine: the speed deficit that the model misses (NaN if unread), and what the probe adds."""
        read = np.isfinite(errors)
        slope = probed[read] / math.log(PROBE)
        worth = float(slope @ slope) * dt_s
        if worth <= 0:
            return
        self.information = self.information * math.exp(-dt_s / _MEMORY_S) + worth
        prior = _PRIOR + slowly * _SLOW_PRIOR_S * worth / dt_s
        step = float(slope @ errors[read]) * dt_s / (self.information + prior)
        fitted = self.decay * math.exp(min(max(step, -0.3), 0.3))
        self.decay = min(max(fitted, min(_RANGE[0], self.decay)), max(_RANGE[1], self.decay))
