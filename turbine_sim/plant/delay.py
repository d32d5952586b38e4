"""Values as they were a while ago, on a clock that ticks unevenly."""

import numpy as np

from controller.model.arrays import Floats

_SLOT_S = 0.1


class DelayLine:
    """Each value holds until the next is recorded. The first axis of the values is the turbine."""

    def __init__(self, longest_s: float, values: Floats) -> None:
        self._ring = np.repeat(values[None], int(longest_s / _SLOT_S) + 3, axis=0)
        self._newest = 0

    def record(self, time_s: float, values: Floats) -> None:
        slot, size = int(time_s / _SLOT_S + 1e-6), len(self._ring)
        passed = np.arange(max(self._newest + 1, slot - size), slot)
        self._ring[passed % size] = self._ring[self._newest % size]
        self._ring[slot % size] = values
        self._newest = slot

    def at(self, times_s: Floats) -> Floats:
        """Each turbine's values at its own time."""
        slots = np.floor(times_s / _SLOT_S + 1e-6).astype(np.int64)
        slots = np.clip(slots, self._newest - len(self._ring) + 1, self._newest)
        values: Floats = self._ring[slots % len(self._ring), np.arange(len(slots))]
        return values
