"""Which turbines can be steered this cycle, and what each gives and could give, with gaps filled in."""

from dataclasses import dataclass

import numpy as np

from controller.control.wake.flow import FlowEstimate, FlowObserver
from controller.model.arrays import Bools, Floats
from controller.model.farm import Farm
from controller.model.snapshot import Snapshot, Status
from controller.model.wind_field import share_of

_PRODUCING = 0.02
"""Above this share of rated power a turbine runs, whatever its status says."""


@dataclass(frozen=True, eq=False)
class Fleet:
    """No value here is NaN."""

    steered: Bools
    """Online and under farm control."""
    running: Bools
    standing_kw: Floats
    """The setpoint that each PLC holds, or was last known to."""
    tops_kw: Floats
    """The most that each can be given: its limit, or what it holds if it is not steered."""
    usable_kw: Floats
    """The same, but 0 for a turbine that its own controller has stopped."""
    power_kw: Floats
    available_kw: Floats
    flow: FlowEstimate | None
    released_kw: float
    """What the turbines would give together if released."""


class FleetObserver:
    """A silent turbine is taken to run on at its last setpoint, in the wind that the model gives it."""

    def __init__(self, farm: Farm, flow: FlowObserver) -> None:
        self._turbine = farm.turbine
        self._flow = flow
        self._available_kw = np.full(farm.size, farm.turbine.rated_kw)
        self._status = np.full(farm.size, Status.UNKNOWN)

    def update(
        self, snapshot: Snapshot, excluded: Bools, limits_kw: Floats, sent_kw: Floats, dt_s: float
    ) -> Fleet:
        turbine = self._turbine
        steered = snapshot.online & ~excluded
        standing = np.clip(_first(snapshot.setpoint_kw, sent_kw), 0.0, turbine.rated_kw)
        self._status = np.where(snapshot.online, snapshot.status, self._status)
        producing = snapshot.power_kw > _PRODUCING * turbine.rated_kw
        running = producing | (self._status == Status.RUNNING) | (self._status == Status.UNKNOWN)
        tops = np.where(steered, limits_kw, standing)
        usable = tops * (producing | (self._status != Status.UNAVAILABLE))

        told_kw = _first(snapshot.available_kw, turbine.available_kw(snapshot.wind_speed_ms))
        fractions = share_of(standing, _first(told_kw, self._available_kw)) * running
        flow = self._flow.update(snapshot, fractions, usable, dt_s)
        curve_kw = turbine.available_kw(flow.speeds_ms) if flow else self._available_kw
        self._available_kw = available = np.clip(_first(told_kw, curve_kw), 0.0, turbine.rated_kw)
        power = _first(snapshot.power_kw, np.minimum(standing, available) * running)

        released_kw = float(np.minimum(available, usable).sum())
        if flow:
            # The PLCs know their own power curve best; the model adds only what the wakes would change.
            released_kw *= (flow.released_kw + 1) / (float(np.minimum(curve_kw, usable).sum()) + 1)
        return Fleet(
            steered,
            running,
            standing,
            tops,
            usable,
            power,
            available,
            flow,
            min(released_kw, float(usable.sum())),
        )


def _first(values: Floats, otherwise: Floats) -> Floats:
    return np.where(np.isnan(values), otherwise, values)
