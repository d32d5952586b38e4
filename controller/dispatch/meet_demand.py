"""Meeting a demand exactly, by walking from one plan toward another until the farm's power crosses it."""

from controller.dispatch.case import Case
from controller.dispatch.settle import TOLERANCE, Derating, Outcome


def meets(outcome: Outcome, demand_kw: float) -> bool:
    return demand_kw * (1.0 - TOLERANCE) <= outcome.total_kw <= demand_kw


def meet(case: Case, start: Derating, end: Derating, demand_kw: float, steps: int = 1) -> Outcome:
    """The first plan between two that meets the demand, looked for in so many steps; else the second."""
    outcome = case.walk(start, end, demand_kw, steps)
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
        outcome = case.walk((case.ones, excess.power_kw), (case.ones, ceilings_kw), demand_kw, 1)
        if best.total_kw < outcome.total_kw <= demand_kw:
            best = outcome
        shedding = shedding[(len(shedding) + 1) // 2 :]
    return best
