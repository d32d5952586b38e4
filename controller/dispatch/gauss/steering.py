"""Wake steering: the yaw offsets of a plan, and the fractions that were found together with them."""

from dataclasses import replace

import numpy as np

from controller.dispatch.gauss.case import GaussCase
from controller.dispatch.gauss.search import GaussSearch
from controller.dispatch.maximising import Maximiser, WarmStarts
from controller.dispatch.search.deadline import Deadline
from controller.dispatch.search.search import COLD, WARM
from controller.dispatch.strategy import Strategy
from controller.model.arrays import Floats

_COLD = replace(COLD, swarm_runs=2, iterations=6, rounds=5, least_gain=2e-5)
_WARM = replace(WARM, iterations=1, rounds=2)
_LEAST_GAIN = 1e-3  # Of the farm's power. The model cannot tell less from a loss.
_SHARES = 0.25, 0.5, 0.75


def maximiser(
    case: GaussCase,
    strategy: Strategy,
    bounds: Floats,
    warm_starts: WarmStarts,
    seed: int,
    deadline: Deadline,
) -> Maximiser:
    """The searches of one solve, at the offsets that the strategy and the demand call for."""
    demand_kw = np.inf if case.problem.demand_kw is None else case.problem.demand_kw
    peak, yaw_deg = None, case.yaw_deg
    for searched in _cases_to_search(case, strategy, bounds):
        if demand_kw <= searched.released.total_kw:
            break
        peak, yaw_deg = _search(searched, warm_starts, seed, deadline)
        if demand_kw <= searched.yawed(yaw_deg).settle(peak).total_kw:
            yaw_deg = _no_more_than_needed(searched, peak, yaw_deg, demand_kw)
            break
    return Maximiser(
        case if peak is None else case.yawed(yaw_deg), warm_starts, seed, deadline, GaussSearch, peak
    )


def _cases_to_search(case: GaussCase, strategy: Strategy, bounds: Floats) -> list[GaussCase]:
    """In turn, until one meets the demand."""
    low, high = case.yaw_range_deg
    bounded = [case.changed(case.problem, bounds)] if np.isfinite(bounds).any() else []
    match strategy if (low < high).any() else None:
        case Strategy.FARM_MPPT | Strategy.OPTIMAL:
            return [case]
        case Strategy.FATIGUE_BOUNDED:
            return bounded
        case Strategy.AUTO:
            return bounded if bounded and case.problem.demand_kw is None else [case, *bounded]
    return []


def _search(case: GaussCase, warm_starts: WarmStarts, seed: int, deadline: Deadline) -> tuple[Floats, Floats]:
    """The fractions and offsets that give the most power."""
    kind, wind = "bounded yaw" if case.bounded else "yaw", case.problem.wind
    last, at_rest = warm_starts.recall(kind, wind), np.array([case.ones, np.radians(case.yaw_deg)])
    search = GaussSearch(case, case.released, seed, deadline)
    found = search.steer([at_rest], _COLD) if last is None else search.steer([last, at_rest], _WARM)
    warm_starts.keep(kind, wind, found)
    fractions, yaw_deg = found[0], _rounded(case, np.degrees(found[1]))
    yawed = case.yawed(yaw_deg)
    if yawed.worth_kw(yawed.settle(fractions)) > (1.0 + _LEAST_GAIN) * case.worth_kw(case.released):
        return fractions, yaw_deg
    return case.ones, case.yaw_deg


def _no_more_than_needed(case: GaussCase, fractions: Floats, yaw_deg: Floats, demand_kw: float) -> Floats:
    """The present offsets if they meet the demand; else the least share of these that does."""
    present_deg = case.problem.present_yaw_deg
    choices = [] if present_deg is None else [np.nan_to_num(present_deg)]
    for choice in (*choices, *(share * yaw_deg for share in _SHARES)):
        if demand_kw <= case.yawed(_rounded(case, choice)).settle(fractions).total_kw:
            return _rounded(case, choice)
    return yaw_deg


def _rounded(case: GaussCase, yaw_deg: Floats) -> Floats:
    """To a thousandth of a degree, which takes off float32's noise, and within the range."""
    return np.clip(yaw_deg.round(3), *case.yaw_range_deg)
