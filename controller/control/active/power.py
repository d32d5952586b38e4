"""Active power in one cycle: measure it, set the target, share that out, and check the result."""

import math
from dataclasses import dataclass, replace

import numpy as np

from controller.control.active.allocation import Shares
from controller.control.active.meter import FarmPower
from controller.control.active.planning import ActivePlan
from controller.control.active.sharing import FaultedTurbineSparing, Sharer
from controller.control.active.starts import Starts
from controller.control.active.supervision import Supervision
from controller.control.active.target import Aim, Supply, TargetSetter
from controller.control.active.tracking import Tracker
from controller.control.commands import Commands
from controller.control.fleet import Fleet
from controller.control.saved_state import SavedState
from controller.control.settings import ControlSettings, GridSettings
from controller.dispatch.strategy import Strategy
from controller.model.arrays import Bools, Floats
from controller.model.farm import Farm
from controller.model.faults import Alarm
from controller.model.snapshot import Snapshot


@dataclass(frozen=True, eq=False)
class ActiveResult:
    aim: Aim
    shares: Shares
    setpoints_kw: Floats
    """Of the steered turbines."""
    minimums_kw: Floats
    power_kw: float | None
    available_kw: float | None
    gross_target_kw: float | None
    """At the turbines, before the collector's losses."""


class ActivePower:
    def __init__(
        self, farm: Farm, grid: GridSettings, control: ControlSettings, state: SavedState, shadow: bool
    ) -> None:
        self._shadow = shadow
        self.meter = FarmPower(farm, state.efficiency)
        self.targets = TargetSetter(grid, farm.rated_kw, state.target)
        self.starts = Starts(farm, control.min_setpoint_kw, state.minimums_kw)
        self.sharer = Sharer(farm.ratings_kw, state.shares)
        self._sparing = FaultedTurbineSparing(farm.ratings_kw)
        self.tracker = Tracker(farm, control, self.starts, shadow)
        self.tracker.correction.trim_kw = state.trim_kw
        self._supervision = Supervision(farm, control, self.starts)
        self._supply, self._knows_power, self._voltage_pu = Supply(0.0, None), False, math.nan
        self._faulty = np.zeros(farm.size, dtype=bool)

    def update(
        self,
        snapshot: Snapshot,
        commands: Commands,
        fleet: Fleet,
        plan: ActivePlan,
        faulty: Bools,
        taken_up: bool,
        dt_s: float,
    ) -> ActiveResult:
        """`faulty`: the turbines at FL2. `taken_up`: a turbine has just come under control."""
        meter, heard = self.meter, bool(snapshot.online.any())
        meter.update(snapshot, fleet, self.tracker.correction.travelling, dt_s)
        if not self._shadow:
            self.starts.update(fleet, dt_s)
        available_kw = fleet.released_kw * meter.efficiency if heard else None
        self._supply = supply = Supply(meter.power_kw, available_kw, self.tracker.short, taken_up)
        self._faulty, self._voltage_pu = faulty, snapshot.meter_voltage_pu
        self._knows_power = heard or math.isfinite(snapshot.meter_kw)
        return self._share_out(supply, snapshot.frequency_hz, commands, fleet, plan, dt_s)

    def update_between_cycles(
        self, meter_kw: float, frequency_hz: float, commands: Commands, fleet: Fleet, plan: ActivePlan
    ) -> ActiveResult:
        """The last `update` again, with these in place of its own. No time passes."""
        supply = replace(self._supply, power_kw=self.meter.power_now_kw(meter_kw), taken_up=False)
        return self._share_out(supply, frequency_hz, commands, fleet, plan, 0.0)

    def _share_out(
        self,
        supply: Supply,
        frequency_hz: float,
        commands: Commands,
        fleet: Fleet,
        plan: ActivePlan,
        dt_s: float,
    ) -> ActiveResult:
        meter, faulty, start_kw = self.meter, self._faulty, self.starts.next_start_kw(fleet)
        aim = self.targets.update(commands, supply, frequency_hz, dt_s, start_kw, self._voltage_pu)
        gross_kw = aim.ceiling_kw / meter.efficiency
        shares = self.sharer.shares(fleet, plan, gross_kw, dt_s)
        if plan.strategy is Strategy.FAULT_PROPORTIONAL and faulty.any():
            shares = self._sparing.apply(shares, fleet, faulty, gross_kw, dt_s)
        else:
            self._sparing.reset()
        target_kw = aim.target.target_kw
        return ActiveResult(
            aim,
            shares,
            self.tracker.setpoints(fleet, shares, aim, meter, dt_s),
            self.starts.minimums_kw,
            meter.power_kw if self._knows_power else None,
            supply.available_kw,
            None if target_kw is None else target_kw / meter.efficiency,
        )

    def alarms(self, fleet: Fleet, result: ActiveResult, commanded: Bools, dt_s: float) -> list[Alarm]:
        alarms = [*self.targets.alarms, *self.meter.alarms()]
        if self._shadow:
            return alarms
        ceilings_kw = np.where(self.starts.can_run(fleet), result.shares.ceilings_kw, 0.0)
        return alarms + self._supervision.alarms(
            fleet, commanded, result.aim, ceilings_kw, result.power_kw, dt_s
        )
