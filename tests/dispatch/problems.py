"""Problems for the dispatch, as tests ask them."""

import numpy as np

from controller.dispatch.dispatcher import Dispatcher
from controller.dispatch.problem import Problem
from controller.dispatch.settings import DispatchSettings
from controller.dispatch.strategy import Strategy
from controller.model.farm import Wind
from controller.model.faults import FaultLevel
from tests.support import grid_farm


def problem(demand_kw=None, farm=None, speed_ms=12, direction_deg=270, limits=None, **more):
    """The row of five by default. `limits` are by index: 0 is FL3, anything else FL2."""
    farm = farm or grid_farm()
    limits_kw, levels = farm.ratings_kw.copy(), np.zeros(farm.size, np.int64)
    for index, limit_kw in (limits or {}).items():
        limits_kw[index], levels[index] = limit_kw, FaultLevel.FL2 if limit_kw else FaultLevel.FL3
    return Problem(farm, Wind(speed_ms, direction_deg), demand_kw, limits_kw, levels, **more)


def solve(asked, strategy, seed=0, **settings):
    return Dispatcher(DispatchSettings(**settings)).solve(asked, Strategy(strategy), seed=seed)
