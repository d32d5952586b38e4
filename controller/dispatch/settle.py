"""The steady state that setpoints lead to in Jensen's float64 model, and where it crosses a demand."""

import math
from typing import NamedTuple

import numpy as np

from controller.model.arrays import Bools, Floats, Ints, kernel
from controller.model.fatigue import FatigueGrid, highest_setpoint_within
from controller.model.turbine import Curves, operating_point
from controller.model.turbulence import TurbulenceGeometry, turbulence_at
from controller.model.wakes import WakeGeometry, waked_speed

TOLERANCE = 1e-7
"""The share of a demand by which a plan that meets it may fall short. No plan exceeds it."""

Derating = tuple[Floats, Floats]
"""Fractions of available power, and ceilings in kW."""


STATE_ROWS = 8
"""The five of an Outcome, then room to work in."""

# Without numba's runtime a kernel cannot allocate, and spends no time counting references to arrays.
_lean = kernel(_nrt=False)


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
    turbulence: Floats | None = None
    """Only where the wake model finds it on the way. Ask the case."""

    @classmethod
    def of(cls, state: Floats, total_kw: float) -> "Outcome":
        return cls(state[0], state[1], state[2], state[3], state[4], total_kw)

    @property
    def fractions(self) -> Floats:
        running = self.available_kw > 0.0
        return np.divide(self.power_kw, self.available_kw, out=np.ones(len(running)), where=running)


@_lean
def settle_into(model: CaseArrays, fractions: Floats, ceilings_kw: Floats, state: Floats) -> float:
    """Fill `state` with the rows of an Outcome, from upwind to downwind, and return the farm's power.

    A setpoint that would break the fatigue bound is lowered until it does not, so no outcome breaks it.
    One below the turbine's minimum is raised to that, unless it is 0.
    """
    strength = state[5]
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


@_lean
def _total_at(model: CaseArrays, start: Derating, end: Derating, t: float, state: Floats) -> float:
    fractions, ceilings_kw = state[6], state[7]
    for i in range(len(fractions)):
        fractions[i] = end[0][i] if t == 1.0 else start[0][i] + t * (end[0][i] - start[0][i])
        ceilings_kw[i] = end[1][i] if t == 1.0 else start[1][i] + t * (end[1][i] - start[1][i])
    return settle_into(model, fractions, ceilings_kw, state)


@_lean
def first_crossing(
    model: CaseArrays, start: Derating, end: Derating, demand_kw: float, steps: int, state: Floats
) -> float:
    """Step along the line until the power crosses the demand, then close in by the Illinois method.

    Leaves in `state` the crossing; or, where the power jumps across the demand, the side above it; or,
    without a crossing, the end of the line.
    """
    aim_kw, slack_kw = demand_kw * (1.0 - TOLERANCE / 100), demand_kw * TOLERANCE / 200
    old, old_miss, new, new_miss = 0.0, 0.0, 0.0, 0.0
    for step in range(steps + 1):
        old, old_miss, new = new, new_miss, step / steps
        total_kw = _total_at(model, start, end, new, state)
        new_miss = total_kw - aim_kw
        if abs(new_miss) <= slack_kw or (step == steps and old_miss * new_miss > 0.0):
            return total_kw
        if old_miss * new_miss < 0.0:
            break
    for attempt in range(60):
        # Secants crawl toward a jump, so later attempts halve.
        t = new - new_miss * (new - old) / (new_miss - old_miss) if attempt < 20 else (old + new) / 2
        total_kw = _total_at(model, start, end, t, state)
        if abs(total_kw - aim_kw) <= slack_kw:
            return total_kw
        old, old_miss = (new, new_miss) if (total_kw - aim_kw) * new_miss < 0.0 else (old, old_miss / 2)
        new, new_miss = t, total_kw - aim_kw
    return _total_at(model, start, end, new if new_miss > 0.0 else old, state)
