"""One problem in the Gaussian model, at given yaw offsets. Every strategy works on it as on Jensen's."""

import numpy as np

from controller.dispatch.case import Case, Geometry
from controller.dispatch.gauss.lanes import MEAN_INTENSITY, NO_BOUND, POWER, GaussArrays, GaussLanes, evaluate
from controller.dispatch.problem import Problem
from controller.dispatch.settle import TOLERANCE, Derating, Outcome
from controller.model.arrays import Floats
from controller.model.faults import FaultLevel
from controller.model.gauss.geometry import GaussGeometry, gauss_geometry
from controller.model.gauss.wake import LANES, add_squared_deficits
from controller.model.wakes import wind_frame_with

_MOST_YAW_DEG = 60.0  # The model's series hold up to here.
_NARROWING_LANES, _NARROWINGS = 8, 14


class GaussCase(Case):
    yaw_deg: Floats

    def __init__(
        self,
        problem: Problem,
        geometry: Geometry,
        bounds: Floats | None = None,
        yaw_deg: Floats | None = None,
        wakes: GaussGeometry | None = None,
    ) -> None:
        """Without `yaw_deg`, each turbine is as near to facing the wind as the problem allows."""
        super().__init__(problem, geometry, bounds)
        model = self.model
        self.yaw_range_deg = self._yaw_range_deg()
        self.yaw_deg = np.clip(0.0 * self.ones, *self.yaw_range_deg) if yaw_deg is None else yaw_deg
        self.arrays = GaussArrays(
            wakes or gauss_geometry(problem.farm, problem.wind),
            model.kinds,
            model.curves,
            model.fatigue,
            model.free_ms,
            model.ambient,
            model.limits_kw,
            model.minimums_kw,
            model.held,
            np.minimum(model.bounds, NO_BOUND),
        )
        self._lanes = GaussLanes.of(self.arrays.geometry)
        self._lanes.yaw_rad[:] = np.radians(self.yaw_deg)[:, None]

    def _yaw_range_deg(self) -> tuple[Floats, Floats]:
        problem, steering = self.problem, self.problem.farm.steering
        bound_deg = steering.bound_deg(problem.wind.speed_ms) if steering else 0.0
        bounds_deg = bound_deg * (self.movable & (problem.levels == FaultLevel.OK))
        if problem.yaw_range_deg is None:
            return -bounds_deg, bounds_deg
        low, high = np.clip(np.nan_to_num(problem.yaw_range_deg), -_MOST_YAW_DEG, _MOST_YAW_DEG)
        return np.clip(-bounds_deg, low, high), np.clip(bounds_deg, low, high)

    def changed(self, problem: Problem, bounds: Floats | None = None) -> "GaussCase":
        return GaussCase(problem, self.geometry, bounds, self.yaw_deg, self.arrays.geometry)

    def yawed(self, yaw_deg: Floats) -> "GaussCase":
        bounds = self.model.bounds if self.bounded else None
        return GaussCase(self.problem, self.geometry, bounds, yaw_deg, self.arrays.geometry)

    def settle(self, fractions: Floats, ceilings_kw: Floats | None = None) -> Outcome:
        self._evaluate(fractions[:, None], (self.limits_kw if ceilings_kw is None else ceilings_kw)[:, None])
        return self._outcome(0)

    def walk(self, start: Derating, end: Derating, demand_kw: float, steps: int) -> Outcome:
        """Try several points of the line at once, then more between the first two around the demand."""
        t = np.linspace(0.0, 1.0, min(steps + 1, LANES))
        for _ in range(_NARROWINGS):
            totals_kw = self._evaluate(*(_between(a, b, t) for a, b in zip(start, end, strict=True)))
            above = totals_kw > demand_kw * (1.0 - 1e-12)
            crossings = np.flatnonzero(above[1:] != above[:-1])
            last = crossings[0] + 1 if len(crossings) else len(t) - 1
            meeting = np.flatnonzero((~above & (totals_kw >= demand_kw * (1.0 - TOLERANCE / 2)))[: last + 1])
            if len(meeting) or not len(crossings):
                return self._outcome(meeting[0] if len(meeting) else last)
            t = np.linspace(t[last - 1], t[last], _NARROWING_LANES)
        return self._outcome(last if above[last] else last - 1)

    def turbulence(self, outcome: Outcome) -> Floats:
        assert outcome.turbulence is not None
        return outcome.turbulence

    def speed_at(self, setpoints_kw: Floats, x_m: Floats, y_m: Floats) -> Floats:
        """The wind speed at any points, in the mean direction. Each wake is cut at its hub height."""
        farm, wind = self.problem.farm, self.problem.wind
        self.settle(self.ones, setpoints_kw)
        wakes = self._lanes.wakes.reshape(len(self.arrays.geometry.weights), farm.size, -1)
        *hubs, along, across = wind_frame_with(farm, wind.direction_deg, x_m.ravel(), y_m.ravel())
        squares = np.zeros(x_m.size)
        for wake, x, y, diameter_m in zip(wakes[len(wakes) // 2], *hubs, farm.rotor_diameters_m, strict=True):
            add_squared_deficits(wake, (along - x) / diameter_m, (across - y) / diameter_m, squares)
        return wind.speed_ms * np.maximum(1.0 - np.sqrt(squares), 0.0).reshape(x_m.shape)

    def _evaluate(self, fractions: Floats, ceilings_kw: Floats) -> Floats:
        """The farm's power for each column."""
        lanes, width = self._lanes, fractions.shape[1]
        lanes.fractions[:, :width], lanes.ceilings_kw[:, :width] = fractions, ceilings_kw
        evaluate(self.arrays, lanes, self.arrays.geometry.order, width)
        totals_kw: Floats = lanes.state[:, POWER, :width].sum(axis=0)
        return totals_kw

    def _outcome(self, lane: int) -> Outcome:
        state = self._lanes.state[:, :, lane].T.copy()
        return Outcome.of(state, float(state[POWER].sum()))._replace(turbulence=state[MEAN_INTENSITY])


def _between(start: Floats, end: Floats, t: Floats) -> Floats:
    return np.where(t == 1.0, end[:, None], start[:, None] + t * (end - start)[:, None])
