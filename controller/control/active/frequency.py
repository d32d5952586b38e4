"""The response to the grid's frequency: the limited modes for over- and under-frequency, and FSM."""

import math
from typing import Protocol

from controller.control.settings import FrequencySettings
from controller.model.faults import Alarm

# Generators may leave the grid below 47.5 Hz of 50. What a meter shows there is its own artefact.
_LIVE_GRID = (0.95, 1.1)
_SETTLING_S = 30.0
"""Power lags the recovering limit. Until it has caught up, it is no fair reference."""
_LEAST_CHANGE = 0.002
"""Of rated power: a response that has changed by less waits for the next cycle."""
_MISSING_S = 10.0


class FrequencyState(Protocol):
    over_reference_kw: float | None
    over_limit_kw: float | None
    sensitive_share: float


class FrequencyResponse:
    def __init__(self, settings: FrequencySettings, rated_kw: float, state: FrequencyState) -> None:
        self._settings, self._rated_kw, self._state = settings, rated_kw, state
        self._recovered_s = self._missing_s = 0.0
        self._recovering = False
        self._frequency_hz = math.nan
        self.alarms: list[Alarm] = []

    def has_moved(self, frequency_hz: float) -> bool:
        """Whether this frequency asks for another power than the one last observed."""
        frequency_hz = self._plausible(frequency_hz)
        change = self._share(frequency_hz) - self._share(self._frequency_hz)
        return not math.isnan(frequency_hz) and abs(change) >= _LEAST_CHANGE

    def observe(self, frequency_hz: float, dt_s: float) -> None:
        """First in each step."""
        self.alarms = []
        self._frequency_hz = self._plausible(frequency_hz)
        if math.isnan(self._frequency_hz) and not math.isnan(frequency_hz):
            low, high = (share * self._settings.nominal_hz for share in _LIVE_GRID)
            message = f"the frequency is outside {low:g} to {high:g} Hz, and is not acted on"
            self.alarms.append(Alarm("frequency-implausible", None, message, "critical"))
        self._missing_s = self._missing_s + dt_s if math.isnan(frequency_hz) else 0.0
        if self._settings.sensitive and self._missing_s > _MISSING_S:
            message = "the meter gives no frequency, so frequency-sensitive mode cannot work"
            self.alarms.append(Alarm("frequency-missing", None, message, "critical"))

    def sensitive_kw(self, base_kw: float, available_kw: float) -> float:
        """What FSM adds to `base_kw`; negative above nominal. Without a reading only a reduction stays."""
        state, settings = self._state, self._settings.sensitive
        if settings is None:
            state.sensitive_share = 0.0
            return 0.0
        known = not math.isnan(self._frequency_hz)
        state.sensitive_share = (
            self._sensitive_share(self._frequency_hz) if known else min(state.sensitive_share, 0.0)
        )
        references_kw = {"rated": self._rated_kw, "available": available_kw, "target": base_kw}
        return state.sensitive_share * references_kw[settings.reference]

    def limited_modes_kw(self, power_kw: float, wanted_kw: float, dt_s: float) -> tuple[float, float]:
        """The over-frequency limit, infinite for none; and the power that under-frequency adds.

        `wanted_kw` is what the farm would give without that limit.
        """
        # After a jump of the frequency, the power does not yet show what FSM takes away.
        power_kw = min(power_kw, wanted_kw) if self._state.sensitive_share < 0 else power_kw
        added_kw = self._under_share(self._frequency_hz) * self._rated_kw
        if added_kw:
            message = f"the frequency is below {self._settings.under_threshold_hz:g} Hz"
            self.alarms.append(Alarm("under-frequency", None, message))
        return self._over_limit_kw(self._frequency_hz, power_kw, wanted_kw, dt_s), added_kw

    def _plausible(self, frequency_hz: float) -> float:
        """Rounded, since a float32 of 50.2 is a little above that threshold."""
        low, high = (share * self._settings.nominal_hz for share in _LIVE_GRID)
        return round(frequency_hz, 4) if low <= frequency_hz <= high else math.nan

    def _share(self, frequency_hz: float) -> float:
        """All modes together, in shares of their reference powers. Each is 0 for NaN."""
        limited = self._under_share(frequency_hz) - self._over_share(frequency_hz)
        return limited + self._sensitive_share(frequency_hz)

    def _over_share(self, frequency_hz: float) -> float:
        return self._by_droop(frequency_hz - self._settings.over_threshold_hz, self._settings.over_droop)

    def _under_share(self, frequency_hz: float) -> float:
        return self._by_droop(self._settings.under_threshold_hz - frequency_hz, self._settings.under_droop)

    def _sensitive_share(self, frequency_hz: float) -> float:
        if (settings := self._settings.sensitive) is None:
            return 0.0
        below_hz = self._settings.nominal_hz - frequency_hz
        share = self._by_droop(abs(below_hz) - settings.deadband_hz, settings.droop)
        return math.copysign(min(share, settings.max_change), below_hz)

    def _by_droop(self, beyond_hz: float, droop: float | None) -> float:
        return beyond_hz / self._settings.nominal_hz / droop if droop and beyond_hz > 1e-9 else 0.0

    def _over_limit_kw(self, frequency_hz: float, power_kw: float, wanted_kw: float, dt_s: float) -> float:
        """A lost reading compares false both ways, so the last limit stays."""
        settings, state = self._settings, self._state
        threshold_hz = settings.over_threshold_hz
        if settings.over_droop is None:
            state.over_reference_kw = state.over_limit_kw = None
        elif frequency_hz > threshold_hz:
            if state.over_reference_kw is None or self._recovering:
                state.over_reference_kw = max(power_kw, state.over_reference_kw or 0.0)
            state.over_limit_kw = state.over_reference_kw * max(1 - self._over_share(frequency_hz), 0.0)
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
