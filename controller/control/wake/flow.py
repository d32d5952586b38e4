"""The flow through the farm, as the readings and the wake model together show it."""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from controller.control.wake.calibration import PROBE, Calibration
from controller.control.wake.wind import Anemometers, Vanes
from controller.model.arrays import Bools, Floats, Ints
from controller.model.farm import Farm, Wind
from controller.model.snapshot import Snapshot
from controller.model.wakes import WakeGeometry, propagate, wake_geometry, wind_frame
from controller.model.wind_field import History, deficits, receivers, wake_strength

# Rounding the direction and decay lets the wake geometry be used again.
_DIRECTION_STEP_DEG = 0.5
_SLIGHT_DEFICIT = 0.01
_CALIBRATION_INTERVAL_S = 5.0


class _Layout(NamedTuple):
    """The farm from one direction, at one decay."""

    farm: Farm
    geometry: WakeGeometry
    pair_distance_m: Floats
    unwaked: Bools
    reference: Ints
    """The unwaked turbine that the same air passes first."""
    reference_distance_m: Floats


@dataclass(frozen=True, eq=False)
class FlowEstimate:
    wind: Wind
    farm: Farm
    """With the calibrated wake decay."""
    speeds_ms: Floats
    """Measured, or modelled where a reading is missing."""
    modelled_kw: float
    """The released farm in the model's uniform wind."""
    released_kw: float
    """The same from each turbine's own wind, with the wakes that would come back."""


class FlowObserver:
    def __init__(self, farm: Farm, calibration: Calibration, calibrate: bool) -> None:
        self._farm = farm
        self.calibration = calibration
        self._calibrate = calibrate
        self._uncalibrated_s = _CALIBRATION_INTERVAL_S
        self.vanes = Vanes(farm.names)
        self._anemometers = Anemometers()
        self._strengths = History(farm.size)
        self._free_speeds = History(farm.size)
        self._layout = lru_cache(maxsize=8)(self._lay_out)
        self._latest: FlowEstimate | None = None

    def update(
        self, snapshot: Snapshot, fractions: Floats, tops_kw: Floats, dt_s: float
    ) -> FlowEstimate | None:
        """`fractions`: the share of its available power that each turbine takes.

        `tops_kw`: the most it may give.
        """
        self.vanes.update(snapshot.wind_direction_deg, dt_s)
        read = np.isfinite(snapshot.wind_speed_ms)
        if self.vanes.direction_deg is None or not (read.any() or self._latest):
            return None
        direction = round(self.vanes.direction_deg / _DIRECTION_STEP_DEG) * _DIRECTION_STEP_DEG % 360
        layout = self._layout(direction, float(f"{self.calibration.decay:.3g}"))
        known_ms = self._latest.speeds_ms if self._latest else snapshot.wind_speed_ms[read].mean()
        speeds = np.where(read, snapshot.wind_speed_ms, known_ms)
        strengths = wake_strength(self._farm, speeds, fractions)
        self._strengths.record(snapshot.time_s, strengths)

        # How fast wakes travel is uncertain, so both extremes are kept: at once, and with the wind.
        at_once = np.minimum(deficits(layout.geometry, strengths[layout.geometry.source]), 0.9)
        self._anemometers.update(snapshot.wind_speed_ms / (1 - at_once), layout.unwaked, dt_s)
        wind = Wind(self._anemometers.speed_ms or 0.0, direction, round(self._anemometers.turbulence, 2))
        arrived = self._arrived(layout, wind)
        speeds = np.where(read, speeds, wind.speed_ms * (1 - arrived))
        self._free_speeds.record(snapshot.time_s, speeds / (1 - arrived))

        modelled_kw = _total_kw(layout, wind.speed_ms, tops_kw)
        low, high = sorted(
            _total_kw(layout, speeds / (1 - deficit), tops_kw) for deficit in (at_once, arrived)
        )
        self._uncalibrated_s += dt_s
        if self._calibrate and abs(float((at_once - arrived).mean())) < _SLIGHT_DEFICIT:
            self._fit_decay(layout, wind, snapshot.wind_speed_ms, at_once, arrived)
        self._latest = FlowEstimate(wind, layout.farm, speeds, modelled_kw, min(max(modelled_kw, low), high))
        return self._latest

    def reference_kw(self, wind: Wind, decay: float, tops_kw: Floats) -> float:
        """What the model gives, released, in the air now passing: derating does not change it."""
        layout = self._layout(wind.direction_deg, decay)
        return _total_kw(layout, self._carried_ms(layout, wind), tops_kw)

    def _carried_ms(self, layout: _Layout, wind: Wind) -> Floats:
        return self._free_speeds.ago(layout.reference_distance_m / max(wind.speed_ms, 1.0), layout.reference)

    def _arrived(self, layout: _Layout, wind: Wind) -> Floats:
        delays_s = layout.pair_distance_m / max(wind.speed_ms, 1.0)
        return np.minimum(
            deficits(layout.geometry, self._strengths.ago(delays_s, layout.geometry.source)), 0.9
        )

    def _fit_decay(
        self, layout: _Layout, wind: Wind, measured_ms: Floats, at_once: Floats, arrived: Floats
    ) -> None:
        if self._uncalibrated_s < _CALIBRATION_INTERVAL_S:
            return
        self._uncalibrated_s = 0.0
        carried_ms = self._carried_ms(layout, wind)
        # Air that a change of weather has overtaken says nothing about wakes.
        cut_in_ms = min(kind.cut_in_ms for kind in self._farm.distinct_types)
        if wind.speed_ms < cut_in_ms or abs(carried_ms.mean() / wind.speed_ms - 1) > 0.15:
            return
        probed = self._arrived(self._layout(wind.direction_deg, layout.farm.wake_decay * PROBE), wind)
        measured = (carried_ms - measured_ms) / carried_ms.mean()
        explained = np.clip(measured, np.minimum(at_once, arrived), np.maximum(at_once, arrived))
        self.calibration.update(measured - explained, probed - arrived, _CALIBRATION_INTERVAL_S)

    def _lay_out(self, direction_deg: float, decay: float) -> _Layout:
        farm = replace(self._farm, wake_decay=decay)
        geometry = wake_geometry(farm, direction_deg)
        along, across = wind_frame(farm, direction_deg)
        unwaked = deficits(geometry, np.full(len(geometry.source), 0.5)) < _SLIGHT_DEFICIT
        front = np.flatnonzero(unwaked)
        behind = along[:, None] - along[front]
        # Air keeps its speed far longer along the wind than across it.
        apart = np.where(behind >= 0, np.abs(across[:, None] - across[front]) + 0.05 * behind, np.inf)
        reference = front[apart.argmin(axis=1)]
        pair_distance_m = along[receivers(geometry)] - along[geometry.source]
        return _Layout(farm, geometry, pair_distance_m, unwaked, reference, along - along[reference])


def _total_kw(layout: _Layout, free_ms: float | Floats, tops_kw: Floats) -> float:
    return float(propagate(layout.farm, layout.geometry, free_ms, tops_kw).power_kw.sum())
