"""Turning a case into the fast model's tables."""

from functools import lru_cache

import numpy as np

from controller.dispatch.case import Case
from controller.dispatch.search.lanes import MARGIN_MS, Caps, Pairs, SearchTables, Singles, f32
from controller.dispatch.settle import Outcome
from controller.model.arrays import Floats, kernel
from controller.model.fatigue import FatigueGrid, cell
from controller.model.turbine import TurbineType, curves_of
from controller.model.turbulence import turbulence

_CAP_ROWS, _CAP_COLUMNS = 41, 49
_WEAK_TURBULENCE = 1e-3  # A pair that can add less turbulence than this is taken as constant.

_NONE = np.zeros(0, f32)
_NO_PAIRS = Pairs(np.zeros(0, np.int64), np.zeros(0, np.int64), _NONE)
_NO_CAPS = Caps(np.zeros((0, 0, 0), f32), _NONE, _NONE, _NO_PAIRS, _NONE, f32(0), _NONE)


@lru_cache(maxsize=8)
def _tables(kinds: tuple[TurbineType, ...], unit_kw: float) -> tuple[Singles, Singles]:
    curves = curves_of(*kinds)
    curve = np.pad(curves.power_kw / unit_kw, ((0, 0), (0, 1)), "edge")
    return curve.astype(f32), np.pad(curves.ct, ((0, 0), (0, 1), (0, 1)), "edge").astype(f32)


def _numbers(kind: TurbineType, free_ms: float, unit_kw: float) -> tuple[float, ...]:
    margin_ms = -1.0 if free_ms <= kind.cut_out_ms else MARGIN_MS
    return (
        kind.cut_in_ms,
        1.0 / (kind.speeds_ms[1] - kind.speeds_ms[0]),
        float(kind.cut_out_ms - kind.cut_in_ms - margin_ms),
        (kind.min_setpoint_kw or 0.0) / unit_kw,
    )


def search_tables(case: Case, around: Outcome) -> SearchTables:
    """For the most power. It is exact everywhere, but for weak turbulence, which is as in `around`."""
    model, kinds = case.model, case.problem.farm.distinct_types
    felt = np.full(len(model.kinds), case.bounded)
    felt[model.wakes.source] = True
    return SearchTables(
        Pairs(model.wakes.start, model.wakes.source, np.square(model.wakes.weight, dtype=f32)),
        f32(model.free_ms),
        model.kinds,
        np.array([_numbers(kind, model.free_ms, case.largest_kw) for kind in kinds], f32),
        *_tables(kinds, case.largest_kw),
        limits=(case.limits_kw / case.largest_kw).astype(f32),
        movable=case.movable,
        felt=felt,
        caps=_caps(case, around) if case.bounded else _NO_CAPS,
        targets=_NONE,
        least_fraction=f32(0),
    )


def _caps(case: Case, around: Outcome) -> Caps:
    model, pairs = case.model, case.model.added_turbulence
    most_added = 1.0 / (1.5 + 0.8 * pairs.distance_d)
    strong = pairs.weight * (np.sqrt(most_added**2 + model.ambient**2) - model.ambient) > _WEAK_TURBULENCE
    weak = pairs._replace(weight=pairs.weight * ~strong)
    start = np.concatenate(([0], np.cumsum(strong)))[pairs.start]
    tables, rows_per_intensity, columns_per_ms = [], [], []
    for place, kind in enumerate(case.problem.farm.distinct_types):
        intensities = np.linspace(0.0, (kind.fatigue and kind.fatigue.turbulence[-1]) or 1.0, _CAP_ROWS)
        speeds_ms = np.linspace(kind.cut_in_ms, max(model.free_ms, kind.speeds_ms[1]), _CAP_COLUMNS)
        bound = model.bounds[np.argmax(model.kinds == place)]
        tables.append(_cap_table(model.fatigue, place, bound, intensities, speeds_ms, case.largest_kw))
        rows_per_intensity.append(1.0 / intensities[1])
        columns_per_ms.append(1.0 / (speeds_ms[1] - speeds_ms[0]))
    return Caps(
        np.array(tables),
        np.array(rows_per_intensity, f32),
        np.array(columns_per_ms, f32),
        Pairs(start, pairs.source[strong], pairs.weight[strong].astype(f32)),
        (0.8 * pairs.distance_d[strong]).astype(f32),
        f32(model.ambient),
        turbulence(weak, model.ambient, around.ct).astype(f32),
    )


@kernel()
def _cap_table(
    grid: FatigueGrid, kind: int, bound: float, intensities: Floats, speeds_ms: Floats, unit_kw: float
) -> Singles:
    """`highest_setpoint_within` for a released turbine, over two axes, with the last row and column twice."""
    table = np.zeros((len(intensities) + 1, len(speeds_ms) + 1), f32)
    level, setpoints_kw = grid.level[kind], grid.setpoints_kw[kind]
    for column in range(table.shape[1]):
        j, s = cell(grid.speeds_ms, kind, speeds_ms[min(column, len(speeds_ms) - 1)])
        for row in range(table.shape[0]):
            i, t = cell(grid.turbulence, kind, intensities[min(row, len(intensities) - 1)])
            above = np.inf
            for k in range(len(setpoints_kw) - 1, -1, -1):
                calmer = level[i, j, k] + s * (level[i, j + 1, k] - level[i, j, k])
                rougher = level[i + 1, j, k] + s * (level[i + 1, j + 1, k] - level[i + 1, j, k])
                below = calmer + t * (rougher - calmer)
                if below <= bound:
                    cap_kw = unit_kw
                    if above < np.inf:
                        share = (bound - below) / (above - below)
                        cap_kw = setpoints_kw[k] + share * (setpoints_kw[k + 1] - setpoints_kw[k])
                    table[row, column] = cap_kw / unit_kw
                    break
                above = below
    return table
