"""The dispatch beside PyWake, FLORIS and pyswarms, all on one core in one run."""

import argparse
import itertools
import json
import os
import subprocess
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks import peers
from benchmarks.dispatch_farms import grid, healthy, horns_rev, mixed, random_problem
from benchmarks.dispatch_reference import most_power_kw
from benchmarks.memory import measured
from benchmarks.report import Targets, median_s, print_table
from controller.dispatch.case import Case, Geometry
from controller.dispatch.dispatcher import Dispatcher
from controller.dispatch.search.lanes import Lanes, evaluate
from controller.dispatch.search.tables import search_tables
from controller.dispatch.settings import DispatchSettings
from controller.dispatch.strategy import Strategy
from controller.model.farm import Wind
from tests.support import BIN, ROW_OF_FIVE

BATCH = 64
ALIGNED, OBLIQUE = 270.0, 222.0


def cold(problem, strategy=Strategy.FARM_MPPT, seed=0):
    """With a new dispatcher, so the geometry is computed too."""
    return Dispatcher(DispatchSettings()).solve(problem, strategy, seed=seed)


def case_of(problem):
    return Case(problem, Geometry.of(problem.farm, problem.wind.direction_deg))


def batch_times_s(problem):
    """Ours, PyWake's and FLORIS's. FLORIS would need minutes and gigabytes for the largest farm."""
    case, farm, wind = case_of(problem), problem.farm, problem.wind
    fractions = np.random.default_rng(0).uniform(0.6, 1.0, (farm.size, BATCH))
    tables, lanes = search_tables(case, case.released), Lanes.of(fractions.astype(np.float32))
    ours_s = median_s(lambda: evaluate(tables, lanes, case.model.wakes.order))
    powers_kw = lanes.worth * case.largest_kw
    pywake = peers.pywake_batch(farm, wind, fractions)
    np.testing.assert_allclose(pywake(), powers_kw.sum(axis=0), rtol=2e-3)
    floris_s = median_s(peers.floris_batch(farm, wind, powers_kw), least_runs=3) if farm.size <= 80 else None
    return ours_s, median_s(pywake, least_runs=3), floris_s


def warm_s(problem):
    """The wind swings by 0.1 m/s and 0.5° between solves."""
    dispatcher, wind = Dispatcher(DispatchSettings()), problem.wind
    moved = replace(problem, wind=Wind(wind.speed_ms + 0.1, wind.direction_deg + 0.5))
    turns = itertools.cycle([problem, moved])
    return median_s(lambda: dispatcher.solve(next(turns), Strategy.FARM_MPPT))


def hard_optimal(problem):
    """A demand that only derating upwind turbines can meet, after a plan of another pattern."""
    most = cold(problem)
    demand_kw = (most.unconstrained_kw + most.power_kw.sum()) / 2
    return replace(problem, demand_kw=demand_kw, previous_kw=cold(problem, Strategy.TURBINE_MPPT).power_kw)


def speeds(targets):
    batches, solves = [], []
    for farm, direction in itertools.product(
        (grid(5, 1), grid(5, 5), horns_rev(), grid(40, 25)), (ALIGNED, OBLIQUE)
    ):
        problem = healthy(farm, Wind(10.0, direction))
        label = [f"{farm.size:,}", f"{direction:.0f}°"]
        ours_s, pywake_s, floris_s = batch_times_s(problem)
        over_floris = f"{floris_s / ours_s:,.0f} ×" if floris_s else "–"
        batches.append(
            [
                *label,
                f"{BATCH / ours_s:,.0f}",
                f"{pywake_s * 1e3:,.0f} ms",
                f"{pywake_s / ours_s:,.0f} ×",
                over_floris,
            ]
        )
        asked = {
            Strategy.FARM_MPPT: problem,
            Strategy.OPTIMAL: hard_optimal(problem),
            Strategy.FATIGUE_BOUNDED: problem,
        }
        times_s = [median_s(lambda s=strategy, p=one: cold(p, s)) for strategy, one in asked.items()]
        plan, pairs = cold(problem), len(case_of(problem).model.wakes.source)
        warm = warm_s(problem) / times_s[0]
        if farm.size == 80:
            where = f"80 turbines, {direction:.0f}°"
            targets.at_least(f"{where}: candidates over PyWake's", pywake_s / ours_s, 1000)
            targets.at_least(f"{where}: candidates over FLORIS's", floris_s / ours_s, 3000)
            for strategy, time_s, most in zip(asked, times_s, (0.5, 0.5, 2), strict=True):
                targets.at_most(f"{where}: cold {strategy} over PyWake's batch", time_s / pywake_s, most)
            targets.at_most(f"{where}: warm over cold", warm, 0.33)
        solves.append(
            [
                *label,
                f"{pairs:,}",
                f"{plan.power_kw.sum() / plan.unconstrained_kw - 1:+.1%}",
                *(f"{time_s * 1e3:.1f} ms ({time_s / pywake_s:.2f})" for time_s in times_s),
                f"{warm:.2f}",
            ]
        )
    print_table(
        "Candidates in batches of 64 (targets at 80 turbines: 1,000 × PyWake, 3,000 × FLORIS)",
        ["Turbines", "Wind", "Ours, a second", "PyWake's batch", "Over PyWake", "Over FLORIS"],
        batches,
    )
    print_table(
        "Cold solves, and in brackets over PyWake's batch (targets at 80 turbines: 0.5, 0.5, 2; warm 0.33)",
        ["Turbines", "Wind", "Wake pairs", "Model's gain", *asked, "Warm / cold"],
        solves,
    )


