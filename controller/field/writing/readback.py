"""Holds a PLC to a value that it was sent."""

import math
from collections import deque

ALARM_HOLD_S = 30.0
_MIN_LAG_POLLS = 3
_MIN_LAG_S = 2.0


class ReadBack:
    def __init__(self, tolerance: float, unit: str, cycle_s: float) -> None:
        self._tolerance, self._unit, self._cycle_s = tolerance, unit, cycle_s
        self._polls = 0
        self._sent: deque[tuple[int, float]] = deque()
        """Poll numbers and values: those that may still show, and last the one that should stand."""
        self.held = math.nan
        """NaN while the PLC does not show it."""
        self.agrees = False
        self._mismatch_s = -math.inf
        self._mismatch = ""

    @property
    def sent(self) -> float | None:
        return self._sent[-1][1] if self._sent else None

    def note_sent(self, value: float) -> None:
        self.agrees = False
        if not self._sent and not math.isnan(self.held):
            self._sent.append((self._polls, self.held))
        if value != self.sent:
            self._sent.append((self._polls, value))

    def release(self) -> None:
        """The turbine is out of farm control, so the value is somebody else's."""
        self._sent.clear()
        self.forget_mismatch()

    def forget_mismatch(self) -> None:
        self._mismatch_s = -math.inf

    def note_held(self, held: float, step: float, period_s: float, now_s: float, *, arrived: bool) -> None:
        """`step` is the resolution of the read-back, and `period_s` how seldom the device renews it.

        A write that is not known to have `arrived` cannot have been ignored.
        """
        before, self.held = self.held, held
        self._polls += 1
        if not self._sent:
            return
        # A PLC may take this long to show a new value. In polls, so that an outage does not count.
        lag_polls = max(_MIN_LAG_POLLS, (_MIN_LAG_S + period_s) / self._cycle_s)
        while len(self._sent) > 1 and self._polls - self._sent[1][0] > lag_polls:
            self._sent.popleft()
        tolerance = max(self._tolerance, 0.999 * step)
        matches = [abs(held - sent) <= tolerance for _, sent in self._sent]
        self.agrees = matches[-1]
        if self.agrees and len(matches) > 1 and not any(matches[:-1]):
            self._sent = deque([self._sent[-1]])
        if arrived and not any(matches) and not math.isnan(held):
            cause = (
                "the PLC ignores the write; check the tag's address, word order and scale"
                if held == before
                else "the PLC dropped its limit, or another master writes"
            )
            self._mismatch = f"held {self._text(held)} instead of {self._text(self._sent[-1][1])}: {cause}"
            self._mismatch_s = now_s

    def mismatch(self, now_s: float) -> str | None:
        """Stands for a while, since the next write may cure it before anyone has looked."""
        return self._mismatch if now_s - self._mismatch_s < ALARM_HOLD_S else None

    def _text(self, value: float) -> str:
        return f"{value:,.{0 if self._tolerance >= 0.5 else 2}f} {self._unit}".rstrip()
