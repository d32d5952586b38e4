"""The setpoint that stands in each PLC, and what is sent to turbines that are silent or excluded."""

import math
from collections.abc import Mapping

import numpy as np

from controller.model.arrays import Bools, Floats
from controller.model.farm import Farm
from controller.model.snapshot import Snapshot

_LOWER_BY = 0.005
"""Of the farm's rated power: a limit that has fallen by less is no new limit."""


class StandingSetpoints:
    def __init__(self, farm: Farm, saved_kw: Mapping[str, float]) -> None:
        self._farm = farm
        saved = [saved_kw.get(name, math.inf) for name in farm.names]
        self._held_kw = self.sent_kw = np.minimum(saved, farm.ratings_kw)
        self._steered = np.zeros(farm.size, dtype=bool)
        self._heard_under_kw = np.full(farm.size, math.inf)
        self.taken_up = False
        """A turbine has come under control in this cycle."""

    @property
    def held_kw(self) -> Floats:
        return self._held_kw

    def update(self, snapshot: Snapshot, steered: Bools) -> Floats:
        """A read-back may be late or rounded, so it counts only where the setpoint is not ours."""
        read = np.isfinite(snapshot.setpoint_kw) & ~(steered & self._steered)
        if read.any():
            read_kw = np.clip(snapshot.setpoint_kw, 0.0, self._farm.ratings_kw)
            self._held_kw = np.where(read, read_kw, self._held_kw)
        self.sent_kw = np.where(snapshot.online, self._held_kw, self.sent_kw)
        self.taken_up = bool((steered & ~self._steered).any())
        self._steered = steered
        return self._held_kw

    def unsteered_shares_kw(
        self,
        snapshot: Snapshot,
        excluded: Bools,
        minimums_kw: Floats,
        limit_kw: float,
        emergency_kw: float | None,
    ) -> Floats:
        """A silent turbine's share of a lower farm limit, and an excluded one's share of an emergency."""
        self._heard_under_kw = np.where(snapshot.online, limit_kw, self._heard_under_kw)
        if self._steered.all():
            return self._farm.ratings_kw
        lower = (limit_kw < self._heard_under_kw - _LOWER_BY * self._farm.rated_kw) | (limit_kw == 0)
        farm_kw = np.where(lower & ~excluded, limit_kw, math.inf)
        if emergency_kw is not None:
            farm_kw = np.minimum(farm_kw, emergency_kw)
        shares_kw = np.maximum(farm_kw * self._farm.ratings_kw / self._farm.rated_kw, minimums_kw)
        shares_kw = np.where(farm_kw < minimums_kw.sum(), 0.0, shares_kw)
        # Without a read-back, a share could raise a setpoint that somebody has lowered at the turbine.
        unharmed = np.isnan(snapshot.setpoint_kw) & (snapshot.power_kw < shares_kw) & (shares_kw > 0)
        return np.where(self._steered | unharmed, self._farm.ratings_kw, shares_kw)

    def send(
        self, snapshot: Snapshot, wanted_kw: Floats, limits_kw: Floats, unknown: Bools
    ) -> tuple[Floats, Bools]:
        """The setpoints, and which of them to write. Only a steered turbine's setpoint ever rises.

        `unknown`: any setpoint but 0 might be higher than the one that the PLC holds.
        """
        setpoints_kw = np.minimum(np.where(self._steered, wanted_kw, self.sent_kw), limits_kw)
        # A limit is written in every cycle, since a write to a silent turbine may be lost.
        at_limit = (setpoints_kw >= limits_kw) & (limits_kw < self._farm.ratings_kw)
        commanded = self._steered | at_limit | (setpoints_kw < self._held_kw)
        commanded &= ~unknown | (setpoints_kw <= 0)
        self.sent_kw = np.where(commanded, setpoints_kw, self.sent_kw)
        self._held_kw = np.where(snapshot.online, self.sent_kw, self._held_kw)
        return setpoints_kw, commanded