def mixed_types(targets):
    for direction in ALIGNED, OBLIQUE:
        wind, where = Wind(10.0, direction), f"{direction:.0f}°"
        problems = [healthy(farm, wind) for farm in (horns_rev(), mixed(horns_rev()))]
        for strategy in Strategy.FARM_MPPT, Strategy.FATIGUE_BOUNDED:
            # The rounds that a search needs vary with its seed.
            one_s, two_s = (
                median_s(lambda p=p, s=strategy: [cold(p, s, seed) for seed in range(8)]) for p in problems
            )
            targets.at_most(f"80 turbines, {where}: {strategy}, two types over one", two_s / one_s, 1.3)


def quality(count, targets):
    ours, theirs, gains, misses = [], [], [], []
    for seed in range(count):
        problem = random_problem(seed)
        best_kw, case = most_power_kw(problem.farm, problem.wind, problem.limits_kw), case_of(problem)
        plan = cold(problem)
        fractions = peers.pyswarms_best(
            search_tables(case, case.released), case.model.wakes.order, plan.solve_ms / 1e3, seed
        )
        ours.append(plan.power_kw.sum() / best_kw)
        theirs.append(case.settle(fractions).total_kw / best_kw)
        gains.append(np.array([ours[-1], theirs[-1]]) * best_kw / plan.unconstrained_kw)
        for other_seed, share in enumerate([0.1, 0.5, 0.9, 0.97, 0.998]):
            demand_kw = share * plan.power_kw.sum()
            asked = replace(problem, demand_kw=demand_kw, previous_kw=case.released.power_kw)
            misses.append(abs(cold(asked, Strategy.OPTIMAL, other_seed).power_kw.sum() / demand_kw - 1))
    below = np.count_nonzero(np.array(gains) < 1 - 1e-9, axis=0)
    print_table(
        f"Power over a long independent search's, on {count} random farms and winds (target: 99.8 %)",
        ["Search", "Worst", "Median", "Below `turbine-mppt`"],
        [
            [name, f"{min(shares):.2%}", f"{np.median(shares):.2%}", times]
            for name, shares, times in zip(
                ("Ours", "pyswarms, same time"), (ours, theirs), below, strict=True
            )
        ],
    )
    print(f"The worst miss of {len(misses)} reachable demands: {max(misses):.6%} (target: 0.05 %)\n")
    targets.at_least("The worst plan over the long search's, %", 100 * min(ours), 99.8)
    targets.at_most("Plans below `turbine-mppt`", below[0], 0)
    targets.at_most("The worst miss of a reachable demand, %", 100 * max(misses), 0.05)


def whole_commands(targets):
    def farmctl(*arguments):
        subprocess.run([BIN / "farmctl", *arguments], check=True, capture_output=True)

    wind = "--wind-speed", "10", "--wind-direction", "270"
    with tempfile.TemporaryDirectory() as folder:
        farm, path = grid(40, 25), Path(folder) / "farm.yaml"
        layout = [{"name": n, "x": x, "y": y} for n, x, y in zip(farm.names, farm.x_m, farm.y_m, strict=True)]
        path.write_text(
            json.dumps({"version": 1, "name": "large", "turbine_type": "nrel-5mw", "layout": layout})
        )
        farmctl("dispatch", path, *wind)
        _, peak_mb = measured(BIN / "farmctl", "dispatch", path, *wind)
    targets.at_most("`farmctl --help`, s", median_s(lambda: farmctl("--help")), 0.3)
    targets.at_most("`farmctl dispatch`, s", median_s(lambda: farmctl("dispatch", ROW_OF_FIVE, *wind)), 2)
    targets.at_most("Its memory at 1,000 turbines, MB", peak_mb, 500)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--farms", type=int, default=50)
    farms = parser.parse_args().farms
    with Targets() as targets:
        whole_commands(targets)
        if hasattr(os, "sched_setaffinity"):
            os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
        speeds(targets)
        mixed_types(targets)
        quality(farms, targets)


if __name__ == "__main__":
    main()
