"""The soak run's verdicts. What counts is what the PLCs took, not what the controller says it sent."""

from dataclasses import dataclass, field
from statistics import median
from typing import Any

RECOVERY_S = 10.0
MEMORY_GROWTH_MB = 8.0
_FLOAT32_KW = 0.01

ABOVE_LIMIT = "Setpoints above a limit that had been set"
RESTARTED = "Stopped FL3 turbines restarted"
NOT_APPLIED = f"Limits not in the PLC after {RECOVERY_S:g} s of working links"
LOST = "Acknowledged commands lost"
SLOW = f"Links not back in control within {RECOVERY_S:g} s"
LEAK = f"Memory growth over {MEMORY_GROWTH_MB:g} MB"
CRASH = "Tracebacks, or exits that nobody asked for"

Json = dict[str, Any]


@dataclass
class Ceiling:
    """A limit that the run has called for, by an override or a fault."""

    kw: float
    asked_s: float
    is_trip: bool = False
    set_s: float | None = None
    """When the controller first showed it. Like all times here, Unix time."""


@dataclass
class Judge:
    ceilings: dict[str, Ceiling] = field(default_factory=dict)
    demand_kw: float | None = None
    overrides_kw: dict[str, float] = field(default_factory=dict)
    acknowledged: list[str] = field(default_factory=list)
    """Each command's reason, which is unique."""
    recoveries_s: list[float] = field(default_factory=list)
    setpoints_seen: int = 0
    violations: dict[str, list[str]] = field(
        default_factory=lambda: {
            rule: [] for rule in (ABOVE_LIMIT, RESTARTED, NOT_APPLIED, LOST, SLOW, LEAK, CRASH)
        }
    )

    def violate(self, rule: str, how: str) -> None:
        if how not in self.violations[rule]:
            self.violations[rule].append(how)

    def see_setpoints(self, taken: list[Json]) -> None:
        self.setpoints_seen += len(taken)
        for one in taken:
            ceiling = self.ceilings.get(one["turbine"])
            in_force = ceiling and ceiling.set_s is not None and one["time"] > ceiling.set_s
            if ceiling and in_force and one["setpoint_kw"] > ceiling.kw + _FLOAT32_KW:
                how = f"{one['turbine']} took {one['setpoint_kw']:.0f} kW, over {ceiling.kw:.0f} kW"
                self.violate(RESTARTED if ceiling.is_trip else ABOVE_LIMIT, how)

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
            ceiling = self.ceilings.get(turbine["name"])
            if ceiling and ceiling.set_s is None and turbine["online"] and turbine["limit_kw"] <= ceiling.kw:
                ceiling.set_s = now_s

    def see_plc(self, plc: Json, reachable_s: float, now_s: float) -> None:
        """`reachable_s` is since when both the controller and this PLC's link have been up."""
        ceiling = self.ceilings.get(plc["name"])
        overdue = ceiling and now_s - max(ceiling.asked_s, reachable_s) > RECOVERY_S
        if ceiling and overdue and plc["setpoint_kw"] > ceiling.kw + _FLOAT32_KW:
            self.violate(NOT_APPLIED, f"{plc['name']} is not down to {ceiling.kw:.0f} kW")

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
