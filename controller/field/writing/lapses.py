"""Notices a limit that stops working unless it is written again. Its register may show nothing of that."""

import math

_ABOVE_SHARE = 0.05
_RETRY_S = 10.0
_CURED_WITHIN_S = 60.0
_SHORTEST_LIFE_S = 2.0


class LapseWatch:
    def __init__(self, rated_kw: float) -> None:
        self._margin_kw = _ABOVE_SHARE * rated_kw
        self._written_s = -math.inf
        self._power_kw = math.nan
        self._obeyed = False
        """Since the last write."""
        self._suspected: tuple[float, float] | None = None
        """When the power rose above the limit, and how long after the write that was."""
        self._earlier_life_s = math.inf
        self.write_again = False
        self.life_s: float | None = None
        """How long a limit lasts, once that is known."""

    def note_written(self, now_s: float) -> None:
        self._written_s, self._obeyed, self.write_again = now_s, False, False

    def update(self, power_kw: float, limit_kw: float | None, now_s: float) -> None:
        falling, self._power_kw = power_kw < self._power_kw - 0.1 * self._margin_kw, power_kw
        if limit_kw is None or math.isnan(power_kw):
            return
        age_s = now_s - self._written_s
        if power_kw <= limit_kw + self._margin_kw:
            if self._suspected and self._suspected[0] <= self._written_s < now_s:
                self._learn(*self._suspected, now_s, stopped=limit_kw <= 0)
            self._obeyed, self._suspected, self.write_again = True, None, False
        elif self._obeyed and age_s >= _SHORTEST_LIFE_S:
            self._obeyed, self._suspected, self.write_again = False, (now_s, age_s), True
        elif age_s >= _RETRY_S and not falling:
            self.write_again = True

    def _learn(self, rose_s: float, life_s: float, now_s: float, *, stopped: bool) -> None:
        """A gust also lifts the power for a moment, but not twice after the same time, nor from a stop."""
        if now_s - rose_s > _CURED_WITHIN_S:
            return
        if stopped or abs(life_s - self._earlier_life_s) <= 1.5 + 0.05 * life_s:
            self.life_s = min(life_s, self.life_s or math.inf)
        self._earlier_life_s = life_s
