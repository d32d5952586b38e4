"""What a yaw offset costs a turbine.

A positive offset turns the rotor anticlockwise, seen from above, as in FLORIS. Its wake then bends to the
right, looking downwind. Ct falls with the offset's cosine.
"""

import numpy as np

from controller.model.arrays import Floats

POWER_EXPONENT = 1.88
"""Below rated wind, power falls with the offset's cosine to this power."""


def effective_speed_ms(speed_ms: Floats, yaw_deg: Floats) -> Floats:
    """The wind speed in which a turbine without an offset would have the same available power."""
    effective_ms: Floats = speed_ms * np.maximum(np.cos(np.radians(yaw_deg)), 0.0) ** (POWER_EXPONENT / 3)
    return effective_ms
