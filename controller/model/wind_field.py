"""Wakes that are not steady: strengths from what turbines are seen to do, and the past that reaches them."""

import numpy as np

from controller.model.arrays import Floats, Ints, kernel
from controller.model.farm import Farm
from controller.model.turbine import Curves, operating_point
from controller.model.wakes import WakeGeometry

_HISTORY_S = 2048


class History:
    """A value for each turbine, second by second. Before the first record, it is as that record."""

    def __init__(self, size: int) -> None:
        self._values = np.zeros((_HISTORY_S, size), np.float32)
        self._second: int | None = None

    def record(self, time_s: float, values: Floats) -> None:
        second = int(time_s)
        if self._second is None or not 0 <= second - self._second < _HISTORY_S:
            self._values[:] = values
        else:
            self._values[np.arange(min(self._second + 1, second), second + 1) % _HISTORY_S] = values
        self._second = second

    def ago(self, delays_s: Floats, turbines: Ints) -> Floats:
        back = np.clip(np.rint(delays_s), 0, _HISTORY_S - 1).astype(np.int64)
        return self._values[((self._second or 0) - back) % _HISTORY_S, turbines].astype(np.float64)


@kernel()
def _thrusts(curves: Curves, kinds: Ints, speeds_ms: Floats, fractions: Floats) -> Floats:
    ct = np.empty(len(speeds_ms))
    for i in range(len(speeds_ms)):
        available, _, _ = operating_point(curves, kinds[i], speeds_ms[i], 0.0)
        _, _, ct[i] = operating_point(curves, kinds[i], speeds_ms[i], fractions[i] * available)
    return ct


def thrust_coefficients(farm: Farm, speeds_ms: Floats, fractions: Floats) -> Floats:
    """Ct, for turbines that take these fractions of their available power."""
    return _thrusts(farm.curves, farm.type_index, speeds_ms, fractions)


def wake_strength(farm: Farm, speeds_ms: Floats, fractions: Floats) -> Floats:
    """1 − √(1 − Ct)."""
    return 1.0 - np.sqrt(1.0 - thrust_coefficients(farm, speeds_ms, fractions))


def receivers(geometry: WakeGeometry) -> Ints:
    """Each wake pair's downwind turbine."""
    return np.repeat(np.arange(len(geometry.order)), np.diff(geometry.start))


@kernel()
def deficits(geometry: WakeGeometry, pair_strengths: Floats) -> Floats:
    """√Σ_j (strength_ji · weight_ji)²: the share of the free stream that each turbine loses."""
    squares = np.zeros(len(geometry.order))
    for i in range(len(squares)):
        for pair in range(geometry.start[i], geometry.start[i + 1]):
            squares[i] += (pair_strengths[pair] * geometry.weight[pair]) ** 2
    return np.sqrt(squares)


def share_of(part: Floats, whole: Floats) -> Floats:
    """part / whole, within 0 to 1. Any part of nothing is all of it."""
    return np.clip(part / np.maximum(whole, 1e-9), 0.0, 1.0)
