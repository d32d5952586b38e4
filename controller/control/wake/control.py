"""Wake control in one cycle: how far the plan may run, the yaw offsets, and what the next plan may do."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from controller.control.active.planning import ActivePlan
from controller.control.decision import GuardStatus, PlanRequest
from controller.control.fleet import Fleet
from controller.control.saved_state import SavedCalibration, SavedState
from controller.control.settings import ControlSettings
from controller.control.wake.calibration import Calibration
from controller.control.wake.flow import FlowObserver
from controller.control.wake.guard import RUNS, Ground, WakeGuard
from controller.control.wake.steering import YawOffsets
from controller.dispatch.settings import DispatchSettings
from controller.dispatch.strategy import Strategy
from controller.model.arrays import Bools, Floats, Ints
from controller.model.farm import Farm
from controller.model.faults import Alarm
from controller.model.snapshot import Snapshot

_TRYING = frozenset({Strategy.FARM_MPPT, Strategy.FATIGUE_BOUNDED})

_SHOWN: dict[Ground | None, tuple[Literal["off", "idle", "testing", "trusted", "rejected"], str]] = {
    None: ("off", "a modelled gain, unchecked"),
    "idle": ("idle", "no gain expected"),
    "unproved": ("idle", "no gain proved in this wind; farm-mppt starts trials"),
    "demand": ("idle", "to meet the demand"),
    "waiting": ("testing", "the next trial waits for its energy budget"),
    "without": ("testing", "on trial: now measuring without the plan"),
    "with": ("testing", "on trial"),
    "presumed": ("testing", "a modelled gain, checked by trials"),
    "trusted": ("trusted", "a measured gain"),
    "rejected": ("rejected", "a measured loss"),
}


@dataclass(frozen=True, eq=False)
class WakeResult:
    plan: ActivePlan
    """As far as it may run."""
    guard: GuardStatus
    why: str
    """The plan runs, or is held back."""
    yaw_offsets_deg: Floats | None
    notes: Mapping[int, str]
    """By turbine, for its reason."""
    alarms: list[Alarm]
    must_save: bool


class WakeControl:
    def __init__(
        self,
        farm: Farm,
        control: ControlSettings,
        dispatch: DispatchSettings,
        state: SavedState,
        shadow: bool,
    ) -> None:
        settings, saved = control.wake_guard, state.calibration
        self._farm, self._guarded = farm, settings.enabled and not shadow
        self._extends_life = dispatch.fatigue_margin < 0
        calibration = Calibration(farm.wake_decay)
        if saved and settings.calibrate and saved.configured == farm.wake_decay:
            calibration = Calibration(saved.decay, saved.information)
        self.flow = FlowObserver(farm, calibration, settings.calibrate)
        self._guard = WakeGuard(farm, self.flow, state.wake_evidence, settings.trial_budget)
        self.evidence = self._guard.evidence
        self._sectors = self.evidence.gains()
        self._yaw = YawOffsets(farm, farm.steering, state.yaw_travel_deg, shadow) if farm.steering else None
        self._references: Bools | None = None
        self._may_steer = True

    def update(
        self,
        snapshot: Snapshot,
        strategy: Strategy,
        plan: ActivePlan,
        fleet: Fleet,
        levels: Ints,
        saturated: bool,
        dt_s: float,
    ) -> WakeResult:
        """`strategy` is the one that was chosen. `saturated`: the farm gives less than its target."""
        guard, gain, tried = self._guard, plan.predicted_gain, self._guard.trial
        # Derating to extend life is meant to cost energy. It is no reason to steer unproved.
        for_life = self._guarded and self._extends_life and plan.strategy is Strategy.FATIGUE_BOUNDED
        self._may_steer = not for_life or strategy in _TRYING
        ground: Ground | None = None
        if not self._guarded or for_life:
            guard.trial, guard.concluded = None, False
        elif fleet.flow is None:
            ground = "idle"
        else:
            ground = guard.update(snapshot, fleet, fleet.flow, plan, strategy in _TRYING, saturated, dt_s)
        self._references = guard.trial.references if guard.trial and gain is not None else None
        if guard.trial is not tried:
            self._sectors = self.evidence.gains()
        plan = self._allowed(plan, ground)

        state, why = _SHOWN[ground]
        offsets_deg, notes, alarms = None, {}, self.flow.vanes.alarms()
        if yaw := self._yaw:
            wanted_deg = plan.yaw_deg if self._may_steer else None
            offsets_deg = yaw.update(snapshot, fleet, levels, self.flow.vanes.disagreeing, wanted_deg, dt_s)
            notes, alarms = yaw.notes("about to end" if wanted_deg is None else why), alarms + yaw.alarms()
        if self._references is not None:
            references = np.flatnonzero(self._references).tolist()
            notes = dict.fromkeys(references, "runs normally, as the reference of a wake trial") | notes
        status = GuardStatus(state, self.flow.calibration.decay, gain, sectors=self._sectors)
        if ground and guard.sector.trials:
            measured = float(np.expm1(guard.sector.mean))
            status = replace(status, measured_gain=measured, uncertainty=guard.sector.error)
        return WakeResult(plan, status, why, offsets_deg, notes, alarms, guard.concluded)

    def constrained(self, request: PlanRequest | None) -> PlanRequest | None:
        """With a trial's references left alone, and only the yaw offsets that can be written."""
        if request is None:
            return None
        problem = request.problem
        if self._references is not None and problem.held is not None:
            problem = replace(problem, held=problem.held | self._references)
        if self._yaw:
            low_deg, high_deg = self._yaw.range_deg()
            problem = replace(
                problem,
                yaw_range_deg=(low_deg * self._may_steer, high_deg * self._may_steer),
                present_yaw_deg=self._yaw.offsets_deg,
            )
        return replace(request, problem=problem)

    def saved_calibration(self) -> SavedCalibration:
        fit = self.flow.calibration
        return SavedCalibration(
            configured=self._farm.wake_decay, decay=fit.decay, information=fit.information
        )

    def saved_yaw_travel_deg(self) -> dict[str, float]:
        return self._yaw.save() if self._yaw else {}

    def _allowed(self, plan: ActivePlan, ground: Ground | None) -> ActivePlan:
        if ground is None or not plan.holds_back:
            return plan
        if ground not in RUNS:
            released = ActivePlan.even(Strategy.TURBINE_MPPT, self._farm.size)
            return replace(released, predicted_gain=plan.predicted_gain)
        if ground == "presumed" and plan.strategy is Strategy.FARM_MPPT:
            # Only steering is presumed to gain.
            return replace(plan, derated=np.zeros_like(plan.derated))
        return plan if self._references is None else plan.sparing(self._references)
