"""The wake guard on derating: where it loses (FLORIS's wakes) and where it gains (Jensen's)."""

import argparse
from dataclasses import replace

import numpy as np

from benchmarks.closed_loop import sites
from benchmarks.report import Targets, print_table
from controller.control.commands import Commands
from controller.dispatch.strategy import Strategy
from controller.files.assembly import build_controller
from controller.model.farm import Wind
from controller.model.wakes import solve_flow
from tests.support import FIELD_DATA, grid_farm, site_for
from turbine_sim.plant.plant import Plant
from turbine_sim.scenario import Scenario
from turbine_sim.virtual import VirtualFarm

MEASURED_ROW = FIELD_DATA / "wake_measurements/Hornsrev1_WFdata_wd270_InnerRowMean.dat"
CYCLE_S = 5.0
FARMS = {
    "row": (grid_farm(5, 1, 6.5, decay=0.04), 10.0),
    "v80": (grid_farm(4, 3, 5, "v80"), 8.0),
    "grid": (grid_farm(5, 5, 7, decay=0.04), 10.0),
}
"""With their wind speeds. The wind blows along the rows."""


def virtual_farm(name, wake, strategy, hours, seed, bias=0.0):
    farm, speed_ms = FARMS[name]
    plant = {"wake": wake, "dynamics": True, "habits": {"anemometer_bias": bias}}
    # A derated turbine's setpoint must follow the gusts, so on a slow cycle derating gains nothing.
    cycle_s = 1.0 if wake == "jensen" else CYCLE_S
    story = Scenario(duration_s=hours * 3600, seed=seed, plant=plant, wind={"speed_ms": speed_ms})
    return VirtualFarm(site_for(farm, control={"cycle_s": cycle_s}), story, strategy)


def free_running(farm):
    """The energy of the same plant in the same wind, with no controller."""
    energy = 0.0
    while farm.plant.time_s < 12 * 3600:
        farm.plant.advance(CYCLE_S)
        energy += farm.plant.meter_kw
    return energy


def controlled(farm, until_trusted=False):
    """The energy, the hour at which a plan was first trusted, and the guard's last status."""
    energy, trusted_h = 0.0, None
    for cycle in farm.cycles():
        energy += cycle.plant.meter_kw
        if cycle.decision.guard.state == "trusted" and trusted_h is None:
            trusted_h = cycle.time_s / 3600
            if until_trusted:
                break
    return energy, trusted_h, cycle.decision.guard


def measured(guard):
    sector = max(guard.sectors, key=lambda sector: sector.trials, default=None)
    if sector is None or sector.gain is None:
        return [0, ""]
    interval = "" if sector.low is None else f" ({sector.low:+.1%} to {sector.high:+.1%})"
    return [sector.trials, f"{sector.gain:+.1%}{interval}"]


def where_it_loses(targets, names, seed):
    rows = []
    for name in names:
        free = free_running(virtual_farm(name, "floris-gch", None, 12, seed))
        for strategy, bias in (Strategy.FARM_MPPT, -0.08), (Strategy.FARM_MPPT, 0.08), (Strategy.AUTO, -0.08):
            energy, trusted_h, guard = controlled(virtual_farm(name, "floris-gch", strategy, 12, seed, bias))
            case = f"{name}, {strategy}, bias {bias:+.0%}"
            rows.append([case, f"{energy / free:.3%}", *measured(guard), f"{guard.wake_decay:.3f}"])
            least = 99.98 if strategy is Strategy.AUTO else 99.5
            targets.at_least(f"{case}: % of free running", 100 * energy / free, least)
            targets.at_most(f"{case}: ever trusted", trusted_h is not None, 0)
    header = ["Case", "Of free running", "Trials", "Measured gain", "Decay"]
    print_table(f"Twelve hours on the FLORIS plant, seed {seed}", header, rows)


def where_it_gains(targets, names, seed):
    rows = []
    for name in names:
        farm = virtual_farm(name, "jensen", Strategy.FARM_MPPT, 24, seed)
        _, trusted_h, guard = controlled(farm, until_trusted=True)
        rows.append([name, f"{trusted_h:.1f} h" if trusted_h else "never", *measured(guard)])
        targets.at_most(f"{name}, seed {seed}: hours until trusted", trusted_h or np.inf, 24)
    print_table(f"The Jensen plant, seed {seed}", ["Farm", "Trusted after", "Trials", "Measured gain"], rows)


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
    parser.add_argument("--seeds", type=int, nargs="+", default=[1])
    parser.add_argument("--losing", nargs="*", choices=FARMS, default=["row", "v80"])
    parser.add_argument("--gaining", nargs="*", choices=FARMS, default=["grid"])
    options = parser.parse_args()
    if MEASURED_ROW.exists() and options.gaining:
        horns_rev_row()
    with Targets() as targets:
        for seed in options.seeds:
            where_it_gains(targets, options.gaining, seed)
            where_it_loses(targets, options.losing, seed)


if __name__ == "__main__":
    main()
