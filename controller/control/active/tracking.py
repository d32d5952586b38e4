"""Setpoints that make the meter meet the target: shares are the feed-forward, a trim removes the rest."""

from dataclasses import dataclass

import numpy as np

from controller.control.fleet import Fleet
from controller.control.settings import ControlSettings
from controller.control.smoothing import pull
from controller.model.arrays import Bools, Floats, kernel

_TRIM_TIME_S = 3.0
_RELEASE_AFTER_S = 4.0
_START_SHARE = 0.05
"""Of rated power: what a turbine gets while it starts under a target."""
_RESTART_MARGIN = 1.2


@dataclass(frozen=True, eq=False)
class Shares:
    """How power is to be shared: in proportion to the weights, each turbine within its floor and ceiling."""

    weights: Floats
    floors_kw: Floats
    ceilings_kw: Floats


@kernel()
def _common_scale(weights: Floats, floors: Floats, tops: Floats, total: float) -> float:
    """The least λ with Σ min(max(λ·weight, floor), top) = total, or at which every turbine has its top."""
    low = high = 0.0
    for i in range(len(weights)):
        if weights[i] > 0.0:
            high = max(high, tops[i] / weights[i])
    for _ in range(60):
        level, filled = (low + high) / 2, 0.0
        for i in range(len(weights)):
            filled += min(max(level * weights[i], floors[i]), tops[i])
        low, high = (level, high) if filled < total else (low, level)
    return high


