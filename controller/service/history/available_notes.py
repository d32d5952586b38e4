"""Why "Available" can read lower than "Power"."""

from controller.control.decision import Decision


def farm_note(decision: Decision) -> str | None:
    power_kw, available_kw = decision.power_kw, decision.available_kw
    if power_kw is None or available_kw is None or available_kw >= power_kw:
        return None
    if (decision.setpoints_kw < decision.limits_kw).any():
        return "Turbines that are held back leave more wind for others. All free, the farm would give less."
    return "Available is an estimate from the turbines. It is slower than the meter, and can differ from it."


def turbine_note(power_kw: float, available_kw: float) -> str | None:
    if available_kw < power_kw:
        return "Available is the turbine's own estimate. It is lower than the measured power."
    return None
