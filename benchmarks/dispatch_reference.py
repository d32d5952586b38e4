"""The reference for plans: a long search for the most power that shares only the model with the dispatch.

Simulated annealing from several random starts, one turbine a move, in float64.
"""

import math

import numba
import numpy as np

from controller.model.turbine import operating_point
from controller.model.wakes import wake_geometry


@numba.njit(nogil=True)
def _recompute(model, fractions, state, turbines):
    """Update these turbines' rows of `state` (power, squared wake strength); return the change in power."""
    start, source, weight, curves, kinds, free_ms, limits = model
    change = 0.0
    for i in turbines:
        squares = 0.0
        for pair in range(start[i], start[i + 1]):
            squares += state[1, source[pair]] * weight[pair] ** 2
        speed = free_ms * (1 - math.sqrt(squares))
        available = operating_point(curves, kinds[i], speed, 0.0)[0]
        _, power, ct = operating_point(curves, kinds[i], speed, min(fractions[i] * available, limits[i]))
        change += power - state[0, i]
        state[0, i], state[1, i] = power, (1 - math.sqrt(1 - ct)) ** 2
    return change


@numba.njit(nogil=True)
def _anneal(model, order, behind, counts, moves, heat_kw, seed):
    np.random.seed(seed)
    n = len(order)
    fractions, state, saved = np.sqrt(np.random.random(n)), np.zeros((2, n)), np.zeros((2, n))
    _recompute(model, fractions, state, order)
    for move in range(moves):
        # The last fifth is a plain descent.
        heat = heat_kw * 0.002 ** (move / (0.8 * moves)) if move < 0.8 * moves else 0.0
        i, kind = np.random.randint(n), np.random.random()
        before, affected = fractions[i], behind[i, : counts[i]]
        nearby = before + np.random.normal() * 10 ** np.random.uniform(-3, -0.7)
        fractions[i] = (
            1.0 if kind < 0.12 else 0.0 if kind < 0.2 else np.random.random() if kind < 0.5 else nearby
        )
        fractions[i] = min(max(fractions[i], 0.0), 1.0)
        for j in affected:
            saved[0, j], saved[1, j] = state[0, j], state[1, j]
        if _recompute(model, fractions, state, affected) < heat * math.log(np.random.random()):
            fractions[i] = before
            for j in affected:
                state[0, j], state[1, j] = saved[0, j], saved[1, j]
    return state[0].sum()


def most_power_kw(farm, wind, limits_kw, starts=6, moves_per_turbine=3000):
    geometry = wake_geometry(farm, wind.direction_deg)
    order = geometry.order
    feels = np.eye(farm.size, dtype=bool)
    for i in order:
        feels[i] |= feels[geometry.source[geometry.start[i] : geometry.start[i + 1]]].any(axis=0)
    behind, counts = np.zeros((farm.size, farm.size), np.int64), feels.sum(axis=0)
    for i in order:
        behind[i, : counts[i]] = order[feels[order, i]]
    tables = farm.curves, farm.type_index
    model = (geometry.start, geometry.source, geometry.weight, *tables, float(wind.speed_ms), limits_kw)
    free_kw = float(farm.available_kw(np.full(farm.size, wind.speed_ms)).max())
    moves = moves_per_turbine * farm.size
    heats_kw = free_kw * np.geomspace(0.01, 0.1, starts)
    return max(_anneal(model, order, behind, counts, moves, heat, seed) for seed, heat in enumerate(heats_kw))
