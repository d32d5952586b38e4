"""What a user should be told about a plan."""

import math

import numpy as np

from controller.dispatch.case import Case, Outcome
from controller.dispatch.meet_demand import meets

_STANDSTILL = 0.005  # Of rated power.
_MOST_NAMES = 5


def on_demand(case: Case, outcome: Outcome) -> list[str]:
    demand_kw = case.problem.demand_kw
    if demand_kw is None or meets(outcome, demand_kw):
        return []
    excess_kw = outcome.total_kw - demand_kw
    if excess_kw > 0.0:
        return [f"Turbines that cannot be moved give {excess_kw:,.0f} kW more than the demand."]
    return [f"The plan falls {-excess_kw:,.0f} kW short of the demand."]


def on_fatigue(case: Case, outcome: Outcome, bound: float) -> list[str]:
    if bound == math.inf:
        return []
    if case.model.held.any() and case.fatigue_level(outcome) > bound:
        return [
            f"No plan meets the fatigue bound of {bound:.3f}: a turbine that cannot be moved is above it."
        ]
    least_kw = _STANDSTILL * case.rated_kw
    idle = case.movable & (outcome.setpoints_kw < least_kw) & (outcome.available_kw > least_kw)
    if not idle.any():
        return []
    # A turbine may also stand for the sake of those behind it, or of the demand.
    running = outcome._replace(setpoints_kw=least_kw * case.ones, power_kw=case.ones)
    forced = np.flatnonzero(idle & (case.fatigue(running, case.turbulence(outcome)) > bound))
    if len(forced) == 0:
        return []
    names = ", ".join(case.problem.farm.names[i] for i in forced[:_MOST_NAMES])
    more = f" and {len(forced) - _MOST_NAMES} more" if len(forced) > _MOST_NAMES else ""
    return [f"No plan meets the fatigue bound of {bound:.3f} without all but stopping {names}{more}."]
