"""Each turbine's yaw drive: it follows the wind slowly, and only once the error passes a deadband."""

from dataclasses import replace

import numpy as np

from controller.control.smoothing import pull, turn_deg
from controller.model.arrays import Floats
from controller.model.snapshot import Snapshot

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
        self.travel_deg = np.zeros(size)

    def write(self, offsets_deg: Floats) -> None:
        """NaN leaves a turbine alone."""
        self.offsets_deg = np.where(np.isnan(offsets_deg), self.offsets_deg, offsets_deg)

    def with_readings(self, snapshot: Snapshot) -> Snapshot:
        """The same vane gives the wind's direction and the misalignment."""
        measured_deg = turn_deg(snapshot.wind_direction_deg - self._headings_deg)
        return replace(snapshot, yaw_offset_deg=self.offsets_deg.copy(), yaw_misalignment_deg=measured_deg)

    def advance(self, direction_deg: float, dt_s: float) -> Floats:
        """Each rotor's true angle to the wind."""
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
        angles_deg: Floats = turn_deg(direction_deg - self._headings_deg)
        return angles_deg
