"""Setpoints that make the meter meet the target: each turbine's share, and what the others fall short of."""

import math

import numpy as np

from controller.control.active.allocation import Shares, divide, steadied
from controller.control.active.correction import Correction
from controller.control.active.meter import FarmPower
from controller.control.active.starts import Starts
from controller.control.active.target import Aim
from controller.control.fleet import Fleet
from controller.control.settings import ControlSettings
from controller.model.arrays import Floats
from controller.model.farm import Farm

_DEADBAND = 0.002
_HELD_DOWN_MARGIN = 0.05
"""Of rated power: room for a turbine to show that its own controller has let it go."""
_SHORT = 0.005
_SILENT_HELD_DOWN = 0.75


class Tracker:
    def __init__(self, farm: Farm, settings: ControlSettings, starts: Starts, shadow: bool) -> None:
        self._farm, self._starts, self._shadow = farm, starts, shadow
        deadband_kw = settings.deadband_kw
        self._deadbands_kw = (
            _DEADBAND * farm.ratings_kw if deadband_kw is None else np.full(farm.size, deadband_kw)
        )
        self.correction = Correction(farm.rated_kw, settings)
        self.saturated = True
        """The target is more than the turbines can give within their ceilings."""
        self.short = False
        """Some turbines give less than their shares."""

    def setpoints(self, fleet: Fleet, shares: Shares, aim: Aim, meter: FarmPower, dt_s: float) -> Floats:
        """For the steered turbines; 0 for the others."""
        if not self._shadow:
            with_wind = (fleet.following.below & ~fleet.held_down) | fleet.following.above
            self.correction.observe(aim, meter, np.count_nonzero(with_wind) / self._farm.size, dt_s)
        others_kw, others_shortfall_kw = _unsteered_kw(fleet, meter)
        wanted_kw = aim.ceiling_kw / meter.efficiency - others_kw
        limit_kw = aim.limit_kw / meter.efficiency - others_kw + others_shortfall_kw

        able = self._starts.can_run(fleet) & (shares.ceilings_kw > 0)
        floors_kw = np.minimum(self._starts.floors_kw(), fleet.tops_kw)
        chosen = self._starts.chosen(fleet, able, floors_kw, limit_kw, wanted_kw)
        floors_kw = floors_kw * chosen
        ceilings_kw = np.maximum(shares.ceilings_kw, floors_kw) * chosen
        capacity_kw = float(np.minimum(fleet.available_kw * fleet.running, ceilings_kw).sum())
        self.saturated = capacity_kw < wanted_kw
        if math.isinf(wanted_kw):
            setpoints_kw, self.short = ceilings_kw, True
        else:
            preferred_kw = np.minimum(np.maximum(shares.floors_kw, floors_kw), ceilings_kw)
            least_kw = preferred_kw if preferred_kw.sum() <= wanted_kw else floors_kw
            bounded = Shares(shares.weights, least_kw, ceilings_kw)
            setpoints_kw = self._corrected(fleet, bounded, wanted_kw, others_shortfall_kw)
        follows = ~fleet.following.below & fleet.running & math.isfinite(wanted_kw)
        return steadied(
            setpoints_kw, fleet.standing_kw, self._deadbands_kw, floors_kw, fleet.tops_kw, follows
        )

    def _corrected(self, fleet: Fleet, shares: Shares, wanted_kw: float, shortfall_kw: float) -> Floats:
        weights, floors_kw, ceilings_kw = shares.weights, shares.floors_kw, shares.ceilings_kw
        # A turbine that stands or is held down gets more only when the others can take no more.
        margins_kw = np.where(fleet.held_down, _HELD_DOWN_MARGIN * self._farm.ratings_kw, np.inf)
        useful_kw = fleet.power_kw + margins_kw
        useful_kw = np.where(fleet.running, useful_kw, self._starts.first_setpoints_kw())
        useful_kw = np.minimum(np.maximum(useful_kw, floors_kw), ceilings_kw)
        if wanted_kw <= useful_kw.sum():
            shares_kw = divide(wanted_kw, weights, floors_kw, useful_kw)
        else:
            shares_kw = divide(wanted_kw, weights, useful_kw, ceilings_kw)

        following = fleet.following
        missing_kw = np.maximum(shares_kw - np.maximum(fleet.power_kw, 0.0), 0.0)
        missing_kw *= following.below | ~fleet.running
        lacking_kw = shortfall_kw + float(missing_kw.sum()) + max(wanted_kw - float(shares_kw.sum()), 0.0)
        self.short = lacking_kw > _SHORT * self._farm.rated_kw
        # A gust cannot end what a turbine's own controller does, so that shortfall is handed on in full.
        own = fleet.held_down | self._starts.stopped_itself
        excess_kw = float(np.maximum(fleet.power_kw - shares_kw, 0.0)[following.above & fleet.steered].sum())
        total_kw = wanted_kw + float(missing_kw[own].sum()) - excess_kw
        total_kw += self.correction.correction_kw(shortfall_kw + float(missing_kw[~own].sum()))

        kept = own | following.above | ~fleet.running
        # Only a limit stops a turbine; a correction leaves it some of its share.
        floors_kw = np.maximum(floors_kw, np.minimum(shares_kw, self._deadbands_kw))
        tops_kw = np.where(kept, shares_kw, ceilings_kw)
        return divide(total_kw, weights, np.where(kept, shares_kw, floors_kw), tops_kw)


def _unsteered_kw(fleet: Fleet, meter: FarmPower) -> tuple[float, float]:
    """The part of the target that excluded and silent turbines take, and how much of it they do not give."""
    if fleet.steered.all():
        return 0.0, 0.0
    excluded_kw = float(fleet.power_kw[fleet.online & ~fleet.steered].sum())
    silent = ~fleet.online
    # A gust can bring a silent turbine up to its setpoint, unless the meter shows that it is held down.
    held_down = meter.silent_kw < _SILENT_HELD_DOWN * float(fleet.power_kw[silent].sum())
    shortfall_kw = 0.0 if held_down else max(float(fleet.standing_kw[silent].sum()) - meter.silent_kw, 0.0)
    return excluded_kw + meter.silent_kw + shortfall_kw, shortfall_kw
