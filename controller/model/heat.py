"""The generator's current and heat."""

import math
from dataclasses import dataclass
from typing import TypeVar

from controller.model.arrays import Floats

_Values = TypeVar("_Values", float, Floats)


@dataclass(frozen=True)
class Generator:
    """A healthy generator: its steady rise is `no_load_rise_k + load_rise_k · (I / I_rated)²`.

    The defaults are the papers': 32 kW of loss through an R_th of 0.003 K/W.
    """

    voltage_v: float = 690.0
    power_factor: float = 0.98
    no_load_rise_k: float = 0.0
    load_rise_k: float = 96.0
    time_constant_s: float = 3600.0
    stator_carries_reactive: bool = True
    """False behind a full converter, which gives the reactive current itself."""

    def current_a(self, power_kw: _Values) -> _Values:
        return power_kw * (1000.0 / (math.sqrt(3.0) * self.voltage_v * self.power_factor))


def thermal_limit_kw(rated_kw: float, rth_ratio: float) -> float:
    """The power that, at `rth_ratio` times the healthy R_th, heats as much as healthy full load does."""
    return rated_kw / math.sqrt(max(rth_ratio, 1.0))
