"""The Gaussian model and wake steering beside FLORIS, on one core in one run. Times are CPU times."""

import argparse
import itertools
import os
import time
from dataclasses import replace

import numpy as np

from benchmarks import peers
from benchmarks.dispatch_farms import grid, healthy, horns_rev, steered, steering_problem
from benchmarks.report import Targets, print_table
from controller.dispatch.dispatcher import Dispatcher
from controller.dispatch.settings import DispatchSettings
from controller.dispatch.strategy import Strategy
from controller.model.farm import Wind


def cold(problem, strategy=Strategy.FARM_MPPT):
    return Dispatcher(DispatchSettings()).solve(problem, strategy)


def cpu_s(work, runs=5):
    """The median, after one run to warm up."""
    times_s = []
    for _ in range(runs + 1):
        began_s = time.process_time()
        work()
        times_s.append(time.process_time() - began_s)
    return float(np.median(times_s[1:]))


def power_errors(problem, seed, shear):
    """Our farm power over FLORIS's, less 1, in one direction: without offsets, and with random ones."""
    farm, wind = steered(problem.farm, 0.0), problem.wind
    offsets_deg = np.array([np.zeros(farm.size), np.random.default_rng(seed).uniform(-25, 25, farm.size)])
    pinned = (replace(problem, farm=farm, yaw_range_deg=(yaw, yaw)) for yaw in offsets_deg)
    ours_kw = [cold(one, Strategy.TURBINE_MPPT).power_kw.sum() for one in pinned]
    return ours_kw / peers.floris_powers_kw(farm, wind, offsets_deg, shear=shear) - 1


def agreement(count, targets):
    problems = [steering_problem(seed) for seed in range(count)]
    for farm, direction, speed in itertools.product((grid(5, 5), horns_rev()), (270, 274, 222), (7, 12)):
        problems.append(healthy(farm, Wind(speed, direction, 0.06)))
    rows = []
    for name, shear in ("default", 0.12), ("without shear", 0.0):
        errors = 100 * np.array([power_errors(problem, seed, shear) for seed, problem in enumerate(problems)])
        for offsets, column in zip(("none", "random"), errors.T, strict=True):
            rows.append(
                [name, offsets, *(f"{e:+.2f} %" for e in (column.min(), column.mean(), column.max()))]
            )
        if shear:  # Without it FLORIS's vortices never fade. Those rows show how far that takes it from ours.
            targets.at_most(f"Farm power off FLORIS's ({name}), %", np.abs(errors).max(), 3)
    header = ["FLORIS", "Offsets", "Lowest", "Mean", "Highest"]
    print_table(f"Our farm power against FLORIS's, on {len(problems)} farms and winds", header, rows)


def gains(count, targets):
    rows, gains_kw, speed_ups = [], [], []
    for seed in range(count):
        problem = steering_problem(seed)
        farm, wind = problem.farm, problem.wind
        plan, ours_s = cold(problem), cpu_s(lambda p=problem: cold(p))
        theirs_deg, theirs_s = peers.serial_refine(farm, wind)
        offsets_deg = np.array([np.zeros(farm.size), plan.yaw_deg, theirs_deg])
        free_kw, *steered_kw = peers.floris_powers_kw(farm, wind, offsets_deg)
        # FLORIS cannot yaw and derate one turbine, so what our plan derates is lost, and gains nothing.
        steered_kw[0] -= (plan.available_kw - plan.power_kw).sum()
        gains_kw.append(np.array(steered_kw) - free_kw)
        no_shear_kw = peers.floris_powers_kw(farm, wind, offsets_deg[:2], shear=0.0)
        speed_ups.append(theirs_s / ours_s)
        rows.append(
            [
                farm.size,
                f"{wind.speed_ms:.1f} m/s, {wind.direction_deg:.0f}°, {wind.turbulence:.2f}",
                f"{plan.power_kw.sum() / plan.unconstrained_kw - 1:+.2%}",
                *(f"{gain_kw / free_kw:+.2%}" for gain_kw in gains_kw[-1]),
                f"{no_shear_kw[1] / no_shear_kw[0] - 1:+.2%}",
                f"{ours_s * 1e3:.1f} ms",
                f"{theirs_s:.1f} s",
            ]
        )
    header = [
        "Turbines",
        "Wind",
        "Promised",
        "Ours",
        "Serial-Refine",
        "Ours, no shear",
        "Our time",
        "Its time",
    ]
    print_table("Gains on FLORIS with 3° of wander", header, rows)
    ours_kw, theirs_kw = np.array(gains_kw).T
    targets.at_least("Our gain over Serial-Refine's, in sum, %", 100 * ours_kw.sum() / theirs_kw.sum(), 90)
    targets.at_least("Our least gain, kW", ours_kw.min(), 0)
    targets.at_least("Serial-Refine's time over ours, the least", min(speed_ups), 200)


def times(targets):
    for direction, strategy in itertools.product((270, 222), (Strategy.FARM_MPPT, Strategy.FATIGUE_BOUNDED)):
        problem = healthy(steered(horns_rev()), Wind(8.0, direction, 0.06))
        where = f"80 turbines, {direction}°, {strategy}"
        targets.at_most(f"{where}: cold, ms", 1e3 * cpu_s(lambda p=problem, s=strategy: cold(p, s)), 250)
        turns = itertools.cycle([problem, replace(problem, wind=Wind(8.1, direction + 0.5, 0.06))])
        solve = Dispatcher(DispatchSettings()).solve
        targets.at_most(
            f"{where}: warm, ms", 1e3 * cpu_s(lambda f=solve, t=turns, s=strategy: f(next(t), s)), 50
        )
    for direction in 270, 222:
        large = healthy(grid(70, 70), Wind(10.0, direction))
        targets.at_most(
            f"Jensen, 4,900 turbines, {direction}°: cold, s", cpu_s(lambda p=large: cold(p), 3), 0.6
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--farms", type=int, default=20)
    farms = parser.parse_args().farms
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    with Targets() as targets:
        agreement(farms, targets)
        gains(farms, targets)
        times(targets)


if __name__ == "__main__":
    main()
