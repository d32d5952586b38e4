"""The reactive power that each turbine may be given now."""

from dataclasses import dataclass

import numpy as np

from controller.control.smoothing import pull
from controller.model.arrays import Bools, Floats
from controller.model.farm import Farm

_VOLTAGE_MARGIN_PU = 0.01
_SPARE_REACTANCE_PU = 0.05
_SMOOTHING_S = 3.0


@dataclass(frozen=True, eq=False)
class Ranges:
    """Each includes 0."""

    lowest_kvar: Floats
    highest_kvar: Floats
    low_voltage: Bools
    """The terminal voltage, and not the capability, sets `lowest_kvar`."""
    high_voltage: Bools


class RangeFinder:
    def __init__(self, farm: Farm) -> None:
        self._farm = farm
        self._limits_pu = np.array(
            [
                farm.by_turbine(lambda kind: kind.capability.min_voltage_pu) + _VOLTAGE_MARGIN_PU,
                farm.by_turbine(lambda kind: kind.capability.max_voltage_pu) - _VOLTAGE_MARGIN_PU,
            ]
        )
        self._at_limits_kvar = np.full((2, farm.size), np.nan)

    def note_voltages(
        self, voltage_pu: Floats, reactive_kvar: Floats, reactance_pu: float, dt_s: float
    ) -> None:
        """Predict the reactive power at which each terminal would reach its limits, if all turbines moved.

        Both readings are equally old, so the prediction does not hunt however late they come. A turbine whose
        voltage is no longer read keeps its last range.
        """
        per_pu_kvar = self._farm.ratings_kw / (reactance_pu + _SPARE_REACTANCE_PU)
        new_kvar, old_kvar = (
            reactive_kvar + (self._limits_pu - voltage_pu) * per_pu_kvar,
            self._at_limits_kvar,
        )
        smooth_kvar = old_kvar + pull(dt_s, _SMOOTHING_S) * (new_kvar - old_kvar)
        self._at_limits_kvar = np.where(np.isnan(smooth_kvar), np.fmax(old_kvar, new_kvar), smooth_kvar)

    def ranges(self, power_kw: Floats, most_kvar: Floats) -> Ranges:
        lowest_kvar, highest_kvar = self._farm.capability_kvar(power_kw)
        lowest_kvar, highest_kvar = np.maximum(lowest_kvar, -most_kvar), np.minimum(highest_kvar, most_kvar)
        floor_kvar, ceiling_kvar = (
            np.minimum(self._at_limits_kvar[0], 0),
            np.maximum(self._at_limits_kvar[1], 0),
        )
        return Ranges(
            np.fmax(lowest_kvar, floor_kvar),
            np.fmin(highest_kvar, ceiling_kvar),
            floor_kvar > lowest_kvar,
            ceiling_kvar < highest_kvar,
        )
