"""After the grid was lost, the farm stands until frequency and voltage are normal, and then ramps up."""

import math
from typing import Literal, Protocol

from controller.control.active.frequency_settings import ReconnectionSettings
from controller.model.faults import Alarm

Connection = Literal["connected", "waiting", "ramping"]

_NO_POWER = 0.01
"""Of rated power."""
_RAMP_ENDS_AFTER_S = 120.0
"""Of running with no need for the ramp. Turbines that start late must still meet it."""


class ConnectionState(Protocol):
    connection: Connection


class Reconnection:
    def __init__(
        self, settings: ReconnectionSettings, nominal_hz: float, rated_kw: float, state: ConnectionState
    ) -> None:
        self._settings, self._rated_kw, self._state = settings, rated_kw, state
        self._band_hz, self._trip_band_hz = settings.band_hz(nominal_hz), settings.trip_band_hz(nominal_hz)
        self._lost_s: float | None = None
        self._normal_s: float | None = None
        self._unneeded_s = 0.0
        self._heard = self._has_voltage = False
        self.alarms: list[Alarm] = []

    @property
    def ramp_kw_per_min(self) -> float | None:
        return self._settings.ramp_per_min * self._rated_kw if self._state.connection == "ramping" else None

    def update(self, frequency_hz: float, voltage_pu: float, power_kw: float | None, dt_s: float) -> None:
        """`power_kw` is None when no turbine answers."""
        settings, state = self._settings, self._state
        self._has_voltage |= not math.isnan(voltage_pu)
        stands = power_kw is not None and power_kw <= _NO_POWER * self._rated_kw
        # A dead grid may take the meter with it. A lost meter alone stops no farm that gives power.
        lost = (
            _is_outside(frequency_hz, *self._trip_band_hz)
            or _is_outside(voltage_pu, settings.trip_below_pu, settings.trip_above_pu)
            or (stands and math.isnan(frequency_hz))
        )
        why = self._why_not_normal(frequency_hz, voltage_pu)
        self._lost_s = _lasted_s(self._lost_s, lost, dt_s)
        self._normal_s = _lasted_s(self._normal_s, why is None, dt_s)
        # Nobody knows what the grid did while no turbine answered, or the controller was down.
        found_standing, self._heard = stands and not self._heard, power_kw is not None
        if found_standing:
            self._normal_s = None if why else 0.0
        if found_standing or (self._lost_s is not None and self._lost_s >= settings.trip_after_s):
            state.connection = "waiting"
        elif state.connection == "waiting" and why is None and (self._normal_s or 0.0) >= settings.wait_s:
            state.connection, self._unneeded_s = "ramping", 0.0
        self.alarms = []
        if state.connection == "waiting":
            message = f"the farm stays at 0 kW until the grid has been normal for {settings.wait_s:g} s"
            self.alarms.append(Alarm("waiting-to-reconnect", None, message + (f"; {why}" if why else "")))

    def note_ramp(self, limits: bool, power_kw: float, dt_s: float) -> None:
        """`limits`: the ramp holds the farm back in this cycle."""
        if self._state.connection == "ramping" and not limits and power_kw > _NO_POWER * self._rated_kw:
            self._unneeded_s += dt_s
            if self._unneeded_s >= _RAMP_ENDS_AFTER_S:
                self._state.connection = "connected"

    def _why_not_normal(self, frequency_hz: float, voltage_pu: float) -> str | None:
        low_pu, high_pu = self._settings.min_voltage_pu, self._settings.max_voltage_pu
        if math.isnan(frequency_hz):
            return "the meter gives no frequency"
        if _is_outside(frequency_hz, *self._band_hz):
            return f"the frequency is outside {self._band_hz[0]:g} to {self._band_hz[1]:g} Hz"
        if self._has_voltage and math.isnan(voltage_pu):
            return "the meter gives no voltage"
        if _is_outside(voltage_pu, low_pu, high_pu):
            return f"the voltage is outside {low_pu:g} to {high_pu:g} pu"
        return None


def _is_outside(value: float, low: float, high: float) -> bool:
    """False for NaN. Rounded, since a float32 of 50.1 is not quite that."""
    return round(value, 4) < low or round(value, 4) > high


def _lasted_s(so_far_s: float | None, stands: bool, dt_s: float) -> float | None:
    """Counted from the first reading that shows it."""
    return None if not stands else 0.0 if so_far_s is None else so_far_s + dt_s
