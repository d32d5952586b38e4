"""The control step: a snapshot and the commands in, setpoints and their reasons out.

It has no clock, socket or database, so the same code runs against PLCs and in virtual time.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from controller.control.active.planning import ActivePlan, Planner
from controller.control.active.power import ActivePower
from controller.control.active.quick_step import LastStep, QuickStep
from controller.control.active.stops import StopRecord
from controller.control.commands import Commands
from controller.control.decision import Decision, Solved
from controller.control.fleet import Fleet, FleetObserver
from controller.control.hold import SetpointHold
from controller.control.limits import enforce, turbine_limits
from controller.control.reactive.control import ReactiveControl
from controller.control.reasons import SetpointReasons
from controller.control.rules.rule_set import RuleSet
from controller.control.saved_state import SavedState
from controller.control.settings import ControlSettings, GridSettings
from controller.control.standing import StandingSetpoints
from controller.control.wake.control import WakeControl
from controller.dispatch.settings import DispatchSettings
from controller.health.codes import FaultCodeTable
from controller.health.monitor import HealthMonitor
from controller.health.settings import HealthSettings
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
        self.health = HealthMonitor(farm, health, codes, state.health)
        self.rules = RuleSet(farm, state.rules)
        self._stops = StopRecord(farm, None if shadow else state.stopped, memory_lost and not shadow)
        self._hold = SetpointHold(farm.size, memory_lost or state.memory_lost)
        self._standing = StandingSetpoints(farm, state.setpoints_kw)
        self._wake = WakeControl(farm, control, dispatch, state, shadow)
        self._fleet = FleetObserver(farm, self._wake.flow, control, shadow, state.below)
        self._planner = Planner(control.cycle_s)
        self._active = ActivePower(farm, grid, control, state, shadow)
        self.quick = QuickStep(self._active, self._standing, self._stops)
        self._reactive = grid.reactive and ReactiveControl(
            farm, grid.reactive, state.reactive, control.min_setpoint_kw, shadow
        )
        self._time_s: float | None = None
        self._silent_sources = 0

    def step(self, snapshot: Snapshot, commands: Commands, solved: Solved | None) -> Decision:
        """`solved` is the optimiser's newest answer to an earlier decision's request."""
        dt_s = self._elapsed_s(snapshot.time_s)
        excluded = np.array([name in commands.excluded for name in self._farm.names])
        for name in self._stops.unexplained(snapshot, excluded):
            self.health.latch(name, "found stopped after a restart, with no record of why")
        health, reactive = self.health.update(snapshot), None
        if self._reactive:
            reactive, health = self._reactive.update(snapshot, commands, health, excluded, dt_s)
        rules = self.rules.update(snapshot, dt_s)
        limits_kw = turbine_limits(self._farm, health, commands, rules)
        held_kw, unknown = self._hold.update(snapshot, commands)

        steered = snapshot.online & ~excluded & ~unknown
        standing_kw = self._standing.update(snapshot, steered)
        fleet = self._fleet.update(snapshot, steered, np.minimum(limits_kw, held_kw), standing_kw, dt_s)
        plan = self._planner.active_plan(commands.strategy, solved, fleet, snapshot.time_s)
        saturated = self._active.tracker.saturated
        wake = self._wake.update(snapshot, commands.strategy, plan, fleet, health.levels, saturated, dt_s)
        plan = wake.plan
        faulty = health.levels == FaultLevel.FL2
        active = self._active.update(snapshot, commands, fleet, plan, faulty, self._standing.taken_up, dt_s)

        # Neither silence nor exclusion keeps a lower limit from a turbine.
        shares_kw = self._standing.unsteered_shares_kw(
            snapshot, excluded, active.minimums_kw, active.aim.limit_kw, commands.emergency_kw
        )
        setpoints_kw, commanded = self._standing.send(
            snapshot, active.setpoints_kw, np.minimum(limits_kw, shares_kw), unknown
        )
        setpoints_kw = enforce(setpoints_kw, limits_kw)
        stops_changed = self._stops.note(snapshot, setpoints_kw, commanded)

        heard = bool(snapshot.online.any())
        reasons = SetpointReasons(
            self._farm,
            commands,
            health,
            fleet,
            active,
            plan,
            wake,
            limits_kw,
            held_kw,
            setpoints_kw,
            commanded,
            rules,
        )
        alarms = self._active.alarms(fleet, active, commanded, dt_s) + self._plan_alarms(plan, fleet, heard)
        silent_before, self._silent_sources = (
            self._silent_sources,
            sum(a.kind == "source-silent" for a in alarms),
        )
        state_changed = stops_changed or self._silent_sources != silent_before
        if rules:
            alarms += rules.alarms
            state_changed |= rules.must_save
        request = self._planner.request(
            commands.strategy, fleet, health.levels, active.gross_target_kw, snapshot.time_s, dt_s
        )
        decision = Decision(
            setpoints_kw=setpoints_kw,
            commanded=commanded,
            limits_kw=limits_kw,
            reasons=reasons.reasons(),
            health=health,
            target=active.aim.target,
            power_kw=active.power_kw,
            available_kw=active.available_kw,
            wind=fleet.flow.wind if fleet.flow and heard else None,
            active_strategy=plan.strategy,
            fallback=plan.fallback and heard,
            guard=wake.guard,
            alarms=(*health.alarms, *alarms, *wake.alarms, *(reactive.alarms if reactive else ())),
            request=self._wake.constrained(request),
            must_save=health.must_save or state_changed or wake.must_save,
            yaw_offsets_deg=wake.yaw_offsets_deg,
            rules=rules,
            reactive=reactive,
        )
        self.quick.last = LastStep(snapshot, reasons, excluded, unknown, decision)
        return decision

    def save(self) -> dict[str, Any]:
        return SavedState(
            health=self.health.save(),
            target=self._active.targets.state,
            calibration=self._wake.saved_calibration(),
            wake_evidence=self._wake.evidence,
            yaw_travel_deg=self._wake.saved_yaw_travel_deg(),
            stopped=self._stops.stopped,
            setpoints_kw=dict(zip(self._farm.names, self._standing.sent_kw.tolist(), strict=True)),
            minimums_kw=self._active.starts.found_kw,
            efficiency=self._active.meter.learned_efficiency,
            shares=self._active.sharer.save(),
            below=np.array(self._farm.names)[self._fleet.below].tolist(),
            trim_kw=self._active.tracker.correction.trim_kw,
            memory_lost=self._hold.memory_lost,
            rules=self.rules.save(),
            reactive=self._reactive.save() if self._reactive else None,
        ).model_dump(mode="json")

    def _elapsed_s(self, time_s: float) -> float:
        cycle_s = self._settings.cycle_s
        elapsed_s = cycle_s if self._time_s is None else time_s - self._time_s
        self._time_s = time_s
        return min(max(elapsed_s, 0.0), _MOST_CYCLES * cycle_s)

    def _plan_alarms(self, active_plan: ActivePlan, fleet: Fleet, heard: bool) -> list[Alarm]:
        alarms = []
        if active_plan.fallback and heard:
            cause = (
                "the optimiser is late or failing"
                if fleet.flow
                else "no turbine gives wind speed and direction"
            )
            alarms.append(Alarm("optimiser-fallback", None, f"{cause}; proportional dispatch is used"))
        return alarms
