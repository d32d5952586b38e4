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
    live: bool = False
    """The plan is for the live controller. It is then chosen by its expected power in turbulence, in which a
    derated turbine keeps its share of the available power. Offline, every setpoint stays where it is."""
    yaw_range_deg: tuple[Floats, Floats] | None = None
    """Each turbine's lowest and highest yaw offset; equal ones pin it. This overrules every other bound.

    Within it a plan keeps to the bound for the wind speed, and gives no offset to a turbine that has a fault,
    is held, or must stand."""
    present_yaw_deg: Floats | None = None
    """The offsets that the turbines have now. NaN counts as 0."""
    yaw_move_cost: float = 5e-4
    """What each degree away from a present offset must gain, as a share of one unwaked turbine's power."""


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
    yaw_deg: Floats | None = None
    """Offsets from the wind, positive anticlockwise seen from above, as in FLORIS. None in Jensen's model."""
    expected_kw: Floats | None = None
    """Each turbine's mean power in its turbulence, where setpoints cut off the gusts."""
    unconstrained_expected_kw: float | None = None
    """The same for the whole farm under `turbine-mppt`. Only for `farm-mppt` and `fatigue-bounded`."""
