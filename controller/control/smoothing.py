"""First-order smoothing, and angles."""

import math
from typing import TypeVar

from controller.model.arrays import Floats

_Values = TypeVar("_Values", float, Floats)


def pull(dt_s: float, time_constant_s: float) -> float:
    """The share of the gap that a first-order filter closes in one step."""
    return -math.expm1(-dt_s / time_constant_s)


def turn_deg(angle_deg: _Values) -> _Values:
    """The same angle within −180 to 180."""
    return (angle_deg + 180.0) % 360.0 - 180.0
