"""A trial's reference turbines: unwaked ones that the plan leaves alone, so that their power shows the wind.

No anemometer is read here. Derating and yaw change what anemometers read, by more than a plan can gain.
"""

import math
from dataclasses import replace

import numpy as np

from controller.control.fleet import Fleet
from controller.control.smoothing import pull, turn_deg
from controller.control.wake.flow import FlowEstimate, FlowObserver, nearest_upwind
from controller.model.arrays import Bools, Floats
from controller.model.snapshot import Snapshot
from controller.model.turbine import TurbineType
from controller.model.wakes import wind_frame
from controller.model.wind_field import History

_CLEAR_DEG = -10.0, -5.0, 0.0, 5.0, 10.0
_UNTOUCHED = 0.01
_MOST_OF_PLAN = 0.6
_DIRECTION_TIME_S = 15.0


def running_free(snapshot: Snapshot, fleet: Fleet, ratings_kw: Floats) -> Bools:
    free: Bools = np.isfinite(snapshot.power_kw) & fleet.running & (fleet.tops_kw >= ratings_kw)
    return free & ~fleet.held_down


def choose_references(observer: FlowObserver, flow: FlowEstimate, free: Bools, given_up: Floats) -> Bools:
    """The unwaked turbines. If that leaves too little of the plan: every second, or only those it spares.

    `given_up` is the share of its power that the plan takes from each turbine.
    """
    direction_deg = flow.wind.direction_deg
    front = free & np.all([observer.unwaked(direction_deg + turn) for turn in _CLEAR_DEG], axis=0)
    chosen: Bools = front & (given_up < _UNTOUCHED)
    needed = np.flatnonzero(front & ~chosen)
    needed = needed[np.argsort(wind_frame(flow.farm, direction_deg)[1][needed])]
    for spared in needed, needed[1::2]:
        if given_up[spared].sum() <= _MOST_OF_PLAN * given_up.sum():
            chosen[spared] = True
            break
    return chosen


class Reference:
    """What each turbine would give without the plan, by the model, in the wind of the reference turbines."""

    def __init__(self, observer: FlowObserver, flow: FlowEstimate, turbines: Bools, longest_s: float) -> None:
        # Both halves of a trial need the same model, while the calibration and the wind estimate move on.
        self._observer, self._farm, self._wind = observer, flow.farm, flow.wind
        self._turbines = np.flatnonzero(turbines)
        self._vane_offsets_deg = observer.vanes.lasting_offsets_deg[self._turbines]
        along_m, across_m = wind_frame(flow.farm, flow.wind.direction_deg)
        self._nearest = nearest_upwind(along_m, across_m, self._turbines)
        travel_s = (along_m - along_m[self._nearest]) / max(flow.wind.speed_ms, 1.0)
        self._delays_s = np.clip(travel_s, 0.0, longest_s)
        self._curves = {kind: _rising_part(kind) for kind in flow.farm.distinct_types}
        self._speeds_ms = np.full(flow.farm.size, flow.wind.speed_ms)
        self._history = History(flow.farm.size)
        self._direction_deg = flow.wind.direction_deg

    def update(self, snapshot: Snapshot, dt_s: float) -> None:
        for i in self._turbines:
            if math.isfinite(power_kw := snapshot.power_kw[i]):
                self._speeds_ms[i] = np.interp(power_kw, *self._curves[self._farm.types[i]])
        self._history.record(snapshot.time_s, self._speeds_ms)
        seen_deg = snapshot.wind_direction_deg[self._turbines] - self._vane_offsets_deg
        turns_deg = turn_deg(seen_deg[np.isfinite(seen_deg)] - self._direction_deg)
        if len(turns_deg):
            self._direction_deg += pull(dt_s, _DIRECTION_TIME_S) * float(turns_deg.mean())

    def power_kw(self, tops_kw: Floats) -> Floats:
        free_ms = self._history.ago(self._delays_s, self._nearest)
        wind = replace(self._wind, speed_ms=float(free_ms.mean()), direction_deg=self._direction_deg)
        return self._observer.released_kw(wind, self._farm.wake_decay, free_ms, tops_kw)


def _rising_part(kind: TurbineType) -> tuple[Floats, Floats]:
    """The powers and speeds of the power curve, as far as the power tells the speed."""
    end = int(np.argmax(kind.power_curve_kw >= 0.99 * kind.power_curve_kw.max())) + 1
    return np.maximum.accumulate(kind.power_curve_kw[:end]), kind.speeds_ms[:end]
