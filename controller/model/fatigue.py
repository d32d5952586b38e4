"""A turbine type's fatigue table."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from controller.model.arrays import Floats, Ints, kernel, stacked

SHAFT_WEIGHT = 2.0


class FatigueGrid(NamedTuple):
    """Several types' axes and levels, as compiled code takes them. The first index is the type's."""

    turbulence: Floats
    speeds_ms: Floats
    setpoints_kw: Floats
    level: Floats


@dataclass(frozen=True, eq=False)
class FatigueTable:
    """Damage-equivalent loads over (turbulence, wind speed, setpoint). Axes ascend, not always evenly.

    Between points loads are linear; beyond an axis they keep the value at its end.
    """

    turbulence: Floats
    speeds_ms: Floats
    setpoints_kw: Floats
    tower: Floats
    shaft: Floats

    @cached_property
    def level(self) -> Floats:
        """F = tower + 2·shaft, each over its largest value in the table."""
        level: Floats = self.tower / self.tower.max() + SHAFT_WEIGHT * self.shaft / self.shaft.max()
        return level


@lru_cache(maxsize=8)
def grid_of(*tables: FatigueTable | None) -> FatigueGrid:
    """A type without a table has a level of 0 everywhere."""
    axes = [(t.turbulence, t.speeds_ms, t.setpoints_kw) if t else (np.ones(1),) * 3 for t in tables]
    level = stacked([*(t.level if t else np.zeros((1, 1, 1)) for t in tables), np.zeros((2, 2, 2))])[:-1]
    # A short axis goes on in steps of 1, over which its level stays the same.
    turbulence, speeds_ms, setpoints_kw = (
        np.array([np.r_[axis, axis[-1] + 1.0 + np.arange(size - len(axis))] for axis in by_type])
        for by_type, size in zip(zip(*axes, strict=True), level.shape[1:], strict=True)
    )
    return FatigueGrid(turbulence, speeds_ms, setpoints_kw, level)


@kernel()
def cell(axes: Floats, kind: int, value: float) -> tuple[int, float]:
    """The interval of a type's axis that holds the value, and how far along it the value lies."""
    index = 0
    while index < axes.shape[1] - 2 and value > axes[kind, index + 1]:
        index += 1
    low, high = axes[kind, index], axes[kind, index + 1]
    return index, min(max((value - low) / (high - low), 0.0), 1.0)


@kernel()
def level_at(grid: FatigueGrid, kind: int, turbulence: float, speed_ms: float, setpoint_kw: float) -> float:
    """F of a running turbine."""
    i, t = cell(grid.turbulence, kind, turbulence)
    j, s = cell(grid.speeds_ms, kind, speed_ms)
    k, p = cell(grid.setpoints_kw, kind, setpoint_kw)
    level = 0.0
    for a in range(2):
        for b in range(2):
            lower, higher = grid.level[kind, i + a, j + b, k], grid.level[kind, i + a, j + b, k + 1]
            level += (t if a else 1.0 - t) * (s if b else 1.0 - s) * (lower * (1.0 - p) + higher * p)
    return level


@kernel()
def highest_setpoint_within(
    grid: FatigueGrid, kind: int, bound: float, turbulence: float, speed_ms: float, setpoint_kw: float
) -> float:
    """The highest setpoint, up to the given one, whose F is within the bound; 0 if there is none."""
    above_kw, above = setpoint_kw, level_at(grid, kind, turbulence, speed_ms, setpoint_kw)
    if above <= bound:
        return setpoint_kw
    bound *= 1.0 - 1e-12  # Rounding must not put the crossing on the wrong side.
    for k in range(grid.setpoints_kw.shape[1] - 1, -1, -1):
        below_kw = grid.setpoints_kw[kind, k]
        if below_kw < above_kw:
            below = level_at(grid, kind, turbulence, speed_ms, below_kw)
            if below <= bound:
                return float(below_kw + (above_kw - below_kw) * (bound - below) / (above - below))
            above_kw, above = below_kw, below
    return 0.0


@kernel()
def levels(
    grid: FatigueGrid,
    kinds: Ints,
    turbulence: Floats,
    speed_ms: Floats,
    setpoints_kw: Floats,
    power_kw: Floats,
) -> Floats:
    """Each turbine's F. One that stands gathers no fatigue."""
    level = np.zeros(len(power_kw))
    for i in range(len(level)):
        if power_kw[i] > 0.0:
            level[i] = level_at(grid, kinds[i], turbulence[i], speed_ms[i], setpoints_kw[i])
    return level
