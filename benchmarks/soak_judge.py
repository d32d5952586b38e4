"""The soak run's verdicts, from the plant's true power and what the PLCs took. All times are Unix time."""

import math
from collections import deque
from dataclasses import dataclass, field
from statistics import fmean, median
from typing import Any

RATED_KW = 5000.0
RECOVERY_S = 10.0
MEMORY_GROWTH_MB = 8.0
EXCUSED_S = 60.0
"""After a lower demand, as in the tracking benchmark."""
FARM_MARGINS = {10: 0.035, 60: 0.007}
"""By the seconds of a mean: how far above the demand it may be, as a share of rated power."""
# The slowest of the typical turbines: dead time and lag, ramp, and whole-percent setpoints.
_DELAY_S, _RAMP_KW_PER_S, _ROUNDING_KW = 10.0, 0.03 * RATED_KW, 0.01 * RATED_KW
_FLOAT32_KW = 0.01
_NEAR_DEMAND = 0.05

TURBINE_POWER = "Turbines' true power above a limit, after the time to ramp down"
FARM_POWER = "The farm's true power above the demand"
ABOVE_LIMIT = "Setpoints above a limit that had been set"
RESTARTED = "Stopped FL3 turbines restarted"
NOT_APPLIED = f"Limits not in the PLC after {RECOVERY_S:g} s of working links"
LOST = "Acknowledged commands lost"
SLOW = f"Links not back in control within {RECOVERY_S:g} s"
LEAK = f"Memory growth over {MEMORY_GROWTH_MB:g} MB"
CRASH = "Tracebacks, or exits that nobody asked for"
IDLE = "The farm gave too little power for the run to prove anything"
RULES = TURBINE_POWER, FARM_POWER, IDLE, ABOVE_LIMIT, RESTARTED, NOT_APPLIED, LOST, SLOW, LEAK, CRASH

Json = dict[str, Any]


@dataclass
class Limit:
    """One that the run has called for, by an override, a fault or an emergency."""

    kw: float
    asked_s: float
    is_trip: bool = False
    set_s: float | None = None
    """When the controller first showed it."""
    held_s: float | None = None
    """When the PLC first held it."""


@dataclass
class Judge:
    turbines: int
    limits: dict[str, Limit] = field(default_factory=dict)
    demand_kw: float | None = None
    overrides_kw: dict[str, float] = field(default_factory=dict)
    acknowledged: list[str] = field(default_factory=list)
    """Each command's reason, which is unique."""
    recoveries_s: list[float] = field(default_factory=list)
    setpoints_seen: int = 0
    powers_judged: int = 0
    """Readings of a turbine that had had the time to get down to its limit."""
    worst_excess: dict[int, float] = field(default_factory=dict)
    """As `FARM_MARGINS`; negative below the demand."""
    violations: dict[str, list[str]] = field(default_factory=lambda: {rule: [] for rule in RULES})
    _demands: deque[tuple[float, float]] = field(default_factory=deque)
    _excess: deque[tuple[float, float]] = field(default_factory=deque)

    def violate(self, rule: str, how: str) -> None:
        if how not in self.violations[rule]:
            self.violations[rule].append(how)

    def see_setpoints(self, taken: list[Json]) -> None:
        self.setpoints_seen += len(taken)
        for one in taken:
            limit = self.limits.get(one["turbine"])
            in_force = limit and limit.set_s is not None and one["time"] > limit.set_s
            if limit and in_force and one["setpoint_kw"] > limit.kw + _FLOAT32_KW:
                how = f"{one['turbine']} took {one['setpoint_kw']:.0f} kW, over {limit.kw:.0f} kW"
                self.violate(RESTARTED if limit.is_trip else ABOVE_LIMIT, how)

    def see_status(self, farm: Json, now_s: float) -> None:
        overrides_kw = {
            one["name"]: one["override"]["limit_kw"] for one in farm["turbines"] if one["override"]
        }
        if (farm["demand_kw"], overrides_kw) != (self.demand_kw, self.overrides_kw):
            self.violate(
                LOST,
                f"demand {farm['demand_kw']} for {self.demand_kw}; {overrides_kw} for {self.overrides_kw}",
            )
        for turbine in farm["turbines"]:
            limit = self.limits.get(turbine["name"])
            if limit and limit.set_s is None and turbine["online"] and turbine["limit_kw"] <= limit.kw:
                limit.set_s = now_s

    def see_plc(self, plc: Json, reachable_s: float, now_s: float) -> None:
        """`reachable_s` is since when the controller, this PLC and its link have all been working."""
        if not (limit := self.limits.get(plc["name"])):
            return
        if plc["setpoint_kw"] <= limit.kw + _FLOAT32_KW:
            limit.held_s = now_s if limit.held_s is None else limit.held_s
        elif now_s - max(limit.asked_s, reachable_s) > RECOVERY_S:
            self.violate(NOT_APPLIED, f"{plc['name']} is not down to {limit.kw:.0f} kW")
        if limit.held_s is not None:
            ramp_kw = RATED_KW - _RAMP_KW_PER_S * (now_s - limit.held_s - _DELAY_S)
            self.powers_judged += ramp_kw <= limit.kw
            if plc["power_kw"] > max(ramp_kw, limit.kw) + _ROUNDING_KW:
                self.violate(TURBINE_POWER, f"{plc['name']} runs above {limit.kw:.0f} kW")

    def see_meter(self, power_kw: float, now_s: float) -> None:
        """Against the highest demand of the last minute. The run's first minute is excused too."""
        demands, excess = self._demands, self._excess
        if not demands:
            demands.append((now_s, math.inf))
        demands.append((now_s, math.inf if self.demand_kw is None else self.demand_kw))
        while demands[0][0] < now_s - EXCUSED_S and len(demands) > 1:
            demands.popleft()
        if math.isinf(allowed_kw := max(kw for _, kw in demands)):
            return excess.clear()
        excess.append((now_s, (power_kw - allowed_kw) / (RATED_KW * self.turbines)))
        while len(excess) > 1 and excess[1][0] <= now_s - max(FARM_MARGINS):
            excess.popleft()
        for span_s, margin in FARM_MARGINS.items():
            if excess[0][0] <= now_s - span_s:
                mean = fmean(share for at_s, share in excess if at_s >= now_s - span_s)
                self.worst_excess[span_s] = max(mean, self.worst_excess.get(span_s, -math.inf))
                if mean > margin:
                    self.violate(FARM_POWER, f"by over {100 * margin:g} % of rated power for {span_s} s")

    def see_end(self) -> None:
        """A stopped farm keeps every limit."""
        if self.worst_excess.get(min(FARM_MARGINS), -math.inf) < -_NEAR_DEMAND:
            self.violate(IDLE, f"never within {100 * _NEAR_DEMAND:g} % of rated power of the demand")

    def see_recovery(self, link: str, took_s: float) -> None:
        self.recoveries_s.append(took_s)
        if took_s > RECOVERY_S:
            self.violate(SLOW, f"{link} took {took_s:.1f} s or more")

    def see_journal(self, reasons: set[str]) -> None:
        for reason in self.acknowledged:
            if reason not in reasons:
                self.violate(LOST, f"{reason} is not in the journal")

    def see_memory(self, samples_mb: list[float]) -> float:
        """Growth from the second to the last quarter of one process's life."""
        quarter = max(len(samples_mb) // 4, 1)
        growth_mb = median(samples_mb[-quarter:]) - median(samples_mb[quarter : 2 * quarter] or samples_mb)
        if growth_mb > MEMORY_GROWTH_MB:
            self.violate(LEAK, f"{growth_mb:.1f} MB")
        return growth_mb
