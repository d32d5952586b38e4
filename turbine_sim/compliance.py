"""A farm's power beside its limit, judged from the plant's truth and not from the controller's word."""

import math
from collections import deque

from controller.control.settings import GridSettings, Source

EXCUSED_S = 60.0
TOLERANCES = {10: 0.035, 60: 0.007}
"""By the seconds that the meter is averaged over: the share of rated power allowed above the limit."""
_TIGHTER = 0.005


class GridLimit:
    """The operator's demand, changed as the farm file's frequency response requires. Infinite for none."""

    def __init__(self, settings: GridSettings, rated_kw: float) -> None:
        self._frequency, self._rated_kw = settings.frequency, rated_kw
        self._reference_kw: float | None = None
        self._over_kw = math.inf

    def update(self, demand_kw: float | None, frequency_hz: float, meter_kw: float, dt_s: float) -> float:
        rule, limit_kw = self._frequency, math.inf if demand_kw is None else demand_kw
        live = 0.95 <= frequency_hz / rule.nominal_hz <= 1.1
        if live and rule.over_droop and frequency_hz > rule.over_threshold_hz:
            self._reference_kw = meter_kw if self._reference_kw is None else self._reference_kw
            share = (frequency_hz - rule.over_threshold_hz) / rule.nominal_hz / rule.over_droop
            self._over_kw = max(self._reference_kw * (1 - share), 0.0)
        elif live:
            self._over_kw += rule.recovery_per_min * self._rated_kw * dt_s / 60
            if self._over_kw > min(limit_kw, self._rated_kw):
                self._reference_kw, self._over_kw = None, math.inf
        if live and rule.under_droop and Source.OPERATOR in rule.under_lifts:
            below_hz = max(rule.under_threshold_hz - frequency_hz, 0.0)
            limit_kw += below_hz / rule.nominal_hz / rule.under_droop * self._rated_kw
        return min(limit_kw, self._over_kw)


class _MovingMean:
    def __init__(self, span_s: float) -> None:
        self._span_s = span_s
        self._samples: deque[tuple[float, float]] = deque()
        self._total = self._covered_s = 0.0

    def add(self, value: float, dt_s: float) -> float:
        """Minus infinity until the span is full."""
        self._samples.append((value, dt_s))
        self._total, self._covered_s = self._total + value * dt_s, self._covered_s + dt_s
        while self._covered_s - self._samples[0][1] >= self._span_s - 1e-6:
            old, old_s = self._samples.popleft()
            self._total, self._covered_s = self._total - old * old_s, self._covered_s - old_s
        return self._total / self._covered_s if self._covered_s >= self._span_s - 1e-6 else -math.inf


class Compliance:
    def __init__(self, rated_kw: float, ramp_down_kw_per_min: float | None = None) -> None:
        self._rated_kw = rated_kw
        self._down_kw_per_s = (ramp_down_kw_per_min or math.inf) / 60
        self._limit_kw = math.inf
        self._excused_s = 0.0
        self._means: dict[int, _MovingMean] = {}
        self.above_kw = dict.fromkeys(TOLERANCES, 0.0)
        """The highest mean above the limit, by the seconds that it is taken over."""
        self.broken = False
        """A mean is beyond its tolerance now."""
        self.allowed_kwh = self.lost_kwh = 0.0

    @property
    def lost_share(self) -> float:
        return max(self.lost_kwh, 0.0) / self.allowed_kwh if self.allowed_kwh > 0 else 0.0

    def add(self, limit_kw: float, meter_kw: float, possible_kw: float, dt_s: float) -> None:
        """`possible_kw`: what the wind would bring to the meter without the limit."""
        if limit_kw < self._limit_kw - _TIGHTER * self._rated_kw:
            ramp_s = max(meter_kw - limit_kw, 0.0) / self._down_kw_per_s
            self._excused_s = EXCUSED_S + ramp_s
        self._limit_kw, self.broken = limit_kw, False
        self._excused_s -= dt_s
        if math.isinf(limit_kw) or self._excused_s > -1e-6:
            self._means = {}
        else:
            for span_s, tolerance in TOLERANCES.items():
                mean_kw = self._means.setdefault(span_s, _MovingMean(span_s)).add(meter_kw - limit_kw, dt_s)
                self.above_kw[span_s] = max(self.above_kw[span_s], mean_kw)
                self.broken |= mean_kw > tolerance * self._rated_kw
        if math.isfinite(limit_kw):
            allowed_kw = max(min(limit_kw, possible_kw), 0.0)
            self.allowed_kwh += allowed_kw * dt_s / 3600
            self.lost_kwh += (allowed_kw - max(min(meter_kw, limit_kw), 0.0)) * dt_s / 3600
