"""The strategies' names. This imports nothing heavy, so that a command's help can list them."""

from enum import StrEnum


class Strategy(StrEnum):
    AUTO = "auto"
    PROPORTIONAL = "proportional"
    FAULT_PROPORTIONAL = "fault-proportional"
    OPTIMAL = "optimal"
    TURBINE_MPPT = "turbine-mppt"
    FARM_MPPT = "farm-mppt"
    FATIGUE_BOUNDED = "fatigue-bounded"
