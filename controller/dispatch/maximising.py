"""The strategies that look for the most power: `farm-mppt` and `fatigue-bounded`."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from controller.dispatch.case import Case
from controller.dispatch.meet_demand import meet
from controller.dispatch.search.deadline import Deadline
from controller.dispatch.search.search import COLD, WARM, Effort, Search
from controller.dispatch.settle import Outcome
from controller.dispatch.sharing import proportional
from controller.model.arrays import Floats
from controller.model.farm import Wind

_NEAR_MS, _NEAR_DEG = 1.0, 5.0


@dataclass
class WarmStarts:
    """The last fractions found by each kind of search on one layout. They make the next one warm."""

    _found: dict[str, tuple[Wind, Floats]] = field(default_factory=dict)

    def recall(self, kind: str, wind: Wind) -> Floats | None:
        if kind not in self._found:
            return None
        then, fractions = self._found[kind]
        turned_deg = abs((wind.direction_deg - then.direction_deg + 180.0) % 360.0 - 180.0)
        return (
            fractions if turned_deg <= _NEAR_DEG and abs(wind.speed_ms - then.speed_ms) <= _NEAR_MS else None
        )

    def keep(self, kind: str, wind: Wind, fractions: Floats) -> None:
        self._found[kind] = wind, fractions


class FractionSearch(Protocol):
    """What `Search` does, in any wake model."""

    def aim_at(self, targets_kw: Floats, least_fraction: float) -> None: ...
    def improve(self, seeds: list[Floats], effort: Effort) -> Floats: ...
    def refine(self, fractions: Floats, effort: Effort) -> Floats: ...


class Maximiser:
    """The searches of one solve."""

    def __init__(
        self,
        case: Case,
        warm_starts: WarmStarts,
        seed: int,
        deadline: Deadline,
        search: Callable[[Case, Outcome, int, Deadline], FractionSearch] = Search,
        found: Floats | None = None,
    ) -> None:
        """`found` are the best fractions, if they were searched together with the case's yaw offsets."""
        self.case, self.warm_starts, self.seed, self.deadline = case, warm_starts, seed, deadline
        self._search, self._found, self._peak = search, found, found

    def search(self, case: Case, around: Outcome) -> FractionSearch:
        return self._search(case, around, self.seed, self.deadline)

    @property
    def peak(self) -> Floats:
        """The fractions that give the most power."""
        if self._peak is None:
            self._peak = self._maximise("power", self.case, [self.case.ones])
        return self._peak

    def reaching(self, demand_kw: float) -> Floats:
        """Fractions that give at least the demand, by no more search than that needs; else the peak."""
        case, wind = self.case, self.case.problem.wind
        fractions = self.warm_starts.recall("reach", wind)
        if fractions is None and self._peak is None:
            fractions = self.search(case, case.released).improve([case.ones], WARM)
        if fractions is None or case.settle(fractions).total_kw < demand_kw:
            fractions = self.peak
        self.warm_starts.keep("reach", wind, fractions)
        return fractions

    def farm_mppt(self, demand_kw: float | None) -> Outcome:
        if demand_kw is None:
            return _up_to(self.case, self.peak, None)
        if demand_kw <= self.case.released.total_kw:
            return proportional(self.case, demand_kw)
        return _up_to(self.case, self.reaching(demand_kw), demand_kw)

    def fatigue_bounded(self, bounded: Case, demand_kw: float | None) -> Outcome:
        if demand_kw is not None and demand_kw <= bounded.released.total_kw:
            return proportional(bounded, demand_kw)
        fractions = self.peak
        # Often the bound costs no power: a setpoint between a turbine's power and its limit keeps it.
        costly = bounded.settle(fractions).total_kw < self.case.settle(fractions).total_kw * (1.0 - 1e-6)
        if costly and self._found is None:
            fractions = self._maximise("bounded", bounded, [fractions, bounded.ones])
        else:
            self.warm_starts.keep("bounded", bounded.problem.wind, fractions)
        return _up_to(bounded, _sparing_the_held(bounded, fractions), demand_kw)

    def _maximise(self, kind: str, case: Case, seeds: list[Floats]) -> Floats:
        last = self.warm_starts.recall(kind, case.problem.wind)
        seeds = seeds if last is None else [last, *seeds]
        fractions = self.search(case, case.settle(seeds[0])).improve(seeds, COLD if last is None else WARM)
        if case.settle(fractions).total_kw <= case.released.total_kw:
            fractions = case.ones
        self.warm_starts.keep(kind, case.problem.wind, fractions)
        return fractions


def _up_to(case: Case, peak: Floats, demand_kw: float | None) -> Outcome:
    """Go only as far from `turbine-mppt` toward the peak as the demand needs."""
    outcome = case.settle(peak)
    if demand_kw is None or outcome.total_kw <= demand_kw:
        return _best_in_gusts(case, peak, outcome)
    return meet(case, (case.ones, case.limits_kw), (peak, case.limits_kw), demand_kw, steps=8)


def _best_in_gusts(case: Case, peak: Floats, at_peak: Outcome) -> Outcome:
    """Live, go only as far toward the steady model's peak as still pays in turbulence."""
    if not case.problem.live or peak.min() == 1.0:
        return at_peak
    milder = (case.settle(1.0 - share * (1.0 - peak)) for share in (0.75, 0.5, 0.25))
    allowed = (outcome for outcome in milder if outcome.total_kw <= at_peak.total_kw)
    return max((case.released, at_peak, *allowed), key=case.worth_kw)


def _sparing_the_held(bounded: Case, fractions: Floats) -> Floats:
    """A held turbine cannot derate to keep the bound, so the others give up the gain that would break it."""
    if bounded.model.held.any():
        for share in np.linspace(1.0, 0.0, 11):
            milder: Floats = 1.0 - share * (1.0 - fractions)
            outcome = bounded.settle(milder)
            if not bounded.above_bound(outcome).any():
                return milder if outcome.total_kw >= bounded.released.total_kw else bounded.ones
    return fractions
