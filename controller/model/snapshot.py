"""One cycle's readings: all that the controller ever knows of the plant."""

from dataclasses import dataclass
from enum import IntEnum

from controller.model.arrays import Bools, Floats, Ints

WINDING_SENSORS = 3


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
    """A missing, stale or impossible reading is NaN. An offline turbine has nothing but those."""

    time_s: float
    """On a clock that never jumps; only differences mean anything."""
    online: Bools
    status: Ints
    power_kw: Floats
    available_kw: Floats
    setpoint_kw: Floats
    """As read back from the PLC."""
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
