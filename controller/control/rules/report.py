"""What the rules ask of each turbine in one cycle."""

from dataclasses import dataclass

from controller.model.arrays import Bools, Floats
from controller.model.faults import Alarm


@dataclass(frozen=True, eq=False)
class ActiveRule:
    name: str
    cause: str
    limit_kw: float
    turbines: Bools
    """Where it is in force."""
    missing: tuple[str, ...] = ()
    """The inputs that one of these turbines lacks. Each counts as met."""


@dataclass(frozen=True, eq=False)
class RuleReport:
    limits_kw: Floats
    """Each turbine's lowest limit by a rule; infinite without one."""
    binding: tuple[ActiveRule | None, ...]
    """For each turbine, the rule with that limit. Of two with the same, the first in the farm file."""
    active: tuple[ActiveRule, ...]
    """All that are in force, also where another limit is lower."""
    reasons: tuple[str, ...] = ()
    """For each turbine, its binding rule in words."""
    idle: tuple[ActiveRule, ...] = ()
    """The rules that are in force nowhere."""
    alarms: tuple[Alarm, ...] = ()
    must_save: bool = False
