"""Energy counters for Prometheus. They start at 0 with each run; the history file has the lasting sums."""

from collections import defaultdict
from collections.abc import Iterable, Mapping

from prometheus_client import CollectorRegistry, Counter

from controller.control.losses.causes import CAUSES

_LEAST_GAIN_H = 0.01
"""At rated power. A smaller negative loss is noise, and is set against the next losses."""


class EnergyCounters:
    def __init__(self, registry: CollectorRegistry, rated_kw: float, rule_causes: Iterable[str]) -> None:
        self._least_gain_kwh = _LEAST_GAIN_H * rated_kw
        self._delivered = Counter("farmctl_delivered_energy_kwh", "Energy at the turbines", registry=registry)
        self._lost = Counter("farmctl_lost_energy_kwh", "Energy lost, by cause", ["cause"], registry=registry)
        self._gained = Counter(
            "farmctl_gained_energy_kwh", "Energy gained through lighter wakes", ["cause"], registry=registry
        )
        self._uncounted_kwh = defaultdict[str, float](float)
        # Prometheus misses the first rise of a counter that it has not seen at 0.
        for cause in *CAUSES, *rule_causes:
            self._lost.labels(cause)
            self._gained.labels(cause)

    def add(self, delivered_kwh: float, lost_kwh: Mapping[str, float]) -> None:
        self._delivered.inc(max(delivered_kwh, 0.0))
        for cause, kwh in lost_kwh.items():
            self._uncounted_kwh[cause] += kwh
            if self._uncounted_kwh[cause] > 0:
                self._lost.labels(cause).inc(self._uncounted_kwh.pop(cause))
            elif self._uncounted_kwh[cause] < -self._least_gain_kwh:
                self._gained.labels(cause).inc(-self._uncounted_kwh.pop(cause))
