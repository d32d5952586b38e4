"""The strategies that need no search: `proportional` and `fault-proportional`."""

import numpy as np

from controller.dispatch.case import Case
from controller.dispatch.meet_demand import meet
from controller.dispatch.settle import Outcome
from controller.model.arrays import Floats
from controller.model.faults import FaultLevel

_STEPS = 25
"""Power does not always fall with the setpoints: these steps tell the first crossing from later ones."""


def proportional(case: Case, demand_kw: float | None, ceilings_kw: Floats | None = None) -> Outcome:
    """Every turbine gives the same fraction of its available power, up to its limit.

    Setpoints change the wakes, so this is a fixed point. Of several, it is the one that a farm reaches
    by curtailing from full power: that with the largest fraction.
    """
    full = case.released if ceilings_kw is None else case.settle(case.ones, ceilings_kw)
    if demand_kw is None or full.total_kw <= demand_kw:
        return full
    ceilings_kw = case.limits_kw if ceilings_kw is None else ceilings_kw
    return meet(case, (case.ones, ceilings_kw), (0.0 * case.ones, ceilings_kw), demand_kw, _STEPS)


def fault_proportional(case: Case, demand_kw: float | None) -> Outcome:
    """Spare FL2 turbines: stop them if the rest can meet the demand, else run them as low as meets it.

    Several of them run at the same share of their limits, which spreads the heat.
    """
    if demand_kw is None:
        return case.released
    spared_kw = np.where(case.problem.levels == FaultLevel.FL2, 0.0, case.limits_kw)
    if case.settle(case.ones, spared_kw).total_kw >= demand_kw:
        return proportional(case, demand_kw, spared_kw)
    return meet(case, (case.ones, spared_kw), (case.ones, case.limits_kw), demand_kw, 2 * _STEPS)
