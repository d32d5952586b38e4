"""What one control step decides, and why."""

from dataclasses import dataclass, field
from typing import Literal

from controller.control.reactive.result import ReactiveDecision
from controller.control.rules.report import RuleReport
from controller.control.wake.evidence import SectorGain
from controller.dispatch.problem import Plan, Problem
from controller.dispatch.strategy import Strategy
from controller.health.report import HealthReport
from controller.model.arrays import Bools, Floats
from controller.model.farm import Wind
from controller.model.faults import Alarm

Binding = Literal[
    "none",
    "grid",
    "market",
    "operator",
    "reserve",
    "ramp-up",
    "ramp-down",
    "emergency",
    "over-frequency",
    "under-frequency",
    "frequency-sensitive",
    "reconnection",
]


@dataclass(frozen=True)
class Target:
    demand_kw: float | None
    """The lowest of the sources' limits."""
    target_kw: float | None
    """What the farm is steered to now; None for all it can give."""
    binding: Binding
    behind: Binding = field(default="none", compare=False)
    """The source or reserve that would set the target without ramps and frequency response."""


@dataclass(frozen=True)
class GuardStatus:
    """The wake guard's view of the present wind sector. Gains are shares: 0.05 is 5 %."""

    state: Literal["off", "idle", "testing", "trusted", "rejected"]
    wake_decay: float
    predicted_gain: float | None = None
    measured_gain: float | None = None
    uncertainty: float | None = None
    """One standard error of the measured gain."""
    sectors: tuple[SectorGain, ...] = ()
    """Every sector in which a trial has begun."""


@dataclass(frozen=True, eq=False)
class PlanRequest:
    """Work for the optimiser, between this step and the next."""

    problem: Problem
    strategy: Strategy
    time_s: float = 0.0
    """Of the snapshot behind it."""


@dataclass(frozen=True, eq=False)
class Solved:
    request: PlanRequest
    plan: Plan


@dataclass(frozen=True, eq=False)
class Decision:
    setpoints_kw: Floats
    commanded: Bools
    """The turbines whose setpoint is to be written. A silent or excluded one is only ever lowered."""
    limits_kw: Floats
    """The lowest of rated power, the fault limit, the rules' and the operator's limit."""
    reasons: tuple[str, ...]
    health: HealthReport
    target: Target
    power_kw: float | None
    """The meter's, or the turbines' sum without one; None when nothing answers."""
    available_kw: float | None
    """What the farm would give if released, with the wakes that would come back."""
    wind: Wind | None
    active_strategy: Strategy
    """The one behind these setpoints."""
    fallback: bool
    """The optimiser is late or failing, and proportional dispatch stands in."""
    guard: GuardStatus
    alarms: tuple[Alarm, ...]
    """All that stand, the health report's included."""
    request: PlanRequest | None
    must_save: bool
    """Store the controller's state before these setpoints are written."""
    rules: RuleReport | None = None
    """None in a farm without rules."""
    reactive: ReactiveDecision | None = None
    """None in a farm without reactive control."""
    yaw_offsets_deg: Floats | None = None
    """To be written; NaN leaves a turbine alone. None in a farm without wake steering."""
