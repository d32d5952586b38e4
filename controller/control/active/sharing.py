"""From fractions of the available power to the weights, floors and ceilings that tracking works with."""

import math
from collections.abc import Sequence

import numpy as np

from controller.control.active.allocation import Shares
from controller.control.active.planning import ActivePlan
from controller.control.fleet import Fleet
from controller.control.smoothing import pull
from controller.model.arrays import Bools, Floats

_FRACTION_TIME_S = 10.0
_MEAN_TIME_S = 100.0
_GUST_TIME_S = 1.5
_GUST_SHARE = 0.55
"""Shares follow this much of each gust. Readings are late, so following all of it loses more."""
_NEAR_LIMIT = 0.5, 0.8
"""The target's share of the available power from which gusts begin to count, and count in full."""
_EVEN_PART = 0.5
"""Of rated power, added to each weight in gusty wind: the weakest turbine needs room for a gust too."""
_GUSTY = 0.05
_LAST_RESORT = 1e-4
_IDLING_SHARE = 0.05
_FIRST_STOP_S = 2.0
_LATER_STOP_S = 600.0
_START_S = 3.0


class Sharer:
    def __init__(self, ratings_kw: Floats, saved: Sequence[Sequence[float]] = ()) -> None:
        self._ratings_kw = ratings_kw
        self._smooth: Floats | None = None
        self._saved = np.array(saved) if np.shape(saved) == (2, len(ratings_kw)) else None

    def save(self) -> list[list[float]]:
        """The fractions and the mean available powers. Without them, a restart would share by one gust."""
        kept = self._saved if self._smooth is None else self._smooth[:2]
        return [] if kept is None else kept.round(3).tolist()

    def shares(self, fleet: Fleet, active_plan: ActivePlan, target_kw: float, dt_s: float) -> Shares:
        fractions = active_plan.fractions
        ceilings = np.where(active_plan.derated, np.maximum(fractions * fleet.available_kw, 1.0), np.inf)
        if active_plan.caps_kw is not None:
            ceilings = np.minimum(ceilings, active_plan.caps_kw)
        available_kw = np.maximum(fleet.available_kw, 0.01 * self._ratings_kw)
        now = np.array([fractions * (len(fractions) / fractions.sum()), available_kw, available_kw])
        pulls = [[pull(dt_s, time_s)] for time_s in (_FRACTION_TIME_S, _MEAN_TIME_S, _GUST_TIME_S)]
        if self._smooth is None and self._saved is not None:
            # The wind may have changed meanwhile, so only the pattern counts.
            now[:2] = self._saved * (now[:2].sum(axis=1) / self._saved.sum(axis=1))[:, None]
        self._smooth = now if self._smooth is None else self._smooth + pulls * (now - self._smooth)
        fractions, mean_kw, gust_kw = self._smooth
        nearness = np.interp(target_kw / gust_kw.sum(), _NEAR_LIMIT, (0.0, _GUST_SHARE))
        gusty = min(float(np.abs(gust_kw / mean_kw - 1).sum()) / len(mean_kw) / _GUSTY, 1.0)
        even_kw = gusty * _EVEN_PART * self._ratings_kw
        weights = fractions * (mean_kw + nearness * (gust_kw - mean_kw + even_kw))
        return Shares(weights, np.zeros_like(weights), np.minimum(ceilings, fleet.tops_kw))


class FaultedTurbineSparing:
    """`fault-proportional`, live: FL2 turbines give only what the healthy ones cannot.

    They are stopped promptly once. After a restart they idle until they have not been needed for ten minutes.
    """

    def __init__(self, ratings_kw: Floats) -> None:
        self._idling_kw = _IDLING_SHARE * ratings_kw
        self.reset()

    def reset(self) -> None:
        self.stopped = False
        self._patience_s = _FIRST_STOP_S
        self._waited_s = 0.0

    def apply(self, shares: Shares, fleet: Fleet, faulty: Bools, target_kw: float, dt_s: float) -> Shares:
        healthy_kw = np.minimum(fleet.available_kw, shares.ceilings_kw) * (fleet.running & ~faulty)
        needed_kw = target_kw - float(np.where(fleet.steered, healthy_kw, fleet.power_kw).sum())
        self._waited_s = self._waited_s + dt_s if (needed_kw > 0) == self.stopped else 0.0
        if self._waited_s > (_START_S if self.stopped else self._patience_s):
            self.stopped, self._waited_s, self._patience_s = not self.stopped, 0.0, _LATER_STOP_S
        room_kw = np.minimum(fleet.available_kw, shares.ceilings_kw) * (faulty & fleet.steered)
        share = min(needed_kw / max(float(room_kw.sum()), 1.0), 1.0) if math.isfinite(needed_kw) else 1.0
        return Shares(
            np.where(faulty, _LAST_RESORT * shares.weights, shares.weights),
            np.where(faulty, np.maximum(share * room_kw, self._idling_kw), shares.floors_kw),
            np.where(faulty & self.stopped, 0.0, shares.ceilings_kw),
        )
