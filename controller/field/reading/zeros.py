"""Notices a concentrator that serves zeros for a device that it has lost.

A stopped turbine in a calm has many true zeros too. But it reaches them slowly, and keeps its temperatures.
"""

import math
from collections.abc import Mapping

from controller.field.devices import Device, Point, Raw
from controller.field.reading.readings import WRITTEN, Reading

_LARGEST_STEPS = {"winding_c": 5.0, "ambient_c": 5.0, "wind_speed_ms": 3.0}
"""None of these falls to exactly 0 from so far, between two readings."""
_RARELY_ZERO = *_LARGEST_STEPS, "wind_direction_deg", "frequency_hz"
_REMEMBER_S = 120.0


class ZeroWatch:
    def __init__(self, device: Device) -> None:
        signals = device.signals
        self._measured = [
            point
            for point in device.points
            if point.signal in signals and signals[point.signal].unit and point.signal not in WRITTEN
        ]
        self._last = Reading()
        self._last_s = -math.inf
        self.lost = False

    def update(self, reading: Reading, values: Mapping[Point, Raw], now_s: float) -> None:
        # By raw value, since a zero with an offset is some other number.
        zeros = [
            p.signal for p in self._measured if not (raw := values[p]) or (type(raw) is list and not any(raw))
        ]
        if 2 * len(zeros) <= len(self._measured) or len(self._measured) == 1:
            self.lost = False
        elif not self.lost:
            self.lost = self._cannot_be_true(zeros, reading, recent=now_s - self._last_s < _REMEMBER_S)
        if not self.lost and not reading.is_empty:
            self._last, self._last_s = reading, now_s

    def _cannot_be_true(self, zeros: list[str], reading: Reading, *, recent: bool) -> bool:
        rare = [point for point in self._measured if point.signal in _RARELY_ZERO]
        if "power_kw" in zeros and 2 * sum(signal in _RARELY_ZERO for signal in zeros) > len(rare):
            return True
        if not recent:
            # Windings at exactly 0 °C need air that is about as cold.
            frosty = abs(reading.numbers.get("ambient_c", math.inf)) < _LARGEST_STEPS["winding_c"]
            return "power_kw" in zeros and "winding_c" in zeros and not frosty
        before, now = self._last.measurements(), reading.measurements()
        return any(
            abs(value - now.get(name, 0)) > _LARGEST_STEPS[signal]
            for name, value in before.items()
            if (signal := name.split()[0]) in _LARGEST_STEPS and signal in zeros
        )


def without_zeros(reading: Reading) -> Reading:
    """What is left of a frame of zeros: a fault code in it still counts, and an empty word clears nothing."""
    return Reading(code_words=[word or None for word in reading.code_words])
