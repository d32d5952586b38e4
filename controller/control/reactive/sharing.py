"""Shares the turbines' total reactive power among them."""

import numpy as np

from controller.model.arrays import Bools, Floats

_KEEP_WITHIN_STEPS = 1.5
_KEEP_TOTAL_STEPS = 0.75


def share(total_kvar: float, lowest_kvar: Floats, highest_kvar: Floats, last: Bools) -> Floats:
    """In proportion to each turbine's range. Those that are `last` give only what the others cannot."""
    room_kvar = highest_kvar if total_kvar >= 0 else -lowest_kvar
    left_kvar, shares_kvar = abs(total_kvar), np.zeros(len(last))
    for group in ~last, last:
        if (together_kvar := float(room_kvar[group].sum())) > 0:
            shares_kvar[group] = room_kvar[group] * min(left_kvar / together_kvar, 1.0)
            left_kvar = max(left_kvar - together_kvar, 0.0)
    return shares_kvar if total_kvar >= 0 else -shares_kvar


def whole_steps(kvar: Floats, steps_kvar: Floats) -> Floats:
    """Rounded toward 0."""
    steps: Floats = np.trunc(kvar / steps_kvar * (1 + 1e-9))
    return steps * steps_kvar + 0.0


def in_steps(
    shares_kvar: Floats, sent_kvar: Floats, steps_kvar: Floats, lowest_kvar: Floats, highest_kvar: Floats
) -> Floats:
    """Whole steps that keep the sum, within ranges that are whole steps. Few changes are written.

    If each PLC rounded for itself, all would round the same way, and the meter would hunt by a whole step.
    """
    near = np.abs(sent_kvar - shares_kvar) <= _KEEP_WITHIN_STEPS * steps_kvar * (shares_kvar != 0)
    allowed = (lowest_kvar <= sent_kvar) & (sent_kvar <= highest_kvar)
    setpoints_kvar = np.where(near & allowed, sent_kvar, np.round(shares_kvar / steps_kvar) * steps_kvar)
    gaps_kvar = shares_kvar - setpoints_kvar
    missing_kvar = float(gaps_kvar.sum())
    sign = 1.0 if missing_kvar > 0 else -1.0
    for i in np.argsort(-sign * gaps_kvar / steps_kvar, kind="stable").tolist():
        if sign * missing_kvar < _KEEP_TOTAL_STEPS * steps_kvar[i] or sign * gaps_kvar[i] <= 0:
            break
        setpoints_kvar[i] += sign * steps_kvar[i]
        missing_kvar -= sign * steps_kvar[i]
    rounded_kvar: Floats = np.clip(setpoints_kvar, lowest_kvar, highest_kvar) + 0.0
    return rounded_kvar
