"""Meeting a demand exactly, by walking from one plan toward another until the farm's power crosses it."""

import numpy as np

from controller.dispatch.case import Case, CaseArrays, Outcome, settle_into
from controller.model.arrays import Floats, kernel

TOLERANCE = 1e-7
"""The share of a demand by which a plan that meets it may fall short. No plan exceeds it."""

Derating = tuple[Floats, Floats]
"""Fractions of available power, and ceilings in kW."""


def meets(outcome: Outcome, demand_kw: float) -> bool:
    return demand_kw * (1.0 - TOLERANCE) <= outcome.total_kw <= demand_kw


@kernel()
def _total_at(model: CaseArrays, start: Derating, end: Derating, t: float, state: Floats) -> float:
    fractions, ceilings_kw = np.empty(state.shape[1]), np.empty(state.shape[1])
    for i in range(len(fractions)):
        fractions[i] = end[0][i] if t == 1.0 else start[0][i] + t * (end[0][i] - start[0][i])
        ceilings_kw[i] = end[1][i] if t == 1.0 else start[1][i] + t * (end[1][i] - start[1][i])
    return settle_into(model, fractions, ceilings_kw, state)


@kernel()
def _first_crossing(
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


def _walk(case: Case, start: Derating, end: Derating, demand_kw: float, steps: int) -> Outcome:
    state = np.empty((5, len(case.ones)))
    return Outcome.of(state, _first_crossing(case.model, start, end, float(demand_kw), steps, state))


def meet(case: Case, start: Derating, end: Derating, demand_kw: float, steps: int = 1) -> Outcome:
    """The first plan between two that meets the demand, looked for in so many steps; else the second."""
    outcome = _walk(case, start, end, demand_kw, steps)
    return _shed(case, outcome, demand_kw) if outcome.total_kw > demand_kw else outcome


def _shed(case: Case, excess: Outcome, demand_kw: float) -> Outcome:
    """Power jumps where a turbine cuts in. Shed what is too much from ever fewer turbines, ever further
    downwind, until that disturbs no turbine close to cut-in."""
    order = case.model.wakes.order
    shedding = order[(case.movable & (excess.power_kw > 0.0))[order]]
    best = case.settle(case.ones, 0.0 * case.ones)
    while len(shedding) and best.total_kw < demand_kw * (1.0 - TOLERANCE):
        ceilings_kw = excess.power_kw.copy()
        ceilings_kw[shedding] = 0.0
        outcome = _walk(case, (case.ones, excess.power_kw), (case.ones, ceilings_kw), demand_kw, 1)
        if best.total_kw < outcome.total_kw <= demand_kw:
            best = outcome
        shedding = shedding[(len(shedding) + 1) // 2 :]
    return best
