"""Where earlier commands may be lost, no setpoint rises above the one found until an operator confirms."""

import numpy as np

from controller.control.commands import Commands
from controller.control.settings import Source
from controller.model.arrays import Bools, Floats
from controller.model.snapshot import Snapshot


class SetpointHold:
    def __init__(self, size: int, memory_lost: bool) -> None:
        self.memory_lost = memory_lost
        self._state_lost = False
        self._found_kw = np.full(size, np.nan)
        self._no_hold = np.full(size, np.inf), np.zeros(size, dtype=bool)

    def update(self, snapshot: Snapshot, commands: Commands) -> tuple[Floats, Bools]:
        """The most that each turbine may get, and those whose setpoint is still to be found."""
        confirmed = Source.OPERATOR in commands.demands or (self._state_lost and not commands.state_lost)
        self.memory_lost &= not confirmed
        self._state_lost = commands.state_lost
        holding = self.memory_lost or commands.state_lost
        if not holding:
            self._found_kw[:] = np.nan
            return self._no_hold
        # Without a read-back, the power is the only setpoint known to be allowed.
        seen_kw = np.where(np.isnan(snapshot.setpoint_kw), snapshot.power_kw, snapshot.setpoint_kw)
        self._found_kw = np.where(np.isnan(self._found_kw), np.maximum(seen_kw, 0.0), self._found_kw)
        unknown = np.isnan(self._found_kw)
        return np.where(unknown, np.inf, self._found_kw), unknown
