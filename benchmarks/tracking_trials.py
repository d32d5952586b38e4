"""The winds and turbines on which the control law is tried, and a PI to compare it with."""

import math
from typing import NamedTuple

import numpy as np

from controller.model.farm import Wind
from controller.model.snapshot import Status
from controller.model.wakes import solve_flow
from tests.support import site_for
from turbine_sim.compliance import Compliance
from turbine_sim.plant.plant import Plant
from turbine_sim.scenario import Scenario, demand_schedule
from turbine_sim.virtual import VirtualFarm

DURATION_S = 900
OLDEST_READING_S = 17
WINDS = "steady", "near the limit", "wind ramps", "direction sweep", "storm"
BUNDLES = "ideal", "typical", "slow"
ALONE = {
    "dead time": {"dead_time_s": (1, 5)},
    "late readings": {"reading_delay_s": (1, 2), "reading_period_s": (2, 15)},
    "slow ramps": {"ramp_per_s": (0.01, 0.05)},
    "minimum": {"minimum": (0.1, 0.2), "below_minimum": ("clamp", "pause"), "restart_s": (60, 300)},
    "whole percents": {"setpoint_step": 0.01},
    "available ±10 %": {"available_error": (-0.1, 0.1)},
    "available gusty": {"available_from": "anemometer"},
    "available = power": {"available_from": "power"},
    "available absent": {"available_from": "absent"},
    "anemometer bias": {"available_from": "anemometer", "anemometer_bias": 0.08},
    "cut-out on means": {"cut_mean_s": 60},
    "late meter": {"meter_delay_s": 2, "own_consumption": 0.005},
}
ODD = "one ignores", "one derates itself", "slow, no meter", "slow, with both"


def trial(farm, turbines, wind, seed):
    """The site and scenario. The controller is told nothing but the minimum."""
    rated_kw, bundle = farm.rated_kw, turbines.split(",")[0]
    plant = {"turbines": bundle} if bundle in BUNDLES else {"habits": ALONE.get(turbines, {})}
    speed_ms, limit_kw, events = 14.0, 0.5 * rated_kw, []

    def change(key, times_s, values):
        course = np.interp(range(0, DURATION_S, 2), times_s, values)
        events.extend({"at_s": 2 * i, "wind": {key: value}} for i, value in enumerate(course))

    if wind == "steady":
        events += [{"at_s": 300, "demand_kw": 0.3 * rated_kw}, {"at_s": 600, "demand_kw": 0.4 * rated_kw}]
    elif wind == "near the limit":
        speed_ms = 10.5
        limit_kw = 0.93 * solve_flow(farm, Wind(speed_ms, 255), farm.ratings_kw).power_kw.sum()
    elif wind == "wind ramps":
        change("speed_ms", [120, 240, 360, 480, 600, 720], [13, 8, 8, 13, 13, 8])
    elif wind == "direction sweep":
        speed_ms, limit_kw = 11.0, 0.6 * rated_kw
        change("direction_deg", [100, 450, 800], [255, 290, 255])
    else:
        change("speed_ms", [60, 180, 300, 420], [22, 27, 27, 18])
    if turbines in ("one ignores", "slow, with both"):
        events.append({"at_s": 0, "turbine": farm.names[0], "setpoint": "ignored"})
    if turbines in ("one derates itself", "slow, with both"):
        events.append({"at_s": 200, "turbine": farm.names[1], "own_limit_kw": 0.25 * farm.ratings_kw[1]})
    if turbines == "slow, no meter":
        events.append({"at_s": 0, "meter": "dead"})
    scenario = Scenario(
        duration_s=DURATION_S,
        seed=seed,
        plant={"dynamics": True, **plant},
        wind={"speed_ms": speed_ms, "direction_deg": 255, "turbulence": 0.1},
        events=[{"at_s": 0, "demand_kw": limit_kw}, *events],
    )
    minimum_kw = scenario.plant.all_habits.minimum[1] * farm.ratings_kw.max()
    return site_for(farm, control={"min_setpoint_kw": minimum_kw}), scenario


def possible_kw(site, scenario):
    """The meter of the same farm in the same wind, released."""
    plant = Plant(site.farm, scenario)
    return [(plant.advance(1.0), plant.meter_kw)[1] for _ in range(int(scenario.duration_s))]


def farmctl(site, scenario):
    for cycle in VirtualFarm(site, scenario).cycles():
        yield cycle.plant, cycle.demand_kw


def pi(site, scenario, gain=0.2, integral_s=12.0, most=1.0):
    """The demand plus a PI's output, shared by smoothed available power. `most` bounds that output."""
    farm, plant = site.farm, Plant(site.farm, scenario)
    schedule, demand_kw, integral_kw, weights = dict(demand_schedule(scenario)), None, 0.0, None
    minimum_kw = site.settings.control.min_setpoint_kw
    for second in range(int(scenario.duration_s)):
        snapshot, demand_kw = plant.snapshot(), schedule.get(second, demand_kw)
        available_kw = np.fmax(snapshot.available_kw, farm.available_kw(snapshot.wind_speed_ms))
        available_kw = available_kw * (snapshot.status == Status.RUNNING) + 0.01 * farm.ratings_kw
        weights = available_kw if weights is None else weights + 0.1 * (available_kw - weights)
        error_kw = demand_kw - (
            snapshot.power_kw.sum() if math.isnan(snapshot.meter_kw) else snapshot.meter_kw
        )
        # Against wind-up: never far beyond what the wind offers.
        highest_kw = min(most * farm.rated_kw, max(1.1 * weights.sum() - demand_kw, 0.05 * farm.rated_kw))
        integral_kw = np.clip(integral_kw + error_kw / integral_s, -0.1 * farm.rated_kw, highest_kw)
        total_kw = demand_kw + min(integral_kw + gain * error_kw, highest_kw)
        plant.setpoints_kw[:] = np.clip(total_kw * weights / weights.sum(), minimum_kw, farm.ratings_kw)
        plant.advance(1.0)
        yield plant, demand_kw


class Result(NamedTuple):
    """In percent: of rated power, of the energy allowed, and of a turbine's rated power a second."""

    above_10_s: float
    above_60_s: float
    lost: float
    standing: float
    """The most by which the setpoints of turbines seen to run passed the limit and its losses."""
    travel: float


def judge(site, cycles, possible):
    farm = site.farm
    compliance, standing_kw, setpoints = Compliance(farm.rated_kw), 0.0, []
    run_s = np.full(farm.size, np.inf)
    for (plant, demand_kw), released_kw in zip(cycles, possible, strict=True):
        compliance.add(demand_kw, plant.meter_kw, released_kw, 1.0)
        setpoints.append(plant.setpoints_kw / farm.ratings_kw)
        run_s = np.where((plant.power_kw > 0) & (plant.available_kw > 0), run_s + 1, 0)
        seen_running = run_s > OLDEST_READING_S
        held_kw = np.minimum(plant.setpoints_kw, plant.turbines.own_limits_kw)[seen_running].sum()
        standing_kw = max(standing_kw, plant.at_meter_kw(held_kw) - demand_kw)
    above = [kw / farm.rated_kw for kw in compliance.above_kw.values()]
    travel = np.abs(np.diff(setpoints, axis=0)).mean()
    return Result(
        *(100 * share for share in (*above, compliance.lost_share, standing_kw / farm.rated_kw, travel))
    )
