"""Limits and energy on turbines with real habits, beside a tuned PI."""

import argparse
from collections import Counter
from functools import partial
from itertools import product

import numpy as np

from benchmarks.report import Targets, print_table
from benchmarks.tracking_trials import ALONE, BUNDLES, ODD, WINDS, farmctl, judge, pi, possible_kw, trial
from tests.support import grid_farm, site_for
from turbine_sim.scenario import Scenario
from turbine_sim.virtual import VirtualFarm

# Both laws were tuned on one farm and seed, and are reported on others.
TUNING = grid_farm(4, 3, turbine="v80"), 101
FARM = grid_farm(3, 4, spacing_d=6, turbine="swt-2.3-93")
MOST = {"above_10_s": 3.5, "above_60_s": 0.7, "lost": 1.6}
MOST_STANDING = 5.0
FIRST_SEED = 13
POWER_ALARMS = "not-following", "limit-exceeded", "under-delivering"


def tuned_pi():
    """The gains whose worst figure, relative to its target, is least."""
    farm, seed = TUNING
    cases = [
        trial(farm, turbines, wind, seed) for turbines, wind in (("typical", WINDS[1]), ("slow", WINDS[2]))
    ]
    cases = [(*case, possible_kw(*case)) for case in cases]

    def worst(law):
        results = [judge(site, law(site, scenario), possible) for site, scenario, possible in cases]
        return max(getattr(result, name) / most for result in results for name, most in MOST.items())

    grid = product((0.3, 1.0), (8.0, 20.0), (0.05, 1.0))
    return min(
        (partial(pi, gain=gain, integral_s=time_s, most=most) for gain, time_s, most in grid), key=worst
    )


def compare(targets, seeds, every_wind):
    peer = tuned_pi()
    print(f"The PI: {peer.keywords}\n")
    print(
        "| Turbines | Wind | 10 s | 60 s | Lost | Standing | Travel | PI: the same |\n" + "| --- " * 8 + "|"
    )
    together = [*BUNDLES[1:], *ODD[2:], BUNDLES[0]]
    cases = [*product(together, WINDS), *product([*ALONE, *ODD[:2]], WINDS if every_wind else WINDS[1:3])]
    worst = np.zeros(len(MOST) + 1)
    for turbines, wind in cases:
        results = []
        for seed in seeds if turbines in together else seeds[:1]:
            site, scenario = trial(FARM, turbines, wind, seed)
            possible = possible_kw(site, scenario)
            results.append([judge(site, law(site, scenario), possible) for law in (farmctl, peer)])
        ours, theirs = np.max(results, axis=0)
        worst = np.maximum(worst, ours[: len(worst)])
        cells = [turbines, wind, *(f"{x:.2f}" for x in ours), ", ".join(f"{x:.2f}" for x in theirs)]
        print(f"| {' | '.join(cells)} |", flush=True)
    for (name, most), value in zip((*MOST.items(), ("standing", MOST_STANDING)), worst, strict=True):
        targets.at_most(f"{name}, % (the worst trial)", value, most)


def step_response(targets):
    """Ideal turbines, from 30 % to 70 % of rated power and back."""
    steps = {0: 0.3 * FARM.rated_kw, 100: 0.7 * FARM.rated_kw, 160: 0.3 * FARM.rated_kw}
    events = [{"at_s": at_s, "demand_kw": kw} for at_s, kw in steps.items()]
    scenario = Scenario(duration_s=220, plant={"dynamics": True}, wind={"speed_ms": 15}, events=events)
    errors = np.array([plant.meter_kw - demand_kw for plant, demand_kw in farmctl(site_for(FARM), scenario)])
    unsettled = np.abs(errors[100:].reshape(2, 60)) > 0.01 * FARM.rated_kw
    targets.at_most("Ideal turbines settle a step, s", np.nonzero(unsettled)[1].max() + 2, 10)


