"""Each turbine's yaw drive: it follows the wind slowly, and only once the error passes a deadband."""

import numpy as np

from controller.control.smoothing import pull, turn_deg
from controller.model.arrays import Floats

_VANE_TIME_S = 30.0


class YawDrives:
    """Angles to the wind have FLORIS's sign: positive is anticlockwise, seen from above."""

    def __init__(self, size: int, direction_deg: float, rate_deg_per_s: float, deadband_deg: float) -> None:
        self._rate_deg_per_s, self._deadband_deg = rate_deg_per_s, deadband_deg
        self._mean_direction_deg = direction_deg
        self._headings_deg = np.full(size, float(direction_deg))
        self._turning = np.zeros(size, dtype=bool)
        self.offsets_deg = np.zeros(size)
        """As written."""
        self.misalignment_deg = np.zeros(size)
        """Each rotor's true angle to the wind."""
        self.travel_deg = np.zeros(size)

    def advance(self, direction_deg: float, dt_s: float) -> Floats:
        self._mean_direction_deg += pull(dt_s, _VANE_TIME_S) * turn_deg(
            direction_deg - self._mean_direction_deg
        )
        error_deg = turn_deg(self._mean_direction_deg - self.offsets_deg - self._headings_deg)
        self._turning |= np.abs(error_deg) > self._deadband_deg
        most_deg = self._rate_deg_per_s * dt_s
        turned_deg = np.clip(error_deg, -most_deg, most_deg) * self._turning
        self._turning &= np.abs(error_deg) > most_deg
        self._headings_deg += turned_deg
        self.travel_deg += np.abs(turned_deg)
        self.misalignment_deg = turn_deg(direction_deg - self._headings_deg)
        return self.misalignment_deg