class Tracker:
    def __init__(self, rated_kw: float, settings: ControlSettings) -> None:
        self._rated_kw = rated_kw
        self._minimum_kw = settings.min_setpoint_kw
        self._deadband_kw = 0.002 * rated_kw if settings.deadband_kw is None else settings.deadband_kw
        self._response_s = settings.response_time_s
        self._lagging_kw: Floats | None = None
        self._online = np.zeros(0, dtype=bool)
        self._short_s = np.inf
        self.trim_kw = 0.0
        """What is lost between the setpoints and the meter, beyond the collector's known losses."""

    @property
    def saturated(self) -> bool:
        """The turbines give all that their shares allow."""
        return self._short_s > 0

    def observe(self, fleet: Fleet, online: Bools, sent_kw: Floats, measured_kw: float, dt_s: float) -> None:
        """Move the trim by what neither an instant nor a slow response to the setpoints explains.

        It follows the setpoints that were sent, not the target, so it cannot wind up.
        """
        instant_kw = np.where(fleet.steered, np.minimum(sent_kw, _reach_kw(fleet)), fleet.power_kw)
        lagging_kw = fleet.power_kw if self._lagging_kw is None else self._lagging_kw
        most_kw = self._rated_kw * dt_s / (4 * self._response_s)
        change_kw = np.clip(pull(dt_s, self._response_s) * (instant_kw - lagging_kw), -most_kw, most_kw)
        self._lagging_kw = np.where(fleet.steered, lagging_kw + change_kw, instant_kw)
        low, high = sorted((float(instant_kw.sum()), float(self._lagging_kw.sum())))
        explained_kw = measured_kw + self.trim_kw
        # A guess at a silent turbine has just been made or dropped: take the difference at once.
        gain = pull(dt_s, _TRIM_TIME_S) if np.array_equal(online, self._online) else 1.0
        self.trim_kw += gain * (min(max(explained_kw, low), high) - explained_kw)
        self._online = online

    def capacity_kw(self, fleet: Fleet, shares: Shares) -> float:
        most_kw = np.where(fleet.steered, np.minimum(_reach_kw(fleet), shares.ceilings_kw), fleet.power_kw)
        return max(float(most_kw.sum()) - self.trim_kw, 0.0)

    def wanted_kw(self, fleet: Fleet, target_kw: float) -> float:
        """What the steered turbines must give together."""
        if target_kw <= 0:
            return 0.0
        return max(target_kw + self.trim_kw - float(fleet.power_kw[~fleet.steered].sum()), 0.0)

    def setpoints(
        self, fleet: Fleet, shares: Shares, target_kw: float | None, sent_kw: Floats, dt_s: float
    ) -> Floats:
        tops = fleet.tops_kw * (
            fleet.steered & (shares.ceilings_kw > 0) & (fleet.tops_kw >= self._minimum_kw)
        )
        ceilings = np.minimum(np.maximum(shares.ceilings_kw, self._minimum_kw), tops)
        if target_kw is None:
            self._short_s = np.inf
            return self._steadied(ceilings, sent_kw, fleet, ceilings, balance=False)
        wanted_kw = self.wanted_kw(fleet, target_kw)
        ceilings = ceilings * self._kept_running(wanted_kw, ceilings, fleet, sent_kw)
        floors = np.minimum(np.maximum(shares.floors_kw, self._minimum_kw), ceilings)
        if floors.sum() > wanted_kw:
            floors = np.minimum(self._minimum_kw, ceilings)
        reach = np.minimum(_reach_kw(fleet), ceilings)
        self._short_s = self._short_s + dt_s if reach.sum() < wanted_kw else 0.0
        level = _common_scale(shares.weights, floors, reach, wanted_kw)
        if self._short_s > _RELEASE_AFTER_S:
            setpoints = ceilings
        else:
            # A short lull only opens the setpoints a little; a full release would jerk them up and down.
            opened = np.maximum(floors, 1.1 * reach) if self.saturated else level * shares.weights
            setpoints = np.clip(opened, floors, ceilings)
        start_kw = max(min(_START_SHARE * self._rated_kw, wanted_kw / len(tops)), self._minimum_kw)
        setpoints = np.where(fleet.running, setpoints, np.minimum(start_kw, ceilings))
        return self._steadied(setpoints, sent_kw, fleet, ceilings, balance=not self.saturated)

    def _kept_running(self, wanted_kw: float, ceilings_kw: Floats, fleet: Fleet, sent_kw: Floats) -> Bools:
        """With minimum setpoints, a low target needs fewer turbines. Those that run keep their place."""
        able = (ceilings_kw > 0) & (wanted_kw > 0)
        if not self._minimum_kw:
            return able
        on = able & (sent_kw > 0)
        room = wanted_kw / self._minimum_kw
        count = max(min(int(on.sum()), int(room)), int(room / _RESTART_MARGIN), int(room >= 1))
        kept = np.zeros_like(able)
        kept[np.lexsort((-fleet.available_kw, ~on, fleet.usable_kw <= 0, ~able))[:count]] = True
        return kept & able

    def _steadied(
        self, wanted_kw: Floats, sent_kw: Floats, fleet: Fleet, ceilings_kw: Floats, balance: bool
    ) -> Floats:
        """Hold changes within the deadband, then move a few turbines by a whole one to mend the sum."""
        step_kw = self._deadband_kw
        change_kw = wanted_kw - sent_kw
        exact = (wanted_kw <= 0) | (wanted_kw >= fleet.tops_kw) | (sent_kw > fleet.tops_kw)
        held = (np.abs(change_kw) < step_kw) & ~exact & (sent_kw > 0) & (sent_kw >= self._minimum_kw)
        setpoints = np.where(held, sent_kw, wanted_kw)
        following = held & (sent_kw < _reach_kw(fleet))
        owed_kw = float(change_kw[following].sum())
        if balance and abs(owed_kw) > step_kw:
            moved = sent_kw + np.copysign(step_kw, owed_kw)
            free = np.flatnonzero(following & (moved > self._minimum_kw) & (moved <= ceilings_kw))
            chosen = free[np.argsort(-change_kw[free] * owed_kw)[: int(abs(owed_kw) / step_kw)]]
            setpoints[chosen] = moved[chosen]
        return setpoints


def _reach_kw(fleet: Fleet) -> Floats:
    """What each turbine can give within seconds."""
    reach: Floats = fleet.available_kw * fleet.running
    return reach
