"""Reactive control on typical turbines, with default settings that do not know the grid.

python -m benchmarks.reactive [--quick]
"""

import sys
from unittest.mock import patch

import numpy as np

from benchmarks.report import Targets, print_table
from controller.control.reactive import control, modes, sharing
from controller.control.reactive.settings import Mode
from controller.files.assembly import build_controller
from tests.support import grid_farm, mixed_farm, site_for
from turbine_sim.grid_test.bench import Bench
from turbine_sim.grid_test.procedure import conditions_for
from turbine_sim.grid_test.reactive_steps import on_curve, voltage_steps
from turbine_sim.grid_test.tolerances import Tolerances

RATIOS = 3, 5, 20
FARMS = grid_farm(), mixed_farm(columns=4, rows=3)
STEPS = {3: 0.12, 5: 0.17, 20: 0.25}
"""Shares of rated power: nearly all that the turbines' terminal voltages allow."""


def bench_for(farm, ratio, seed, demand=0.7, turbines="typical", wind=None, plant=None, **reactive):
    """A new controller, after a minute at 0 kvar."""
    site = site_for(farm, grid={"reactive": reactive}, dispatch={"strategy": "proportional"})
    conditions = conditions_for(site, None, turbines, ratio)
    changes = {
        "seed": seed,
        "wind": conditions.wind.model_copy(update=wind),
        "plant": conditions.plant.model_copy(update=plant),
    }
    bench = Bench(site, conditions.model_copy(update=changes), Tolerances())
    bench.demand(demand)
    bench.wait(60)
    return bench


def q_steps(bench, size):
    for share in size, -size, 0:
        bench.command(mode=Mode.Q, kvar=share * bench.site.farm.rated_kw)
        bench.step("reactive", "q", share)
    return bench.results


def mode_steps(bench, mode, ratio):
    voltage_steps(bench, bench.site.settings.grid.reactive, mode, STEPS[ratio], 1 / ratio)
    return bench.results


def source_step(bench, ratio, voltage_pu):
    bench.event(voltage_pu=voltage_pu)
    curve = bench.site.settings.grid.reactive.q_of_u
    return bench.step("voltage", "q-of-u", lambda: on_curve(bench, curve, 1 / ratio))


def worst(results, key):
    values = [result.figures[key] for result in results if key in result.figures]
    return max(np.inf if value is None else value for value in values)


def off_lag_percent(result, time_constant_s):
    """The largest distance from the configured first-order lag, after a dead time of at most 6 s."""
    response = result.response
    start = response.values[response.times_s <= 0].mean()

    def distance(dead_s):
        closed = -np.expm1(-np.maximum(response.times_s - dead_s, 0) / time_constant_s)
        return np.abs(start + closed * (response.expected - start) - response.values).max()

    return 100 * min(map(distance, np.arange(0, 6.1, 0.25)))


def row(name, results):
    keys = "settling_s", "overshoot_percent", "error_percent", "ripple_percent", "power_change_percent"
    return name, len(results), *(f"{worst(results, key):.1f}" for key in keys)


HEADER = "Case", "Steps", "Within 2 %, s", "Overshoot, %", "Error, %", "Ripple, %", "P change, %"


def steps(targets, seeds):
    rows = []
    for ratio in RATIOS:
        cases = [(farm, ratio, seed) for farm in FARMS for seed in seeds]
        of_q = [one for case in cases for one in q_steps(bench_for(*case), STEPS[ratio])]
        rows.append(row(f"q, ratio {ratio}", of_q))
        targets.at_most(f"q, ratio {ratio}: within 2 % of rated, s", worst(of_q, "settling_s"), 30)
        targets.at_most(f"q, ratio {ratio}: overshoot, %", worst(of_q, "overshoot_percent"), 5)
        every = list(of_q)
        for mode in Mode.Q_OF_U, Mode.VOLTAGE:
            results = [one for case in cases for one in mode_steps(bench_for(*case), mode, ratio)]
            every += results
            rows.append(row(f"{mode}, ratio {ratio}", results))
            targets.at_most(f"{mode}, ratio {ratio}: ripple, % of rated", worst(results, "ripple_percent"), 1)
            targets.at_most(f"{mode}, ratio {ratio}: error, % of rated", worst(results, "error_percent"), 2)
            if mode is Mode.Q_OF_U:
                off = max(off_lag_percent(one, 5) for one in results)
                targets.at_most(f"{mode}, ratio {ratio}: off a first-order lag, % of rated", off, 2)
        targets.at_most(f"ratio {ratio}: P change, % of rated", worst(every, "power_change_percent"), 1)
    print_table("Steps; the worst of each figure", HEADER, rows)


