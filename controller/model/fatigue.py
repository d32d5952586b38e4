"""A turbine type's fatigue table."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from controller.model.arrays import Floats, kernel

SHAFT_WEIGHT = 2.0


class FatigueGrid(NamedTuple):
    """A table's axes and levels, as compiled code takes them. Every axis has at least two points."""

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

    @cached_property
    def grid(self) -> FatigueGrid:
        axes, level = [self.turbulence, self.speeds_ms, self.setpoints_kw], self.level
        for index, axis in enumerate(axes):
            if len(axis) == 1:
                axes[index], level = np.r_[axis, axis + 1.0], np.repeat(level, 2, axis=index)
        return FatigueGrid(*(np.array(values, np.float64, order="C") for values in (*axes, level)))


@kernel()
def cell(axis: Floats, value: float) -> tuple[int, float]:
    """The interval of the axis that holds the value, and how far along it the value lies."""
    index = 0
    while index < len(axis) - 2 and value > axis[index + 1]:
        index += 1
    return index, min(max((value - axis[index]) / (axis[index + 1] - axis[index]), 0.0), 1.0)


@kernel()
def level_at(grid: FatigueGrid, turbulence: float, speed_ms: float, setpoint_kw: float) -> float:
    """F of a running turbine."""
    i, t = cell(grid.turbulence, turbulence)
    j, s = cell(grid.speeds_ms, speed_ms)
    k, p = cell(grid.setpoints_kw, setpoint_kw)
    level = 0.0
    for a in range(2):
        for b in range(2):
            along_setpoints = grid.level[i + a, j + b, k] * (1.0 - p) + grid.level[i + a, j + b, k + 1] * p
            level += (t if a else 1.0 - t) * (s if b else 1.0 - s) * along_setpoints
    return level


@kernel()
def highest_setpoint_within(
    grid: FatigueGrid, bound: float, turbulence: float, speed_ms: float, setpoint_kw: float
) -> float:
    """The highest setpoint, up to the given one, whose F is within the bound; 0 if there is none."""
    above_kw, above = setpoint_kw, level_at(grid, turbulence, speed_ms, setpoint_kw)
    if above <= bound:
        return setpoint_kw
    bound *= 1.0 - 1e-12  # Rounding must not put the crossing on the wrong side.
    for k in range(len(grid.setpoints_kw) - 1, -1, -1):
        below_kw = grid.setpoints_kw[k]
        if below_kw < above_kw:
            below = level_at(grid, turbulence, speed_ms, below_kw)
            if below <= bound:
                return float(below_kw + (above_kw - below_kw) * (bound - below) / (above - below))
            above_kw, above = below_kw, below
    return 0.0


@kernel()
def levels(
    grid: FatigueGrid, turbulence: Floats, speed_ms: Floats, setpoints_kw: Floats, power_kw: Floats
) -> Floats:
    """Each turbine's F. One that stands gathers no fatigue."""
    level = np.zeros(len(power_kw))
    for i in range(len(level)):
        if power_kw[i] > 0.0:
            level[i] = level_at(grid, turbulence[i], speed_ms[i], setpoints_kw[i])
    return level
