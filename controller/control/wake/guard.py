"""The wake guard: when a plan that derates or yaws for the wakes' sake may run, and when it is tried."""

import math
from typing import Literal

from controller.control.active.planning import ActivePlan
from controller.control.fleet import Fleet
from controller.control.smoothing import pull, turn_deg
from controller.control.wake.evidence import SECTOR_DEG, Evidence, Sector
from controller.control.wake.flow import FlowEstimate, FlowObserver
from controller.control.wake.reference import choose_references, running_free
from controller.control.wake.trial import Trial, settling_s
from controller.model.farm import Farm
from controller.model.snapshot import Snapshot

_WORTH_TRYING = 0.003
"""The least predicted gain that a plan runs for."""
_RECENT_S = 120.0
_DIRECTION_TIME_S = 300.0
_LEAVES_SECTOR_DEG = 0.8 * SECTOR_DEG
_NEW_DIRECTION_DEG = 25.0
_SAVED_UP_H = 6.0
"""Of rated power: an unused budget stops growing, so that trials never come in a long burst."""
_STEERING_PAUSE_S = 3 * 3600.0
_TRUSTED_PAUSE_S = 6 * 3600.0
_REJECTED_PAUSE_S = 240 * 3600.0
_DEMAND_AFTER_S = 20.0
_DEMAND_ATTEMPTS = 3
_DEMAND_PAUSE_S = 3 * 3600.0

Ground = Literal[
    "idle", "unproved", "waiting", "rejected", "without", "with", "presumed", "demand", "trusted"
]
"""Why the plan is held back, or why it runs."""
RUNS: frozenset[Ground] = frozenset({"with", "presumed", "demand", "trusted"})


