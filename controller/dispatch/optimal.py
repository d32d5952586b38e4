"""`optimal`: meet the demand, keep the previous plan's pattern, and otherwise share evenly.

Plans are only ever compared once they meet the demand, so no weight can trade it away.
"""

from dataclasses import replace

import numpy as np

from controller.dispatch.case import Case, Outcome
from controller.dispatch.maximising import Maximiser
from controller.dispatch.meeting import meet, meets
from controller.dispatch.objective import Objective
from controller.dispatch.search import COLD, WARM, Search
from controller.dispatch.settings import Weights
from controller.model.arrays import Floats

_FLOOR = 0.1  # No turbine goes below this part of its proportional share, so none stops by chance.
_STEADY_ENOUGH = 1e-4  # In k2·(1 − r).
_LEAST_SLOPE = 0.1  # Of the pattern's, scaled to the demand. Flatter than that, r would rest on noise.

_EXPLORE = replace(COLD, flights=1, rounds=2, chain=2, least_gain=1e-8)
_FOLLOW = replace(WARM, rounds=1, least_gain=1e-8)
_COLD_SHIFTS, _WARM_SHIFTS = 24, 3


def optimal(solve: Maximiser, demand_kw: float | None, weights: Weights) -> Outcome:
    case = solve.case
    plain = solve.farm_mppt(demand_kw)
    if not demand_kw or not meets(plain, demand_kw):
        return plain
    objective = Objective(case, demand_kw, weights)
    stretched = demand_kw > case.released.total_kw
    if objective.previous_kw is None and not stretched:
        return plain
    shares_kw = plain.power_kw
    if stretched:
        shares_kw = case.released.power_kw * (demand_kw / case.released.total_kw)

    plans = [plain]
    last = solve.memory.recall("optimal", case.problem.wind)
    if objective.previous_kw is not None:
        plans += _patterned(case, objective, objective.previous_kw, shares_kw, demand_kw)
    if last is not None:
        plans.append(_onto_demand(solve, last, demand_kw))

    def best() -> Outcome:
        return min((p for p in plans if meets(p, demand_kw)), key=lambda p: objective.cost(p, shares_kw))

    chosen = best()
    if objective.previous_kw is None or objective.unsteadiness(chosen) > _STEADY_ENOUGH:
        plans = [chosen, _searched(solve, objective, chosen, shares_kw, demand_kw, warm=last is not None)]
        chosen = best()
    solve.memory.keep("optimal", case.problem.wind, chosen.fractions)
    return chosen


def _patterned(
    case: Case, objective: Objective, previous_kw: Floats, shares_kw: Floats, demand_kw: float
) -> list[Outcome]:
    """Plans of the form a·P_prev + b, which have r = 1 unless the wind or a limit cuts into them.

    The first slope a is the one nearest to the shares; the others count only if that is cut into.
    """
    pattern_kw, scaled = previous_kw - previous_kw.mean(), demand_kw / previous_kw.sum()
    nearest = max(float(pattern_kw @ shares_kw / (pattern_kw @ pattern_kw)), _LEAST_SLOPE * scaled)
    plans = []
    for slope in (nearest, scaled, (nearest + scaled) / 2, 1.0):
        lowest_kw = slope * (previous_kw - previous_kw.max())
        ends_kw = lowest_kw, lowest_kw - lowest_kw.min() + case.rated_kw
        plans.append(meet(case, (case.ones, ends_kw[0]), (case.ones, ends_kw[1]), demand_kw, steps=12))
        if (plans[-1].power_kw < _FLOOR * shares_kw).any():
            floored_kw = np.maximum(plans[-1].setpoints_kw, 2 * _FLOOR * shares_kw)
            plans[-1] = meet(case, (case.ones, floored_kw), (case.ones, _FLOOR * shares_kw), demand_kw)
        elif meets(plans[-1], demand_kw) and objective.unsteadiness(plans[-1]) <= _STEADY_ENOUGH:
            break
    return plans


def _onto_demand(solve: Maximiser, fractions: Floats, demand_kw: float) -> Outcome:
    """A plan near these fractions that meets the demand."""
    case = solve.case
    fractions = np.maximum(fractions, _least_fraction(case, demand_kw))
    if case.settle(fractions).total_kw >= demand_kw:
        toward = 0.0 * fractions
    else:
        toward = case.ones if demand_kw <= case.released.total_kw else solve.peak
    return meet(case, (fractions, case.limits_kw), (toward, case.limits_kw), demand_kw, steps=16)


def _least_fraction(case: Case, demand_kw: float) -> float:
    return _FLOOR * min(demand_kw / max(case.released.total_kw, demand_kw), 1.0)


def _searched(
    solve: Maximiser, objective: Objective, start: Outcome, shares_kw: Floats, demand_kw: float, *, warm: bool
) -> Outcome:
    """Search for the powers nearest to the objective's targets, all shifted until they sum to the demand.

    The shift is the demand's Lagrange multiplier: the higher it is, the more the wakes are worked.
    """
    case = solve.case
    search, least = Search(case, start, solve.seed, solve.deadline), _least_fraction(case, demand_kw)
    targets_kw = objective.targets_kw(start, shares_kw)
    fractions, outcome = start.fractions, start
    shift_kw, boost, last_miss_kw = 0.0, 1.0, 0.0
    for attempt in range(_WARM_SHIFTS if warm else _COLD_SHIFTS):
        if not solve.deadline.allows_more():
            break
        search.aim_at(targets_kw + shift_kw, least)
        exploring = not warm and attempt % 8 == 4
        fractions = search.improve([fractions], _EXPLORE) if exploring else search.refine(fractions, _FOLLOW)
        outcome = case.settle(fractions)
        miss_kw = demand_kw - outcome.total_kw
        boost = min(boost * 2, 1e3) if miss_kw * last_miss_kw > 0.0 else max(boost / 4, 1.0)
        shift_kw, last_miss_kw = shift_kw + boost * miss_kw / len(fractions), miss_kw
        targets_kw = objective.targets_kw(outcome, shares_kw)
    return _onto_demand(solve, fractions, demand_kw)
