"""What a user should be told about a plan."""

import numpy as np

from controller.dispatch.case import Case
from controller.dispatch.meet_demand import meets
from controller.dispatch.settle import Outcome
from controller.model.arrays import Floats

_STANDSTILL = 0.005  # Of rated power.
_MOST_NAMES = 5


def on_demand(case: Case, outcome: Outcome) -> list[str]:
    demand_kw = case.problem.demand_kw
    if demand_kw is None or meets(outcome, demand_kw):
        return []
    excess_kw = outcome.total_kw - demand_kw
    if excess_kw > 0.0:
        return [f"Turbines with a fixed setpoint give {excess_kw:,.0f} kW more than the demand."]
    return [f"The plan falls {-excess_kw:,.0f} kW short of the demand."]


def on_yaw(case: Case, yaw_deg: Floats | None) -> list[str]:
    if yaw_deg is None or not (case.problem.farm.has_fatigue_table & (yaw_deg != 0.0)).any():
        return []
    return ["The fatigue table knows nothing of yaw. The loads that yaw offsets add are not counted."]


def on_fatigue(bounded: Case, outcome: Outcome) -> list[str]:
    farm, bounds = bounded.problem.farm, bounded.model.bounds
    notes = []
    if unbounded := [kind.name for kind in farm.distinct_types if kind.fatigue is None]:
        notes.append(f"The fatigue bound leaves out the types without a fatigue table: {_some(unbounded)}.")
    if bounded.model.held.any() and (above := bounded.above_bound(outcome)).any():
        bound = bounds[above][0]
        return [
            *notes,
            f"No plan meets the fatigue bound of {bound:.3f}: a turbine with a fixed setpoint is above it.",
        ]
    least_kw = _STANDSTILL * farm.ratings_kw
    idle = bounded.movable & (outcome.setpoints_kw < least_kw) & (outcome.available_kw > least_kw)
    if not idle.any():
        return notes
    # A turbine may also stand for the sake of those behind it, or of the demand.
    running = outcome._replace(
        setpoints_kw=np.maximum(least_kw, bounded.model.minimums_kw), power_kw=bounded.ones
    )
    forced = np.flatnonzero(idle & bounded.above_bound(running))
    if len(forced):
        names = _some([farm.names[i] for i in forced])
        notes.append(
            f"No plan meets the fatigue bound of {bounds[forced[0]]:.3f} without almost stopping {names}."
        )
    return notes


def _some(names: list[str]) -> str:
    more = f" and {len(names) - _MOST_NAMES} more" if len(names) > _MOST_NAMES else ""
    return ", ".join(names[:_MOST_NAMES]) + more
