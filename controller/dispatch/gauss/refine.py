"""Local refinement: try many offsets and fractions for one turbine at once, and keep the best.

Only the turbines in its wake are recomputed. Between moves, every lane holds the same plan.
"""

from typing import NamedTuple

import numpy as np

from controller.dispatch.gauss.lanes import (
    EXCESS,
    MEAN_AVAILABLE,
    POWER,
    GaussArrays,
    GaussLanes,
    evaluate,
    hot,
    inlined,
)
from controller.model.arrays import Bools, Floats, Ints
from controller.model.gauss.wake import LANES, WAKE_SIZE

_KEEP, _REST, _PRESENT, _RELEASE = range(4)
# The first lanes of those that scan the range of yaw, step nearby, scan the fractions, and step nearby.
_YAW_SCAN, _YAW_STEP, _SCAN, _STEP = 4, 15, 23, 28
_DERATING_COST = 0.05  # The model must promise so much more than a turbine gives up.
_OFFSET_COST = 3e-3  # For each radian, in unwaked turbines' power. No turbine is turned for nothing.


class Goal(NamedTuple):
    """What the search may move, and what a plan is worth."""

    movable: Bools
    least_fraction: float
    low_rad: Floats
    high_rad: Floats
    present_rad: Floats
    move_cost: float
    """For each radian away from the present offset, in units."""
    unit_kw: float
    """An unwaked turbine's power."""
    targets_kw: Floats
    """A turbine is worth −(power − target)². Empty when it is worth its power."""


class Cones(NamedTuple):
    """`turbines[start[i]:start[i + 1]]` is turbine i, then those in its wake, in upwind order."""

    start: Ints
    turbines: Ints


@hot
def score(model: GaussArrays, lanes: GaussLanes, goal: Goal, turbines: Ints, worth: Floats) -> None:
    """Recompute these turbines, and sum their worth in each lane."""
    evaluate(model, lanes, turbines, len(worth))
    for lane in range(len(worth)):
        worth[lane] = 0.0
    per_kw = 1.0 / goal.unit_kw
    for i in turbines:
        state, fractions, yaw, present = (
            lanes.state[i],
            lanes.fractions[i],
            lanes.yaw_rad[i],
            goal.present_rad[i],
        )
        if len(goal.targets_kw):
            for lane in range(len(worth)):
                worth[lane] -= ((state[POWER, lane] - goal.targets_kw[i]) * per_kw) ** 2
        else:
            for lane in range(len(worth)):
                given_up_kw = (1.0 - fractions[lane]) * state[MEAN_AVAILABLE, lane]
                worth[lane] += (state[POWER, lane] - _DERATING_COST * given_up_kw) * per_kw - state[
                    EXCESS, lane
                ]
                worth[lane] -= _OFFSET_COST * abs(yaw[lane]) + goal.move_cost * abs(yaw[lane] - present)


@inlined
def _propose(lanes: GaussLanes, goal: Goal, i: int, chance: float) -> None:
    fractions, yaw, low, high = lanes.fractions[i], lanes.yaw_rad[i], goal.low_rad[i], goal.high_rad[i]
    scan = _YAW_SCAN
    if low < high:
        yaw[_REST], yaw[_PRESENT], scan = min(max(0.0, low), high), goal.present_rad[i], _SCAN
        for lane in range(_YAW_SCAN, _YAW_STEP):
            yaw[lane] = low + (high - low) * (lane - _YAW_SCAN) / (_YAW_STEP - _YAW_SCAN - 1)
        step = 0.03 * (1.0 + chance)
        for lane in range(_YAW_STEP, _SCAN, 2):
            yaw[lane], yaw[lane + 1] = min(yaw[_KEEP] + step, high), max(yaw[_KEEP] - step, low)
            step *= 0.45
    now, least, step = fractions[_KEEP], goal.least_fraction, 0.03 * (1.0 + chance)
    fractions[_RELEASE], fractions[scan] = 1.0, least
    for lane in range(scan + 1, _STEP):
        # The root puts more of them at light derating, where optima mostly lie.
        fractions[lane] = max(np.sqrt((lane - scan + chance) / (_STEP - scan)), least)
    for lane in range(_STEP, LANES, 2):
        fractions[lane], fractions[lane + 1] = min(now + step, 1.0), max(now - step, least)
        step *= 0.2


@inlined
def _copy_lane(lanes: GaussLanes, cone: Ints, best: int) -> None:
    n = len(lanes.fractions)
    for values in lanes.fractions[cone[0]], lanes.yaw_rad[cone[0]]:
        kept = values[best]
        for lane in range(LANES):
            values[lane] = kept
    for i in cone:
        for row in range(i, len(lanes.wakes), n):
            wake = lanes.wakes[row]
            for first in range(0, WAKE_SIZE, LANES):
                values = wake[first : first + LANES]
                kept = values[best]
                for lane in range(LANES):
                    values[lane] = kept


@hot
def refine(
    model: GaussArrays,
    lanes: GaussLanes,
    goal: Goal,
    cones: Cones,
    turbines: Ints,
    chances: Floats,
    least_gain: float,
    worth: Floats,
) -> float:
    """Move each of these turbines in turn, where that gains `least_gain`. Returns the gain."""
    gain = 0.0
    for i in turbines:
        cone = cones.turbines[cones.start[i] : cones.start[i + 1]]
        _propose(lanes, goal, i, chances[i])
        score(model, lanes, goal, cone, worth)
        # No turbine stays turned or derated for nothing.
        best = _RELEASE if worth[_RELEASE] >= worth[_KEEP] else _KEEP
        best = _REST if worth[_REST] > worth[best] else best
        to_beat = worth[best] + least_gain
        for lane in range(LANES):
            if worth[lane] > to_beat:
                best, to_beat = lane, worth[lane]
        gain += worth[best] - worth[_KEEP]
        _copy_lane(lanes, cone, best)
    return gain
