"""Live steering on the FLORIS plant with `typical` turbines, beside `turbine-mppt` and a look-up table.

The table is FLORIS's own: Serial-Refine's offsets for the whole farm, by direction, with the same wander.
It reads the same vanes and drives the same yaw drives, and is given the better of two hysteresis bands.
"""

import argparse
from dataclasses import replace

import numpy as np

from benchmarks.peers import floris_default
from benchmarks.report import Targets, print_table
from controller.control.commands import Override
from controller.control.smoothing import pull, turn_deg
from controller.dispatch.strategy import Strategy
from controller.model.farm import Wind
from controller.model.wake_settings import Steering
from tests.support import grid_farm, site_for
from turbine_sim.plant.plant import Plant
from turbine_sim.scenario import Scenario
from turbine_sim.virtual import VirtualFarm

FARM = replace(grid_farm(4, 2, 5, "v80"), wake_model="gauss", direction_std_deg=3.0, steering=Steering())
STOPPED = "WT2", "WT8"
WIND = Wind(8.0, 270.0, 0.07)
DIRECTIONS_DEG = np.arange(256.0, 285.0)
SWING_DEG, SWING_S = 5.0, 7200.0
HYSTERESES_DEG = 1.0, 3.0
CYCLE_S = 5.0


def scenario(hours, seed):
    """The mean direction swings across the rows, and the simulator's wander comes on top."""
    times_s = np.arange(0.0, hours * 3600, 120.0)
    directions_deg = WIND.direction_deg + SWING_DEG * np.sin(2 * np.pi * times_s / SWING_S + seed)
    events = [{"at_s": t, "wind": {"direction_deg": d}} for t, d in zip(times_s, directions_deg, strict=True)]
    plant = {"wake": "floris-gch", "dynamics": True, "turbines": "typical"}
    wind = vars(WIND) | {"direction_deg": directions_deg[0]}
    return Scenario(duration_s=hours * 3600, seed=seed, plant=plant, wind=wind, events=events)


def look_up_table():
    from floris.optimization.yaw_optimization.yaw_optimizer_sr import YawOptimizationSR

    model, bound_deg = floris_default(FARM, WIND, len(DIRECTIONS_DEG), shear=0.0), FARM.steering.max_yaw_deg
    model.set(wind_directions=DIRECTIONS_DEG)
    found = YawOptimizationSR(model, -bound_deg, bound_deg).optimize(print_progress=False)
    return np.stack(found["yaw_angles_opt"])


def open_loop(story, stopped, table=None, hysteresis_deg=0.0):
    """The energy, and the mean yaw travel. Without a table this is `turbine-mppt`."""
    plant, energy = Plant(FARM, story), 0.0
    for name in stopped:
        plant.write_setpoint(FARM.index(name), 0.0)
    mean_deg, looked_up_deg = plant.wind.direction_deg, np.inf
    while plant.time_s < story.duration_s - 1e-6:
        mean_deg += pull(CYCLE_S, 30.0) * turn_deg(plant.snapshot().wind_direction_deg - mean_deg).mean()
        if table is not None and abs(mean_deg - looked_up_deg) > hysteresis_deg:
            looked_up_deg = mean_deg
            plant.yaw.write(table[np.abs(DIRECTIONS_DEG - mean_deg).argmin()])
        plant.advance(CYCLE_S)
        energy += plant.meter_kw
    return energy, plant.yaw.travel_deg.mean()


def live(story, stopped, guarded):
    site = site_for(FARM, control={"cycle_s": CYCLE_S, "wake_guard": {"enabled": guarded}})
    farm = VirtualFarm(site, story, Strategy.FARM_MPPT)
    farm.commands = replace(farm.commands, overrides={name: Override(0.0, "service") for name in stopped})
    return sum(cycle.plant.meter_kw for cycle in farm.cycles()), farm.plant.yaw.travel_deg.mean()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, nargs="+", default=[1])
    parser.add_argument("--hours", type=float, default=3)
    options = parser.parse_args()
    stories, table = [scenario(options.hours, seed) for seed in options.seeds], look_up_table()

    def total(run, *arguments):
        return np.mean([run(story, *arguments) for story in stories], axis=0)

    with Targets() as targets:
        for case, stopped in ("All running", ()), ("Two stopped", STOPPED):
            free = total(open_loop, stopped)
            tables = {band: total(open_loop, stopped, table, band) for band in HYSTERESES_DEG}
            ours = total(live, stopped, True)
            results = {
                "`turbine-mppt`": free,
                **{f"Look-up table, {band:g}° hysteresis": result for band, result in tables.items()},
                "`farm-mppt`, guard off": total(live, stopped, False),
                "`farm-mppt`": ours,
            }
            rows = [
                [name, f"{energy / free[0] - 1:+.2%}", f"{travel_deg / options.hours:.0f}"]
                for name, (energy, travel_deg) in results.items()
            ]
            print_table(case, ["Control", "Gain", "Yaw travel, °/h"], rows)
            best = max(energy for energy, _ in tables.values())
            targets.at_least(f"{case}: energy over turbine-mppt", ours[0] / free[0], 1.0001)
            targets.at_least(f"{case}: energy over the best table", ours[0] / best, 1.0)


if __name__ == "__main__":
    main()
