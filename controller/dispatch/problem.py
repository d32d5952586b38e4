"""What a dispatch is asked, and what it answers."""

from dataclasses import dataclass

from controller.dispatch.strategy import Strategy
from controller.model.arrays import Bools, Floats, Ints
from controller.model.farm import Farm, Wind


@dataclass(frozen=True, eq=False)
class Problem:
    farm: Farm
    wind: Wind
    demand_kw: float | None
    """None asks for all that the strategy can give."""
    limits_kw: Floats
    """Rated power where nothing limits, 0 for a turbine that must stand."""
    levels: Ints
    """Each turbine's FaultLevel."""
    held: Bools | None = None
    """Turbines that the plan cannot move: each runs with its limit as its setpoint."""
    previous_kw: Floats | None = None
    """The powers of the plan before, which `optimal` keeps to."""


@dataclass(frozen=True, eq=False)
class Plan:
    strategy: Strategy
    """The one that made the plan; never `auto`."""
    setpoints_kw: Floats
    released: Bools
    """Turbines meant to give all they can, up to their limit."""
    power_kw: Floats
    available_kw: Floats
    wind_speed_ms: Floats
    turbulence: Floats
    fatigue: Floats | None
    """NaN for a turbine whose type has no fatigue table; None if no type has one."""
    unconstrained_kw: float
    """What `turbine-mppt` gives under the same limits."""
    notes: tuple[str, ...]
    """What the user should know, such as a demand or a fatigue bound that no plan can meet."""
    solve_ms: float
