"""A turbine that is held back leaves more wind to those behind it. That part of its loss is no loss."""

import math
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from controller.control.losses.rotor_wind import RotorWind
from controller.model.arrays import Bools, Floats, Ints
from controller.model.farm import Farm, Wind
from controller.model.wakes import WakeGeometry, propagate, wake_geometry
from controller.model.wind_field import History, deficits, receivers, share_of, wake_strength

_DIRECTION_STEP_DEG = 0.5
_DECAY_NOISE = 0.15
_DEEPEST = 0.9
_LONGEST_TRAVEL_S = 1200.0


class _Pairs(NamedTuple):
    geometry: WakeGeometry
    receiver: Ints
    distance_m: Floats


class ReturningWakes:
    def __init__(self, farm: Farm) -> None:
        self._farm = farm
        self._kept = History(farm.size)
        """The share of its free wake that each turbine has made."""
        self._held_s = -math.inf
        self._pairs = lru_cache(maxsize=8)(self._find_pairs)

    def gains_kw(
        self, time_s: float, wind: Wind, decay: float, rotor: RotorWind, fractions: Floats, running: Bools
    ) -> Floats:
        """What the others gain from each turbine, as it takes only this fraction of its available power.

        `running`: the turbines that would give power if all were free.
        """
        farm, size = self._farm, self._farm.size
        if (fractions < 1).any():
            self._held_s = time_s
        if time_s - self._held_s > _LONGEST_TRAVEL_S:
            self._kept.record(time_s, np.ones(size))
            return np.zeros(size)
        speeds_ms = np.where(np.isnan(rotor.speeds_ms), wind.speed_ms, rotor.speeds_ms)
        full = wake_strength(farm, speeds_ms, np.ones(size))
        kept = np.where(fractions < 1, share_of(wake_strength(farm, speeds_ms, fractions), full), 1.0)
        self._kept.record(time_s, kept)
        direction_deg = round(wind.direction_deg / _DIRECTION_STEP_DEG) * _DIRECTION_STEP_DEG
        geometry, receiver, distance_m = self._pairs(direction_deg, self._believed(decay))
        source = geometry.source
        kept_then = self._kept.ago(distance_m / max(wind.speed_ms, 1.0), source)

        # How fast wakes travel is uncertain. The measured wind chooses between at once and with the air.
        at_once, arrived = (deficits(geometry, full[source] * share) for share in (kept[source], kept_then))
        seen = 1 - speeds_ms / rotor.factors / max(wind.speed_ms, 0.1)
        deficit = np.clip(seen, np.minimum(at_once, arrived), np.maximum(at_once, arrived))
        free_ms = speeds_ms / (1 - np.minimum(deficit, _DEEPEST))
        waked_ms = propagate(farm, geometry, free_ms, farm.ratings_kw).wind_speed_ms
        gained_kw = (rotor.curve_kw(speeds_ms) - rotor.curve_kw(waked_ms)) * running

        relief = (full[source] * geometry.weight) ** 2 * (1 - np.minimum(kept[source], kept_then) ** 2)
        if relief.sum() < 1e-9:
            return np.zeros(size)
        shares = share_of(relief, np.bincount(receiver, relief, size).astype(np.float64)[receiver])
        gains_kw = np.bincount(source, shares * gained_kw[receiver], size)
        # What passes on through a free turbine is shared among all that are held back.
        rest_kw = gained_kw.sum() - gains_kw.sum()
        shared_kw: Floats = gains_kw + rest_kw * np.bincount(source, relief, size) / relief.sum()
        return shared_kw

    def _believed(self, fitted: float) -> float:
        """The farm file's decay, as far as the fitted one differs from it by no more than the fit's noise."""
        apart = math.log(fitted / self._farm.wake_decay)
        shown = apart - _DECAY_NOISE**2 / apart if abs(apart) > _DECAY_NOISE else 0.0
        return self._farm.wake_decay * math.exp(round(shown, 2))

    def _find_pairs(self, direction_deg: float, decay: float) -> _Pairs:
        geometry = wake_geometry(replace(self._farm, wake_decay=decay), direction_deg)
        receiver = receivers(geometry)
        return _Pairs(
            geometry, receiver, geometry.downwind_m[receiver] - geometry.downwind_m[geometry.source]
        )
