"""A turbine that is held back leaves more wind to those behind it. That part of its loss is no loss.

Two sets of wakes travel through the farm: those that the turbines make, and those that they would make if
all were free. The ratio of the two winds turns each measured wind into the wind of the free farm.
"""

import math
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from controller.control.losses.rotor_wind import RotorWind, beyond_noise
from controller.control.smoothing import pull
from controller.model.arrays import Bools, Floats, Ints
from controller.model.farm import Farm, Wind
from controller.model.wakes import WakeGeometry, wake_geometry
from controller.model.wind_field import History, deficits, receivers, share_of, wake_strength

_DIRECTION_STEP_DEG = 0.5
_DECAY_NOISE = 0.15
_DEEPEST = 0.9
_LONGEST_TRAVEL_S = 1200.0
_ERROR_TIME_S = 120.0
_CLEARLY_BETTER = 0.4
"""Of the squared errors."""


class _Pairs(NamedTuple):
    geometry: WakeGeometry
    receiver: Ints
    distance_m: Floats


class ReturningWakes:
    def __init__(self, farm: Farm) -> None:
        self._farm = farm
        self._made, self._if_free = History(farm.size), History(farm.size)
        """The strength of each turbine's wake."""
        self._kept = History(farm.size)
        """The share of its full wake that each turbine has made."""
        self._errors = np.zeros(2)
        """Squared, in the measured winds: if wakes arrive at once, and if they travel with the air."""
        self._held_s = -math.inf
        self._time_s: float | None = None
        self._pairs = lru_cache(maxsize=8)(self._find_pairs)

    def gains_kw(
        self, time_s: float, wind: Wind, decay: float, rotor: RotorWind, fractions: Floats, running: Bools
    ) -> Floats:
        """What the others gain from each turbine, as it takes only this fraction of its available power.

        `running`: the turbines that would give power if all were free.
        """
        farm, size, whole = self._farm, self._farm.size, np.ones(self._farm.size)
        speeds_ms = np.where(np.isnan(rotor.speeds_ms), wind.speed_ms, rotor.speeds_ms)
        full = wake_strength(farm, speeds_ms, whole)
        made = full
        if self._time_s is None:  # One noisy reading must not stand for all the time before it.
            self._time_s = time_s
            for history, values in (self._made, full), (self._if_free, full), (self._kept, whole):
                history.record(time_s, values)
        dt_s, self._time_s = max(time_s - self._time_s, 0.0), time_s
        if (fractions < 1).any():
            self._held_s, made = time_s, wake_strength(farm, speeds_ms, fractions)
        self._made.record(time_s, made)
        self._kept.record(time_s, np.where(made < full, share_of(made, full), 1.0))
        self._if_free.record(time_s, full)
        if time_s - self._held_s > _LONGEST_TRAVEL_S:
            return np.zeros(size)

        direction_deg = round(wind.direction_deg / _DIRECTION_STEP_DEG) * _DIRECTION_STEP_DEG
        geometry, receiver, distance_m = self._pairs(direction_deg, self._believed(decay))
        source = geometry.source

        def left(strengths: History, delays_s: Floats) -> Floats:
            return 1 - np.minimum(deficits(geometry, strengths.ago(delays_s, source)), _DEEPEST)

        delays_s = distance_m / max(wind.speed_ms, 1.0)
        at_once, arrived = left(self._made, 0 * delays_s), left(self._made, delays_s)
        seen = speeds_ms / rotor.used_factors / max(wind.speed_ms, 0.1)
        if self._arrive_at_once(seen, at_once, arrived, dt_s):
            delays_s, arrived = 0 * delays_s, at_once
        for _ in range(1 if delays_s.any() else 3):
            waked_ms = speeds_ms * left(self._if_free, delays_s) / arrived
            self._if_free.record(time_s, wake_strength(farm, waked_ms, whole))
        gained_kw = (rotor.curve_kw(speeds_ms) - rotor.curve_kw(waked_ms)) * running

        relief = (full[source] * geometry.weight) ** 2 * (1 - self._kept.ago(delays_s, source) ** 2)
        if relief.sum() < 1e-9:
            return np.zeros(size)
        shares = share_of(relief, np.bincount(receiver, relief, size).astype(np.float64)[receiver])
        gains_kw = np.bincount(source, shares * gained_kw[receiver], size)
        # What passes on through a free turbine is shared among all that are held back.
        rest_kw = gained_kw.sum() - gains_kw.sum()
        shared_kw: Floats = gains_kw + rest_kw * np.bincount(source, relief, size) / relief.sum()
        return shared_kw

    def _arrive_at_once(self, seen: Floats, at_once: Floats, arrived: Floats, dt_s: float) -> bool:
        """Wakes travel with the air, unless the winds clearly show otherwise, as a steady simulation's do.

        One reading cannot tell, since a gust is as large as a wake. All are shares of the free stream.
        """
        errors = np.square(seen - np.array([at_once, arrived])).sum(axis=1)
        self._errors += pull(dt_s, _ERROR_TIME_S) * (errors - self._errors)
        return bool(self._errors[0] < _CLEARLY_BETTER * self._errors[1])

    def _believed(self, fitted: float) -> float:
        """The farm file's decay, as far as the fitted one differs from it by no more than the fit's noise."""
        shown = float(beyond_noise(np.log(fitted / self._farm.wake_decay), _DECAY_NOISE))
        return self._farm.wake_decay * math.exp(round(shown, 2))

    def _find_pairs(self, direction_deg: float, decay: float) -> _Pairs:
        geometry = wake_geometry(replace(self._farm, wake_decay=decay), direction_deg)
        receiver = receivers(geometry)
        return _Pairs(
            geometry, receiver, geometry.downwind_m[receiver] - geometry.downwind_m[geometry.source]
        )
