"""The search: runs of the swarm, each followed by a refinement of its best."""

from dataclasses import dataclass, replace

import numpy as np

from controller.dispatch.case import Case
from controller.dispatch.search.deadline import Deadline
from controller.dispatch.search.influence import influence
from controller.dispatch.search.lanes import Lanes, f32
from controller.dispatch.search.random_pool import RandomPool
from controller.dispatch.search.refine import LANES, refine
from controller.dispatch.search.swarm import Swarm, iterate
from controller.dispatch.search.tables import search_tables
from controller.dispatch.settle import Outcome
from controller.model.arrays import Floats


@dataclass(frozen=True)
class Effort:
    """How hard to search. It counts work, not time, so that a seed gives the same plan on a busy machine."""

    swarm_runs: int
    iterations: int
    """Of the swarm, in each run."""
    rounds: int
    """The most rounds of refinement in each run."""
    patience: int
    """So many rounds in a row without a gain end a run."""
    chain: int
    """The most turbines that refinement moves together."""
    least_gain: float
    """A change must gain this share of an unwaked turbine's power."""


COLD = Effort(swarm_runs=4, iterations=20, rounds=12, patience=2, chain=4, least_gain=2e-6)
# A warm plan is nearly right, and every needless change moves real pitch drives.
WARM = Effort(swarm_runs=1, iterations=3, rounds=3, patience=1, chain=2, least_gain=2e-4)

_ITERATIONS_A_STEP = 5  # Between looks at the deadline.
_FAINT = 2e-4  # Refinement does not follow a smaller change of wind, as a share of the free stream.
_IDLE_GAIN = 1e-5  # A round that gains less for each turbine counts as one without a gain.
_SPARE_WORK = 60_000  # No further run starts once refinement has recomputed so many turbines.
_LARGE = 50_000  # Turbines in all cones. Beyond that, the search is shorter, and moves single turbines.


class Search:
    """A search in one case: for the most power, until `aim_at` gives it targets."""

    def __init__(self, case: Case, around: Outcome, seed: int, deadline: Deadline) -> None:
        self._case, self._deadline = case, deadline
        self._tables = search_tables(case, around)
        self._links = influence(self._tables, case.model.wakes.order, _FAINT)
        self._randoms = RandomPool.of(seed)
        self._scale = float(case.released.available_kw.max()) / case.largest_kw
        self._work = 0

    def aim_at(self, targets_kw: Floats, least_fraction: float) -> None:
        """Look from now on for the powers nearest to these, with no turbine below a fraction."""
        targets = (targets_kw / self._case.largest_kw).astype(f32)
        self._tables = self._tables._replace(targets=targets, least_fraction=f32(least_fraction))

    def improve(self, seeds: list[Floats], effort: Effort) -> Floats:
        """The best fractions found. A cluster keeps the first seed's unless others are clearly better."""
        if self._scale == 0.0:  # Calm, or a storm.
            return self._case.ones
        if len(self._links.cone) > _LARGE:
            effort = replace(effort, iterations=min(effort.iterations, 3), patience=1, chain=1)
        best = self.refine(self._better(seeds[0], self._run_swarm(seeds, effort), effort), effort)
        for _ in range(effort.swarm_runs - 1):
            if self._work > _SPARE_WORK or not self._deadline.allows_more():
                break
            # Later runs start afresh, or they would end where the first did.
            best = self._better(best, self.refine(self._run_swarm([self._case.ones], effort), effort), effort)
        return best

    def refine(self, fractions: Floats, effort: Effort) -> Floats:
        start = np.where(self._case.movable, np.maximum(fractions, self._tables.least_fraction), 1.0)
        lanes = Lanes.of(np.repeat(start.astype(f32)[:, None], LANES, axis=1))
        least_gain, idle = f32(effort.least_gain * self._scale), 0
        for _ in range(effort.rounds):
            if idle == effort.patience or not self._deadline.allows_more():
                break
            gain = refine(self._tables, lanes, self._links, self._randoms, effort.chain, least_gain)
            idle = 0 if gain > len(fractions) * max(effort.least_gain, _IDLE_GAIN) * self._scale else idle + 1
            self._work += effort.chain * len(self._links.cone)
        return lanes.fractions[:, 0].astype(np.float64)

    def _run_swarm(self, seeds: list[Floats], effort: Effort) -> Floats:
        if not self._deadline.allows_more():
            return seeds[0]
        swarm = Swarm.of(self._tables, self._links, seeds, self._randoms)
        step = _ITERATIONS_A_STEP if self._deadline.is_set else effort.iterations
        for first in range(0, effort.iterations, step):
            last = min(first + step, effort.iterations)
            iterate(self._tables, swarm, self._links, self._randoms, first, last, effort.iterations)
            if not self._deadline.allows_more():
                break
        return swarm.winner(self._links).astype(np.float64)

    def _better(self, best: Floats, other: Floats, effort: Effort) -> Floats:
        """Cluster by cluster, as the float64 model judges."""
        if np.array_equal(best, other):
            return best
        gain = self._worth(other) - self._worth(best) - effort.least_gain * self._scale
        wins = np.bincount(self._links.cluster, gain) > 0.0
        return np.where(wins[self._links.cluster], other, best)

    def _worth(self, fractions: Floats) -> Floats:
        power = self._case.settle(fractions).power_kw / self._case.largest_kw
        return -((power - self._tables.targets) ** 2) if self._tables.targets.size else power
