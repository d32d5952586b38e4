"""Whom each turbine's setpoint affects: wake clusters for the swarm, and cones for the refinement."""

from typing import NamedTuple

import numpy as np

from controller.dispatch.search.lanes import Pairs, SearchTables, Singles, f32
from controller.model.arrays import Ints, kernel


class Influence(NamedTuple):
    order: Ints
    """Turbines from upwind to downwind."""
    cluster: Ints
    """Each turbine's cluster, counted from 0. No wake reaches from one cluster into another."""
    start: Ints
    cone: Ints
    """`cone[start[i]:start[i + 1]]` is turbine i, then all that it affects noticeably, in upwind order."""
    closest: Ints
    """The turbine that each affects most; itself if it affects none."""


def influence(tables: SearchTables, order: Ints, faint: float) -> Influence:
    """`faint` is the share of the free wind below which a change of speed is not followed downwind."""
    reach = np.zeros((len(order), len(order)), f32)
    _spread(tables.wakes, tables.caps.added_turbulence, tables.caps.spacing, order, f32(faint), reach)
    return Influence(order, _clusters(tables.wakes), *_cones(reach, order, f32(faint)))


@kernel(fastmath=True)
def _spread(
    wakes: Pairs, added_turbulence: Pairs, spacing: Singles, order: Ints, faint: np.float32, reach: Singles
) -> None:
    """Set reach[i, j] to about how much turbine j can change i's wind, directly or through others."""
    for i in order:
        squares = f32(1e-12)
        for pair in range(wakes.start[i], wakes.start[i + 1]):
            squares += wakes.weight[pair]
        for pair in range(wakes.start[i], wakes.start[i + 1]):
            j, share = wakes.source[pair], wakes.weight[pair] / np.sqrt(squares)
            reach[i, j] += share
            if share > faint:
                mine, theirs = reach[i], reach[j]
                for k in range(len(order)):
                    mine[k] = max(mine[k], share * theirs[k])
        if len(spacing):
            for pair in range(added_turbulence.start[i], added_turbulence.start[i + 1]):
                reach[i, added_turbulence.source[pair]] += added_turbulence.weight[pair] / spacing[pair] ** 2


@kernel()
def _cones(reach: Singles, order: Ints, faint: np.float32) -> tuple[Ints, Ints, Ints]:
    n = len(order)
    start, filled, closest = np.zeros(n + 1, np.int64), np.zeros(n, np.int64), np.empty(n, np.int64)
    for i in range(n):
        for j in range(n):
            filled[j] += reach[i, j] > faint
    for j in range(n):
        start[j + 1] = start[j] + filled[j] + 1
    cone = np.empty(start[n], np.int64)
    for i in order:
        cone[start[i]], filled[i], closest[i] = i, start[i] + 1, i
        for j in range(n):
            if reach[i, j] > faint:
                cone[filled[j]] = i
                filled[j] += 1
                if reach[i, j] > reach[closest[j], j]:
                    closest[j] = i
    return start, cone, closest


@kernel(inline="always")
def _root(parent: Ints, i: int) -> int:
    while parent[i] != i:
        parent[i] = parent[parent[i]]
        i = parent[i]
    return i


@kernel()
def _clusters(wakes: Pairs) -> Ints:
    n = len(wakes.start) - 1
    parent, cluster = np.empty(n, np.int64), np.empty(n, np.int64)
    for i in range(n):
        parent[i] = i
    for i in range(n):
        for pair in range(wakes.start[i], wakes.start[i + 1]):
            one, other = _root(parent, i), _root(parent, wakes.source[pair])
            parent[max(one, other)] = min(one, other)
    count = 0
    for i in range(n):
        root = _root(parent, i)
        cluster[i] = count if root == i else cluster[root]
        count += root == i
    return cluster
