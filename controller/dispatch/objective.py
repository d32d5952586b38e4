"""What `optimal` minimises: k1·|ΣP − D|/D + k2·(1 − r(P_prev, P)) + k3·mean(|Pr − P|/Pr).

Every plan has its setpoints at its powers, so the third term is 0 (as it is, by definition, at Pr = 0).
"""

import math

import numpy as np

from controller.dispatch.case import Case, Outcome
from controller.dispatch.settings import Weights
from controller.model.arrays import Floats

_EVENNESS = 0.02  # The weight that breaks ties in favour of proportional shares.
_FLAT = 0.005  # Powers that spread by less than this share of their mean have no pattern but noise.


def correlation(previous_kw: Floats, power_kw: Floats) -> float:
    """Pearson's r. It is 1 after equal powers, which leave no pattern to keep, and else 0 for equal powers."""
    before, after = previous_kw - previous_kw.mean(), power_kw - power_kw.mean()
    if not _has_pattern(previous_kw):
        return 1.0
    spread = math.sqrt((before @ before) * (after @ after))
    return min(float(before @ after) / spread, 1.0) if after @ after > 1e-12 else 0.0


def _has_pattern(power_kw: Floats) -> bool:
    return bool(power_kw.std() > _FLAT * power_kw.mean())


class Objective:
    def __init__(self, case: Case, demand_kw: float, weights: Weights) -> None:
        """The demand is above 0: a demand of 0 has only one plan."""
        self._demand_kw, self._weights = demand_kw, weights
        self.previous_kw: Floats | None = None
        if case.problem.previous_kw is not None and weights.steadiness > 0.0:
            # A change that a new limit forces is not held against the plan.
            previous_kw = np.clip(np.nan_to_num(case.problem.previous_kw), 0.0, case.limits_kw)
            self.previous_kw = previous_kw if _has_pattern(previous_kw) else None

    def unsteadiness(self, outcome: Outcome) -> float:
        if self.previous_kw is None:
            return 0.0
        return self._weights.steadiness * (1.0 - correlation(self.previous_kw, outcome.power_kw))

    def cost(self, outcome: Outcome, shares_kw: Floats) -> float:
        missed = abs(outcome.total_kw - self._demand_kw) / self._demand_kw
        uneven = outcome.power_kw - shares_kw
        unevenness = float(uneven @ uneven) * len(uneven) / self._demand_kw**2
        return self._weights.demand * missed + self.unsteadiness(outcome) + _EVENNESS * unevenness

    def targets_kw(self, outcome: Outcome, shares_kw: Floats) -> Floats:
        """Powers such that, around this outcome, the cost falls as the squared distance to them does."""
        if self.previous_kw is None:
            return shares_kw
        before, mean_kw = self.previous_kw - self.previous_kw.mean(), outcome.power_kw.mean()
        spread_kw = max(float(np.linalg.norm(outcome.power_kw - mean_kw)), 1e-3)
        r = max(correlation(self.previous_kw, outcome.power_kw), 0.5)
        pattern_kw = mean_kw + spread_kw / r * before / np.linalg.norm(before)
        steady, even = (
            self._weights.steadiness * r / (2 * spread_kw**2),
            _EVENNESS * len(before) / self._demand_kw**2,
        )
        blend: Floats = (steady * pattern_kw + even * shares_kw) / (steady + even)
        return blend
