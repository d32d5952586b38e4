"""Why each turbine has its setpoint, in an operator's words."""

from dataclasses import dataclass

import numpy as np

from controller.control.active.planning import ActivePlan
from controller.control.active.power import ActiveResult
from controller.control.commands import Commands
from controller.control.fleet import Fleet
from controller.control.rules.report import RuleReport
from controller.control.wake.control import WakeResult
from controller.dispatch.strategy import Strategy
from controller.health.report import HealthReport
from controller.model.arrays import Bools, Floats
from controller.model.farm import Farm
from controller.model.faults import FaultLevel


@dataclass(frozen=True, eq=False)
class SetpointReasons:
    """All that went into this cycle's setpoints."""

    farm: Farm
    commands: Commands
    health: HealthReport
    fleet: Fleet
    active: ActiveResult
    plan: ActivePlan
    wake: WakeResult
    limits_kw: Floats
    held_kw: Floats
    setpoints_kw: Floats
    commanded: Bools
    rules: RuleReport | None = None

    def reasons(self) -> tuple[str, ...]:
        usual = self._only_sharing()
        shared = self._share(int(usual.argmax()))
        reasons = [shared if same else self._reason(i) for i, same in enumerate(usual.tolist())]
        for i in np.flatnonzero(self.fleet.following.not_following & self.commanded):
            asked = reasons[i].replace("stopped", "told to stop")
            reasons[i] = f"not following: it gives {self.fleet.power_kw[i]:,.0f} kW; {asked}"
        for turbine, note in self.wake.notes.items():
            reasons[turbine] += f"; {note}"
        return tuple(reasons)

    def _only_sharing(self) -> Bools:
        """Those to which no other reason applies. Their words are the same, and are made once."""
        fleet, setpoints_kw = self.fleet, self.setpoints_kw
        top_kw = np.minimum(np.minimum(self.limits_kw, self.held_kw), 0.98 * self.active.shares.ceilings_kw)
        free = fleet.steered & fleet.running & ~fleet.held_down & (self.health.levels != FaultLevel.FL2)
        usual: Bools = free & (setpoints_kw > self.active.minimums_kw) & (setpoints_kw < top_kw)
        return usual

    def _reason(self, i: int) -> str:
        setpoint_kw, limit_kw = self.setpoints_kw[i], self.limits_kw[i]
        limited = limit_kw < self.farm.ratings_kw[i] and setpoint_kw >= limit_kw
        if not self.fleet.steered[i]:
            return self._unsteered(i, limited)
        if limited:
            return self._limit(i)
        if setpoint_kw >= self.held_kw[i]:
            return "held at the setpoint found until an operator confirms: earlier commands are lost"
        if self.fleet.unavailable[i]:
            return "unavailable: stopped by its own controller"
        if setpoint_kw <= 0:
            return self._stop(i)
        if setpoint_kw >= limit_kw:
            return self._release()
        if not self.fleet.running[i]:
            return "not running: this setpoint lets it start"
        if self.fleet.held_down[i]:
            return "derated by its own controller: the others make up for it"
        if setpoint_kw <= self.active.minimums_kw[i]:
            return "at its technical minimum: its share of the target would be less"
        ceiling_kw = self.active.shares.ceilings_kw[i]
        if ceiling_kw < limit_kw and setpoint_kw >= 0.98 * ceiling_kw:
            if not self.plan.derated[i]:
                return f"{self.plan.strategy}: capped to keep its fatigue within the bound"
            aim = f"a weaker wake ({self.wake.why})"
            return f"{self.plan.strategy}: {self.plan.fractions[i]:.0%} of its available power, for {aim}"
        return self._share(i)

    def _unsteered(self, i: int, limited: bool) -> str:
        state = "no answer: assumed to keep its last setpoint"
        if self.farm.names[i] in self.commands.excluded:
            state = "out of farm control"
        if limited:
            return f"{self._limit(i)}; {state}"
        if self.commanded[i]:
            cause = "farm's lower limit" if self.commands.emergency_kw is None else "emergency limit"
            return f"its share of the {cause} is sent; {state}"
        return state

    def _limit(self, i: int) -> str:
        if self.health.limits_kw[i] <= self.limits_kw[i]:
            level = FaultLevel(self.health.levels[i])
            action = "stop" if level is FaultLevel.FL3 else "limit"
            return f"{level.name} {action}: {self.health.evidence[i]}"
        if self.rules and self.rules.limits_kw[i] <= self.limits_kw[i]:
            return self.rules.reasons[i]
        return f"operator's override: {self.commands.overrides[self.farm.names[i]].reason}"

    def _stop(self, i: int) -> str:
        if self.active.aim.target.target_kw == 0:
            return f"stopped: the target is 0 kW ({self.active.aim.target.binding})"
        if self.active.shares.ceilings_kw[i] <= 0:
            if self.plan.strategy is not Strategy.FAULT_PROPORTIONAL:
                return f"{self.plan.strategy}: stopped to keep its fatigue within the bound"
            return "fault-proportional: stopped, as the healthy turbines can meet the target"
        return "stopped: its share or its limit is less than the minimum setpoint"

    def _release(self) -> str:
        if self.plan.strategy is Strategy.TURBINE_MPPT and self.plan.predicted_gain is not None:
            return f"released: the wake guard does not use the wake plan now ({self.wake.why})"
        target = self.active.aim.target
        if target.target_kw is None:
            return f"{self.plan.strategy}: released to give all it can"
        return f"{self.plan.strategy}: released to give all it can toward the target ({target.binding})"

    def _share(self, i: int) -> str:
        strategy, target = self.plan.strategy, self.active.aim.target
        if target.target_kw is None:
            return f"{strategy}: all it can give, within the ramp"
        share = "its share of"
        if strategy is Strategy.FAULT_PROPORTIONAL and self.health.levels[i] == FaultLevel.FL2:
            share = "FL2, so only what the others cannot give of"
        standing_in = ", in place of the optimiser" if self.plan.fallback else ""
        return f"{strategy}{standing_in}: {share} the {target.target_kw:,.0f} kW target ({target.binding})"
