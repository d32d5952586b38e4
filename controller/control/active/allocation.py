"""A total power, divided among turbines."""

from dataclasses import dataclass

import numpy as np

from controller.model.arrays import Bools, Floats


@dataclass(frozen=True, eq=False)
class Shares:
    """How power is to be shared: in proportion to the weights, each turbine within its floor and ceiling."""

    weights: Floats
    floors_kw: Floats
    ceilings_kw: Floats


def divide(total_kw: float, weights: Floats, floors_kw: Floats, tops_kw: Floats) -> Floats:
    """min(max(λ·weight, floor), top), with the λ that brings the sum nearest to the total."""
    if total_kw >= tops_kw.sum():
        return tops_kw
    if total_kw <= floors_kw.sum():
        return floors_kw
    # The sum is piecewise linear in λ, with a corner wherever a turbine leaves its floor or meets its top.
    corners = np.concatenate((floors_kw / weights, tops_kw / weights))
    order = corners.argsort()
    corners, slopes = corners[order], np.concatenate((weights, -weights))[order].cumsum()
    sums_kw = np.zeros_like(corners)
    (np.maximum(slopes[:-1], 0.0) * (corners[1:] - corners[:-1])).cumsum(out=sums_kw[1:])
    level = np.interp(total_kw - floors_kw.sum(), sums_kw, corners)
    divided_kw: Floats = np.minimum(np.maximum(level * weights, floors_kw), tops_kw)
    return divided_kw


def steadied(
    wanted_kw: Floats,
    sent_kw: Floats,
    deadbands_kw: Floats,
    floors_kw: Floats,
    tops_kw: Floats,
    follows: Bools,
) -> Floats:
    """Hold changes within the deadband, then mend the sum: move a few that follow by a whole one."""
    change_kw = wanted_kw - sent_kw
    held = (np.abs(change_kw) < deadbands_kw) & (wanted_kw > 0) & (wanted_kw < tops_kw)
    held &= (sent_kw > 0) & (sent_kw >= floors_kw) & (sent_kw <= tops_kw)
    setpoints_kw = np.where(held, sent_kw, wanted_kw)
    owed_kw = float(change_kw[held].sum())
    moved_kw = sent_kw + np.copysign(deadbands_kw, owed_kw)
    free = np.flatnonzero(held & follows & (moved_kw > floors_kw) & (moved_kw <= tops_kw))
    free = free[np.argsort(-change_kw[free] * owed_kw)]
    chosen = free[deadbands_kw[free].cumsum() <= abs(owed_kw)]
    setpoints_kw[chosen] = moved_kw[chosen]
    return setpoints_kw
