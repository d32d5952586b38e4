"""What a SCADA recorded, in the form that a replay takes."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from controller.model.arrays import Floats, Ints
from controller.model.snapshot import WINDING_SENSORS


class StatusEvent(NamedTuple):
    turbine: str
    start_s: float
    end_s: float
    code: int
    message: str


@dataclass(frozen=True, eq=False)
class Recording:
    """Arrays are by time and turbine, and NaN where there is no reading."""

    names: tuple[str, ...]
    times_s: Floats
    load: NDArray[np.float32]
    """The current as a share of rated."""
    winding_c: NDArray[np.float32]
    """Also by sensor."""
    ambient_c: NDArray[np.float32]
    has_temperatures: bool = True
    power_kw: NDArray[np.float32] | None = None
    """None if only the current was recorded."""
    winding_sensors: Ints | None = None
    """How many each turbine has."""
    reactive_kvar: NDArray[np.float32] | None = None

    @classmethod
    def of_events(cls, events: Sequence[StatusEvent]) -> Self:
        """For a status log alone: a row without readings at each moment that something changes."""
        names = tuple(dict.fromkeys(event.turbine for event in events))
        moments = [(event.start_s, max(event.end_s, event.start_s + 1.0)) for event in events]
        times_s = np.unique(moments)
        shape = len(times_s), len(names)
        nothing, sensors = (np.broadcast_to(np.float32("nan"), s) for s in (shape, (*shape, WINDING_SENSORS)))
        return cls(names, times_s, nothing, sensors, nothing, has_temperatures=False)

    def row_s(self, index: int) -> float:
        """The time that one of a turbine's own rows stands for."""
        steps_s = np.diff(self.times_s[~np.isnan(self.load[:, index])])
        return float(np.median(steps_s)) if len(steps_s) else 0.0

    def widest_spread(self, index: int) -> tuple[float, float] | None:
        """The most that a turbine's winding sensors were apart, in K, and when."""
        readings_c = self.winding_c[:, index]
        spread_k = np.fmax.reduce(readings_c, axis=1) - np.fmin.reduce(readings_c, axis=1)
        if np.isnan(spread_k).all():
            return None
        row = np.nanargmax(spread_k)
        return float(spread_k[row]), float(self.times_s[row])
