"""The wind at each rotor, from an anemometer that is calibrated while its turbine runs free.

A PLC's own figure for available power may be off, a copy of the power, or absent. It is used only for a
turbine that gives no wind speed.
"""

import math

import numpy as np

from controller.control.smoothing import pull
from controller.model.arrays import Bools, Floats
from controller.model.farm import Farm, Wind
from controller.model.snapshot import Snapshot
from controller.model.wakes import solve_flow

_GUST_TIME_S = 3.0
_MEAN_TIME_S = 60.0
_MEMORY_S = 12 * 3600.0
"""Of the calibration, which also follows the air's density."""
_PRIOR_S = 120.0
_FIT_NOISE = 0.5
"""Two standard errors of a factor with unit information, from gusts of 5 % that only the anemometer meets."""
_OUTLIER = 0.4
"""Of rated power. No anemometer is this far off."""
_FACTORS = 0.8, 1.2
_DOUBT = 0.12, 0.06
"""Of the wind speed: how far an anemometer may be off before its calibration, and after it."""
_CALIBRATED_S = 600.0
_ICED_BELOW = 0.3
"""Of the free stream. No wake is this deep."""
_STORM_MARGIN_MS = 3.0
_STORM_MEMORY_S = 600.0
_ECHO = 0.02


class RotorWind:
    def __init__(self, farm: Farm) -> None:
        self._farm = farm
        self._cut_out_ms = farm.by_turbine(lambda kind: kind.cut_out_ms)
        self.factors = np.ones(farm.size)
        """The rotor's wind over the anemometer's, as fitted."""
        self.information = np.zeros(farm.size)
        self.used_factors = np.ones(farm.size)
        """The same, as far as it differs from 1 by more than the fit's noise."""
        self._read = np.zeros(farm.size, dtype=bool)
        self._smooth_ms = self._mean_ms = self.speeds_ms = np.full(farm.size, np.nan)
        self._storm_s = np.zeros(farm.size)
        self.gust_kw = self.available_kw = self.mean_kw = np.zeros(farm.size)
        """The power curve at this moment, over the last seconds, and over the last minute."""
        self.surely_kw = np.zeros(farm.size)
        """Available even if the anemometer reads too high."""

    @property
    def storm(self) -> Bools:
        """The wind is, or lately was, so strong that a turbine may have stopped for it."""
        return self._storm_s > 0

    def curve_kw(self, speeds_ms: Floats) -> Floats:
        # A gust above cut-out does not stop a turbine at once.
        return self._farm.available_kw(np.minimum(speeds_ms, self._cut_out_ms))

    def update(self, snapshot: Snapshot, wind: Wind | None, setpoints_kw: Floats, dt_s: float) -> None:
        farm, power_kw, read_ms = self._farm, snapshot.power_kw, snapshot.wind_speed_ms
        self.used_factors = factors = 1 + beyond_noise(
            self.factors - 1, _FIT_NOISE / np.sqrt(self.information + _PRIOR_S)
        )
        slack_kw = _ECHO * farm.ratings_kw
        iced = self.curve_kw(1.3 * read_ms + 1.0) < power_kw / 2 - slack_kw
        self._read = read = ~iced & (read_ms >= (_ICED_BELOW * wind.speed_ms if wind else 0.0))
        if not read.all():
            modelled_ms = solve_flow(farm, wind, setpoints_kw).wind_speed_ms if wind else np.nan
            read_ms = np.where(read, read_ms, modelled_ms / factors)
        self._smooth_ms = _smoothed(self._smooth_ms, read_ms, pull(dt_s, _GUST_TIME_S))
        self._mean_ms = _smoothed(self._mean_ms, read_ms, pull(dt_s, _MEAN_TIME_S))
        self.speeds_ms, mean_ms = factors * self._smooth_ms, factors * self._mean_ms
        stormy = mean_ms > self._cut_out_ms - _STORM_MARGIN_MS
        self._storm_s = np.where(stormy, _STORM_MEMORY_S, self._storm_s - dt_s)

        doubt = np.interp(self.information, (0.0, _CALIBRATED_S), _DOUBT)
        self.available_kw = self.curve_kw(self.speeds_ms) * ~(mean_ms > self._cut_out_ms)
        # Thrust depends on how much the wind varies. One reading varies more, smoothed ones less.
        self.gust_kw = self.curve_kw((factors * read_ms + self.speeds_ms) / 2)
        self.mean_kw = farm.available_kw(mean_ms)
        self.surely_kw = self.curve_kw((1 - doubt) * self.speeds_ms)
        if not read.all():
            told_kw = np.minimum(snapshot.available_kw, farm.ratings_kw)
            told = ~read & np.isfinite(told_kw) & ((told_kw > power_kw + slack_kw) | (wind is None))
            self.available_kw = np.where(told, told_kw, self.available_kw)
            self.mean_kw = np.where(told, told_kw, self.mean_kw)
            self.surely_kw = np.where(told, (1 - _DOUBT[0]) ** 3 * told_kw, self.surely_kw * read)

    def calibrate(self, power_kw: Floats, free: Bools, dt_s: float) -> None:
        """Recursive least squares on each factor, from the turbines that only the wind limits."""
        ratings_kw, mean_ms = self._farm.ratings_kw, self.factors * self._mean_ms
        # The slope is taken at the mean wind, so that the noise of a reading is not in it too.
        slope = (self.curve_kw(1.05 * mean_ms) - self.curve_kw(0.95 * mean_ms)) / (0.1 * ratings_kw)
        error = (power_kw - self.curve_kw(self.factors * self._smooth_ms)) / ratings_kw
        shows = free & self._read & (slope > 0) & (np.abs(error) < _OUTLIER)
        slope, error = np.where(shows, slope, 0.0), np.where(shows, error, 0.0)
        self.information *= np.where(shows, math.exp(-dt_s / _MEMORY_S), 1.0)
        self.information += slope**2 * dt_s
        self.factors = np.clip(self.factors + slope * error * dt_s / (self.information + _PRIOR_S), *_FACTORS)


def beyond_noise(fitted: Floats, noise: Floats | float) -> Floats:
    """0 within the noise, and nearly all of what is far outside it."""
    shrunk: Floats = fitted * (1 - noise**2 / np.maximum(fitted**2, noise**2))
    return shrunk


def _smoothed(before: Floats, now: Floats, share: float) -> Floats:
    return np.where(np.isnan(before), now, before + share * (now - before))
