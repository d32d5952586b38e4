"""The farms and winds that the dispatch is measured on."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from controller.dispatch.problem import Problem
from controller.model.catalogue import BUILT_IN, built_in
from controller.model.farm import Farm, Wind
from controller.model.wake_settings import Steering


def _farm(kind, x_d, y_d, decay):
    names = tuple(f"WT{i + 1}" for i in range(len(x_d)))
    return Farm("bench", kind, names, x_d * kind.rotor_diameter_m, y_d * kind.rotor_diameter_m, decay)


def grid(columns, rows):
    y, x = np.divmod(np.arange(columns * rows), columns)
    return _farm(built_in("nrel-5mw"), 7.0 * x, 7.0 * y, 0.04)


def horns_rev():
    """Horns Rev 1's layout, scaled to the 5 MW rotor."""
    layout = Path(__file__).parent.parent / "examples/horns-rev/layout.csv"
    x_m, y_m = np.loadtxt(layout, delimiter=",", skiprows=2, usecols=(1, 2), unpack=True)
    diameter_m = built_in("v80").rotor_diameter_m
    return _farm(built_in("nrel-5mw"), (x_m - x_m.min()) / diameter_m, (y_m - y_m.min()) / diameter_m, 0.04)


def mixed(farm):
    """Every other turbine is of a second type, with a slightly smaller rotor on a higher tower."""
    first = farm.types[0]
    second = replace(
        first, name="other", rotor_diameter_m=120.0, hub_height_m=100.0, ct_table=0.98 * first.ct_table
    )
    return replace(farm, own_types=tuple((first, second)[i % 2] for i in range(farm.size)))


def healthy(farm, wind, demand_kw=None):
    return Problem(farm, wind, demand_kw, farm.ratings_kw.copy(), np.zeros(farm.size, np.int64))


def random_problem(seed):
    """5 to 80 turbines of any built-in type, in rows or scattered, in any wind, some limited or stopped."""
    rng = np.random.default_rng(seed)
    kind = built_in(rng.choice(BUILT_IN, p=[0.6, 0.2, 0.2]))
    columns, rows = rng.integers(5, 11), rng.integers(1, 9)
    y, x = np.divmod(np.arange(columns * rows), columns)
    along_d, across_d = rng.uniform(3.5, 9.0, 2)
    scatter = rng.choice([0.0, 0.05, 0.35])
    x_d, y_d = (
        (x + rng.uniform(-scatter, scatter, len(x))) * along_d,
        (y + rng.uniform(-scatter, scatter, len(x))) * across_d,
    )
    direction = rng.normal(270.0, 3.0) if rng.random() < 0.5 else rng.uniform(0.0, 360.0)
    problem = healthy(
        _farm(kind, x_d, y_d, rng.uniform(0.03, 0.075)), Wind(rng.uniform(4.0, 15.0), direction)
    )
    if rng.random() < 0.4:
        problem.limits_kw[:] *= rng.choice([1.0, 0.4, 0.0], len(x), p=[0.85, 0.1, 0.05])
    return problem


def steered(farm, direction_std_deg=3.0):
    return replace(farm, wake_model="gauss", direction_std_deg=direction_std_deg, steering=Steering())


def steering_problem(seed):
    """15 to 25 turbines of one type or two, in rows or scattered. Half the winds blow along the rows."""
    rng = np.random.default_rng(seed)
    kinds = [built_in(name) for name in (("nrel-5mw",), ("v80",), ("v80", "swt-2.3-93"))[seed % 3]]
    columns, rows = [(5, 3), (4, 4), (6, 3), (5, 4), (8, 3), (5, 5)][rng.integers(6)]
    y, x = np.divmod(np.arange(columns * rows), columns)
    scatter = rng.choice([0.0, 0.05, 0.3]) * rng.uniform(-1.0, 1.0, (2, len(x)))
    farm = _farm(kinds[-1], *(rng.uniform(4.0, 8.0, (2, 1)) * (np.array([x, y]) + scatter)), 0.04)
    farm = replace(farm, own_types=tuple(kinds[i] for i in rng.integers(len(kinds), size=len(x))))
    direction = rng.normal(270.0, 4.0) if rng.random() < 0.5 else rng.uniform(0.0, 360.0)
    # FLORIS rounds to these steps when it averages over directions.
    wind = Wind(float(rng.integers(6, 13)), float(round(direction)), int(rng.integers(5, 11)) / 100)
    return healthy(steered(farm), wind)
