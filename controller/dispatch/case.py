"""One problem in the float64 model, in which every plan is checked.

Strategies set a turbine by the fraction of its available power that it takes, under a ceiling in kW.
A fraction of 1 releases it: its setpoint is then the ceiling.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from controller.dispatch.problem import Problem
from controller.model.arrays import Bools, Floats, Ints, kernel
from controller.model.farm import Farm
from controller.model.fatigue import FatigueGrid, highest_setpoint_within, levels
from controller.model.turbine import Curves, operating_point
from controller.model.turbulence import TurbulenceGeometry, turbulence, turbulence_at, turbulence_geometry
from controller.model.wakes import WakeGeometry, wake_geometry, waked_speed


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


class CaseArrays(NamedTuple):
    """A case as compiled code takes it."""

    wakes: WakeGeometry
    added_turbulence: TurbulenceGeometry
    kinds: Ints
    """Each turbine's place in `curves` and `fatigue`."""
    curves: Curves
    fatigue: FatigueGrid
    free_ms: float
    ambient: float
    """The free stream's turbulence intensity."""
    limits_kw: Floats
    minimums_kw: Floats
    held: Bools
    bounds: Floats
    """On each turbine's fatigue level; infinite for none."""


class Outcome(NamedTuple):
    """Setpoints, and the steady state that they lead to."""

    setpoints_kw: Floats
    power_kw: Floats
    available_kw: Floats
    wind_speed_ms: Floats
    ct: Floats
    total_kw: float

    @classmethod
    def of(cls, state: Floats, total_kw: float) -> "Outcome":
        return cls(state[0], state[1], state[2], state[3], state[4], total_kw)

    @property
    def fractions(self) -> Floats:
        running = self.available_kw > 0.0
        return np.divide(self.power_kw, self.available_kw, out=np.ones(len(running)), where=running)


@kernel()
def settle_into(model: CaseArrays, fractions: Floats, ceilings_kw: Floats, state: Floats) -> float:
    """Fill `state` with the rows of an Outcome, from upwind to downwind, and return the farm's power.

    A setpoint that would break the fatigue bound is lowered until it does not, so no outcome breaks it.
    One below the turbine's minimum is raised to that, unless it is 0.
    """
    strength = np.empty(len(fractions))
    total_kw = 0.0
    for i in model.wakes.order:
        speed = waked_speed(model.wakes, strength, model.free_ms, i)
        kind, setpoint = model.kinds[i], model.limits_kw[i]
        if not model.held[i]:
            setpoint = min(max(ceilings_kw[i], 0.0), setpoint)
            if fractions[i] < 1.0:
                setpoint = min(fractions[i] * operating_point(model.curves, kind, speed, 0.0)[0], setpoint)
            if setpoint > 0.0:
                setpoint = max(setpoint, model.minimums_kw[i])
            if model.bounds[i] < math.inf:
                intensity = turbulence_at(model.added_turbulence, model.ambient, state[4], i)
                setpoint = highest_setpoint_within(
                    model.fatigue, kind, model.bounds[i], intensity, speed, setpoint
                )
                if setpoint < model.minimums_kw[i]:
                    setpoint = 0.0
        available, power, ct = operating_point(model.curves, kind, speed, setpoint)
        state[0, i], state[1, i], state[2, i] = setpoint, power, available
        state[3, i], state[4, i] = speed, ct
        strength[i] = 1.0 - math.sqrt(1.0 - ct)
        total_kw += power
    return total_kw


class Case:
    """A problem with its geometry, and the fatigue bounds if they apply."""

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

    def settle(self, fractions: Floats, ceilings_kw: Floats | None = None) -> Outcome:
        state = np.empty((5, len(fractions)))
        ceilings_kw = self.limits_kw if ceilings_kw is None else ceilings_kw
        return Outcome.of(state, settle_into(self.model, fractions, ceilings_kw, state))

    @cached_property
    def released(self) -> Outcome:
        """Every turbine takes all it can."""
        return self.settle(self.ones)

    def turbulence(self, outcome: Outcome) -> Floats:
        return turbulence(self.model.added_turbulence, self.model.ambient, outcome.ct)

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
