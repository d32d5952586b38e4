"""What the meter shows of the grid connection, and whether control can rely on it."""

import math

import numpy as np

from controller.control.reactive.modes import VOLTAGE_MODES, GridReading
from controller.control.reactive.settings import Mode
from controller.control.smoothing import pull
from controller.model.snapshot import Snapshot

_POSSIBLE_PU, _NORMAL_PU = (0.7, 1.3), (0.8, 1.2)
_GRID_FAULT_S = 5.0
_USUAL_S = 120.0
_LEAST_MOVE = 0.1
_OPPOSITE = -1.5, -0.7


class MeterReadings:
    def __init__(self, rated_kw: float) -> None:
        self._rated_kw = rated_kw
        self._voltage_pu = 1.0
        self._abnormal_s = 0.0
        self._has_reactive = False
        self.has_voltage = False
        self.grid_fault = False
        """The turbines ride through a fault by their own rules, so nothing is concluded or changed."""

    def update(self, snapshot: Snapshot, turbines_kw: float, dt_s: float) -> GridReading:
        """Gaps are filled by the turbines' power and the last voltage. Reactive power may be NaN."""
        voltage_pu = snapshot.meter_voltage_pu
        abnormal = voltage_pu < _NORMAL_PU[0] or voltage_pu > _NORMAL_PU[1]
        self._abnormal_s = (self._abnormal_s + dt_s) * abnormal
        self.grid_fault = abnormal and self._abnormal_s <= _GRID_FAULT_S
        self._has_reactive = math.isfinite(snapshot.meter_kvar)
        self.has_voltage = _POSSIBLE_PU[0] <= voltage_pu <= _POSSIBLE_PU[1]
        if self.has_voltage and not self.grid_fault:
            self._voltage_pu = voltage_pu
        power_kw = snapshot.meter_kw if math.isfinite(snapshot.meter_kw) else turbines_kw
        return GridReading(
            snapshot.time_s, power_kw / self._rated_kw, snapshot.meter_kvar / self._rated_kw, self._voltage_pu
        )

    def missing(self, mode: Mode) -> str:
        """What this mode needs and does not get."""
        if not self._has_reactive:
            return "reactive power"
        lacks = mode in VOLTAGE_MODES and not self.has_voltage
        return "voltage between {:g} and {:g} pu".format(*_POSSIBLE_PU) if lacks else ""


class SignWatch:
    """With a wrong sign in a tag, the loop would drive the turbines to the end of their range."""

    def __init__(self, response_time_s: float) -> None:
        self._patience_s = 2 * response_time_s
        self._usual: np.ndarray | None = None
        self._opposite_s = 0.0

    @property
    def wrong(self) -> bool:
        return self._opposite_s > self._patience_s

    def update(self, sent: float, metered: float, dt_s: float) -> None:
        """Both are at the meter: what the setpoints should give, and its reading."""
        if self.wrong:  # Until a restart.
            return
        now = np.array([sent, metered])
        usual = now if self._usual is None else self._usual
        self._usual = usual + pull(dt_s, _USUAL_S) * (now - usual)
        asked, shown = (now - usual).tolist()
        opposite = abs(asked) > _LEAST_MOVE and _OPPOSITE[0] < shown / asked < _OPPOSITE[1]
        self._opposite_s = (self._opposite_s + dt_s) * opposite
