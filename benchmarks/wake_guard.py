"""Six hours of `auto` without a demand, on wakes that the controller knows and on ones it does not."""

import argparse
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial

import numpy as np

from benchmarks.closed_loop import gusty, sites
from benchmarks.report import print_table
from controller.control.commands import Commands
from controller.dispatch.strategy import Strategy
from controller.files.assembly import build_controller
from controller.model.farm import Wind
from controller.model.wakes import solve_flow
from tests.support import FIELD_DATA
from turbine_sim.plant.plant import Plant
from turbine_sim.scenario import Scenario
from turbine_sim.virtual import VirtualFarm

MEASURED_ROW = FIELD_DATA / "wake_measurements/Hornsrev1_WFdata_wd270_InnerRowMean.dat"


def energy(size, wake, hours, strategy, guarded, seed):
    site = sites(control={"wake_guard": {"enabled": guarded}})[size]
    total = 0.0
    for cycle in VirtualFarm(site, gusty(hours * 3600, seed, wake), strategy).cycles():
        total += cycle.plant.meter_kw
    return total, cycle.decision.guard.wake_decay


def horns_rev_row():
    """The controller calibrates on the measured row, fed to it as readings over the measured directions."""
    site = sites()["80"]
    farm, curve = site.farm, site.farm.types[0]
    measured = np.loadtxt(MEASURED_ROW, usecols=1)
    measured /= measured[0]
    power_kw = np.repeat(measured, 8) * curve.available_kw(np.array(8.0))
    rising = curve.speeds_ms < 12
    speeds_ms = np.interp(power_kw, curve.power_curve_kw[rising], curve.speeds_ms[rising])
    snapshot = Plant(farm, Scenario(wind={"speed_ms": 8})).snapshot()
    snapshot = replace(snapshot, power_kw=power_kw, available_kw=power_kw, wind_speed_ms=speeds_ms)
    directions = np.linspace(267.5, 272.5, 11)
    controller = build_controller(site)
    for second in range(60 * len(directions)):
        vanes = np.full(farm.size, directions[second // 60])
        reading = replace(snapshot, time_s=second, wind_direction_deg=vanes)
        decay = controller.step(reading, Commands(Strategy.TURBINE_MPPT), None).guard.wake_decay

    def modelled(decay):
        released = np.full(farm.size, curve.rated_kw)
        flows = [solve_flow(replace(farm, wake_decay=decay), Wind(8, d), released) for d in directions]
        row = np.mean([flow.power_kw.reshape(10, 8)[:, 1:-1] for flow in flows], axis=(0, 2))
        return row / row[0]

    rows = {
        "Measured": measured,
        f"Jensen, k {farm.wake_decay}": modelled(farm.wake_decay),
        f"Calibrated, k {decay:.3f}": modelled(decay),
    }
    print_table(
        "Power along a row of Horns Rev 1, over the first turbine's (8 m/s, 270 ± 2.5°)",
        ["Turbine", *map(str, range(1, 11))],
        [[k, *(f"{v:.2f}" for v in row)] for k, row in rows.items()],
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--hours", type=float, default=6)
    parser.add_argument("--turbines", nargs="*", choices=["25", "80"], default=["25", "80"])
    options = parser.parse_args()
    if MEASURED_ROW.exists():
        horns_rev_row()

    def listed(values, style):
        return ", ".join(format(value, style) for value in values)

    jensen, floris = [], []
    with ProcessPoolExecutor(2) as pool:

        def start(size, wake, strategy, guarded=True):
            run = partial(energy, size, wake, options.hours, strategy, guarded)
            return pool.map(run, range(1, options.seeds + 1))

        for size in options.turbines:
            runs = [
                start(size, wake, s)
                for wake in ("jensen", "floris-gch")
                for s in (Strategy.TURBINE_MPPT, None)
            ]
            runs.append(start(size, "jensen", None, guarded=False))
            (base, _), (guarded, _), (gch_base, _), (gch, decay), (free, _) = (
                np.array([*run]).T for run in runs
            )
            kept = (guarded - base) / (free - base)
            jensen.append(
                [
                    size,
                    listed(free / base - 1, "+.2%"),
                    listed(guarded / base - 1, "+.2%"),
                    listed(kept, ".0%"),
                ]
            )
            floris.append([size, listed(gch / gch_base, ".2%"), listed(decay, ".3f")])
    print_table(
        "Jensen plant, by seed (target: 70 % of the gain kept)",
        ["Turbines", "Gain, guard off", "Gain, guard on", "Kept"],
        jensen,
    )
    print_table(
        "FLORIS plant, by seed (target: 99.5 %)",
        ["Turbines", "Energy over `turbine-mppt`", "Calibrated decay"],
        floris,
    )


if __name__ == "__main__":
    main()
