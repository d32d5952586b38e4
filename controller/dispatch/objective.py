"""What `optimal` minimises: k1·|ΣP − D|/D + k2·(1 − r(P_prev, P)) + k3·mean(|Pr − P|/Pr).

Every plan has its setpoints at its powers, so the third term is 0 (as it is, by definition, at Pr = 0).
"""

import math

import numpy as np

from controller.dispatch.case import Case
from controller.dispatch.settings import Weights
from controller.dispatch.settle import Outcome
from controller.model.arrays import Floats

_EVENNESS = 0.02  # The weight that breaks ties in favour of proportional shares.
_FLAT = 0.005  # Powers that spread by less than this share of their mean have no pattern but noise.


def _pattern(power_kw: Floats) -> Floats | None:
    """The powers' deviations from their mean, scaled to length 1; None if they are as good as equal."""
    mean_kw = power_kw.sum() / len(power_kw)
    deviations_kw = power_kw - mean_kw
    length_kw = math.sqrt(deviations_kw @ deviations_kw)
    return deviations_kw / length_kw if length_kw > _FLAT * mean_kw * math.sqrt(len(power_kw)) else None


def _correlation(pattern: Floats, power_kw: Floats) -> float:
    """Pearson's r, which is 0 for equal powers."""
    deviations_kw = power_kw - power_kw.sum() / len(power_kw)
    length_kw = math.sqrt(deviations_kw @ deviations_kw)
    return float(pattern @ deviations_kw) / length_kw if length_kw > 1e-6 else 0.0


class Objective:
    def __init__(self, case: Case, demand_kw: float, weights: Weights, shares_kw: Floats) -> None:
        """The demand is above 0, since a demand of 0 has only one plan. `shares_kw` breaks ties."""
        self.demand_kw, self.shares_kw, self._weights = demand_kw, shares_kw, weights
        self._evenness = _EVENNESS * len(shares_kw) / demand_kw**2
        previous_kw = case.problem.previous_kw
        if previous_kw is None or weights.steadiness == 0.0:
            previous_kw = 0.0 * shares_kw
        # A change that a new limit forces is not held against the plan.
        self.previous_kw: Floats = np.minimum(np.fmax(previous_kw, 0.0), case.limits_kw)
        self.pattern = _pattern(self.previous_kw)
        """None if there is none to keep, which counts as r = 1."""

    def unsteadiness(self, outcome: Outcome) -> float:
        if self.pattern is None:
            return 0.0
        return self._weights.steadiness * (1.0 - _correlation(self.pattern, outcome.power_kw))

    def cost(self, outcome: Outcome) -> float:
        missed = abs(outcome.total_kw - self.demand_kw) / self.demand_kw
        uneven_kw = outcome.power_kw - self.shares_kw
        return (
            self._weights.demand * missed
            + self.unsteadiness(outcome)
            + self._evenness * float(uneven_kw @ uneven_kw)
        )

    def targets_kw(self, outcome: Outcome) -> Floats:
        """Powers such that, around this outcome, the cost falls as the squared distance to them does."""
        if self.pattern is None:
            return self.shares_kw
        mean_kw = self.demand_kw / len(self.pattern)
        spread_kw = max(float(np.linalg.norm(outcome.power_kw - outcome.total_kw / len(self.pattern))), 1e-3)
        r = max(_correlation(self.pattern, outcome.power_kw), 0.5)
        steadiness = self._weights.steadiness * r / (2 * spread_kw**2)
        share = steadiness / (steadiness + self._evenness)
        return share * (mean_kw + spread_kw / r * self.pattern) + (1.0 - share) * self.shares_kw
