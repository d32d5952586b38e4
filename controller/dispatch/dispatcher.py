"""The one way in: a problem and a strategy give a plan."""

import time

import numpy as np

from controller.dispatch.case import Case, Geometry
from controller.dispatch.meeting import meet
from controller.dispatch.problem import Plan, Problem
from controller.dispatch.settings import DispatchSettings, Strategy
from controller.dispatch.sharing import fault_proportional, proportional
from controller.model.farm import Farm, Wind


class Dispatcher:
    def __init__(self, settings: DispatchSettings) -> None:
        self._settings = settings

    def warm_up(self, farm: Farm) -> None:
        limits = np.full(farm.size, farm.turbine.rated_kw)
        self.solve(
            Problem(farm, Wind(10.0, 270.0), 1.0, limits, np.zeros(farm.size, np.int64)), Strategy.AUTO
        )

    def solve(
        self, problem: Problem, strategy: Strategy, *, seed: int = 0, deadline_s: float | None = None
    ) -> Plan:
        began = time.perf_counter()
        case = Case(problem, Geometry.of(problem.farm, problem.wind.direction_deg))
        demand = problem.demand_kw
        if strategy is Strategy.AUTO:
            strategy = Strategy.FARM_MPPT if demand is None else Strategy.OPTIMAL
        outcome = (fault_proportional if strategy is Strategy.FAULT_PROPORTIONAL else proportional)(
            case, demand
        )
        searching = strategy in (Strategy.OPTIMAL, Strategy.FARM_MPPT, Strategy.FATIGUE_BOUNDED)
        if searching and (demand is None or demand > case.released.total_kw):
            fractions = case.ones.copy()
            for i in case.model.wakes.order:
                for fraction in (0.9, 0.8, 0.7):
                    trial = fractions.copy()
                    trial[i] = fraction
                    if (tried := case.settle(trial)).total_kw > outcome.total_kw:
                        fractions, outcome = trial, tried
            if demand is not None:
                outcome = meet(case, (case.ones, case.limits_kw), (fractions, case.limits_kw), demand)
        intensity = case.turbulence(outcome)
        return Plan(
            strategy,
            outcome.setpoints_kw,
            case.movable & (outcome.setpoints_kw >= case.limits_kw),
            outcome.power_kw,
            outcome.available_kw,
            outcome.wind_speed_ms,
            intensity,
            case.fatigue(outcome, intensity) if problem.farm.turbine.fatigue else None,
            case.released.total_kw,
            (),
            (time.perf_counter() - began) * 1e3,
        )
