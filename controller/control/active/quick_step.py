"""New setpoints between two cycles, for a change of frequency or an emergency.

The turbines are taken as the last cycle found them, and no time passes. So no filter, timer or count of
the control step depends on how many quick steps there were.
"""

from dataclasses import dataclass, replace
from math import inf

import numpy as np

from controller.control.active.power import ActivePower
from controller.control.active.stops import StopRecord
from controller.control.decision import Decision
from controller.control.limits import enforce
from controller.control.reasons import SetpointReasons
from controller.control.standing import StandingSetpoints
from controller.model.arrays import Bools
from controller.model.snapshot import Snapshot


@dataclass(frozen=True, eq=False)
class LastStep:
    snapshot: Snapshot
    inputs: SetpointReasons
    excluded: Bools
    unknown: Bools
    """The turbines whose setpoint is still to be found."""
    decision: Decision


class QuickStep:
    def __init__(self, active: ActivePower, standing: StandingSetpoints, stops: StopRecord) -> None:
        self._active, self._standing, self._stops = active, standing, stops
        self.last: LastStep | None = None

    def step(self, meter_kw: float, frequency_hz: float, emergency_kw: float | None) -> Decision | None:
        """None if neither asks for other setpoints. An emergency limit ends only in a cycle."""
        if (last := self.last) is None:
            return None
        inputs, commands = last.inputs, last.inputs.commands
        in_force_kw = inf if commands.emergency_kw is None else commands.emergency_kw
        if emergency_kw is not None and emergency_kw < in_force_kw:
            commands = replace(commands, emergency_kw=emergency_kw)
        elif not self._active.targets.frequency.has_moved(frequency_hz):
            return None

        fleet = replace(inputs.fleet, standing_kw=self._standing.held_kw)
        active = self._active.update_between_cycles(meter_kw, frequency_hz, commands, fleet, inputs.plan)
        shares_kw = self._standing.unsteered_shares_kw(
            last.snapshot, last.excluded, active.minimums_kw, active.aim.limit_kw, commands.emergency_kw
        )
        setpoints_kw, commanded = self._standing.send(
            last.snapshot, active.setpoints_kw, np.minimum(inputs.limits_kw, shares_kw), last.unknown
        )
        setpoints_kw = enforce(setpoints_kw, inputs.limits_kw)
        inputs = replace(
            inputs, commands=commands, active=active, setpoints_kw=setpoints_kw, commanded=commanded
        )
        decision = replace(
            last.decision,
            setpoints_kw=setpoints_kw,
            commanded=commanded,
            reasons=inputs.reasons(),
            target=active.aim.target,
            request=None,
            must_save=self._stops.note(last.snapshot, setpoints_kw, commanded),
        )
        self.last = replace(last, inputs=inputs, decision=decision)
        return decision
