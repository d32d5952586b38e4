"""Why "Available" can read lower than "Power"."""

from controller.control.decision import Decision


def farm_note(decision: Decision) -> str | None:
    """The first sentence has to fit the console's tile."""
    power_kw, available_kw = decision.power_kw, decision.available_kw
    if power_kw is None or available_kw is None or available_kw >= power_kw:
        return None
    if (decision.setpoints_kw < decision.limits_kw).any():
        return "Limited turbines leave wind for others. With no limits, the farm would give less."
    return "An estimate, slower than the meter. It comes from the turbines, and can differ from it."


def turbine_note(power_kw: float, available_kw: float) -> str | None:
    if available_kw < power_kw:
        return "Available is the turbine's own estimate. It is lower than the measured power."
    return None
