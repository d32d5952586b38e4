"""From fractions of the available power to the weights, floors and ceilings that tracking works with."""

import numpy as np

from controller.control.active.planning import ActivePlan
from controller.control.active.tracking import Shares
from controller.control.fleet import Fleet
from controller.control.smoothing import pull
from controller.model.arrays import Bools, Floats

_SHARE_TIME_S = 10.0
_LAST_RESORT = 1e-6
_IDLING_SHARE = 0.05
_FIRST_STOP_S = 2.0
_LATER_STOP_S = 600.0
_START_S = 3.0


class Sharer:
    def __init__(self, rated_kw: float) -> None:
        self._rated_kw = rated_kw
        self._weights: Floats | None = None

    def shares(self, fleet: Fleet, active_plan: ActivePlan, dt_s: float) -> Shares:
        fractions = active_plan.fractions
        ceilings = np.where(active_plan.derated, np.maximum(fractions * fleet.available_kw, 1.0), np.inf)
        if active_plan.caps_kw is not None:
            ceilings = np.minimum(ceilings, active_plan.caps_kw)
        weights = fractions * np.maximum(fleet.available_kw, 0.01 * self._rated_kw) / fractions.mean()
        if self._weights is None:
            self._weights = weights
        self._weights = self._weights + pull(dt_s, _SHARE_TIME_S) * (weights - self._weights)
        return Shares(self._weights, np.zeros_like(weights), np.minimum(ceilings, fleet.tops_kw))


class FaultedTurbineSparing:
    """`fault-proportional`, live: FL2 turbines give only what the healthy ones cannot.

    They are stopped promptly once. After a restart they idle until they have not been needed for ten minutes.
    """

    def __init__(self, rated_kw: float) -> None:
        self._idling_kw = _IDLING_SHARE * rated_kw
        self.reset()

    def reset(self) -> None:
        self.stopped = False
        self._patience_s = _FIRST_STOP_S
        self._waited_s = 0.0

    def apply(
        self, shares: Shares, fleet: Fleet, faulty: Bools, wanted_kw: float | None, dt_s: float
    ) -> Shares:
        healthy = fleet.steered & fleet.running & ~faulty
        needed = (
            wanted_kw is None or wanted_kw > np.minimum(fleet.available_kw, shares.ceilings_kw)[healthy].sum()
        )
        self._waited_s = self._waited_s + dt_s if needed == self.stopped else 0.0
        if self._waited_s > (_START_S if self.stopped else self._patience_s):
            self.stopped, self._waited_s, self._patience_s = not self.stopped, 0.0, _LATER_STOP_S
        return Shares(
            np.where(faulty, _LAST_RESORT * shares.ceilings_kw, shares.weights),
            np.where(faulty, self._idling_kw, shares.floors_kw),
            np.where(faulty & self.stopped, 0.0, shares.ceilings_kw),
        )
