"""The response to over-frequency and under-frequency."""

import math
from typing import Protocol

from controller.control.settings import FrequencySettings
from controller.model.faults import Alarm

# Generators may leave the grid below 47.5 Hz of 50. What a meter shows there is its own artefact.
_LIVE_GRID = (0.95, 1.1)
_SETTLING_S = 30.0
"""Power lags the recovering limit. Until it has caught up, it is no fair reference."""


class OverFrequencyState(Protocol):
    over_reference_kw: float | None
    over_limit_kw: float | None


class FrequencyResponse:
    def __init__(self, settings: FrequencySettings, rated_kw: float, state: OverFrequencyState) -> None:
        self._settings, self._rated_kw, self._state = settings, rated_kw, state
        self._recovered_s = 0.0
        self._recovering = False
        self.alarms: list[Alarm] = []

    def update(
        self, frequency_hz: float, power_kw: float, wanted_kw: float, dt_s: float
    ) -> tuple[float, float]:
        """The over-frequency limit, infinite for none; and the power that under-frequency adds.

        `wanted_kw` is what the farm would give without that limit.
        """
        self.alarms = []
        frequency_hz = self._plausible(frequency_hz)
        return self._over_limit_kw(frequency_hz, power_kw, wanted_kw, dt_s), self._added_kw(frequency_hz)

    def _plausible(self, frequency_hz: float) -> float:
        low, high = (share * self._settings.nominal_hz for share in _LIVE_GRID)
        if math.isnan(frequency_hz) or low <= frequency_hz <= high:
            return frequency_hz
        message = f"the frequency is outside {low:g} to {high:g} Hz, and is not acted on"
        self.alarms.append(Alarm("frequency-implausible", None, message, "critical"))
        return math.nan

    def _over_limit_kw(self, frequency_hz: float, power_kw: float, wanted_kw: float, dt_s: float) -> float:
        """A lost reading compares false both ways, so the last limit stays."""
        settings, state = self._settings, self._state
        threshold_hz = settings.over_threshold_hz
        if settings.over_droop is None:
            state.over_reference_kw = state.over_limit_kw = None
        elif frequency_hz > threshold_hz:
            if state.over_reference_kw is None or self._recovering:
                state.over_reference_kw = max(power_kw, state.over_reference_kw or 0.0)
            share = (frequency_hz - threshold_hz) / settings.nominal_hz / settings.over_droop
            state.over_limit_kw = state.over_reference_kw * max(1 - share, 0.0)
            self._recovering, self._recovered_s = False, 0.0
        elif frequency_hz <= threshold_hz and state.over_limit_kw is not None:
            self._recover(state.over_limit_kw, wanted_kw, dt_s)
        if state.over_limit_kw is None:
            return math.inf
        if not self._recovering:
            message = f"the frequency was last seen above {threshold_hz:g} Hz; power is reduced"
            self.alarms.append(Alarm("over-frequency", None, message))
        return state.over_limit_kw

    def _recover(self, limit_kw: float, wanted_kw: float, dt_s: float) -> None:
        self._recovering = True
        self._state.over_limit_kw = limit_kw + self._settings.recovery_per_min * self._rated_kw * dt_s / 60
        self._recovered_s = self._recovered_s + dt_s if limit_kw >= wanted_kw else 0.0
        if self._recovered_s >= _SETTLING_S:
            self._state.over_reference_kw = self._state.over_limit_kw = None

    def _added_kw(self, frequency_hz: float) -> float:
        settings = self._settings
        if settings.under_droop is None or not frequency_hz < settings.under_threshold_hz:
            return 0.0
        message = f"the frequency is below {settings.under_threshold_hz:g} Hz"
        self.alarms.append(Alarm("under-frequency", None, message))
        share = (settings.under_threshold_hz - frequency_hz) / settings.nominal_hz / settings.under_droop
        return share * self._rated_kw
