"""The search in the Gaussian model: a swarm over fractions and yaw offsets together, then refinement."""

import numpy as np

from controller.dispatch.case import Case
from controller.dispatch.gauss.case import GaussCase
from controller.dispatch.gauss.lanes import GaussLanes
from controller.dispatch.gauss.refine import Cones, Goal, refine, score
from controller.dispatch.search.deadline import Deadline
from controller.dispatch.search.search import Effort
from controller.dispatch.settle import Outcome
from controller.model.arrays import Floats
from controller.model.gauss.geometry import BEHIND, GaussGeometry
from controller.model.gauss.wake import LANES

_FOLLOWED_D = 30.0  # Refinement does not follow a wake further.
_TURBINES_A_STEP = 40  # Between looks at the deadline.
_IDLE_GAIN = 1e-4  # A round that gains less for each turbine ends the refinement.
_EVEN_LANES = 12


class GaussSearch:
    """A search in one case. A position is two rows: each turbine's fraction, and its offset in radians."""

    def __init__(self, case: Case, around: Outcome, seed: int, deadline: Deadline) -> None:
        assert isinstance(case, GaussCase)
        self._case, self._deadline, self._random = case, deadline, np.random.default_rng(seed)
        arrays, self._yaw_rad = case.arrays, np.radians(case.yaw_deg)
        self._arrays = arrays._replace(
            geometry=arrays.geometry.single(),
            free_ms=np.float32(arrays.free_ms),
            ambient=np.float32(arrays.ambient),
        )
        self._lanes = GaussLanes.of(self._arrays.geometry)
        self._lanes.ceilings_kw[:] = case.largest_kw
        self._cones = _cones(arrays.geometry)
        unit_kw, yaw = float(around.available_kw.max()), self._yaw_rad
        self._goal = Goal(case.movable, 0.0, yaw, yaw, yaw, 0.0, unit_kw, np.zeros(0))

    def aim_at(self, targets_kw: Floats, least_fraction: float) -> None:
        self._goal = self._goal._replace(targets_kw=targets_kw, least_fraction=float(least_fraction))

    def improve(self, seeds: list[Floats], effort: Effort) -> Floats:
        """The best fractions at the case's offsets."""
        return np.array(self._improve([np.array([seed, self._yaw_rad]) for seed in seeds], effort)[0])

    def refine(self, fractions: Floats, effort: Effort) -> Floats:
        return np.array(self._refine(self._within(np.array([fractions, self._yaw_rad])), effort)[0])

    def steer(self, seeds: list[Floats], effort: Effort) -> Floats:
        """The best position, with the offsets free to move."""
        problem, (low, high) = self._case.problem, np.radians(self._case.yaw_range_deg)
        self._goal = self._goal._replace(low_rad=low, high_rad=high)
        if problem.present_yaw_deg is not None:
            present = np.clip(np.radians(np.nan_to_num(problem.present_yaw_deg)), low, high)
            self._goal = self._goal._replace(
                present_rad=present, move_cost=float(np.degrees(problem.yaw_move_cost))
            )
            seeds = [*seeds, np.array([seeds[0][0], present])]
        return self._improve(seeds, effort)

    def _improve(self, seeds: list[Floats], effort: Effort) -> Floats:
        seeds = [self._within(seed) for seed in seeds]
        if self._goal.unit_kw == 0.0:  # Calm, or a storm.
            return np.array([self._case.ones, self._yaw_rad])
        starts = [self._best_of([seeds[0], self._run_swarm(seeds, effort)], effort)]
        if effort.swarm_runs > 1:
            # The swarm turns a whole farm to one side. From here, each row finds its own.
            starts.append(seeds[0])
        return self._best_of([self._refine(start, effort) for start in starts], effort)

    def _within(self, positions: Floats) -> Floats:
        """One position, or one for each lane, within what is allowed."""
        goal = self._goal
        low = np.array([np.where(goal.movable, goal.least_fraction, 1.0), goal.low_rad])
        return np.clip(positions, low, np.array([self._case.ones, goal.high_rad]))

    def _worth(self, positions: Floats) -> Floats:
        """Of positions by lane."""
        lanes, worth = self._lanes, np.empty(len(positions))
        lanes.fractions[:, : len(worth)], lanes.yaw_rad[:, : len(worth)] = positions.transpose(1, 2, 0)
        score(self._arrays, lanes, self._goal, self._arrays.geometry.order, worth)
        return worth

    def _best_of(self, positions: list[Floats], effort: Effort) -> Floats:
        """The first, unless another is clearly better."""
        worth = self._worth(np.array(positions))
        worth[0] += effort.least_gain * len(self._yaw_rad)
        return positions[int(worth.argmax())]

    def _run_swarm(self, seeds: list[Floats], effort: Effort) -> Floats:
        """v ← w·v + c1·r1·(own best − x) + c2·r2·(leader − x), with a particle in each lane."""
        goal, random = self._goal, self._random
        span = np.array([self._case.ones, goal.high_rad - goal.low_rad])
        x = seeds[0] + span * random.normal(0.0, 0.1, (LANES, *span.shape))
        # The seeds, then even offsets to either side; with no turbine behind, an offset gains nothing.
        even = np.linspace(-0.5, 0.5, _EVEN_LANES)[:, None] * span[1] * (np.diff(self._cones.start) > 1)
        x[-_EVEN_LANES:, 0], x[-_EVEN_LANES:, 1], x[: len(seeds)] = 1.0, even, seeds
        x = self._within(x)
        best, best_worth, velocity = x.copy(), self._worth(x), np.zeros_like(x)
        for progress in np.arange(effort.iterations) / effort.iterations:
            if not self._deadline.allows_more():
                break
            r1, r2 = random.random((2, *x.shape))
            pull = (2.5 - 2 * progress) * r1 * (best - x) + (0.5 + 2 * progress) * r2 * (
                best[best_worth.argmax()] - x
            )
            velocity = np.clip((0.9 - 0.5 * progress) * velocity + pull, -span / 5, span / 5)
            x = self._within(x + velocity)
            worth = self._worth(x)
            better = worth > best_worth
            best[better], best_worth[better] = x[better], worth[better]
        return np.array(best[best_worth.argmax()])

    def _refine(self, position: Floats, effort: Effort) -> Floats:
        lanes, goal, order = self._lanes, self._goal, self._arrays.geometry.order
        moving = order[goal.movable[order]]
        for _ in range(effort.rounds):
            worth = self._worth(np.broadcast_to(position, (LANES, *position.shape)))
            gain, chances = 0.0, self._random.random(len(order))
            for first in range(0, len(moving), _TURBINES_A_STEP):
                if self._deadline.allows_more():
                    some = moving[first : first + _TURBINES_A_STEP]
                    gain += refine(
                        self._arrays, lanes, goal, self._cones, some, chances, effort.least_gain, worth
                    )
            position = self._within(np.array([lanes.fractions[:, 0], lanes.yaw_rad[:, 0]], np.float64))
            if gain < _IDLE_GAIN * len(order):
                break
        return position


def _cones(geometry: GaussGeometry) -> Cones:
    order, n = geometry.order, len(geometry.order)
    rank, near = np.argsort(order), geometry.pairs[:, BEHIND] < _FOLLOWED_D
    receiver = np.repeat(np.arange(len(geometry.start) - 1) % n, np.diff(geometry.start))
    keys = np.unique(np.r_[np.arange(n) * n + rank, (geometry.source % n * n + rank[receiver])[near]])
    return Cones(np.searchsorted(keys, np.arange(n + 1) * n), order[keys % n])