def harder_cases():
    """No targets: plain baselines, and cases that the defaults were not made for."""
    farm, rows = FARMS[0], []
    with patch.object(modes.GridReactance, "pu", 0.0):
        rows.append(
            row(
                "Baseline: q-of-u straight from the voltage, ratio 3",
                mode_steps(bench_for(farm, 3, 1), Mode.Q_OF_U, 3),
            )
        )
    with patch.object(control.MeterLoop, "total", lambda loop, _: loop.reference):
        rows.append(
            row("Baseline: q with no loop on the meter, ratio 20", q_steps(bench_for(farm, 20, 1), 0.25))
        )
    gusts = {"speed_ms": 10, "turbulence": 0.12}
    for name, ratio, options in (
        ("no demand, full power", 5, {"demand": None}),
        ("no demand, gusts at 10 m/s", 5, {"demand": None, "wind": gusts}),
        ("ideal turbines", 5, {"turbines": "ideal"}),
        ("slow turbines", 5, {"turbines": "slow"}),
        (
            "slow turbines, settings to match",
            5,
            {"turbines": "slow", "ramp_per_s": 0.015, "response_time_s": 14},
        ),
        ("reactance_pu 0", 3, {"reactance_pu": 0}),
        ("reactance_pu 0.3", 3, {"reactance_pu": 0.3}),
    ):
        rows.append(
            row(f"q, ratio {ratio}, {name}", q_steps(bench_for(farm, ratio, 1, **options), STEPS[ratio]))
        )
    for ratio in 3, 20:
        # No move of its own has yet told the controller anything of the grid.
        with patch.object(modes.GridReactance, "update", lambda *_: None):
            bench = bench_for(farm, ratio, 1, mode=Mode.Q_OF_U)
            bench.wait(120)
        rows.append(
            row(f"q-of-u, ratio {ratio}, first step after a start", [source_step(bench, ratio, 1.02)])
        )
    bench = bench_for(farm, 3, 1, mode=Mode.Q_OF_U)
    saved = bench.virtual.controller.save()
    saved["reactive"]["grid_reactances_pu"] = [0.05] * 7
    bench.virtual.controller = build_controller(bench.site, saved)
    rows.append(row("q-of-u, ratio 3, measured when it was 20", [source_step(bench, 3, 1.03)]))
    for name, options in ("slow turbines", {"turbines": "slow"}), ("droop 1 %", {"droop": 0.01}):
        rows.append(
            row(f"voltage, ratio 3, {name}", mode_steps(bench_for(farm, 3, 1, **options), Mode.VOLTAGE, 3))
        )
    print_table("Baselines and harder cases", HEADER, rows)


def with_cooling_fault(share, even):
    """Full wind, and WT2 with twice its thermal resistance. Means of the last five minutes."""
    farm = FARMS[0]
    bench = bench_for(farm, 20, 1, demand=None, plant={"thermal_time_constant_s": 60})
    bench.event(turbine="WT2", fault="cooling")
    bench.command(mode=Mode.Q, kvar=share * farm.rated_kw)
    plant, rows = bench.virtual.plant, []

    def evenly(total_kvar, lowest_kvar, highest_kvar, last):
        ends_kvar = farm.capability_kvar(plant.power_kw)
        return sharing.share(total_kvar, *ends_kvar, np.zeros_like(last)).clip(lowest_kvar, highest_kvar)

    with patch.object(control, "share", evenly if even else sharing.share):
        bench.wait(700)
        for _ in range(300):
            bench.wait(1)
            rise_k = plant.generators.rise_k
            rows.append(
                (plant.meter_kw, plant.grid.flow.reactive_kvar, plant.power_kw[1], rise_k[1], rise_k[0])
            )
    return np.mean(rows, axis=0)


def fault_aware(targets):
    rows = []
    for share in -0.3, 0.1, 0.2, 0.28:
        ours, even = with_cooling_fault(share, even=False), with_cooling_fault(share, even=True)
        rows.append(
            (
                f"{share * FARMS[0].rated_kw:,.0f}",
                *(f"{ours[i]:,.0f} / {even[i]:,.0f}" for i in (1, 0, 2)),
                *(f"{ours[i]:.1f} / {even[i]:.1f}" for i in (3, 4)),
                f"{ours[0] - even[0]:+,.0f}",
            )
        )
        targets.at_least(f"FL2, Q {share:+.0%}: gain over even sharing, kW", ours[0] - even[0], 1)
        targets.at_most(
            f"FL2, Q {share:+.0%}: winding warmer than under even sharing, K", ours[3] - even[3], 1
        )
    header = (
        "Demand, kvar",
        "Meter, kvar",
        "Meter, kW",
        "WT2, kW",
        "WT2 rise, K",
        "Healthy rise, K",
        "Gain, kW",
    )
    print_table("One FL2 turbine of five: healthy first / even sharing", header, rows)


if __name__ == "__main__":
    with Targets() as targets:
        steps(targets, seeds=(1,) if "--quick" in sys.argv else (1, 2, 3))
        fault_aware(targets)
        if "--quick" not in sys.argv:
            harder_cases()
