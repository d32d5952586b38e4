"""Whom each turbine's setpoint affects: wake clusters for the swarm, and cones for the refinement."""

from typing import NamedTuple

import numpy as np

from controller.dispatch.search.lanes import Pairs, SearchTables, Singles, f32
from controller.model.arrays import Ints, kernel
from controller.model.pairs import grown

_NEGLIGIBLE = f32(1e-3)  # Of `faint`.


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
    reach = _reach(tables.wakes, tables.caps.added_turbulence, tables.caps.spacing, order, f32(faint))
    return Influence(order, _clusters(tables.wakes), *_cones(reach, order, f32(faint)))


@kernel(fastmath=True)
def _reach(wakes: Pairs, added_turbulence: Pairs, spacing: Singles, order: Ints, faint: np.float32) -> Pairs:
    """About how much each upwind turbine can change a turbine's wind, directly or through others.

    The pairs are listed by the turbine's place in `order`.
    """
    n = len(order)
    start, place = np.zeros(n + 1, np.int64), np.empty(n, np.int64)
    source, weight = np.empty(16 * n, np.int64), np.empty(16 * n, f32)
    row, touched, seen_by = np.zeros(n, f32), np.empty(n + 1, np.int64), np.zeros(n, np.int64)
    for rank, i in enumerate(order):
        place[i], count, squares = rank, 0, f32(1e-12)
        for pair in range(wakes.start[i], wakes.start[i + 1]):
            squares += wakes.weight[pair]
        for pair in range(wakes.start[i], wakes.start[i + 1]):
            j, share = wakes.source[pair], wakes.weight[pair] / np.sqrt(squares)
            row[j] += share
            count = _touch(touched, count, seen_by, j, rank)
            if share > faint:
                for theirs in range(start[place[j]], start[place[j] + 1]):
                    k = source[theirs]
                    row[k] = max(row[k], share * weight[theirs])
                    count = _touch(touched, count, seen_by, k, rank)
        if len(spacing):
            for pair in range(added_turbulence.start[i], added_turbulence.start[i + 1]):
                j = added_turbulence.source[pair]
                row[j] += added_turbulence.weight[pair] / spacing[pair] ** 2
                count = _touch(touched, count, seen_by, j, rank)
        end = start[rank]
        source, weight = grown(source, end + count), grown(weight, end + count)
        for j in touched[:count]:
            if row[j] > _NEGLIGIBLE * faint:
                source[end], weight[end] = j, row[j]
                end += 1
            row[j] = 0.0
        start[rank + 1] = end
    return Pairs(start, source, weight)


@kernel(inline="always")
def _touch(touched: Ints, count: int, seen_by: Ints, j: int, rank: int) -> int:
    """Add j to the list, unless it is there already. Returns the list's length."""
    touched[count], new = j, seen_by[j] != rank + 1
    seen_by[j] = rank + 1
    return int(count + new)


@kernel()
def _cones(reach: Pairs, order: Ints, faint: np.float32) -> tuple[Ints, Ints, Ints]:
    n = len(order)
    start, filled, closest = np.zeros(n + 1, np.int64), np.zeros(n, np.int64), np.empty(n, np.int64)
    for pair in range(reach.start[n]):
        filled[reach.source[pair]] += reach.weight[pair] > faint
    for j in range(n):
        start[j + 1] = start[j] + filled[j] + 1
    cone, most = np.empty(start[n], np.int64), np.zeros(n, f32)
    for rank, i in enumerate(order):
        cone[start[i]], filled[i], closest[i] = i, start[i] + 1, i
        for pair in range(reach.start[rank], reach.start[rank + 1]):
            j, weight = reach.source[pair], reach.weight[pair]
            if weight > faint:
                cone[filled[j]] = i
                filled[j] += 1
                if weight > most[j]:
                    closest[j], most[j] = i, weight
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
