"""Plans for farms of one type. Run with the first release's code, this prints release_plans.csv."""

from dataclasses import replace

import numpy as np

from benchmarks.dispatch_farms import random_problem
from controller.dispatch.dispatcher import Dispatcher
from controller.dispatch.settings import DispatchSettings
from controller.dispatch.strategy import Strategy


def figures(seed):
    """By strategy, without a demand and with one: the farm's power, and a weighted mean of its setpoints."""
    problem = random_problem(seed)
    free = Dispatcher(DispatchSettings()).solve(problem, Strategy.TURBINE_MPPT)
    curtailed = replace(problem, demand_kw=0.9 * free.power_kw.sum(), previous_kw=free.power_kw[::-1].copy())
    for strategy in Strategy:
        plans = [Dispatcher(DispatchSettings()).solve(one, strategy) for one in (problem, curtailed)]
        weights = np.arange(1, problem.farm.size + 1)
        pairs = [(plan.power_kw.sum(), np.average(plan.setpoints_kw, weights=weights)) for plan in plans]
        yield strategy.value, [kw for pair in pairs for kw in pair]


if __name__ == "__main__":
    print("seed,strategy,power_kw,setpoint_kw,curtailed_power_kw,curtailed_setpoint_kw")
    for seed in range(12):
        for strategy, values_kw in figures(seed):
            print(seed, strategy, *(f"{kw:.3f}" for kw in values_kw), sep=",")
