"""Notices a device whose readings are only being repeated.

A life counter settles it. Without one, stillness alone proves nothing: a becalmed turbine is still, and so
is a steady simulation. The readings count as frozen only when something in them should have moved.
"""

import math
from collections import deque

from controller.field.reading.readings import Reading

WITH_COUNTER_S = 5.0
WITHOUT_COUNTER_S = 30.0
_RESTLESS = "wind_speed_ms", "wind_direction_deg", "frequency_hz"
_LIVELY_CHANGES = 8
_LIVELY_WITHIN_S = 120.0
_MISSED_RENEWALS = 2.5
_CALM_MS = 2.0
_IGNORED_SHARE = 0.05


class FrozenWatch:
    def __init__(self, after_s: float | None, rated_kw: float) -> None:
        self._after_s = after_s
        self._rated_kw = rated_kw
        self._last = Reading()
        self._last_measurements: dict[str, float] = {}
        self._least_s = 0.0
        self._counter_moved_s = self._values_moved_s = -math.inf
        self._obeyed_s = -math.inf
        self._changes: dict[str, deque[float]] = {name: deque(maxlen=_LIVELY_CHANGES) for name in _RESTLESS}
        self.why: str | None = None
        """The grounds for calling the readings frozen; None while they are alive."""

    def update(
        self,
        reading: Reading,
        measurements: dict[str, float],
        setpoint_kw: float | None,
        period_s: float,
        now_s: float,
    ) -> None:
        """`period_s` is how seldom the device renews its measurements."""
        self._least_s = _MISSED_RENEWALS * period_s
        if reading.life_counter is None:
            moved = measurements != self._last_measurements or reading.code_words != self._last.code_words
            self._judge_values(reading.numbers, setpoint_kw, now_s, moved=moved)
        else:
            self._judge_counter(reading, now_s)
        self._last, self._last_measurements = reading, measurements

    def _judge_counter(self, reading: Reading, now_s: float) -> None:
        if reading.life_counter != self._last.life_counter:
            self._counter_moved_s = self._values_moved_s = self._obeyed_s = now_s
        still = now_s - self._counter_moved_s > (self._after_s or max(WITH_COUNTER_S, self._least_s))
        self.why = "its life counter does not change" if still else None

    def _judge_values(
        self, numbers: dict[str, float], setpoint_kw: float | None, now_s: float, *, moved: bool
    ) -> None:
        if moved:
            self._values_moved_s = self._obeyed_s = now_s
            self.why = None
            for signal, changes in self._changes.items():
                if numbers.get(signal) != self._last.numbers.get(signal):
                    changes.append(now_s)
        if setpoint_kw is None or numbers.get("power_kw", 0) <= setpoint_kw + _IGNORED_SHARE * self._rated_kw:
            self._obeyed_s = now_s
        after_s = self._after_s or max(WITHOUT_COUNTER_S, self._least_s)
        if now_s - self._obeyed_s > after_s:
            self.why = "no reading has changed, although the setpoint is below its power"
        elif now_s - self._values_moved_s > after_s and self._should_move(numbers):
            self.why = "readings that used to vary have all stopped"

    def _should_move(self, numbers: dict[str, float]) -> bool:
        if numbers.get("wind_speed_ms", math.inf) < _CALM_MS:
            return False
        histories = [changes for signal, changes in self._changes.items() if signal in numbers]
        return bool(histories) and all(
            len(changes) == _LIVELY_CHANGES
            and self._values_moved_s - changes[0] < _LIVELY_WITHIN_S + 4 * self._least_s
            for changes in histories
        )
