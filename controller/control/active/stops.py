"""A restart must never start a turbine that was meant to stand, even if the record of why is lost."""

from collections.abc import Collection

import numpy as np

from controller.model.arrays import Bools, Floats
from controller.model.farm import Farm
from controller.model.snapshot import Snapshot


class StopRecord:
    def __init__(self, farm: Farm, explained: Collection[str] | None, memory_lost: bool) -> None:
        """`explained`: the turbines that the saved state knows to be at setpoint 0; None on a first start."""
        self._names = farm.names
        self._memory_lost = memory_lost
        self._stopped = np.array([name in (explained or ()) for name in farm.names])
        self._unseen = np.full(farm.size, memory_lost or explained is not None)

    @property
    def stopped(self) -> list[str]:
        return [self._names[i] for i in np.flatnonzero(self._stopped)]

    def unexplained(self, snapshot: Snapshot, excluded: Bools) -> list[str]:
        """Turbines seen for the first time since the start, at a stop that nothing on record explains."""
        if not self._unseen.any():
            return []
        told = np.isfinite(snapshot.setpoint_kw)
        standing = (snapshot.setpoint_kw <= 0) | (self._memory_lost & ~told & (snapshot.power_kw <= 0))
        found = self._unseen & standing & ~self._stopped & ~excluded
        self._unseen &= ~(told | np.isfinite(snapshot.power_kw))
        return [self._names[i] for i in np.flatnonzero(found)]

    def note(self, snapshot: Snapshot, setpoints_kw: Floats, commanded: Bools) -> bool:
        """Whether the record changed. A stop stays on it until the PLC is seen to have left it."""
        was_stopped = np.where(
            np.isnan(snapshot.setpoint_kw), self._stopped & ~commanded, snapshot.setpoint_kw <= 0
        )
        stopped = was_stopped | (commanded & (setpoints_kw <= 0))
        changed = not np.array_equal(stopped, self._stopped)
        self._stopped = stopped
        return changed
