"""Which turbines can be steered this cycle, and what each gives and could give, with gaps filled in."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from controller.control.available import AvailablePower
from controller.control.following import Following, FollowingWatch
from controller.control.settings import ControlSettings
from controller.control.wake.flow import FlowEstimate, FlowObserver
from controller.model.arrays import Bools, Floats
from controller.model.farm import Farm
from controller.model.snapshot import Snapshot, Status
from controller.model.wind_field import share_of

_PRODUCING = 0.01
"""Above this share of rated power a turbine runs. Its status is believed only where its power is missing."""
_NEAR_CUT_OUT_MS = 5.0
_STORM_MEMORY_S = 60.0


@dataclass(frozen=True, eq=False)
class Fleet:
    """No value here is NaN."""

    online: Bools
    steered: Bools
    """Online and under farm control."""
    running: Bools
    unavailable: Bools
    """Stands, and says that its own controller has stopped it."""
    in_storm: Bools
    held_down: Bools
    """Derated by its own controller."""
    following: Following
    standing_kw: Floats
    """The setpoint that each PLC is taken to hold."""
    tops_kw: Floats
    """The most that each can be given: its limit, or what it holds if it is not steered."""
    usable_kw: Floats
    """The same, but 0 for a turbine that its own controller has stopped."""
    power_kw: Floats
    offered_kw: Floats
    """What the wind offers, whatever the turbine makes of it. Rated power where nothing tells."""
    wind_known: Bools
    available_kw: Floats
    flow: FlowEstimate | None
    released_kw: float
    """What the turbines would give together if released."""


class FleetObserver:
    """A silent turbine is taken to run on at its last setpoint, in the wind that the model gives it."""

    def __init__(
        self,
        farm: Farm,
        flow: FlowObserver,
        settings: ControlSettings,
        shadow: bool,
        below: Collection[str] = (),
    ) -> None:
        self._farm, self._flow, self._shadow = farm, flow, shadow
        self._following = FollowingWatch(farm.ratings_kw, settings)
        self._available = AvailablePower(farm)
        self._storm_ms = farm.by_turbine(lambda kind: kind.cut_out_ms) - _NEAR_CUT_OUT_MS
        self._storm_s = np.zeros(farm.size)
        self._speeds_ms = np.full(farm.size, np.nan)
        self._status = np.full(farm.size, Status.UNKNOWN)
        self.below = self._steered = np.isin(farm.names, list(below))
        """Those that gave less than their setpoint before a restart are not taken to be on their way up."""

    def update(
        self, snapshot: Snapshot, steered: Bools, limits_kw: Floats, standing_kw: Floats, dt_s: float
    ) -> Fleet:
        farm, measured_kw = self._farm, snapshot.power_kw
        self._status = status = np.where(snapshot.online, snapshot.status, self._status)
        running = self._runs(snapshot, standing_kw)
        unavailable = ~running & (status == Status.UNAVAILABLE)
        tops_kw = np.where(steered, limits_kw, standing_kw)
        usable_kw = tops_kw * ~unavailable

        judged_kw = np.full(farm.size, np.nan) if self._shadow else measured_kw
        following = self._following.update(
            judged_kw, standing_kw, ~running | (steered & ~self._steered), dt_s
        )
        self._steered, self.below = steered, following.below
        speeds_ms = _first(snapshot.wind_speed_ms, self._speeds_ms)
        self._storm_s = np.where(speeds_ms > self._storm_ms, _STORM_MEMORY_S, self._storm_s - dt_s)
        in_storm = self._storm_s > 0
        facing_ms = self._flow.effective_ms(speeds_ms)
        available_kw = self._available.update(snapshot, facing_ms, following.below & running, dt_s)
        available_kw *= running | (farm.available_kw(speeds_ms) != 0)

        fractions, held_down = share_of(standing_kw, available_kw) * running, self._available.held_down
        fractions[held_down] = np.nan_to_num(share_of(measured_kw, self._available.hint_kw)[held_down], nan=1)
        flow = self._flow.update(snapshot, fractions, usable_kw, dt_s)
        released_kw = float(np.minimum(available_kw, usable_kw).sum())
        if flow:
            self._speeds_ms = flow.speeds_ms
            # The model adds only what the wakes would change.
            curves_kw = farm.available_kw(self._flow.effective_ms(flow.speeds_ms))
            modelled_kw = float(np.minimum(curves_kw, usable_kw).sum())
            released_kw *= (flow.released_kw + 1) / (modelled_kw + 1) if not in_storm.any() else 1.0
        return Fleet(
            online=snapshot.online,
            steered=steered,
            running=running,
            unavailable=unavailable,
            in_storm=in_storm,
            held_down=held_down,
            following=following,
            standing_kw=standing_kw,
            tops_kw=tops_kw,
            usable_kw=usable_kw,
            power_kw=_first(measured_kw, np.minimum(standing_kw, available_kw) * running),
            offered_kw=_first(self._available.hint_kw, farm.ratings_kw),
            wind_known=~np.isnan(self._available.hint_kw),
            available_kw=available_kw,
            flow=flow,
            released_kw=min(released_kw, float(usable_kw.sum())),
        )

    def _runs(self, snapshot: Snapshot, standing_kw: Floats) -> Bools:
        least_kw = _PRODUCING * self._farm.ratings_kw
        least_kw = np.where(standing_kw > 0, np.minimum(least_kw, standing_kw / 2), least_kw)
        if (snapshot.power_kw > least_kw).all():
            return np.ones(len(least_kw), dtype=bool)
        says_so = (self._status == Status.RUNNING) | (self._status == Status.UNKNOWN)
        told = np.where(np.isnan(snapshot.power_kw), says_so, snapshot.power_kw > least_kw)
        # A silent turbine that has a setpoint may have started.
        running: Bools = told | (~snapshot.online & (self._status != Status.UNAVAILABLE))
        return running


def _first(values: Floats, otherwise: Floats) -> Floats:
    return np.where(np.isnan(values), otherwise, values)
