"""The control step: a snapshot and the commands in, setpoints and their reasons out.

It has no clock, socket or database, so the same code runs against PLCs and in virtual time.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from controller.control.active.meter import FarmPower
from controller.control.active.planning import ActivePlan, Planner
from controller.control.active.sharing import FaultedTurbineSparing, Sharer
from controller.control.active.stops import StopRecord
from controller.control.active.target import Supply, TargetSetter
from controller.control.active.tracking import Shares, Tracker
from controller.control.commands import Commands
from controller.control.decision import Decision, GuardStatus, Solved
from controller.control.fleet import Fleet, FleetObserver
from controller.control.limits import enforce, turbine_limits
from controller.control.reasons import SetpointReasons
from controller.control.saved_state import SavedCalibration, SavedState
from controller.control.settings import ControlSettings, GridSettings
from controller.control.wake.calibration import Calibration
from controller.control.wake.flow import FlowObserver
from controller.control.wake.guard import WakeGuard
from controller.dispatch.settings import DispatchSettings
from controller.dispatch.strategy import Strategy
from controller.health.codes import FaultCodeTable
from controller.health.monitor import HealthMonitor
from controller.health.settings import HealthSettings
from controller.model.arrays import Bools
from controller.model.farm import Farm
from controller.model.faults import Alarm, FaultLevel
from controller.model.snapshot import Snapshot

_MOST_CYCLES = 5
"""A longer gap counts as this many cycles, so that no ramp leaps after a stall."""


class Controller:
    def __init__(
        self,
        farm: Farm,
        *,
        dispatch: DispatchSettings,
        health: HealthSettings,
        grid: GridSettings,
        control: ControlSettings,
        codes: FaultCodeTable,
        saved: Mapping[str, Any] | None = None,
        memory_lost: bool = False,
        shadow: bool = False,
    ) -> None:
        """In `shadow` the setpoints never reach the turbines, so nothing is concluded from their effect."""
        state = SavedState.model_validate(saved or {})
        self._farm, self._settings, self._shadow = farm, control, shadow
        self._extends_life = dispatch.fatigue_margin < 0
        rated_kw = farm.turbine.rated_kw
        self.health = HealthMonitor(farm, health, codes, state.health)
        self._stops = StopRecord(farm, None if shadow else state.stopped, memory_lost and not shadow)
        self._flow = FlowObserver(farm, _calibration(farm, control, state), control.wake_guard.calibrate)
        self._fleet = FleetObserver(farm, self._flow)
        self._farm_power = FarmPower(farm)
        self._targets = TargetSetter(
            grid, farm.rated_kw, 1.5 * farm.size * control.min_setpoint_kw, state.target
        )
        self._planner = Planner(control.cycle_s)
        self._guard = WakeGuard(state.wake_guard)
        self._sharer = Sharer(rated_kw)
        self._sparing_of_faulted = FaultedTurbineSparing(rated_kw)
        self._tracker = Tracker(rated_kw, control)
        self._sent_kw = np.array([state.setpoints_kw.get(name, rated_kw) for name in farm.names])
        self._steered = np.zeros(farm.size, dtype=bool)
        self._time_s: float | None = None

    def step(self, snapshot: Snapshot, commands: Commands, solved: Solved | None) -> Decision:
        """`solved` is the optimiser's newest answer to an earlier decision's request."""
        dt_s = self._elapsed_s(snapshot.time_s)
        excluded = np.array([name in commands.excluded for name in self._farm.names])
        for name in self._stops.unexplained(snapshot, excluded):
            self.health.latch(name, "found stopped after a restart, with no record of why")
        health = self.health.update(snapshot)
        limits_kw = turbine_limits(self._farm, health, commands)

        fleet = self._fleet.update(snapshot, excluded, limits_kw, self._sent_kw, dt_s)
        power_kw = self._observe(snapshot, fleet, dt_s)
        available_kw = fleet.released_kw * self._farm_power.efficiency
        heard = bool(snapshot.online.any())

        active_plan = self._planner.active_plan(commands.strategy, solved, fleet, snapshot.time_s)
        active_plan, guard = self._guarded(active_plan, fleet, dt_s)
        shares = self._sharer.shares(fleet, active_plan, dt_s)
        supply = Supply(power_kw, self._capacity_kw(fleet, shares), available_kw) if heard else None
        target, ceiling_kw = self._targets.update(commands, supply, snapshot.frequency_hz, dt_s)
        ceiling_kw = None if ceiling_kw is None else ceiling_kw + self._farm_power.loss_kw(ceiling_kw)
        shares = self._sparing(active_plan, shares, fleet, health.levels == FaultLevel.FL2, ceiling_kw, dt_s)
        wanted_kw = self._tracker.setpoints(fleet, shares, ceiling_kw, self._sent_kw, dt_s)

        setpoints_kw = enforce(np.where(fleet.steered, wanted_kw, fleet.standing_kw), limits_kw)
        # Neither silence nor leaving farm control lifts a limit: it is written wherever it may be broken.
        commanded = fleet.steered | (fleet.standing_kw > limits_kw)
        self._sent_kw = np.where(commanded & snapshot.online, setpoints_kw, fleet.standing_kw)
        stops_changed = self._stops.note(snapshot, setpoints_kw, commanded)

        gross_kw = None if target.target_kw is None else target.target_kw / self._farm_power.efficiency
        request = self._planner.request(
            commands.strategy, fleet, health.levels, gross_kw, snapshot.time_s, dt_s
        )
        reasons = SetpointReasons(
            self._farm, commands, health, fleet, target, active_plan, shares, guard, limits_kw, setpoints_kw
        )
        return Decision(
            setpoints_kw=setpoints_kw,
            commanded=commanded,
            limits_kw=limits_kw,
            reasons=reasons.reasons(),
            health=health,
            target=target,
            power_kw=power_kw if heard or np.isfinite(snapshot.meter_kw) else None,
            available_kw=available_kw if heard else None,
            wind=fleet.flow.wind if fleet.flow and heard else None,
            active_strategy=active_plan.strategy,
            fallback=active_plan.fallback and heard,
            guard=guard,
            alarms=(*health.alarms, *self._alarms(active_plan, fleet, heard)),
            request=request,
            must_save=health.must_save or stops_changed or self._guard.concluded,
        )

    def save(self) -> dict[str, Any]:
        fit = self._flow.calibration
        return SavedState(
            health=self.health.save(),
            target=self._targets.state,
            calibration=SavedCalibration(
                configured=self._farm.wake_decay, decay=fit.decay, information=fit.information
            ),
            wake_guard=self._guard.cells,
            stopped=self._stops.stopped,
            setpoints_kw=dict(zip(self._farm.names, self._sent_kw.tolist(), strict=True)),
        ).model_dump(mode="json")

    def _elapsed_s(self, time_s: float) -> float:
        cycle_s = self._settings.cycle_s
        elapsed_s = cycle_s if self._time_s is None else time_s - self._time_s
        self._time_s = time_s
        return min(max(elapsed_s, 0.0), _MOST_CYCLES * cycle_s)

    def _observe(self, snapshot: Snapshot, fleet: Fleet, dt_s: float) -> float:
        """Measure the farm's power, and let the tracker learn from it."""
        # A turbine that has just come under control is taken up where it stands.
        self._sent_kw = np.where(self._steered, self._sent_kw, fleet.standing_kw)
        self._steered = fleet.steered
        power_kw = self._farm_power.power_kw(snapshot, fleet, dt_s)
        acting_kw = np.maximum(fleet.power_kw, 0.0) if self._shadow else self._sent_kw
        gross_kw = power_kw + self._farm_power.loss_kw(power_kw)
        self._tracker.observe(fleet, snapshot.online, acting_kw, gross_kw, dt_s)
        return power_kw

    def _capacity_kw(self, fleet: Fleet, shares: Shares) -> float:
        gross_kw = self._tracker.capacity_kw(fleet, shares)
        return gross_kw - self._farm_power.loss_kw(gross_kw - self._farm_power.loss_kw(gross_kw))

    def _guarded(self, active_plan: ActivePlan, fleet: Fleet, dt_s: float) -> tuple[ActivePlan, GuardStatus]:
        decay, gain, flow = self._flow.calibration.decay, active_plan.predicted_gain, fleet.flow
        # Derating to extend life is meant to cost energy.
        for_life = self._extends_life and active_plan.strategy is Strategy.FATIGUE_BOUNDED
        if not self._settings.wake_guard.enabled or self._shadow or for_life:
            return active_plan, GuardStatus("off", decay, gain)
        if flow is not None:
            self._guard.update(
                flow.farm,
                flow.wind,
                gain if fleet.steered.any() else None,
                float(fleet.power_kw.sum()) if self._tracker.saturated else None,
                lambda yardstick_decay: self._flow.reference_kw(flow.wind, yardstick_decay, fleet.usable_kw),
                dt_s,
            )
        if active_plan.holds_back and not self._guard.allows:
            active_plan = replace(
                ActivePlan.even(Strategy.TURBINE_MPPT, self._farm.size), predicted_gain=gain
            )
        return active_plan, self._guard.status(decay, gain)

    def _sparing(
        self,
        active_plan: ActivePlan,
        shares: Shares,
        fleet: Fleet,
        faulty: Bools,
        target_kw: float | None,
        dt_s: float,
    ) -> Shares:
        if active_plan.strategy is not Strategy.FAULT_PROPORTIONAL or not faulty.any():
            self._sparing_of_faulted.reset()
            return shares
        wanted_kw = None if target_kw is None else self._tracker.wanted_kw(fleet, target_kw)
        return self._sparing_of_faulted.apply(shares, fleet, faulty, wanted_kw, dt_s)

    def _alarms(self, active_plan: ActivePlan, fleet: Fleet, heard: bool) -> list[Alarm]:
        alarms = [*self._targets.alarms, *self._farm_power.alarms(), *self._flow.vanes.alarms()]
        if active_plan.fallback and heard:
            cause = (
                "the optimiser is late or failing"
                if fleet.flow
                else "no turbine gives wind speed and direction"
            )
            alarms.append(Alarm("optimiser-fallback", None, f"{cause}; proportional dispatch stands in"))
        return alarms


def _calibration(farm: Farm, control: ControlSettings, state: SavedState) -> Calibration:
    saved = state.calibration
    if saved and control.wake_guard.calibrate and saved.configured == farm.wake_decay:
        return Calibration(saved.decay, saved.information)
    return Calibration(farm.wake_decay)
