"""`optimal`: meet the demand, keep the previous plan's pattern, and otherwise share evenly.

Plans are only ever compared once they meet the demand, so no weight can trade it away.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from controller.dispatch.case import Case
from controller.dispatch.maximising import Maximiser
from controller.dispatch.meet_demand import meet, meets
from controller.dispatch.objective import Objective
from controller.dispatch.search.search import COLD, WARM
from controller.dispatch.settings import Weights
from controller.dispatch.settle import Outcome
from controller.model.arrays import Floats

_FLOOR = 0.1  # No turbine goes below this part of its proportional share, so none stops by chance.
_LEAST_DEMAND_KW = 1e-3  # Less has no pattern worth keeping, and the objective divides by it.
_STEADY_ENOUGH = 4e-4  # In k2·(1 − r).
_LEAST_SLOPE = 0.1  # Of the pattern's, scaled to the demand. Flatter than that, r would rest on noise.

_EXPLORE = replace(COLD, swarm_runs=1, iterations=10, rounds=1, chain=3, least_gain=1e-8)
_FOLLOW = replace(WARM, rounds=1, chain=1, least_gain=1e-8)
_COLD_SHIFTS, _WARM_SHIFTS = 24, 3


def optimal(solve: Maximiser, demand_kw: float | None, weights: Weights) -> Outcome:
    case = solve.case
    plain = solve.farm_mppt(demand_kw)
    if demand_kw is None or demand_kw < _LEAST_DEMAND_KW or not meets(plain, demand_kw):
        return plain
    stretch = demand_kw / case.released.total_kw
    objective = Objective(
        case, demand_kw, weights, case.released.power_kw * stretch if stretch > 1.0 else plain.power_kw
    )
    if objective.pattern is None and stretch <= 1.0:
        return plain
    last = solve.warm_starts.recall("optimal", case.problem.wind)

    def settled(plan: Outcome) -> bool:
        return objective.pattern is not None and objective.unsteadiness(plan) <= _STEADY_ENOUGH

    chosen = plain
    for plan in _without_search(solve, objective, last):
        chosen = _cheaper(objective, chosen, plan)
        if settled(chosen):
            break
    else:
        chosen = _cheaper(objective, chosen, _searched(solve, objective, chosen, warm=last is not None))
    solve.warm_starts.keep("optimal", case.problem.wind, chosen.fractions)
    return chosen


def _cheaper(objective: Objective, best: Outcome, other: Outcome) -> Outcome:
    wins = meets(other, objective.demand_kw) and objective.cost(other) < objective.cost(best)
    return other if wins else best


def _without_search(solve: Maximiser, objective: Objective, last: Floats | None) -> Iterator[Outcome]:
    """Plans that need no search, the most promising first.

    Any plan a·P_prev + b has r = 1, unless the wind or a limit cuts into it.
    """
    previous_kw, pattern = objective.previous_kw, objective.pattern
    slopes = []
    if pattern is not None:
        scaled = objective.demand_kw / float(previous_kw.sum())
        nearest_to_shares = max(
            float(pattern @ objective.shares_kw / (pattern @ previous_kw)), _LEAST_SLOPE * scaled
        )
        yield _patterned(solve.case, objective, nearest_to_shares)
        slopes = [scaled] if last is not None else [(nearest_to_shares + scaled) / 2, scaled, 1.0]
    if last is not None:
        yield _onto_demand(solve, last, objective.demand_kw)
    for slope in slopes:
        yield _patterned(solve.case, objective, slope)


def _patterned(case: Case, objective: Objective, slope: float) -> Outcome:
    """slope·P_prev + b, with the least b that meets the demand."""
    demand_kw, floor_kw = objective.demand_kw, _FLOOR * objective.shares_kw
    lowest_kw = slope * (objective.previous_kw - objective.previous_kw.max())
    highest_kw = lowest_kw - lowest_kw.min() + case.largest_kw
    plan = meet(case, (case.ones, lowest_kw), (case.ones, highest_kw), demand_kw, steps=20)
    if (plan.setpoints_kw < floor_kw).any():
        plan = meet(
            case, (case.ones, np.maximum(plan.setpoints_kw, floor_kw)), (case.ones, floor_kw), demand_kw
        )
    return plan


def _onto_demand(solve: Maximiser, fractions: Floats, demand_kw: float) -> Outcome:
    """A plan near these fractions that meets the demand."""
    case = solve.case
    fractions = np.maximum(fractions, _least_fraction(case, demand_kw))
    if case.settle(fractions).total_kw >= demand_kw:
        toward = 0.0 * fractions
    else:
        toward = case.ones if demand_kw <= case.released.total_kw else solve.reaching(demand_kw)
    return meet(case, (fractions, case.limits_kw), (toward, case.limits_kw), demand_kw, steps=16)


def _least_fraction(case: Case, demand_kw: float) -> float:
    return _FLOOR * min(demand_kw / case.released.total_kw, 1.0)


def _searched(solve: Maximiser, objective: Objective, start: Outcome, *, warm: bool) -> Outcome:
    """Search for the powers nearest to the objective's targets, all shifted until they sum to the demand.

    The shift is the demand's Lagrange multiplier: the higher it is, the more upwind turbines are derated.
    """
    case, demand_kw = solve.case, objective.demand_kw
    search, least = solve.search(case, start), _least_fraction(case, demand_kw)
    fractions, outcome = start.fractions, start
    shift_kw, boost, last_miss_kw = 0.0, 1.0, 0.0
    for attempt in range(_WARM_SHIFTS if warm else _COLD_SHIFTS):
        if not solve.deadline.allows_more():
            break
        search.aim_at(objective.targets_kw(outcome) + shift_kw, least)
        exploring = attempt in (4, 12)
        fractions = search.improve([fractions], _EXPLORE) if exploring else search.refine(fractions, _FOLLOW)
        outcome = case.settle(fractions)
        miss_kw = demand_kw - outcome.total_kw
        boost = min(boost * 1.5, 1e3) if miss_kw * last_miss_kw > 0.0 else max(boost / 3, 1.0)
        shift_kw, last_miss_kw = shift_kw + boost * miss_kw / len(fractions), miss_kw
    return _onto_demand(solve, fractions, demand_kw)
