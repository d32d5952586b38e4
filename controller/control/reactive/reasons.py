"""Why each turbine has its reactive setpoint, in an operator's words."""

import numpy as np

from controller.control.reactive.ranges import Ranges
from controller.model.arrays import Bools, Floats


def setpoint_reasons(
    setpoints_kvar: Floats,
    ranges: Ranges,
    *,
    usual: str,
    excluded: Bools,
    tripped: Bools,
    last: Bools,
    not_following: Bools,
) -> tuple[str, ...]:
    """`last` are the FL2 turbines whose limit bounds apparent power."""
    rises = np.nansum(setpoints_kvar) >= 0
    at_end = setpoints_kvar >= ranges.highest_kvar if rises else setpoints_kvar <= ranges.lowest_kvar
    reasons = {
        "out of farm control": excluded,
        "no answer: assumed to keep its last reactive setpoint": np.isnan(setpoints_kvar),
        "FL3 stop: no reactive power": tripped,
        "not following its reactive setpoint: the others make up for it": not_following,
        "limited: its terminal voltage is near its upper limit": at_end & ranges.high_voltage & rises,
        "limited: its terminal voltage is near its lower limit": at_end & ranges.low_voltage & ~rises,
        "FL2: the healthy turbines give the reactive power": last & (setpoints_kvar == 0),
        "FL2: only what the healthy turbines cannot give": last,
        "no reactive power at its present active power": ranges.lowest_kvar == ranges.highest_kvar,
        "at the end of its capability curve": at_end,
    }
    return tuple(np.select(list(reasons.values()), list(reasons), usual).tolist())
