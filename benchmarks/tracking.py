"""Following a demand on the dynamic plant, beside two other control laws."""

import argparse
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import product

import numpy as np

from benchmarks.closed_loop import WIND_MS, gusty, sites
from benchmarks.report import print_table
from controller.health.monitor import HealthMonitor
from controller.model.farm import Wind
from controller.model.wakes import solve_flow
from controller.service.runtime.warm_up import compile_kernels
from tests.support import FIELD_DATA
from turbine_sim.plant.plant import Plant
from turbine_sim.scenario import demand_schedule
from turbine_sim.score import SETTLING_S
from turbine_sim.virtual import VirtualFarm

SIGNAL = FIELD_DATA / "grid/pjm_regulation_2017-08_2s.csv"
DURATION_S = 1800


def unconstrained_kw(farm):
    released = np.full(farm.size, farm.turbine.rated_kw)
    return solve_flow(farm, Wind(WIND_MS, 270), released).power_kw.sum()


def regulation(farm, seed, faults):
    """Each seed takes its own stretch of the signal."""
    signal = np.loadtxt(SIGNAL, delimiter=",", skiprows=1, usecols=1)
    stretch = np.roll(signal, -seed * DURATION_S // 2)[: DURATION_S // 2]
    demands = (0.7 + 0.15 * stretch) * unconstrained_kw(farm)
    events = [{"at_s": 2 * i, "demand_kw": kw} for i, kw in enumerate(demands)]
    if faults:
        for at_s, index, fault in (300, 0, "cooling"), (700, 5, "inter-turn"), (1100, 2, "phase-short"):
            events.append({"at_s": at_s, "turbine": farm.names[index], "fault": fault})
    return gusty(DURATION_S, seed, events=events)


def ours(site, scenario):
    for cycle in VirtualFarm(site, scenario).cycles():
        yield cycle.plant, cycle.demand_kw, cycle.decision.limits_kw


def other_law(law, site, scenario):
    """The other laws know no faults, so they are given our fault limits."""
    plant = Plant(site.farm, scenario)
    health = HealthMonitor(site.farm, site.settings.health, site.fault_codes)
    schedule, demand_kw = dict(demand_schedule(scenario)), None
    for second in range(int(scenario.duration_s)):
        snapshot, demand_kw = plant.snapshot(), schedule.get(second, demand_kw)
        limits_kw = health.update(snapshot).limits_kw
        plant.setpoints_kw[:] = np.clip(law(snapshot, demand_kw, limits_kw), 0, limits_kw)
        plant.advance(1.0)
        yield plant, demand_kw, limits_kw


def open_loop(snapshot, demand_kw, limits_kw):
    available_kw = np.minimum(snapshot.available_kw, limits_kw)
    return demand_kw * available_kw / available_kw.sum()


def hycon(snapshot, demand_kw, limits_kw):
    """With the meter for ΣP, so that the collector's losses do not count against it."""
    return snapshot.power_kw + (demand_kw - snapshot.meter_kw) / len(limits_kw)


LAWS = {"farmctl": ours, "open loop": partial(other_law, open_loop), "Hycon": partial(other_law, hycon)}


def follow(size, faults, law, seed):
    site = sites()[size]
    errors, setpoints, broken = [], [], 0
    for plant, demand_kw, limits_kw in LAWS[law](site, regulation(site.farm, seed, faults)):
        broken += np.count_nonzero(plant.setpoints_kw > limits_kw)
        if plant.time_s > SETTLING_S:
            errors.append(plant.meter_kw - demand_kw)
            setpoints.append(plant.setpoints_kw.copy())
    travel = np.abs(np.diff(setpoints, axis=0)).mean() / site.farm.turbine.rated_kw
    return np.sqrt(np.mean(np.square(errors))) / site.farm.rated_kw, travel, broken


def step_response(size, seed):
    """From 30 % to 70 % of the unconstrained power and back: the worst settling time and overshoot."""
    site = sites()[size]
    low_kw, high_kw = np.array([0.3, 0.7]) * unconstrained_kw(site.farm)
    steps = {0: low_kw, 200: high_kw, 260: low_kw}
    scenario = gusty(320, seed, events=[{"at_s": at_s, "demand_kw": kw} for at_s, kw in steps.items()])
    errors = (
        np.array([plant.meter_kw - demand for plant, demand, _ in ours(site, scenario)]) / site.farm.rated_kw
    )
    responses = errors[200:260], -errors[260:320]
    settling_s = max(np.flatnonzero(np.abs(response) > 0.01).max() + 2 for response in responses)
    return settling_s, max(response.max() for response in responses)


def ramp_response(size, seed):
    """With ramps of 10 % of rated a minute: the largest rise and commanded fall in any minute."""
    rated_kw = sites()[size].farm.rated_kw
    site = sites(grid={"ramp_up_kw_per_min": 0.1 * rated_kw, "ramp_down_kw_per_min": 0.1 * rated_kw})[size]
    steps = {0: 0.3 * rated_kw, 200: 0.05 * rated_kw, 500: None}
    scenario = gusty(1200, seed, events=[{"at_s": at_s, "demand_kw": kw} for at_s, kw in steps.items()])
    power = np.array([plant.meter_kw for plant, _, _ in ours(site, scenario)]) / rated_kw
    changes = power[60:] - power[:-60]
    return changes.max(), -changes[200:440].min()


def speed(demand_kw):
    compile_kernels(site := sites()["25"])
    farm = VirtualFarm(site, gusty(3600, 1, events=[{"at_s": 0, "demand_kw": demand_kw}]))
    cycles = farm.cycles()
    for _ in range(5):
        next(cycles)
    began = time.perf_counter()
    return sum(cycle.dt_s for cycle in cycles) / (time.perf_counter() - began)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=4)
    seeds = range(1, parser.parse_args().seeds + 1)

    rows = [[name, f"{speed(kw):.0f} ×"] for name, kw in (("A demand binds", 30_000), ("No demand", None))]
    print_table("Virtual time, 25 turbines, `auto` (target: 200 × real time)", ["Case", "Speed"], rows)

    with ProcessPoolExecutor(2) as pool:

        def over_seeds(function, *arguments):
            return np.array(list(pool.map(partial(function, *arguments), seeds))).T

        rows = []
        for size in sites():
            settling_s, overshoot = over_seeds(step_response, size).max(axis=1)
            up, down = over_seeds(ramp_response, size).max(axis=1)
            rows.append([size, f"{settling_s:.0f} s", f"{overshoot:.2%}", f"{up:.1%}", f"{down:.1%}"])
        print_table(
            "Steps (targets: 10 s, 1 % of rated) and ramps (set to 10 % a minute); the worst seed",
            ["Turbines", "Settles in", "Overshoot", "Rise in a minute", "Fall in a minute"],
            rows,
        )

        if not SIGNAL.exists():
            print("Regulation skipped: its signal is absent; set WINDFARM_FIELD_DATA.\n")
            return
        rows = []
        for size, faults, law in product(sites(), (False, True), LAWS):
            rms, travel, broken = over_seeds(follow, size, faults, law)
            figures = f"{rms.mean():.3%}", f"{rms.max():.3%}", f"{travel.mean():.2%}", f"{broken.sum():.0f}"
            rows.append([size, "yes" if faults else "no", law, *figures])
        print_table(
            "Regulation (target: RMS 0.5 % of rated, and no worse than the others)",
            ["Turbines", "Faults", "Law", "RMS, mean", "RMS, worst", "Travel a second", "Limits broken"],
            rows,
        )


if __name__ == "__main__":
    main()
