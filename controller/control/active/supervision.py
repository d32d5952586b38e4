"""Alarms from measured power: a turbine or the farm above its limit, or a farm far below it."""

import math

import numpy as np

from controller.control.active.starts import LONGEST_START_S, Starts
from controller.control.active.target import Aim
from controller.control.fleet import Fleet
from controller.control.response import ResponseBand
from controller.control.settings import ControlSettings
from controller.control.smoothing import Persistence, pull
from controller.model.arrays import Bools, Floats
from controller.model.farm import Farm
from controller.model.faults import Alarm

# Powers are shares of rated power.
_ABOVE = 0.005, 0.015
"""The tolerance of a limit of 0, and of a high one."""
_ABOVE_S = 40.0
_OVERDUE_S = 15.0
_HEADROOM = 0.55
"""A released turbine lowers its own limit from rated power, which shows late. This much is waited for."""
_BELOW = 0.05
_WIND_ERROR = 0.75
_BELOW_S = 60.0
_RUN_UP_S = 120.0


class Supervision:
    def __init__(self, farm: Farm, settings: ControlSettings, starts: Starts) -> None:
        self._farm, self._starts = farm, starts
        self._band = ResponseBand(np.full(2, farm.rated_kw), settings)
        self._above, self._overdue = Persistence(1, _ABOVE_S), Persistence(1, _OVERDUE_S)
        self._below = Persistence(1, _BELOW_S)
        self._smooth_kw: float | None = None

    def alarms(
        self, fleet: Fleet, ours: Bools, aim: Aim, ceilings_kw: Floats, power_kw: float | None, dt_s: float
    ) -> list[Alarm]:
        """`ours`: the turbines whose setpoint we write. `power_kw` is None when nothing answers."""
        alarms = [
            Alarm(
                "not-following",
                self._farm.names[i],
                "the turbine gives more power than its setpoint; limit or stop it by other means",
                "critical",
            )
            for i in np.flatnonzero(fleet.following.not_following & ours)
        ]
        rated_kw, known_kw = self._farm.rated_kw, math.nan if power_kw is None else power_kw
        if self._smooth_kw is None:
            self._band.update(np.array([0.0, min((power_kw or 0.0) + _HEADROOM * rated_kw, rated_kw)]), 0.0)
        if power_kw is not None:
            smooth_kw = power_kw if self._smooth_kw is None else self._smooth_kw
            self._smooth_kw = smooth_kw + pull(dt_s, 3.0) * (power_kw - smooth_kw)
        highest_kw = min(aim.limit_kw, rated_kw, (self._smooth_kw or 0.0) + _HEADROOM * rated_kw)
        low_kw, high_kw = self._band.update(np.array([min(aim.ceiling_kw, rated_kw), highest_kw]), dt_s)

        tolerance_kw = min(_ABOVE[0] * rated_kw + 0.05 * aim.limit_kw, _ABOVE[1] * rated_kw)
        above = self._above.update(known_kw > aim.limit_kw + tolerance_kw, dt_s)
        overdue = self._overdue.update(known_kw > max(high_kw[1], aim.limit_kw) + tolerance_kw, dt_s)
        if above & overdue:
            alarms.append(
                Alarm("limit-exceeded", None, "the farm gives more power than its limit", "critical")
            )

        should_kw = min(float(low_kw[0]), self._surely_kw(fleet, ceilings_kw))
        if self._below.update(known_kw < should_kw - _BELOW * rated_kw, dt_s):
            message = "the farm gives far less power than its target and the wind allow"
            alarms.append(Alarm("under-delivering", None, message))
        return alarms

    def _surely_kw(self, fleet: Fleet, ceilings_kw: Floats) -> float:
        """What the turbines could give even if the wind is misjudged. A start is given its time."""
        starts = self._starts
        failed = starts.failed | (starts.waited_s > LONGEST_START_S)
        due = np.where(fleet.running, np.minimum(starts.run_s / _RUN_UP_S, 1.0), failed) * (
            fleet.steered & fleet.wind_known
        )
        could_kw = np.minimum(_WIND_ERROR * fleet.offered_kw, ceilings_kw) * due
        return float(np.where(due > 0, could_kw, fleet.power_kw * fleet.online).sum())