def ramps(targets):
    """10 % of rated power a minute, through a jump of the wind and a step of the limit each way."""
    events = [
        {"at_s": 120, "wind": {"speed_ms": 14}},
        {"at_s": 600, "demand_kw": 0.5 * FARM.rated_kw},
        {"at_s": 900, "demand_kw": 0.8 * FARM.rated_kw},
    ]
    grid = dict.fromkeys(("ramp_up_kw_per_min", "ramp_down_kw_per_min"), 0.1 * FARM.rated_kw)
    site = site_for(FARM, grid=grid, control={"min_setpoint_kw": 0.2 * FARM.ratings_kw.max()})
    for turbines in BUNDLES[1:]:
        plant = {"dynamics": True, "turbines": turbines}
        scenario = Scenario(
            duration_s=1150, seed=FIRST_SEED, plant=plant, wind={"speed_ms": 8}, events=events
        )
        meter = np.array([100 * plant.meter_kw / FARM.rated_kw for plant, _ in farmctl(site, scenario)])
        changes = meter[60:] - meter[:-60]
        targets.at_most(f"Rise in a minute at a ramp of 10, {turbines} turbines, %", changes.max(), 11)
        # In the ramp's first minute the wind still limits the farm, and no setpoint can fill a lull.
        print(f"The steepest fall with lulls, {turbines} turbines: {-changes[600:660].min():.1f} %")
        targets.at_most(f"Fall in a minute at a ramp of 10, {turbines} turbines, %", -changes[660:].min(), 11)


def reserve():
    """Along the rows, where the farm file's wake decay decides what seems to be available."""
    reserve_kw, rows = 0.05 * FARM.rated_kw, []
    for decay in 0.035, FARM.wake_decay, 0.08:
        plant = {"dynamics": True, "turbines": "typical", "wake_decay": decay}
        scenario = Scenario(duration_s=5400, seed=FIRST_SEED, plant=plant, wind={"speed_ms": 10})
        free_kw = np.array(possible_kw(site_for(FARM), scenario))
        rows.append([decay])
        for calibrate in True, False:
            site = site_for(
                FARM, grid={"reserve_kw": reserve_kw}, control={"wake_guard": {"calibrate": calibrate}}
            )
            withheld_kw = free_kw - [p.meter_kw for p, _ in farmctl(site, scenario)]
            rows[-1].append(f"{100 * withheld_kw[1800:].mean() / reserve_kw:.0f}")
    header = "True wake decay", "Withheld, % of the reserve", "Without calibration"
    print_table(f"A reserve, with a decay of {FARM.wake_decay} in the farm file", header, rows)


def healthy_day(targets, hours):
    """Wind from calm to storm, and a new limit every 20 minutes, 0 among them."""
    random, events, duration_s = np.random.default_rng(1), [], int(hours * 3600)
    speeds_ms = np.resize([9, 13, 7, 3, 8, 16, 27, 19, 11, 6, 10, 14], duration_s // 1800 + 2)
    for at_s in range(0, duration_s, 20):
        speed_ms = np.interp(at_s / 1800, range(len(speeds_ms)), speeds_ms)
        events.append({"at_s": at_s, "wind": {"speed_ms": speed_ms, "direction_deg": at_s / 100 % 360}})
        if at_s % 1200 == 0:
            share = random.choice([0, 0.1, 0.3, 0.5, 0.7, 0.9, np.nan])
            events.append({"at_s": at_s, "demand_kw": None if np.isnan(share) else share * FARM.rated_kw})
    scenario = Scenario(duration_s=duration_s, plant={"dynamics": True, "turbines": "slow"}, events=events)
    site = site_for(FARM, control={"min_setpoint_kw": 0.2 * FARM.ratings_kw.max()})
    raised, standing = Counter(), set()
    for cycle in VirtualFarm(site, scenario).cycles():
        before, standing = standing, {alarm.kind for alarm in cycle.decision.alarms} & set(POWER_ALARMS)
        for kind in standing - before:
            raised[kind] += 1
            print(f"{kind} at {cycle.time_s:.0f} s: limit {cycle.demand_kw}, {cycle.plant.wind}", flush=True)
    print_table(f"Alarms in {hours:g} healthy hours", POWER_ALARMS, [[raised[kind] for kind in POWER_ALARMS]])
    targets.at_most("False alarms", raised.total(), 0)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=1, help="0 leaves the comparison out")
    parser.add_argument("--every-wind", action="store_true", help="also for each habit alone")
    parser.add_argument("--hours", type=float, default=24, help="of healthy running; 0 leaves it out")
    arguments = parser.parse_args()
    with Targets() as targets:
        step_response(targets)
        if arguments.seeds:
            ramps(targets)
            reserve()
            compare(targets, range(FIRST_SEED, FIRST_SEED + arguments.seeds), arguments.every_wind)
        if arguments.hours:
            healthy_day(targets, arguments.hours)


if __name__ == "__main__":
    main()
