"""The reactive power that each mode asks for. Powers are shares of the farm's rated power."""

import math
import statistics
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from controller.control.reactive.settings import DROOP_SHARE, Mode, ReactiveSettings, Setpoints

VOLTAGE_MODES = Mode.Q_OF_U, Mode.VOLTAGE

_WEAK_GRID_PU = 0.33
_MOST_REACTANCE_PU = 0.8
_LEAST_MOVE = 0.012
_LONGEST_MOVE_S = 10.0
_SAMPLES = 7


class GridReading(NamedTuple):
    time_s: float
    power: float
    reactive: float
    voltage_pu: float


def target(
    settings: ReactiveSettings, asked: Setpoints, grid: GridReading, reactance_pu: float, rated_kw: float
) -> float:
    if asked.mode is Mode.Q:
        return asked.kvar / rated_kw
    if asked.mode is Mode.POWER_FACTOR:
        ratio = math.tan(math.acos(abs(asked.power_factor)))
        return math.copysign(ratio, asked.power_factor) * max(grid.power, 0.0)
    if asked.mode is Mode.Q_OF_P:
        return float(np.interp(grid.power, *np.transpose(settings.q_of_p)))
    voltages, reactives = np.transpose(voltage_curve(settings, asked))
    # The farm's own reactive power moves the voltage: u = u₀ + X·q. Aiming at the curve's value for today's
    # voltage would hunt on a weak grid, so this aims at the point where the curve meets that line.
    unloaded_pu = grid.voltage_pu - reactance_pu * grid.reactive
    return float(np.interp(unloaded_pu, voltages - reactance_pu * reactives, reactives))


def voltage_curve(settings: ReactiveSettings, asked: Setpoints) -> list[tuple[float, float]]:
    """Points of voltage and reactive power, for either voltage mode."""
    if asked.mode is Mode.Q_OF_U:
        return [(voltage_pu + asked.voltage_pu - 1, reactive) for voltage_pu, reactive in settings.q_of_u]
    low_pu, high_pu = asked.voltage_pu - settings.deadband_pu, asked.voltage_pu + settings.deadband_pu
    span_pu = settings.droop / DROOP_SHARE
    return [(low_pu - span_pu, 1.0), (low_pu, 0.0), (high_pu, 0.0), (high_pu + span_pu, -1.0)]


class GridReactance:
    """Measures how far the farm's reactive power moves the voltage: about 1 / short-circuit ratio.

    It starts from a weak grid, since too high a value only slows the voltage modes down.
    """

    def __init__(self, samples_pu: Sequence[float] = ()) -> None:
        self.samples_pu = deque(samples_pu or [_WEAK_GRID_PU], maxlen=_SAMPLES)
        self._recent: deque[GridReading] = deque()

    @property
    def pu(self) -> float:
        return max(statistics.median(self.samples_pu), 0.0)

    def update(self, now: GridReading, own_move: float) -> None:
        """`own_move` is the recent change of the setpoints. Without one, the grid itself has moved."""
        recent = self._recent
        while recent and now.time_s - recent[0].time_s > _LONGEST_MOVE_S:
            recent.popleft()
        for before in reversed(recent):
            moved = now.reactive - before.reactive
            if abs(moved) >= _LEAST_MOVE:
                sample_pu = (now.voltage_pu - before.voltage_pu) / moved
                caused = own_move / moved > 0.5 and abs(now.power - before.power) < abs(moved)
                if caused and -0.1 < sample_pu < _MOST_REACTANCE_PU:
                    self.samples_pu.append(sample_pu)
                recent.clear()
                break
        recent.append(now)
