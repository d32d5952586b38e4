"""The flow through the farm, as the readings and the wake model together show it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from controller.control.smoothing import pull
from controller.control.wake.calibration import PROBE, Calibration
from controller.control.wake.wind import Anemometers, Vanes
from controller.model.arrays import Bools, Floats, Ints
from controller.model.farm import Farm, Wind
from controller.model.snapshot import Snapshot
from controller.model.wakes import WakeGeometry, propagate, wake_geometry, wind_frame
from controller.model.wind_field import History, deficits, receivers, wake_strength
from controller.model.yaw import effective_speed_ms

# Rounding the direction and decay lets the wake geometry be used again.
_DIRECTION_STEP_DEG = 0.5
_SLIGHT_DEFICIT = 0.01
_CALIBRATION_INTERVAL_S = 5.0
_DERATED = 0.98
_BIAS_MEMORY_S = 300.0
_HELD_TIME_S = 120.0
_LIGHTLY_HELD = 0.04, 0.45
_ALIKE, _SETTLED = 0.1, 0.03
"""These are shares of the available power that a turbine leaves."""
_YAW_TIME_S = 15.0
_MOST_YAW_DEG = 45.0


class _Layout(NamedTuple):
    """The farm from one direction, at one decay."""

    farm: Farm
    geometry: WakeGeometry
    pair_distance_m: Floats
    wake_distance_m: Floats
    """To the source of each turbine's strongest wake."""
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
        self._biased_s = np.full(farm.size, _BIAS_MEMORY_S)  # At first, the past wakes are unknown too.
        self._held = np.ones(farm.size)
        """The mean share of its available power that each turbine leaves."""
        self._settled = False
        self._yawed_s = 0.0
        self.vanes = Vanes(farm.names)
        self._anemometers = Anemometers()
        self._strengths = History(farm.size)
        self._free_speeds = History(farm.size)
        self._layout = lru_cache(maxsize=8)(self._lay_out)
        self._latest: FlowEstimate | None = None
        self._yaw_deg: Floats | None = None
        self._gauss = None
        if farm.wake_model == "gauss":
            from controller.control.wake.gauss_flow import GaussFlow

            self._gauss, self._deficits = GaussFlow(farm), History(farm.size)

    def effective_ms(self, speeds_ms: Floats) -> Floats:
        """The speeds at which the power curves give what the yawed turbines can."""
        return speeds_ms if self._yaw_deg is None else effective_speed_ms(speeds_ms, self._yaw_deg)

    def update(
        self, snapshot: Snapshot, fractions: Floats, tops_kw: Floats, dt_s: float
    ) -> FlowEstimate | None:
        """`fractions`: the share of its available power that each turbine takes.

        `tops_kw`: the most it may give.
        """
        self.vanes.update(snapshot.wind_direction_deg, dt_s)
        self._follow_yaw(snapshot, dt_s)
        read = np.isfinite(snapshot.wind_speed_ms)
        if self.vanes.direction_deg is None or not (read.any() or self._latest):
            return None
        direction = _rounded_deg(self.vanes.direction_deg)
        layout = self._layout(direction, float(f"{self.calibration.decay:.3g}"))
        known_ms = self._latest.speeds_ms if self._latest else snapshot.wind_speed_ms[read].mean()
        speeds = np.where(read, snapshot.wind_speed_ms, known_ms)
        strengths = wake_strength(self._farm, speeds, fractions)
        self._strengths.record(snapshot.time_s, strengths)

        # How fast wakes travel is uncertain, so both extremes are kept: at once, and with the wind.
        at_once = jensen = np.minimum(deficits(layout.geometry, strengths[layout.geometry.source]), 0.9)
        if self._gauss:
            before = self._wind(direction, float(speeds.max()))
            at_once = self._gauss.deficits(before, fractions, self._yaw_deg)
        self._anemometers.update(snapshot.wind_speed_ms / (1 - at_once), layout.unwaked, dt_s)
        wind = self._wind(direction, 0.0)
        arrived = jensen_arrived = self._arrived(layout, wind)
        if self._gauss:
            self._deficits.record(snapshot.time_s, at_once)
            delays_s = layout.wake_distance_m / max(wind.speed_ms, 1.0)
            arrived = self._deficits.ago(delays_s, np.arange(self._farm.size))
        speeds = np.where(read, speeds, wind.speed_ms * (1 - arrived))
        self._free_speeds.record(snapshot.time_s, speeds / (1 - arrived))

        modelled_kw, released = self._released(layout, wind, tops_kw)
        low, high = sorted(float(released(speeds / (1 - deficit)).sum()) for deficit in (at_once, arrived))
        self._uncalibrated_s += dt_s
        self._biased_s = np.where(fractions < _DERATED, _BIAS_MEMORY_S, self._biased_s - dt_s)
        self._held += pull(dt_s, _HELD_TIME_S) * (1 - fractions - self._held)
        self._settled = abs(float((1 - fractions - self._held).mean())) < _SETTLED
        if self._calibrate and abs(float((jensen - jensen_arrived).mean())) < _SLIGHT_DEFICIT:
            self._fit_decay(layout, wind, snapshot.wind_speed_ms, jensen, jensen_arrived)
        self._latest = FlowEstimate(wind, layout.farm, speeds, modelled_kw, min(max(modelled_kw, low), high))
        return self._latest

    def unwaked(self, direction_deg: float) -> Bools:
        return self._layout(_rounded_deg(direction_deg), self._farm.wake_decay).unwaked

    def released_kw(self, wind: Wind, decay: float, free_ms: Floats, tops_kw: Floats) -> Floats:
        """What the model gives each turbine in its own free stream, with none derated or yawed."""
        wind = replace(wind, direction_deg=_rounded_deg(wind.direction_deg))
        return self._released(self._layout(wind.direction_deg, decay), wind, tops_kw)[1](free_ms)

    def _released(
        self, layout: _Layout, wind: Wind, tops_kw: Floats
    ) -> tuple[float, Callable[[Floats], Floats]]:
        """The farm's power in the uniform wind, and each turbine's as a function of its own free stream."""
        if self._gauss:
            shares, total_kw = self._gauss.released(wind, tops_kw)
            return total_kw, lambda free_ms: np.minimum(self._farm.available_kw(shares * free_ms), tops_kw)

        def jensen_kw(free_ms: float | Floats) -> Floats:
            return propagate(layout.farm, layout.geometry, free_ms, tops_kw).power_kw

        return float(jensen_kw(wind.speed_ms).sum()), jensen_kw

    def _wind(self, direction_deg: float, otherwise_ms: float) -> Wind:
        speed_ms = self._anemometers.speed_ms or otherwise_ms
        return Wind(speed_ms, direction_deg, round(self._anemometers.turbulence, 2))

    def _follow_yaw(self, snapshot: Snapshot, dt_s: float) -> None:
        if not self._farm.steering or snapshot.yaw_offset_deg is None:
            return
        seen_deg = offsets_deg = np.nan_to_num(snapshot.yaw_offset_deg)
        self._yawed_s = _BIAS_MEMORY_S if offsets_deg.any() else self._yawed_s - dt_s
        if (measured_deg := snapshot.yaw_misalignment_deg) is not None:
            seen_deg = np.where(np.isnan(measured_deg), offsets_deg, measured_deg)
        known_deg = offsets_deg if self._yaw_deg is None else self._yaw_deg
        seen_deg = np.clip(seen_deg, -_MOST_YAW_DEG, _MOST_YAW_DEG)
        self._yaw_deg = known_deg + pull(dt_s, _YAW_TIME_S) * (seen_deg - known_deg)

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
        if self._uncalibrated_s < _CALIBRATION_INTERVAL_S or self._yawed_s > 0:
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
        comparable = self._comparable(layout.reference)
        errors = np.where(comparable, measured - explained, np.nan)
        derated = bool((self._biased_s[comparable] > 0).any())
        self.calibration.update(errors, probed - arrived, _CALIBRATION_INTERVAL_S, slowly=derated)

    def _comparable(self, reference: Ints) -> Bools:
        """Behind a derated rotor an anemometer reads wrong, and that would pass for a wake.

        Two that are held back alike err alike. Without them, a farm with a reserve would never be fitted.
        """
        held, free = self._held, self._biased_s <= 0
        light = self._settled & (held > _LIGHTLY_HELD[0]) & (held < _LIGHTLY_HELD[1])
        alike = light & light[reference] & (np.abs(held - held[reference]) < _ALIKE)
        return np.asarray((free & free[reference]) | alike)

    def _lay_out(self, direction_deg: float, decay: float) -> _Layout:
        farm = replace(self._farm, wake_decay=decay)
        geometry = wake_geometry(farm, direction_deg)
        along, across = wind_frame(farm, direction_deg)
        unwaked = deficits(geometry, np.full(len(geometry.source), 0.5)) < _SLIGHT_DEFICIT
        reference = nearest_upwind(along, across, np.flatnonzero(unwaked))
        pair_distance_m = along[receivers(geometry)] - along[geometry.source]
        wake_distance_m, by_weight = np.zeros(farm.size), np.argsort(geometry.weight)
        # Of several assignments to one turbine the last stands, which is its strongest wake's.
        wake_distance_m[receivers(geometry)[by_weight]] = pair_distance_m[by_weight]
        return _Layout(
            farm, geometry, pair_distance_m, wake_distance_m, unwaked, reference, along - along[reference]
        )


def nearest_upwind(along_m: Floats, across_m: Floats, front: Ints) -> Ints:
    """For each turbine, the one of `front` that meets most nearly the same air, and if possible earlier."""
    behind_m = along_m[:, None] - along_m[front]
    # Air keeps its speed far longer along the wind than across it.
    apart_m = np.abs(across_m[:, None] - across_m[front]) + np.where(behind_m >= 0, 0.05, -10.0) * behind_m
    nearest: Ints = front[apart_m.argmin(axis=1)]
    return nearest


def _rounded_deg(direction_deg: float) -> float:
    return round(direction_deg / _DIRECTION_STEP_DEG) * _DIRECTION_STEP_DEG % 360
