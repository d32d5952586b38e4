"""How much reactive power a turbine type can give. Positive is overexcited: it raises the voltage."""

from dataclasses import dataclass

import numpy as np

from controller.model.arrays import Floats

_USUAL = 0.484  # A power factor of 0.9 at rated power.


@dataclass(frozen=True)
class Capability:
    """The capability curve, in shares of rated power, and the range of the terminal voltage."""

    powers: tuple[float, ...] = (0.0, 0.1)
    lowest: tuple[float, ...] = (0.0, -_USUAL)
    highest: tuple[float, ...] = (0.0, _USUAL)
    min_voltage_pu: float = 0.9
    max_voltage_pu: float = 1.1

    def at(self, powers: Floats) -> tuple[Floats, Floats]:
        """The lowest and the highest reactive power. Past its ends, the curve is level."""
        return np.interp(powers, self.powers, self.lowest), np.interp(powers, self.powers, self.highest)


def known_reactive_kvar(read_kvar: Floats | None, setpoint_kvar: Floats | None) -> Floats | None:
    """The setpoint stands in for a missing reading."""
    if read_kvar is None or setpoint_kvar is None:
        return setpoint_kvar if read_kvar is None else read_kvar
    return np.where(np.isnan(read_kvar), setpoint_kvar, read_kvar)
