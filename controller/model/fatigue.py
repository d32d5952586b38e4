"""A turbine type's fatigue table."""

from dataclasses import dataclass
from functools import cached_property

from controller.model.arrays import Floats

SHAFT_WEIGHT = 2.0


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
