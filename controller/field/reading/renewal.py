"""Finds out how seldom a device renews its measurements. A data logger repeats them for many polls."""

import math
from collections import deque

_LONGEST_UNTOLD_S = 60.0
"""A longer period must be in the farm file, since it cannot be told from a frozen device."""
_SHORTEST_S = 2.5
_FOLLOW_THE_SETPOINT = "power_kw", "current_a"


class RenewalWatch:
    def __init__(self, told_s: float | None) -> None:
        self._told_s = told_s
        self._last: dict[str, float] | None = None
        self._changed_s = -math.inf
        self._repeats = 0
        self._gaps_s: deque[float] = deque(maxlen=2)
        self.found_s: float | None = None
        """The period, if the readings show one."""

    @property
    def period_s(self) -> float:
        """0 for a device that is up to date at each poll."""
        return self._told_s or self.found_s or 0.0

    def update(self, measurements: dict[str, float], now_s: float) -> None:
        # A logger may have a life counter of its own, which runs on between two renewals.
        if self._last is None or measurements != self._last:
            if self._last is not None:
                self._note_change(self._last, measurements, now_s - self._changed_s)
            self._changed_s, self._repeats = now_s, 0
        else:
            self._repeats += 1
        self._last = measurements

    def _note_change(self, before: dict[str, float], now: dict[str, float], gap_s: float) -> None:
        if self._repeats < 2 or gap_s < _SHORTEST_S:
            self._gaps_s.append(0.0)
        else:
            moved = [name for name, value in now.items() if before.get(name) != value]
            # A logger renews everything at once. A steady plant changes one thing at a time.
            if len(moved) < min(2, len(now)) or (len(now) > 1 and set(moved) <= {*_FOLLOW_THE_SETPOINT}):
                return
            self._gaps_s.append(gap_s)
        shorter_s, longer_s = min(self._gaps_s), max(self._gaps_s)
        if (
            len(self._gaps_s) == 2
            and shorter_s
            and longer_s <= min(1.2 * shorter_s + 1, _LONGEST_UNTOLD_S + 2)
        ):
            self.found_s = longer_s
        elif len(self._gaps_s) == 2 and not longer_s:
            self.found_s = None
