"""The particle swarm. Each wake cluster keeps its own bests, so clusters are solved apart, side by side."""

from typing import NamedTuple

import numpy as np

from controller.dispatch.search.influence import Influence
from controller.dispatch.search.lanes import ONE, Lanes, SearchTables, Singles, evaluate, f32, hot, inlined
from controller.dispatch.search.random_pool import RandomPool, draw
from controller.model.arrays import Floats, Ints

PARTICLES = 64
_EVEN_UNTIL = 12


class Swarm(NamedTuple):
    lanes: Lanes
    velocity: Singles
    best: Singles
    """Each particle's best fractions so far."""
    best_score: Singles
    """[cluster, particle]."""
    score: Singles
    leader: Ints
    """Each cluster's best particle."""

    @classmethod
    def of(cls, tables: SearchTables, links: Influence, seeds: list[Floats], randoms: RandomPool) -> "Swarm":
        fractions, velocity = np.zeros((2, len(links.order), PARTICLES), f32)
        _scatter(tables, links, np.array(seeds, f32), randoms, fractions)
        best_score, score = np.full((2, links.cluster.max() + 1, PARTICLES), -1e30, f32)
        leader = np.zeros(len(score), np.int64)
        return cls(Lanes.of(fractions), velocity, fractions.copy(), best_score, score, leader)

    def winner(self, links: Influence) -> Singles:
        return self.best[np.arange(len(self.best)), self.leader[links.cluster]]


@hot
def _scatter(
    tables: SearchTables, links: Influence, seeds: Singles, randoms: RandomPool, fractions: Singles
) -> None:
    """The seeds; even derating at several depths; then the first seed, with ever more of it redrawn."""
    for i in range(len(fractions)):
        # With no turbine behind, derating gains no power.
        fixed = not tables.movable[i] or (links.closest[i] == i and tables.targets.size == 0)
        whether, chance = draw(randoms), draw(randoms)
        for lane in range(PARTICLES):
            if lane < len(seeds):
                value = seeds[lane, i]
            elif lane < _EVEN_UNTIL:
                value = ONE - f32(0.04) * f32(_EVEN_UNTIL - lane)
            else:
                value = np.sqrt(chance[lane]) if whether[lane] * PARTICLES < lane else seeds[0, i]
            fractions[i, lane] = ONE if fixed else max(value, tables.least_fraction)


@inlined
def _update_bests(swarm: Swarm, links: Influence) -> None:
    for cluster in range(len(swarm.score)):
        for lane in range(swarm.score.shape[1]):
            swarm.score[cluster, lane] = 0.0
    for i in range(len(swarm.best)):
        score, worth = swarm.score[links.cluster[i]], swarm.lanes.worth[i]
        for lane in range(len(score)):
            score[lane] += worth[lane]
    for i in range(len(swarm.best)):
        score, record = swarm.score[links.cluster[i]], swarm.best_score[links.cluster[i]]
        best, now = swarm.best[i], swarm.lanes.fractions[i]
        for lane in range(len(score)):
            best[lane] = now[lane] if score[lane] > record[lane] else best[lane]
    for cluster in range(len(swarm.score)):
        score, record = swarm.score[cluster], swarm.best_score[cluster]
        leader = swarm.leader[cluster]
        for lane in range(len(score)):
            record[lane] = max(record[lane], score[lane])
            if record[lane] > record[leader]:
                leader = lane
        swarm.leader[cluster] = leader


@inlined
def _move(tables: SearchTables, swarm: Swarm, links: Influence, randoms: RandomPool, progress: float) -> None:
    """v ← w·v + c1·r1·(own best − x) + c2·r2·(leader − x), within a top speed.

    w and c1 fall and c2 rises throughout; the top speed falls from 1/20 to 1/75 over the first third.
    """
    inertia, own_pull, leader_pull = (
        f32(0.9 - 0.5 * progress),
        f32(2.5 - 2 * progress),
        f32(0.5 + 2 * progress),
    )
    top = f32(1 / 20 - min(3 * progress, 1.0) * (1 / 20 - 1 / 75))
    for i in range(len(swarm.best)):
        if tables.movable[i]:
            x, v, best = swarm.lanes.fractions[i], swarm.velocity[i], swarm.best[i]
            leader, r1, r2 = best[swarm.leader[links.cluster[i]]], draw(randoms), draw(randoms)
            for lane in range(len(x)):
                pull = own_pull * r1[lane] * (best[lane] - x[lane]) + leader_pull * r2[lane] * (
                    leader - x[lane]
                )
                v[lane] = min(max(inertia * v[lane] + pull, -top), top)
                x[lane] = min(max(x[lane] + v[lane], tables.least_fraction), ONE)


@hot
def iterate(
    tables: SearchTables,
    swarm: Swarm,
    links: Influence,
    randoms: RandomPool,
    first: int,
    last: int,
    iterations: int,
) -> None:
    """Run iterations `first` up to `last`, of so many in all."""
    for iteration in range(first, last):
        evaluate(tables, swarm.lanes, links.order)
        _update_bests(swarm, links)
        _move(tables, swarm, links, randoms, iteration / iterations)
