"""Each kW between possible and delivered power, booked to one turbine and one cause.

It reads only a cycle's snapshot and decision, so the service and the simulator book alike.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from controller.control.decision import Decision, GuardStatus
from controller.control.losses import causes
from controller.control.losses.holding import Holding
from controller.control.losses.returning_wakes import ReturningWakes
from controller.control.losses.rotor_wind import RotorWind
from controller.control.settings import GridSettings
from controller.control.smoothing import pull
from controller.dispatch.strategy import Strategy
from controller.model.arrays import Bools, Floats
from controller.model.farm import Farm
from controller.model.faults import FaultLevel
from controller.model.snapshot import Snapshot
from controller.model.wind_field import share_of

_CAUSE_OF = {
    "emergency": causes.OPERATOR,
    "over-frequency": "frequency",
    "frequency-sensitive": "frequency",
    "reconnection": "frequency",
    "ramp-up": causes.RAMP,
    "none": causes.RAMP,
}
_WITHOUT_PLAN = Strategy.PROPORTIONAL, Strategy.FAULT_PROPORTIONAL, Strategy.TURBINE_MPPT
_AT_TARGET = 0.97
_AT_TARGET_MEMORY_S = 60.0
_DECAY_TIME_S = 120.0
_YAWED_DEG = 3.0
_MOST_CREDIT_S = 3.0
"""At rated power: how much measured above the estimate is set against later losses."""


@dataclass(frozen=True, eq=False)
class Booking:
    """One cycle, by turbine. Nothing is booked for a turbine whose power is not known."""

    available_kw: Floats
    """What its own wind offers; NaN where its power is not known."""
    lost_kw: dict[str, Floats]
    """By cause, less what others gain from the lighter wake. That can leave a negative loss."""
    standing: Bools
    unavailable: Bools
    """Stopped by FL3 or by itself."""


class LossBooker:
    def __init__(self, farm: Farm, grid: GridSettings, *, shadow: bool = False) -> None:
        """In `shadow` the decision's setpoints and limits do not act, so they cause no loss."""
        self._farm, self._shadow = farm, shadow
        self._has_ramp = grid.ramp_up_kw_per_min is not None
        self.rotor = RotorWind(farm)
        self._holding, self._wakes = Holding(farm), ReturningWakes(farm)
        self._causes = np.full(farm.size, causes.UNKNOWN, dtype=object)
        """What last held each turbine down. The way back to full power is booked to it too."""
        self._credit_kws = np.zeros(farm.size)
        self._at_target_s = -math.inf
        self._decay = farm.wake_decay

    def book(self, snapshot: Snapshot, decision: Decision, dt_s: float) -> Booking:
        ratings_kw, rotor, holding = self._farm.ratings_kw, self.rotor, self._holding
        power_kw = np.maximum(snapshot.power_kw, 0.0)
        ours = decision.commanded & (not self._shadow)
        found_kw = np.fmin(snapshot.setpoint_kw, ratings_kw)
        sent_kw = np.where(ours, decision.setpoints_kw, found_kw)
        acting_kw = np.minimum(sent_kw, found_kw)
        rotor.update(snapshot, decision.wind, acting_kw, dt_s)
        was_held = holding.held
        yawed = _yawed(snapshot, decision) & np.isfinite(power_kw)
        holding.update(snapshot, acting_kw, rotor, yawed, dt_s)
        limits = [] if self._shadow else list(self._limits(decision))
        self._name_causes(snapshot, decision, limits, sent_kw, was_held)

        gross_kw = self._gross_kw(power_kw, dt_s)
        available_kw = power_kw + gross_kw
        free = ~holding.held & ~holding.short & ~holding.standing & ~yawed
        rotor.calibrate(
            power_kw, free & (acting_kw > np.minimum(1.5 * rotor.mean_kw, 0.999 * ratings_kw)), dt_s
        )
        net_kw = gross_kw
        self._decay += pull(dt_s, _DECAY_TIME_S) * (decision.guard.wake_decay - self._decay)
        if decision.wind:
            known = np.isfinite(power_kw)
            fractions = holding.fractions(power_kw, acting_kw, available_kw, rotor)
            running = known & ~holding.storm_stop
            net_kw = gross_kw - known * self._wakes.gains_kw(
                snapshot.time_s, decision.wind, self._decay, rotor, fractions, running
            )
        lost_kw = self._by_cause(limits, power_kw, gross_kw, net_kw) if net_kw.any() else {}
        if yawed.any() and decision.guard.predicted_gain is not None and not self._shadow:
            lost_kw[causes.WAKE_CONTROL] = _steering_kw(power_kw, yawed, decision.guard)
        tripped = (decision.health.levels == FaultLevel.FL3) & holding.standing
        return Booking(available_kw, lost_kw, holding.standing, holding.own_stop | tripped)

    def _gross_kw(self, power_kw: Floats, dt_s: float) -> Floats:
        """What each turbine leaves of its own wind. Noise to both sides cancels through the credit."""
        holding = self._holding
        gap_kw = self.rotor.available_kw - power_kw
        counts = (holding.losing | holding.short) & ~holding.storm_stop & np.isfinite(gap_kw)
        gap_kws = np.where(counts, gap_kw * dt_s, 0.0) - self._credit_kws
        self._credit_kws = np.clip(-gap_kws, 0.0, _MOST_CREDIT_S * self._farm.ratings_kw)
        return np.maximum(gap_kws, 0.0) / max(dt_s, 1e-9)

    def _limits(self, decision: Decision) -> Iterator[tuple[str, Floats]]:
        """Each cause's limit on each turbine, infinite for none. An earlier one takes its loss first."""
        health, lowest_kw = decision.health, np.minimum(decision.health.limits_kw, self._farm.ratings_kw)
        limited = lowest_kw < self._farm.ratings_kw
        if limited.any():
            tripped = health.levels == FaultLevel.FL3
            yield causes.FL3, np.where(tripped, 0.0, np.inf)
            yield causes.FL2, np.where(limited & ~tripped, lowest_kw, np.inf)
        for rule in sorted(decision.rules.active if decision.rules else (), key=lambda rule: rule.limit_kw):
            limits_kw = np.where(rule.turbines, rule.limit_kw, np.inf)
            lowest_kw = np.minimum(lowest_kw, limits_kw)
            yield rule.cause, limits_kw
        if (overridden := decision.limits_kw < lowest_kw).any():
            yield causes.OPERATOR, np.where(overridden, decision.limits_kw, np.inf)

    def _name_causes(
        self,
        snapshot: Snapshot,
        decision: Decision,
        limits: list[tuple[str, Floats]],
        sent_kw: Floats,
        was_held: Bools,
    ) -> None:
        holding, farm_cause = self._holding, self._find_farm_cause(snapshot.time_s, decision)
        reached = holding.reaches(snapshot.power_kw, sent_kw)
        self._causes[holding.short | (holding.held & ~was_held)] = causes.UNKNOWN
        # A standby writes nothing, but it has the leader's commands.
        if farm_cause and not self._shadow:
            self._causes[holding.held & (reached | ~was_held)] = farm_cause
        # Without a farm limit, a turbine below its own limit is there because of its technical minimum.
        bound = reached & ((sent_kw >= 0.99 * decision.limits_kw) | (farm_cause is None))
        for cause, limits_kw in reversed(limits):
            self._causes[bound & (limits_kw <= decision.limits_kw)] = cause
        self._causes[holding.own_stop] = causes.OWN_STOP

    def _find_farm_cause(self, time_s: float, decision: Decision) -> str | None:
        """What sets the setpoints that are below their turbine's own limit."""
        target = decision.target
        if target.target_kw is not None and (decision.power_kw or 0.0) >= _AT_TARGET * target.target_kw:
            self._at_target_s = time_s
        limited = target.binding != "none"
        planned = decision.active_strategy not in _WITHOUT_PLAN and decision.guard.predicted_gain is not None
        if planned and not (limited and time_s - self._at_target_s < _AT_TARGET_MEMORY_S):
            return causes.WAKE_CONTROL
        if not limited:
            return (
                causes.RAMP if self._has_ramp and (decision.setpoints_kw < decision.limits_kw).any() else None
            )
        # These two only lessen the loss of the limit behind them.
        binding = target.behind if target.binding in ("ramp-down", "under-frequency") else target.binding
        if binding == "frequency-sensitive" and target.behind != "none":
            binding = target.behind  # What it adds and takes away evens out, around that limit.
        return _CAUSE_OF.get(binding, binding)

    def _by_cause(
        self, limits: list[tuple[str, Floats]], power_kw: Floats, gross_kw: Floats, net_kw: Floats
    ) -> dict[str, Floats]:
        """Each limit takes the slice from the one before it down to itself. The rest is the last cause's."""
        lost_kw: dict[str, Floats] = {}
        rest, left_kw = np.ones(len(net_kw)), gross_kw
        for cause, limits_kw in limits:
            room_kw = np.where(self._holding.own_stop & (cause != causes.FL3), np.inf, limits_kw - power_kw)
            below_kw = np.fmin(left_kw, np.maximum(room_kw, 0.0))
            share = share_of(left_kw - below_kw, gross_kw)
            lost_kw[cause] = lost_kw.get(cause, 0.0) + share * net_kw
            rest, left_kw = rest - share, below_kw
        rest_kw = np.where(rest > 1e-9, rest * net_kw, 0.0)
        for cause in set(self._causes[rest_kw != 0]):
            lost_kw[cause] = lost_kw.get(cause, 0.0) + rest_kw * (self._causes == cause)
        return {cause: kw for cause, kw in lost_kw.items() if kw.any()}


def _yawed(snapshot: Snapshot, decision: Decision) -> Bools:
    """Turned out of the wind to steer its wake. Such a turbine is below its power curve."""
    yawed = np.zeros(len(snapshot.online), dtype=bool)
    for offsets_deg in snapshot.yaw_offset_deg, decision.yaw_offsets_deg:
        if offsets_deg is not None:
            yawed |= np.abs(offsets_deg) > _YAWED_DEG
    return yawed


def _steering_kw(power_kw: Floats, yawed: Bools, guard: GuardStatus) -> Floats:
    """The loss from wake steering, shared among the yawed turbines. It is negative for a gain.

    The returning wakes do not bend, so this is the gain that trials measured, or the model's before that.
    """
    gain = (guard.predicted_gain if guard.measured_gain is None else guard.measured_gain) or 0.0
    lost_kw: Floats = -float(np.nansum(power_kw)) * gain / (1 + gain) * yawed / yawed.sum()
    return lost_kw
