"""Holds a PLC to the setpoint that it was sent."""

import math
from collections import deque

ALARM_HOLD_S = 30.0
_MIN_LAG_POLLS = 3
_MIN_LAG_S = 2.0


class ReadBack:
    def __init__(self, rated_kw: float, cycle_s: float) -> None:
        self._tolerance_kw = 0.001 * rated_kw
        # A PLC may take this long to show a new setpoint. In polls, so that an outage does not count.
        self._lag_polls = max(_MIN_LAG_POLLS, _MIN_LAG_S / cycle_s)
        self._polls = 0
        self._sent: deque[tuple[int, float]] = deque()
        """Poll numbers and setpoints: those that may still show, and last the one that should stand."""
        self._asked_kw: float | None = None
        self._held_kw = math.nan
        self._agrees = False
        self._mismatch_s = -math.inf
        self._mismatch = ""

    @property
    def sent_kw(self) -> float | None:
        return self._sent[-1][1] if self._sent else None

    def is_due(self, setpoint_kw: float) -> bool:
        """A setpoint is written when it changes, and again until the PLC is seen to hold it."""
        return setpoint_kw != self._asked_kw or not self._agrees

    def note_sent(self, asked_kw: float, sent_kw: float) -> None:
        self._asked_kw, self._agrees = asked_kw, False
        if not self._sent and not math.isnan(self._held_kw):
            self._sent.append((self._polls, self._held_kw))
        if sent_kw != self.sent_kw:
            self._sent.append((self._polls, sent_kw))

    def release(self) -> None:
        """The turbine is out of farm control, so its setpoint is somebody else's."""
        self._sent.clear()
        self._asked_kw, self._mismatch_s = None, -math.inf

    def note_held(self, held_kw: float, step_kw: float, now_s: float) -> None:
        """`step_kw` is the resolution of the read-back; `held_kw` is NaN if it is invalid."""
        before_kw, self._held_kw = self._held_kw, held_kw
        self._polls += 1
        while len(self._sent) > 1 and self._polls - self._sent[1][0] > self._lag_polls:
            self._sent.popleft()
        tolerance_kw = max(self._tolerance_kw, 0.999 * step_kw)
        matches = [abs(held_kw - sent_kw) <= tolerance_kw for _, sent_kw in self._sent]
        self._agrees = bool(matches) and matches[-1]
        if self._agrees and not any(matches[:-1]):
            self._sent = deque([self._sent[-1]])
        if matches and not any(matches) and not math.isnan(held_kw):
            cause = (
                "the PLC ignores the write; check the setpoint's address, word order and scale"
                if held_kw == before_kw
                else "the PLC dropped its limit, or another master writes"
            )
            self._mismatch = f"The PLC held {held_kw:,.0f} kW instead of {self._sent[-1][1]:,.0f} kW: {cause}"
            self._mismatch_s = now_s

    def mismatch(self, now_s: float) -> str | None:
        """Stands for a while, since the next write may cure it before anyone has looked."""
        return self._mismatch if now_s - self._mismatch_s < ALARM_HOLD_S else None
