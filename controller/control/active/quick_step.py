"""New setpoints between two cycles, for a change of frequency or an emergency.

The turbines are taken as the last cycle found them, and no time passes. So no filter, timer or count of
the control step depends on how many quick steps there were. But every limit given since then holds.
"""

from dataclasses import dataclass, replace
from math import inf

import numpy as np

from controller.control.active.power import ActivePower
from controller.control.active.stops import StopRecord
from controller.control.commands import Commands
from controller.control.decision import Decision
from controller.control.limits import enforce, turbine_limits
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

    def step(self, meter_kw: float, frequency_hz: float, commands: Commands) -> Decision | None:
        """None if neither the frequency nor a lower emergency limit asks for other setpoints."""
        if (last := self.last) is None:
            return None
        inputs, held_kw = last.inputs, self._standing.held_kw
        commands = _since(inputs.commands, commands)
        same_emergency = commands.emergency_kw == inputs.commands.emergency_kw
        if same_emergency and not self._active.targets.frequency.has_moved(frequency_hz):
            return None

        limits_kw = turbine_limits(inputs.farm, inputs.health, commands, inputs.rules)
        excluded = np.array([name in commands.excluded for name in inputs.farm.names])
        # A turbine leaves farm control in the next cycle. Until then its setpoint does not rise.
        tops_kw = np.minimum(np.minimum(inputs.fleet.tops_kw, limits_kw), np.where(excluded, held_kw, inf))
        tops_kw = np.where(inputs.fleet.steered, tops_kw, inputs.fleet.tops_kw)
        fleet = replace(inputs.fleet, standing_kw=held_kw, tops_kw=tops_kw)
        active = self._active.update_between_cycles(meter_kw, frequency_hz, commands, fleet, inputs.plan)
        shares_kw = self._standing.unsteered_shares_kw(
            last.snapshot, last.excluded, active.minimums_kw, active.aim.limit_kw, commands.emergency_kw
        )
        setpoints_kw, commanded = self._standing.send(
            last.snapshot, active.setpoints_kw, np.minimum(limits_kw, shares_kw), last.unknown
        )
        setpoints_kw = enforce(setpoints_kw, limits_kw)
        inputs = replace(
            inputs,
            commands=commands,
            active=active,
            limits_kw=limits_kw,
            setpoints_kw=setpoints_kw,
            commanded=commanded,
        )
        decision = replace(
            last.decision,
            setpoints_kw=setpoints_kw,
            commanded=commanded,
            limits_kw=limits_kw,
            reasons=inputs.reasons(),
            target=active.aim.target,
            request=None,
            must_save=self._stops.note(last.snapshot, setpoints_kw, commanded),
        )
        self.last = replace(last, inputs=inputs, decision=decision)
        return decision


def _since(before: Commands, now: Commands) -> Commands:
    """The commands for a quick step. An emergency limit or an override is lifted only in a cycle."""
    emergencies_kw = [kw for kw in (before.emergency_kw, now.emergency_kw) if kw is not None]
    overrides = dict(before.overrides)
    for name, override in now.overrides.items():
        if name not in overrides or override.limit_kw < overrides[name].limit_kw:
            overrides[name] = override
    # A demand that was not written again keeps its age, since no time passes.
    demands = dict(before.demands)
    for source, demand in now.demands.items():
        old = demands.get(source)
        if old is None or demand.power_kw != old.power_kw or demand.age_s < old.age_s:
            demands[source] = demand
    return replace(now, emergency_kw=min(emergencies_kw, default=None), overrides=overrides, demands=demands)
