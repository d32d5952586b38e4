"""A demand too low for every turbine to run at its type's minimum power: some have to stop."""

from dataclasses import replace
from typing import TypeVar

import numpy as np

from controller.dispatch.case import Case
from controller.model.faults import FaultLevel

_Case = TypeVar("_Case", bound=Case)
_TRACE_KW = 1e-9  # Any setpoint above 0 is raised to the minimum.


def with_stops(case: _Case) -> _Case:
    """The case with so many turbines stopped that the others, at their minimums, stay within the demand.

    FL2 turbines stop first, then those that stood in the plan before, then those furthest downwind.
    """
    problem = case.problem
    if problem.demand_kw is None or not case.has_minimums:
        return case
    stood = np.zeros(problem.farm.size, bool) if problem.previous_kw is None else problem.previous_kw <= 0.0
    by_preference = np.lexsort((case.model.wakes.downwind_m, stood, problem.levels == FaultLevel.FL2))
    # A stop gives the turbines behind it more wind, so one pass may not be enough.
    while True:
        least_kw, limits_kw = case.settle(case.ones, _TRACE_KW * case.ones).power_kw, case.limits_kw.copy()
        room_kw = problem.demand_kw - least_kw[~case.movable].sum()
        for i in by_preference[(case.movable & (least_kw > _TRACE_KW))[by_preference]]:
            if least_kw[i] <= room_kw:
                room_kw -= least_kw[i]
            else:
                limits_kw[i] = 0.0
        if np.array_equal(limits_kw, case.limits_kw):
            return case
        case = case.changed(replace(problem, limits_kw=limits_kw))
