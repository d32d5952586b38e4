"""What was recorded in a few seconds, on its way to the file."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from controller.control.decision import Binding
from controller.model.arrays import Floats
from controller.service.history.schema import FARM_SIGNALS, TURBINE_SIGNALS, Item


class Second(NamedTuple):
    time_s: float
    demand_kw: float | None
    target_kw: float | None
    power_kw: float | None
    available_kw: float | None
    binding: Binding


@dataclass
class Period:
    """A time in which one turbine was under a rule or at a fault level."""

    start_s: int
    turbine: str
    item: Item
    end_s: int
    note: str
    limit_kw: float
    highest_kw: float | None
    """After the time to settle."""
    above_s: float
    unknown_s: float
    wind_speed_ms: float | None
    ambient_c: float | None


class Statistics:
    """Count, sum, least and most, without the values that are missing."""

    def __init__(self, *shape: int) -> None:
        self.parts = np.zeros((4, *shape))
        self.parts[2:] = np.nan

    def add(self, values: Floats) -> None:
        known = np.isfinite(values)
        values = np.where(known, values, np.nan)
        count, total, least, most = self.parts
        count += known
        total += np.where(known, values, 0.0)
        np.fmin(least, values, out=least)
        np.fmax(most, values, out=most)


@dataclass
class Batch:
    """It lies within one ten-minute interval and one quarter-hour."""

    time_s: int
    turbines: tuple[str, ...]
    seconds: list[Second] = field(default_factory=list)
    totals: dict[Item, Floats] = field(default_factory=dict)
    """Wh and seconds: the farm's, then each turbine's."""
    periods: list[Period] = field(default_factory=list)
    anemometers: Floats | None = None

    def __post_init__(self) -> None:
        self.farm = Statistics(1, len(FARM_SIGNALS))
        self.by_turbine = Statistics(len(self.turbines), len(TURBINE_SIGNALS))

    def total(self, item: Item) -> Floats:
        if item not in self.totals:
            self.totals[item] = np.zeros((2, 1 + len(self.turbines)))
        return self.totals[item]
