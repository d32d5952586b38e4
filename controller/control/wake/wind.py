"""The free-stream wind, from the turbines' own vanes and anemometers."""

import math

import numpy as np

from controller.control.smoothing import pull, turn_deg
from controller.model.arrays import Bools, Floats
from controller.model.faults import Alarm

_OUTLIER_DEG = 20.0
_DIRECTION_TIME_S = 8.0
_VANE_TIME_S = 60.0
_LASTING_TIME_S = 900.0
_SPEED_TIME_S = 20.0
_TURBULENCE_TIME_S = 600.0
_TURBULENCE_RANGE = (0.04, 0.4)
# A change beyond these is new weather, not a gust, and is taken at once.
_NEW_DIRECTION_DEG = 25.0
_NEW_SPEED = 0.3


class Vanes:
    """The mean direction of the vanes that agree with their median."""

    def __init__(self, names: tuple[str, ...]) -> None:
        self._names = names
        self._offsets_deg = np.zeros(len(names))
        self.lasting_offsets_deg = np.zeros(len(names))
        """Of each vane from the mean, over a quarter of an hour."""
        self.direction_deg: float | None = None

    def update(self, readings_deg: Floats, dt_s: float) -> None:
        read = np.isfinite(readings_deg)
        if not read.any():
            return
        angles = np.radians(readings_deg[read])
        centre_deg = math.degrees(math.atan2(np.sin(angles).sum(), np.cos(angles).sum()))
        offsets = turn_deg(readings_deg[read] - centre_deg)
        agreeing = np.abs(offsets - np.sort(offsets)[len(offsets) // 2]) <= _OUTLIER_DEG
        mean_deg = float(offsets[agreeing].mean())
        self._offsets_deg[read] += pull(dt_s, _VANE_TIME_S) * (offsets - mean_deg - self._offsets_deg[read])
        lasting = self.lasting_offsets_deg
        lasting[read] += pull(dt_s, _LASTING_TIME_S) * (offsets - mean_deg - lasting[read])
        seen_deg = centre_deg + mean_deg
        if self.direction_deg is None or abs(turn_deg(seen_deg - self.direction_deg)) > _NEW_DIRECTION_DEG:
            self.direction_deg = seen_deg
        turned_deg = pull(dt_s, _DIRECTION_TIME_S) * turn_deg(seen_deg - self.direction_deg)
        self.direction_deg = (self.direction_deg + turned_deg) % 360

    @property
    def disagreeing(self) -> Bools:
        return np.abs(self._offsets_deg) > _OUTLIER_DEG

    def alarms(self) -> list[Alarm]:
        return [
            Alarm("vane-disagrees", self._names[i], f"its vane is over {_OUTLIER_DEG:.0f}° off the others")
            for i in np.flatnonzero(self.disagreeing)
        ]


class Anemometers:
    """Free-stream speed and turbulence."""

    def __init__(self) -> None:
        self.speed_ms: float | None = None
        self._mean_ms = 0.0
        self._variance = 0.1**2

    @property
    def turbulence(self) -> float:
        return min(max(math.sqrt(self._variance), _TURBULENCE_RANGE[0]), _TURBULENCE_RANGE[1])

    def update(self, free_ms: Floats, unwaked: Bools, dt_s: float) -> None:
        """`free_ms` is each reading with its wake taken out.

        Those that had none need no model, so they come first.
        """
        read = np.isfinite(free_ms)
        speeds = free_ms[read & unwaked] if (read & unwaked).any() else free_ms[read]
        if not len(speeds):
            return
        median_ms = np.sort(speeds)[len(speeds) // 2]
        # An iced anemometer reads far too low.
        speeds = speeds[np.abs(speeds - median_ms) <= 0.5 * median_ms + 1.0]
        seen_ms = float(speeds.mean())
        if self.speed_ms is None or abs(seen_ms - self.speed_ms) > _NEW_SPEED * self.speed_ms + 1.0:
            self.speed_ms = self._mean_ms = seen_ms
        self.speed_ms += pull(dt_s, _SPEED_TIME_S) * (seen_ms - self.speed_ms)
        slowly = pull(dt_s, _TURBULENCE_TIME_S)
        self._mean_ms += slowly * (seen_ms - self._mean_ms)
        spread = float(np.square(speeds - self._mean_ms).mean()) / max(self._mean_ms, 1.0) ** 2
        self._variance += slowly * (spread - self._variance)
