"""How late power may follow a setpoint. Only what lies outside that range says anything about a turbine."""

from collections import deque

import numpy as np

from controller.control.settings import ControlSettings
from controller.model.arrays import Bools, Floats

_DEAD_TIME_S = 7.0
"""From a write until its first effect can show in a reading."""
_RAMP_PER_S = 0.01
_USUAL_RESPONSE_S = 3.0
_LONGEST_RENEWAL_S = 16.0


class ResponseBand:
    """The range between an instant response to the setpoints and the slowest healthy one."""

    def __init__(self, ratings_kw: Floats, settings: ControlSettings) -> None:
        self._delay_s = _DEAD_TIME_S + settings.response_time_s
        self._kw_per_s = ratings_kw * _RAMP_PER_S * min(_USUAL_RESPONSE_S / settings.response_time_s, 1.0)
        self._time_s = 0.0
        self._ramped: deque[tuple[float, Floats]] = deque()
        """The low edge, and the high edge negated, before the delay."""

    def update(self, setpoints_kw: Floats, dt_s: float) -> tuple[Floats, Floats]:
        """The lowest and the highest power that these setpoints and the earlier ones explain."""
        self._time_s += dt_s
        edges = np.array([setpoints_kw, -setpoints_kw], np.float64)
        if self._ramped:
            edges = np.minimum(edges, self._ramped[-1][1] + self._kw_per_s * dt_s)
        self._ramped.append((self._time_s, edges))
        while len(self._ramped) > 1 and self._ramped[1][0] <= self._time_s - self._delay_s:
            self._ramped.popleft()
        low_kw, negated_kw = np.minimum.reduce([edges for _, edges in self._ramped])
        return low_kw, -negated_kw

    def widen(self, low_kw: Floats, high_kw: Floats) -> None:
        """Power may also set out from here."""
        if self._ramped:
            edges = self._ramped[-1][1]
            np.fmin(edges, [low_kw, -high_kw], out=edges)


class Renewal:
    """Tells a new reading from a repeated one: many devices renew theirs only every few seconds."""

    def __init__(self, size: int) -> None:
        self._values = np.full(size, np.nan)
        self._age_s = np.zeros(size)
        self.period_s = np.zeros(size)

    def is_new(self, values: Floats, dt_s: float) -> Bools:
        """A value that has stood for longer than any device holds one is truly steady, and counts as new."""
        self._age_s += dt_s
        changed = values != self._values
        self.period_s = np.where(changed, np.minimum(self._age_s, _LONGEST_RENEWAL_S), self.period_s)
        self._values, self._age_s = values.copy(), self._age_s * ~changed
        new: Bools = changed | (self._age_s > _LONGEST_RENEWAL_S)
        return new
