"""Notices a gateway that still waits for a silent unit after we have given up.

Its serial line is busy until then. The next request waits too, and its unit would pass for silent.
"""

import math
import statistics
import time
from collections import deque

_LONGEST_BUSY_S = 4.0
_SUSPECT_S = 6.0
_REMEMBER_S = 30.0
_WAITS_TO_TELL = 5


class Backlog:
    def __init__(self, timeout_s: float) -> None:
        self._timeout_s = timeout_s
        self.patient_timeout_s = max(timeout_s, _LONGEST_BUSY_S)
        self.unanswered = 0
        """Timeouts since the last reply."""
        self._given_up_s = self._until_s = -math.inf
        self._probed_s: float | None = None
        """When a unit that is known to be silent was asked, if nothing has been answered since."""
        self._quickest_s: dict[int, float] = {}
        self._busy_s: deque[float] = deque(maxlen=_WAITS_TO_TELL)

    @property
    def is_likely(self) -> bool:
        """Then requests go one at a time, and after a timeout a sound unit shows when the line is free."""
        return time.monotonic() < self._until_s

    @property
    def is_possible(self) -> bool:
        """A request was just given up, and nothing has been answered since."""
        return self.unanswered > 0 and time.monotonic() - self._given_up_s < _LONGEST_BUSY_S

    @property
    def busy_s(self) -> float:
        """How long a silent unit holds the line; 0 if that has not been seen often enough."""
        return statistics.median(self._busy_s) if len(self._busy_s) == _WAITS_TO_TELL else 0.0

    def suspect(self) -> None:
        self._until_s = max(self._until_s, time.monotonic() + _SUSPECT_S)

    def note_timeout(self, sent_s: float, *, expected: bool) -> None:
        self.unanswered += 1
        self._given_up_s = time.monotonic()
        if expected:
            self._probed_s = sent_s
        elif self.is_likely:
            self.suspect()

    def note_reply(self, unit_id: int, sent_s: float) -> None:
        now_s = time.monotonic()
        took_s, quickest_s = now_s - sent_s, self._quickest_s.get(unit_id, math.inf)
        if took_s < quickest_s:
            self._quickest_s[unit_id] = took_s
        if self._probed_s and self.is_possible and took_s > 2 * quickest_s + self._timeout_s / 3:
            self._until_s = now_s + _REMEMBER_S
            self._busy_s.append(now_s - self._probed_s)
        self.unanswered, self._probed_s = 0, None
