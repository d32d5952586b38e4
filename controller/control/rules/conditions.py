"""A rule's conditions on the weather, judged for each turbine by its own readings."""

import math
from collections import deque
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from controller.control.rules import notation
from controller.control.rules.settings import RuleSettings
from controller.model.arrays import Bools, Floats
from controller.model.snapshot import Snapshot

WIND, DIRECTION, TEMPERATURE = "wind speed", "wind direction", "temperature"
_COLUMNS = {WIND: "wind_speed_ms", DIRECTION: "wind_direction_deg", TEMPERATURE: "ambient_c"}


@dataclass(frozen=True)
class Threshold:
    input: str
    by_month: Mapping[int, float]
    sign: int
    """1 if the rule applies above it, -1 if below."""
    hysteresis: float

    def holds(self, values: Floats, month: int | None, in_force: Bools) -> Bools:
        """True for NaN. If the month is not known, the strictest month's threshold counts."""
        thresholds = self.by_month.values() if month is None else [self.by_month[month]]
        least = min(self.sign * threshold for threshold in thresholds)
        return ~(self.sign * values <= least - self.hysteresis * in_force)


@dataclass(frozen=True)
class Sector:
    first_deg: float
    last_deg: float
    hysteresis: float
    input: str = DIRECTION

    def holds(self, values: Floats, _month: int | None, in_force: Bools) -> Bools:
        """True for NaN."""
        wider = self.hysteresis * in_force
        return ~((values - self.first_deg + wider) % 360 > (self.last_deg - self.first_deg) % 360 + 2 * wider)


def conditions(rule: RuleSettings) -> Iterator[Threshold | Sector]:
    when, hysteresis = rule.when, rule.hysteresis
    for name, above, below, band in (
        (WIND, when.wind_above_ms, when.wind_below_ms, hysteresis.wind_ms),
        (TEMPERATURE, when.temperature_above_c, when.temperature_below_c, hysteresis.temperature_c),
        *((name, tag.above, tag.below, tag.hysteresis) for name, tag in when.extra_tags.items()),
    ):
        for sign, given in (1, above), (-1, below):
            if given is not None:
                yield Threshold(name, notation.by_month(given, float), sign, band)
    if when.sector_deg:
        yield Sector(when.sector_deg[0], when.sector_deg[1], hysteresis.sector_deg)


class Input:
    """One reading of each turbine, as a moving mean. It is NaN while the reading itself is missing."""

    def __init__(self, name: str, size: int, average_s: float) -> None:
        self._name = name
        self._window_s = average_s if name in _COLUMNS else 0.0
        self._samples: deque[tuple[float, Floats]] = deque()
        self._held_s = 0.0
        self._sums: Floats = np.zeros((3, size))
        self.values: Floats = np.full(size, math.nan)

    def update(self, snapshot: Snapshot, dt_s: float) -> None:
        column = _COLUMNS.get(self._name)
        read = getattr(snapshot, column) if column else snapshot.extra_tags.get(self._name, math.nan)
        self.add(np.where(snapshot.online | (column is None), read, math.nan), dt_s)

    def add(self, values: Floats, dt_s: float) -> None:
        """These values stood for the last `dt_s`."""
        if not self._window_s:
            self.values = values
            return
        known, angle = np.isfinite(values), np.radians(values)
        parts = (np.cos(angle), np.sin(angle)) if self._name == DIRECTION else (values, values)
        sample = np.where(known, [*parts, known], 0.0)
        self._samples.append((dt_s, sample))
        self._sums = self._sums + dt_s * sample
        self._held_s += dt_s
        self._drop_oldest()
        x, y, known_s = self._sums
        mean = (
            np.degrees(np.arctan2(y, x)) % 360 if self._name == DIRECTION else x / np.maximum(known_s, 1e-6)
        )
        # Rounded, so that a steady reading that equals a threshold stays on one side of it.
        self.values = np.where(known & (known_s > 1e-6), mean.round(6), values)

    def _drop_oldest(self) -> None:
        while (surplus_s := self._held_s - self._window_s) > 1e-9:
            stood_s, sample = self._samples.popleft()
            if stood_s > surplus_s:
                self._samples.appendleft((stood_s - surplus_s, sample))
            self._sums = self._sums - min(stood_s, surplus_s) * sample
            self._held_s -= min(stood_s, surplus_s)
