"""What people and other systems have asked of the farm, as it stands in one cycle."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from controller.control.reactive.settings import ReactiveCommand
from controller.control.settings import Source
from controller.dispatch.strategy import Strategy


@dataclass(frozen=True)
class Demand:
    power_kw: float | None
    """None: this source sets no limit."""
    age_s: float = 0.0
    """Since the source last wrote."""


@dataclass(frozen=True)
class Override:
    limit_kw: float
    reason: str


@dataclass(frozen=True)
class Commands:
    strategy: Strategy = Strategy.AUTO
    demands: Mapping[Source, Demand] = field(default_factory=dict)
    """A source that has never written is left out, and its silence counts from the controller's start."""
    emergency_kw: float | None = None
    """A limit that skips the ramp."""
    reserve_kw: float | None = None
    """Replaces the farm file's delta reserve."""
    overrides: Mapping[str, Override] = field(default_factory=dict)
    """By turbine, without those that have expired."""
    excluded: frozenset[str] = frozenset()
    """Turbines taken out of farm control."""
    state_lost: bool = False
    """Earlier commands may be missing. No setpoint rises above the one found until an operator confirms."""
    scheduled_kw: Mapping[Source, float] = field(default_factory=dict)
    """What each source's schedule asks for now. The lower of this and its demand applies."""
    reactive: ReactiveCommand | None = None
    """None leaves the farm file's mode and setpoints in force."""
