"""Notices a power register whose scale has changed, as a scale-factor register makes it do."""

import math

from controller.field.devices import Device, Register
from controller.field.reading.readings import Reading

_LEAST_SHARE = 0.2
_LASTS_S = 8.0


class ScaleWatch:
    def __init__(self, device: Device, rated_kw: float, amperes_per_kw: float) -> None:
        self.point = next(point for point in device.points if point.signal == "power_kw")
        place = self.point.place
        self._applies = isinstance(place, Register) and "int" in place.type and not self.point.scale_factor
        self._least_kw, self._amperes_per_kw = _LEAST_SHARE * rated_kw, amperes_per_kw
        self._since_s = math.inf
        self._slipped = False

    def problem(self, reading: Reading, now_s: float) -> str | None:
        if not self._applies:
            return None
        numbers = reading.numbers
        power_kw = numbers.get("power_kw", math.nan)
        by_current_kw = numbers.get("current_a", math.nan) / self._amperes_per_kw
        if abs(numbers.get("reactive_kvar", 0.0)) > 0.5 * by_current_kw:
            by_current_kw = math.nan  # Mostly reactive current says nothing of the active power.
        by_wind_kw = min(numbers.get("available_kw", math.nan), numbers.get("setpoint_kw", math.inf))
        expected_kw = by_wind_kw if math.isnan(by_current_kw) else by_current_kw
        # Once found, it must last through a ramp, in which the power lags its setpoint.
        slack = 2.5 if self._slipped else 1.15
        if expected_kw >= self._least_kw and any(
            share / slack < power_kw / expected_kw < share * slack for share in (0.1, 0.01)
        ):
            self._since_s = min(self._since_s, now_s)
        else:
            self._since_s = math.inf
        self._slipped = now_s - self._since_s >= _LASTS_S
        if not self._slipped:
            return None
        return (
            "it reads 10 or 100 times less than the turbine should give. "
            "If the device has a scale-factor register, name it as the tag's scale_factor"
        )
