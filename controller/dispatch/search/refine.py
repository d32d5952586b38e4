"""Local refinement: try many fractions for one turbine at once, recomputing only its cone, and keep the best.

Between moves, every lane holds the same plan.
"""

import numpy as np

from controller.dispatch.search.influence import Influence
from controller.dispatch.search.lanes import (
    ONE,
    ZERO,
    Lanes,
    SearchTables,
    Singles,
    evaluate,
    f32,
    hot,
    inlined,
)
from controller.dispatch.search.random_pool import RandomPool, draw
from controller.model.arrays import Ints

LANES = 32
_KEEP, _RELEASE, _LEAST = 0, 1, 2
_SCAN, _NUDGE = 3, 18  # The first lanes of those that scan the whole range, and of those that step nearby.


@inlined
def _propose(fractions: Singles, least: np.float32, chance: Singles) -> None:
    now = fractions[_KEEP]
    fractions[_RELEASE], fractions[_LEAST] = ONE, least
    for lane in range(_SCAN, _NUDGE):
        # The root puts more of them at light derating, where optima mostly lie.
        fractions[lane] = max(np.sqrt((f32(lane - _SCAN) + chance[lane]) / f32(_NUDGE - _SCAN)), least)
    step = f32(0.04) * (ONE + chance[0])
    for lane in range(_NUDGE, LANES, 2):
        fractions[lane], fractions[lane + 1] = min(now + step, ONE), max(now - step, least)
        step *= f32(0.4)


@inlined
def _disturb(
    fractions: Singles, least: np.float32, other: np.float32, kinds: Singles, chance: Singles
) -> None:
    """Proposals for a turbine that moves together with others: some gains need several to change at once."""
    now = fractions[_KEEP]
    for lane in range(1, LANES):
        kind, value = kinds[lane], now
        if kind < 0.2:
            value = ONE
        elif kind < 0.3:
            value = ZERO
        elif kind < 0.5:
            value = other
        elif kind < 0.7:
            value = np.sqrt(chance[lane])
        elif kind < 0.9:
            value = now + f32(0.1) * (chance[lane] - f32(0.5))
        fractions[lane] = min(max(value, least), ONE)


@inlined
def _keep_best(lanes: Lanes, cone: Ints, favourite: int, least_gain: np.float32) -> np.float32:
    """Copy the favourite lane to all, unless another beats it by `least_gain`. Returns what that gains."""
    score = lanes.scratch[0]
    for lane in range(len(score)):
        score[lane] = ZERO
    for i in cone:
        worth = lanes.worth[i]
        before = worth[_KEEP]
        for lane in range(len(score)):
            score[lane] += worth[lane] - before
    best = favourite if score[favourite] >= ZERO else _KEEP
    to_beat = score[best] + least_gain
    for lane in range(len(score)):
        if score[lane] > to_beat:
            best, to_beat = lane, score[lane]
    for i in cone:
        for values in (lanes.fractions[i], lanes.strength[i], lanes.root_ct[i]):
            kept = values[best]
            for lane in range(len(values)):
                values[lane] = kept
    return f32(score[best])


@inlined
def _disturb_chain(
    tables: SearchTables, lanes: Lanes, links: Influence, randoms: RandomPool, cone: Ints, length: int
) -> None:
    """Disturb the cone's first turbine, the one that it affects most, and so on down the wind."""
    i = cone[0]
    other = lanes.fractions[links.closest[i], _KEEP]
    for j in cone:
        if j == i and length > 0:
            if tables.movable[i]:
                _disturb(lanes.fractions[i], tables.least_fraction, other, draw(randoms), draw(randoms))
            i, other, length = links.closest[i], lanes.fractions[i, _KEEP], length - 1


@hot
def refine(
    tables: SearchTables,
    lanes: Lanes,
    links: Influence,
    randoms: RandomPool,
    longest: int,
    least_gain: np.float32,
) -> float:
    """Sweep from upwind to downwind with chains of `longest` turbines, then ever shorter ones, down to
    single turbines. Returns the gain."""
    gain = 0.0
    evaluate(tables, lanes, links.order)
    for length in range(longest, 0, -1):
        for i in links.order:
            cone, favourite = links.cone[links.start[i] : links.start[i + 1]], _KEEP
            if length > 1:
                _disturb_chain(tables, lanes, links, randoms, cone, length)
            elif tables.movable[i]:
                _propose(lanes.fractions[i], tables.least_fraction, draw(randoms))
                favourite = _RELEASE  # No turbine stays derated or stopped for nothing.
            evaluate(tables, lanes, cone)
            gain += float(_keep_best(lanes, cone, favourite, least_gain))
    return gain
