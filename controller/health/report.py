"""What the health monitor concludes in one cycle."""

from dataclasses import dataclass, field

import numpy as np

from controller.model.arrays import Floats, Ints
from controller.model.faults import Alarm


@dataclass(frozen=True, eq=False)
class HealthReport:
    levels: Ints
    """Each turbine's FaultLevel."""
    limits_kw: Floats
    """Rated power where nothing limits, 0 for FL3."""
    evidence: tuple[str, ...]
    """The reasons for each level, in words; empty for a healthy turbine."""
    winding_c: Floats
    """The hottest trusted sensor; NaN without one."""
    rth_ratio: Floats
    """Estimated R_th over its baseline; NaN without a verdict."""
    insulation_used_h: Floats
    """Insulation life used, in hours at the healthy full-load temperature."""
    energy_saved_kwh: Floats
    """Produced under an FL2 limit, which a stop would have lost."""
    alarms: tuple[Alarm, ...]
    must_save: bool
    """A level or latch changed, or a limit tightened: store the state before the setpoints are written."""
    expected_winding_c: Floats = field(default_factory=lambda: np.empty(0))
    """What the baseline expects of `winding_c`; NaN without a baseline or without readings."""
    unwatched: tuple[str | None, ...] = ()
    """Why a cooling fault could not be found from each turbine's measurements; None where it could."""
