"""The limits on each turbine, and the one place that enforces them."""

import numpy as np

from controller.control.commands import Commands
from controller.control.rules.report import RuleReport
from controller.health.report import HealthReport
from controller.model.arrays import Floats
from controller.model.farm import Farm


def turbine_limits(
    farm: Farm, health: HealthReport, commands: Commands, rules: RuleReport | None = None
) -> Floats:
    """The lowest of rated power, the fault limit, the rules' and the operator's."""
    limits_kw = np.minimum(health.limits_kw, farm.ratings_kw)
    if rules:
        limits_kw = np.minimum(limits_kw, rules.limits_kw)
    for i, name in enumerate(farm.names):
        if name in commands.overrides:
            limits_kw[i] = min(limits_kw[i], commands.overrides[name].limit_kw)
    return limits_kw


def enforce(setpoints_kw: Floats, limits_kw: Floats) -> Floats:
    """Last before the write, for every strategy: nothing above its limit, negative or NaN gets past."""
    return np.fmax(np.minimum(setpoints_kw, limits_kw), 0.0)
