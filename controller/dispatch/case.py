"""One problem in the float64 model, in which every plan is checked.

Strategies set a turbine by the fraction of its available power that it takes, under a ceiling in kW.
A fraction of 1 releases it: its setpoint is then the ceiling.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from controller.dispatch.problem import Problem
from controller.dispatch.settle import STATE_ROWS, CaseArrays, Derating, Outcome, first_crossing, settle_into
from controller.model.arrays import Bools, Floats
from controller.model.farm import Farm
from controller.model.fatigue import levels
from controller.model.gusts import expected_power_kw
from controller.model.turbulence import TurbulenceGeometry, turbulence, turbulence_geometry
from controller.model.wakes import WakeGeometry, wake_geometry
from controller.model.yaw import effective_speed_ms


@dataclass(frozen=True, eq=False)
class Geometry:
    """All that depends only on the layout, the wake decay and the direction."""

    farm: Farm
    direction_deg: float
    wakes: WakeGeometry
    added_turbulence: TurbulenceGeometry

    @classmethod
    def of(cls, farm: Farm, direction_deg: float) -> "Geometry":
        return cls(
            farm, direction_deg, wake_geometry(farm, direction_deg), turbulence_geometry(farm, direction_deg)
        )


class Case:
    """A problem with its geometry, and the fatigue bounds if they apply."""

    yaw_deg: Floats | None = None
    """None in a wake model without yaw."""

    def __init__(self, problem: Problem, geometry: Geometry, bounds: Floats | None = None) -> None:
        farm, wind = problem.farm, problem.wind
        self.problem = problem
        self.geometry = geometry
        self.bounded = bounds is not None
        self.largest_kw = max(kind.rated_kw for kind in farm.distinct_types)
        self.ones = np.ones(farm.size)
        held = np.zeros(farm.size, bool) if problem.held is None else np.array(problem.held, bool)
        # fmax makes a limit that is not a number a stop.
        self.limits_kw: Floats = np.minimum(
            np.fmax(problem.limits_kw, 0.0, dtype=np.float64), farm.ratings_kw
        )
        self.has_minimums = any(kind.min_setpoint_kw for kind in farm.distinct_types)
        minimums_kw = np.zeros(farm.size)
        if self.has_minimums:
            minimums_kw = np.where(held, 0.0, farm.min_setpoints_kw(0.0))
            self.limits_kw[self.limits_kw < minimums_kw] = 0.0
        self.movable: Bools = ~held & (self.limits_kw > 0.0)
        self.model = CaseArrays(
            geometry.wakes,
            geometry.added_turbulence,
            farm.type_index,
            farm.curves,
            farm.fatigue_grid,
            float(wind.speed_ms),
            float(wind.turbulence),
            self.limits_kw,
            minimums_kw,
            held,
            self.ones * math.inf if bounds is None else bounds,
        )

    def changed(self, problem: Problem, bounds: Floats | None = None) -> Self:
        """For the same farm and wind."""
        return type(self)(problem, self.geometry, bounds)

    def settle(self, fractions: Floats, ceilings_kw: Floats | None = None) -> Outcome:
        state = np.empty((STATE_ROWS, len(fractions)))
        ceilings_kw = self.limits_kw if ceilings_kw is None else ceilings_kw
        return Outcome.of(state, settle_into(self.model, fractions, ceilings_kw, state))

    def walk(self, start: Derating, end: Derating, demand_kw: float, steps: int) -> Outcome:
        """What `first_crossing` finds."""
        state = np.empty((STATE_ROWS, len(self.ones)))
        return Outcome.of(state, first_crossing(self.model, start, end, float(demand_kw), steps, state))

    @cached_property
    def released(self) -> Outcome:
        """Every turbine takes all it can."""
        return self.settle(self.ones)

    def turbulence(self, outcome: Outcome) -> Floats:
        return turbulence(self.model.added_turbulence, self.model.ambient, outcome.ct)

    def expected_kw(self, outcome: Outcome, setpoints_kw: Floats, intensity: Floats) -> Floats:
        """Each turbine's mean power in its turbulence."""
        shares, speeds_ms = self.ones, outcome.wind_speed_ms
        if self.problem.live:
            derated = setpoints_kw < np.minimum(outcome.available_kw, self.limits_kw)
            shares = np.where(derated, outcome.fractions, 1.0)
            setpoints_kw = np.where(derated, self.limits_kw, setpoints_kw)
        if self.yaw_deg is not None:
            speeds_ms = effective_speed_ms(speeds_ms, self.yaw_deg)
        return expected_power_kw(
            self.model.curves, self.model.kinds, speeds_ms, intensity, shares, setpoints_kw
        )

    def expected_total_kw(self, outcome: Outcome) -> float:
        return float(self.expected_kw(outcome, outcome.setpoints_kw, self.turbulence(outcome)).sum())

    def worth_kw(self, outcome: Outcome) -> float:
        """The power that plans are chosen by."""
        return self.expected_total_kw(outcome) if self.problem.live else outcome.total_kw

    def fatigue(self, outcome: Outcome, intensity: Floats) -> Floats:
        """Each turbine's fatigue level; 0 without a table."""
        return levels(
            self.model.fatigue,
            self.model.kinds,
            intensity,
            outcome.wind_speed_ms,
            outcome.setpoints_kw,
            outcome.power_kw,
        )

    def fatigue_level(self, outcome: Outcome) -> float:
        return float(self.fatigue(outcome, self.turbulence(outcome)).max())

    def above_bound(self, outcome: Outcome) -> Bools:
        return self.fatigue(outcome, self.turbulence(outcome)) > self.model.bounds
