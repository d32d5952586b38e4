"""The fatigue table: its grid, the loads at each point, and its CSV form."""

from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np

from controller.model.arrays import Floats
from controller.model.catalogue import nrel_5mw_rotor
from turbine_sim.loads.dynamics import STEP_S, simulate
from turbine_sim.loads.kaimal import gusts
from turbine_sim.loads.rainflow import equivalent_load

RUN_S = 600.0
LEAD_IN_S = 60.0
SN_SLOPE = 10.0

TURBULENCE = (0.02, 0.06, 0.1, 0.15, 0.2, 0.25, 0.3, 0.4)
SPEEDS_MS = (3.0, 4.0, *(half / 2 for half in range(10, 29)), 15.0, 16.0, 18.0, 20.0, 22.0, 25.0)
# A turning rotor loads the tower however little it gives: 10 kW keeps that step from being smoothed away.
SETPOINTS_KW = (0.0, 10.0, 100.0, 200.0, 350.0, *(float(kw) for kw in range(500, 5001, 250)))


class Point(NamedTuple):
    turbulence: float
    wind_speed_ms: float
    setpoint_kw: float


class Loads(NamedTuple):
    """1 Hz damage-equivalent ranges, in kN·m."""

    tower_del: float
    shaft_del: float


def grid(
    turbulence: Sequence[float], speeds_ms: Sequence[float], setpoints_kw: Sequence[float]
) -> list[Point]:
    """Wind speed varies slowest, so that each speed's gusts are drawn once."""
    return [Point(t, v, p) for v, t, p in product(speeds_ms, turbulence, setpoints_kw)]


@lru_cache(maxsize=2)
def _gusts(speed_ms: float, runs: int, seed: int) -> Floats:
    """Each run is periodic, so its own end serves as its lead-in."""
    steps = round(RUN_S / STEP_S)
    series = gusts(speed_ms, nrel_5mw_rotor().diameter_m, steps=steps, step_s=STEP_S, runs=runs, seed=seed)
    return np.concatenate([series[-round(LEAD_IN_S / STEP_S) :], series])


def loads_at(point: Point, runs: int, seed: int, slope: float = SN_SLOPE) -> Loads:
    if point.setpoint_kw == 0:  # Parked and feathered: no thrust and no torque, as in the static model.
        return Loads(0.0, 0.0)
    wind_ms = point.wind_speed_ms * (1 + point.turbulence * _gusts(point.wind_speed_ms, runs, seed))
    counted = slice(round(LEAD_IN_S / STEP_S), None)
    series = simulate(wind_ms, point.setpoint_kw)
    return Loads(*(equivalent_load(load[:, counted], RUN_S, slope) for load in series))


def loads_over(points: Sequence[Point], runs: int, seed: int, jobs: int) -> Iterator[Loads]:
    """In the order of `points`. The kernels release the GIL, so threads use every core."""
    with ThreadPoolExecutor(jobs) as pool:
        yield from pool.map(lambda point: loads_at(point, runs, seed), points)


def as_csv(rows: Iterable[tuple[Point, Loads]], command: str) -> str:
    lines = [
        f"# NREL 5 MW. Damage-equivalent ranges (1 Hz; S-N slope {SN_SLOPE:g}) in kNm.",
        f"# Rebuild with: {command}",
        ",".join(Point._fields + Loads._fields),
    ]
    for point, loads in sorted(rows):
        lines.append(",".join([*(f"{value:g}" for value in point), *(f"{load:.5g}" for load in loads)]))
    return "\n".join(lines) + "\n"