class WakeGuard:
    def __init__(self, farm: Farm, observer: FlowObserver, evidence: Evidence, budget: float) -> None:
        """`budget`: the share of the farm's energy that trials may cost."""
        self._farm, self._observer, self._budget = farm, observer, budget
        self.evidence = evidence.of(farm)
        self.trial: Trial | None = None
        self.concluded = False
        """A trial ended in the last update."""
        self._direction_deg: float | None = None
        self._middle_deg = 0
        self._idle_s = math.inf
        self._demand = _DemandWatch()

    @property
    def sector(self) -> Sector:
        return self.evidence.sectors.setdefault(self._middle_deg, Sector())

    def update(
        self,
        snapshot: Snapshot,
        fleet: Fleet,
        flow: FlowEstimate,
        plan: ActivePlan,
        may_try: bool,
        saturated: bool,
        dt_s: float,
    ) -> Ground:
        """`may_try`: the strategy starts trials. `saturated`: the farm gives less than its target."""
        self._follow(flow.wind.direction_deg, dt_s)
        gain = plan.predicted_gain
        self._idle_s = 0.0 if (gain or 0.0) >= _WORTH_TRYING else self._idle_s + dt_s
        self.concluded = False
        for_demand = self._demand.update(flow, plan, saturated, dt_s) and self.sector.verdict != "rejected"
        if not may_try:
            self.trial = None
        else:
            free = running_free(snapshot, fleet, self._farm.ratings_kw)
            self._account(float(fleet.power_kw.sum()) * dt_s / 3600, dt_s)
            if self.trial:
                disturbed = gain is None or not saturated or not free[self.trial.references].all()
                self._conclude(self.trial, self.trial.update(snapshot, fleet, disturbed, dt_s))
            elif not self._idle_s and saturated and not self._demand.hopeful and self._trial_is_due():
                references = choose_references(self._observer, flow, free, plan.given_up)
                # The order alternates, so that a trend in the wind favours neither block.
                self.trial = Trial(self._observer, flow, references, self.sector.begun % 2 == 0)
                self.sector.begun += 1
        return self._ground(may_try, for_demand)

    def _ground(self, may_try: bool, for_demand: bool) -> Ground:
        verdict = self.sector.verdict
        if self.trial:
            return "with" if self.trial.with_plan else "without"
        if self._idle_s > _RECENT_S and not for_demand:
            return "idle"
        if verdict == "trusted" or verdict == "rejected":
            return verdict
        if for_demand:
            return "demand"
        if not may_try:
            return "unproved"
        return "presumed" if self._presumed else "waiting"

    @property
    def _presumed(self) -> bool:
        """Steering runs between its trials, unless they point to a loss. An untried sector goes by all."""
        if not (self._farm.steering and self._budget):
            return False
        judged = [self.sector] if self.sector.trials else self.evidence.sectors.values()
        return sum(sector.trials * (sector.mean + sector.error) for sector in judged) >= 0

    def _trial_is_due(self) -> bool:
        sector = self.sector
        if sector.verdict == "rejected":
            if sector.since_trial_s < _REJECTED_PAUSE_S:
                return False
            self.evidence.allowance_kwh -= sector.cost_kwh
            self.evidence.sectors[self._middle_deg] = Sector()
        elif sector.verdict == "trusted":
            if sector.since_trial_s < _TRUSTED_PAUSE_S:
                return False
        elif self._presumed and self.evidence.steering_pause_s > 0:
            return False
        return self._budget > 0 and self._cost_kwh() <= self.evidence.allowance_kwh

    def _cost_kwh(self) -> float:
        return sum(sector.cost_kwh for sector in self.evidence.sectors.values())

    def _account(self, energy_kwh: float, dt_s: float) -> None:
        sector, evidence = self.sector, self.evidence
        if self.trial and self.trial.with_plan:
            sector.trial_kwh += max(energy_kwh, 0.0)
        if not self._idle_s:
            sector.since_trial_s += dt_s
            evidence.steering_pause_s = max(evidence.steering_pause_s - dt_s, 0.0)
        most_kwh = self._cost_kwh() + self._budget * _SAVED_UP_H * self._farm.rated_kw
        evidence.allowance_kwh = min(evidence.allowance_kwh + self._budget * max(energy_kwh, 0.0), most_kwh)

    def _conclude(self, trial: Trial, result: float | None) -> None:
        if trial.spoiled:
            self.trial = None
        elif result is not None:
            self.sector.add(result)
            self.evidence.steering_pause_s = _STEERING_PAUSE_S
            self.sector.since_trial_s, self.trial, self.concluded = 0.0, None, True

    def _follow(self, direction_deg: float, dt_s: float) -> None:
        mean_deg = self._direction_deg
        if fresh := mean_deg is None or abs(turn_deg(direction_deg - mean_deg)) > _NEW_DIRECTION_DEG:
            mean_deg = direction_deg
        assert mean_deg is not None
        self._direction_deg = mean_deg + pull(dt_s, _DIRECTION_TIME_S) * turn_deg(direction_deg - mean_deg)
        if fresh or abs(turn_deg(self._direction_deg - self._middle_deg)) > _LEAVES_SECTOR_DEG:
            self._middle_deg = round(self._direction_deg / SECTOR_DEG) * SECTOR_DEG % 360
            self.trial = None


class _DemandWatch:
    """A plan may run unproved to meet a demand, for as long as the farm is seen to meet it."""

    def __init__(self) -> None:
        self._promised_s = self._unmet_s = self._pause_s = 0.0

    @property
    def hopeful(self) -> bool:
        return self._promised_s > 0

    def update(self, flow: FlowEstimate, plan: ActivePlan, saturated: bool, dt_s: float) -> bool:
        self._pause_s -= dt_s
        ran = self._promised_s >= _DEMAND_AFTER_S
        promised = plan.meets_demand and plan.holds_back and self._pause_s <= 0
        self._promised_s = self._promised_s + dt_s if promised else 0.0
        if ran:
            patience_s = settling_s(flow.farm, flow.wind) + _RECENT_S
            # A plan that is broken off has paid for lighter wakes, and has not waited for them.
            short_s = dt_s if promised else patience_s / _DEMAND_ATTEMPTS
            self._unmet_s = max(self._unmet_s + (short_s if saturated else -dt_s), 0.0)
            if self._unmet_s >= patience_s:
                self._unmet_s, self._pause_s = 0.0, _DEMAND_PAUSE_S
        # A gust that passes through the narrow band in which only the wakes meet the demand is no reason.
        return self._promised_s >= _DEMAND_AFTER_S
