"""The strategies' names, and the `dispatch` section of the farm file."""

from enum import StrEnum

from controller.section import Section


class Strategy(StrEnum):
    AUTO = "auto"
    PROPORTIONAL = "proportional"
    FAULT_PROPORTIONAL = "fault-proportional"
    OPTIMAL = "optimal"
    TURBINE_MPPT = "turbine-mppt"
    FARM_MPPT = "farm-mppt"
    FATIGUE_BOUNDED = "fatigue-bounded"


class DispatchSettings(Section):
    strategy: Strategy = Strategy.AUTO
    """Used until an operator chooses another."""
