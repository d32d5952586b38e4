"""First-order smoothing, delays, and angles."""

import math
from typing import TypeVar

import numpy as np

from controller.model.arrays import Bools, Floats

_Values = TypeVar("_Values", float, Floats)


def pull(dt_s: float, time_constant_s: float) -> float:
    """The share of the gap that a first-order filter closes in one step."""
    return -math.expm1(-dt_s / time_constant_s)


def turn_deg(angle_deg: _Values) -> _Values:
    """The same angle within −180 to 180."""
    return (angle_deg + 180.0) % 360.0 - 180.0


class Persistence:
    """Conditions that count once they have stood for a while, and until they have gone for as long."""

    def __init__(self, size: int, delay_s: float) -> None:
        self._delay_s = delay_s
        self._stood_s = np.zeros(size)
        self._on = np.zeros(size, dtype=bool)

    def update(self, condition: Bools | bool, dt_s: float) -> Bools:
        stood_s = self._stood_s + np.where(condition, dt_s, -dt_s)
        self._stood_s = np.minimum(np.maximum(stood_s, 0.0), self._delay_s)
        self._on = (stood_s >= self._delay_s) | (self._on & (stood_s > 0))
        return self._on
