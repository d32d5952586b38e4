"""Turning a case into the fast model's tables."""

import math
from functools import lru_cache

import numpy as np

from controller.dispatch.case import Case, Outcome
from controller.dispatch.search.lanes import Caps, Pairs, SearchTables, Singles, f32
from controller.model.arrays import Floats, kernel
from controller.model.fatigue import FatigueGrid, cell
from controller.model.turbine import TurbineType
from controller.model.turbulence import turbulence

_CAP_ROWS, _CAP_COLUMNS = 41, 49
_WEAK_TURBULENCE = 1e-3  # A pair that can add less turbulence than this is taken as constant.

_NONE = np.zeros(0, f32)
_NO_PAIRS = Pairs(np.zeros(0, np.int64), np.zeros(0, np.int64), _NONE)
_NO_CAPS = Caps(np.zeros((0, 0), f32), f32(0), f32(0), _NO_PAIRS, _NONE, f32(0), _NONE)


@lru_cache(maxsize=8)
def _tables(kind: TurbineType) -> tuple[Singles, Singles]:
    curve = np.pad(kind.power_curve_kw / kind.rated_kw, (0, 1), "edge")
    return curve.astype(f32), np.pad(kind.ct_table, (0, 1), "edge").astype(f32)


def search_tables(case: Case, around: Outcome) -> SearchTables:
    """For the most power. It is exact everywhere, but for weak turbulence, which is as in `around`.

    The wind must be below cut-out: above it no turbine runs, and there is nothing to search.
    """
    model, kind = case.model, case.problem.farm.turbine
    return SearchTables(
        Pairs(model.wakes.start, model.wakes.source, np.square(model.wakes.weight, dtype=f32)),
        f32(model.free_ms),
        f32(kind.cut_in_ms),
        f32(1.0 / (kind.speeds_ms[1] - kind.speeds_ms[0])),
        *_tables(kind),
        limits=(case.limits_kw / case.rated_kw).astype(f32),
        movable=case.movable,
        caps=_caps(case, around) if model.bound < math.inf else _NO_CAPS,
        targets=_NONE,
        least_fraction=f32(0),
    )


def _caps(case: Case, around: Outcome) -> Caps:
    model, pairs = case.model, case.model.added_turbulence
    most_added = 1.0 / (1.5 + 0.8 * pairs.distance_d)
    strong = pairs.weight * (np.sqrt(most_added**2 + model.ambient**2) - model.ambient) > _WEAK_TURBULENCE
    weak = pairs._replace(weight=pairs.weight * ~strong)
    start = np.concatenate(([0], np.cumsum(strong)))[pairs.start]
    intensities = np.linspace(0.0, model.fatigue.turbulence[-1], _CAP_ROWS)
    speeds_ms = np.linspace(model.speeds_ms[0], max(model.free_ms, model.speeds_ms[1]), _CAP_COLUMNS)
    return Caps(
        _cap_table(model.fatigue, model.bound, intensities, speeds_ms, case.rated_kw),
        f32(1.0 / intensities[1]),
        f32(1.0 / (speeds_ms[1] - speeds_ms[0])),
        Pairs(start, pairs.source[strong], pairs.weight[strong].astype(f32)),
        (0.8 * pairs.distance_d[strong]).astype(f32),
        f32(model.ambient),
        turbulence(weak, model.ambient, around.ct).astype(f32),
    )


@kernel()
def _cap_table(
    grid: FatigueGrid, bound: float, intensities: Floats, speeds_ms: Floats, rated_kw: float
) -> Singles:
    """`highest_setpoint_within` for a released turbine, over two axes, with the last row and column twice."""
    table = np.zeros((len(intensities) + 1, len(speeds_ms) + 1), f32)
    level, setpoints_kw = grid.level, grid.setpoints_kw
    for column in range(table.shape[1]):
        j, s = cell(grid.speeds_ms, speeds_ms[min(column, len(speeds_ms) - 1)])
        for row in range(table.shape[0]):
            i, t = cell(grid.turbulence, intensities[min(row, len(intensities) - 1)])
            above = np.inf
            for k in range(len(setpoints_kw) - 1, -1, -1):
                calmer = level[i, j, k] + s * (level[i, j + 1, k] - level[i, j, k])
                rougher = level[i + 1, j, k] + s * (level[i + 1, j + 1, k] - level[i + 1, j, k])
                below = calmer + t * (rougher - calmer)
                if below <= bound:
                    cap_kw = rated_kw
                    if above < np.inf:
                        share = (bound - below) / (above - below)
                        cap_kw = setpoints_kw[k] + share * (setpoints_kw[k + 1] - setpoints_kw[k])
                    table[row, column] = cap_kw / rated_kw
                    break
                above = below
    return table
