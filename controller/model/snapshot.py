"""One cycle's readings: all that the controller ever knows of the plant."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import IntEnum

from controller.model.arrays import Bools, Floats, Ints
from controller.model.signals import WINDING_SENSORS

__all__ = ["WINDING_SENSORS", "Snapshot", "Status"]


class Status(IntEnum):
    UNKNOWN = 0
    STOPPED = 1
    """Stopped by its setpoint or the wind; it starts when both allow."""
    STARTING = 2
    RUNNING = 3
    UNAVAILABLE = 4
    """Stopped by its own controller or for service; no setpoint starts it."""


@dataclass(frozen=True, eq=False)
class Snapshot:
    """A missing, stale or impossible reading is NaN. An offline turbine has nothing but those.

    Each number among the signals has a field here, which the links fill by its name.
    """

    time_s: float
    """On a clock that never jumps; only differences mean anything."""
    online: Bools
    status: Ints
    power_kw: Floats
    available_kw: Floats
    setpoint_kw: Floats
    """As read back from the PLC; where it cannot be read, the last one that the PLC acknowledged."""
    current_a: Floats
    winding_c: Floats
    """By turbine and sensor."""
    ambient_c: Floats
    wind_speed_ms: Floats
    wind_direction_deg: Floats
    codes: tuple[tuple[int, ...] | None, ...]
    """Each turbine's fault-code words in tag order, 0 for an empty one; None when they were not read."""
    meter_kw: float
    frequency_hz: float
    taken_s: Floats | None = None
    """When each turbine was read, if not at `time_s`. A reading may outlive a lost poll."""
    winding_sensors: Ints | None = None
    """How many winding tags each turbine's link has, whether or not they answer. None if not known."""
    unix_time_s: float | None = None
    """The date and time of day, in seconds since 1970 UTC. This clock may jump. None if not known."""
    extra_tags: Mapping[str, Floats] = field(default_factory=dict)
    """Further readings for rules, such as rain. By turbine: its own, or the meter's if it has no such tag."""
    reactive_kvar: Floats | None = None
    """Positive is overexcited. This and the next two are None in a farm without reactive control."""
    voltage_pu: Floats | None = None
    reactive_setpoint_kvar: Floats | None = None
    meter_kvar: float = math.nan
    meter_voltage_pu: float = math.nan
    yaw_offset_deg: Floats | None = None
    """As read back. This and the next are None in a farm without wake steering."""
    yaw_misalignment_deg: Floats | None = None
