"""What to ask of the optimiser, and how far to follow its answer."""

from dataclasses import dataclass, replace

import numpy as np

from controller.control.decision import PlanRequest, Solved
from controller.control.fleet import Fleet
from controller.control.smoothing import pull
from controller.dispatch.problem import Problem
from controller.dispatch.strategy import Strategy
from controller.model.arrays import Bools, Floats, Ints
from controller.model.wind_field import share_of
from controller.model.yaw import POWER_EXPONENT

MEASURED = frozenset({Strategy.PROPORTIONAL, Strategy.FAULT_PROPORTIONAL, Strategy.TURBINE_MPPT})
"""Live, these share by the available power that the PLCs report, and need no plan."""

_EVEN_TIME_S = 120.0
_SCALE_TIME_S = 20.0
_HEADROOM = 1.002
"""A plan that only just meets the target would leave the feedback nothing to work with."""
_LEAST_FRACTION = 0.05
"""Live, no plan stops a turbine: its optimum moves with every gust, and a start takes time."""


@dataclass(frozen=True, eq=False)
class ActivePlan:
    """How to share power this cycle.

    A plan is followed as fractions of the available power. Applied to what each PLC says it can give, those
    hold through gusts and errors of the wake model, where the plan's own kilowatts would not.
    """

    strategy: Strategy
    fractions: Floats
    derated: Bools
    """Kept to their fraction even when the farm wants more."""
    predicted_gain: float | None = None
    """Over `turbine-mppt`, in turbulence; None when the plan curtails the farm, or there is none."""
    fallback: bool = False
    caps_kw: Floats | None = None
    """Setpoints that clip gusts for the fatigue bound; infinite for the other turbines."""
    yaw_deg: Floats | None = None
    """None if every turbine faces the wind."""
    meets_demand: bool = False
    """In the model it meets a demand that `turbine-mppt` cannot."""

    @property
    def holds_back(self) -> bool:
        return self.caps_kw is not None or self.yaw_deg is not None or bool(self.derated.any())

    @property
    def given_up(self) -> Floats:
        """The share of its power that each turbine gives up for the others."""
        facing = 1.0 if self.yaw_deg is None else np.cos(np.radians(self.yaw_deg)) ** POWER_EXPONENT
        given_up: Floats = 1 - np.where(self.derated, self.fractions, 1.0) * facing
        return given_up

    def sparing(self, turbines: Bools) -> "ActivePlan":
        """With these turbines released, and facing the wind."""
        return replace(
            self,
            fractions=np.where(turbines, 1.0, self.fractions),
            derated=self.derated & ~turbines,
            caps_kw=None if self.caps_kw is None else np.where(turbines, np.inf, self.caps_kw),
            yaw_deg=None if self.yaw_deg is None else self.yaw_deg * ~turbines,
        )

    @staticmethod
    def even(strategy: Strategy, size: int, fallback: bool = False) -> "ActivePlan":
        return ActivePlan(strategy, np.ones(size), np.zeros(size, dtype=bool), None, fallback)


class Planner:
    def __init__(self, cycle_s: float) -> None:
        self._patience_s = 3 * max(cycle_s, 1.0)
        self._solved: Solved | None = None
        self._asking_since_s: float | None = None
        self._model_scale: float | None = None

    def active_plan(
        self, strategy: Strategy, solved: Solved | None, fleet: Fleet, time_s: float
    ) -> ActivePlan:
        size = len(fleet.power_kw)
        if strategy in MEASURED:
            self._solved = self._asking_since_s = None
            return ActivePlan.even(strategy, size)
        if self._asking_since_s is None:
            self._asking_since_s = time_s
        self._solved = solved or self._solved
        if self._solved and time_s - self._solved.request.time_s <= self._patience_s:
            return _following(self._solved)
        self._solved = None
        if time_s - self._asking_since_s > self._patience_s:
            return ActivePlan.even(Strategy.PROPORTIONAL, size, fallback=True)
        # Until the first plan comes, the turbines keep the shares they were found with.
        fractions = np.where(fleet.standing_kw > 0, share_of(fleet.standing_kw, fleet.available_kw), 1.0)
        return ActivePlan(
            Strategy.PROPORTIONAL, np.maximum(fractions, _LEAST_FRACTION), np.zeros(size, dtype=bool)
        )

    def request(
        self,
        strategy: Strategy,
        fleet: Fleet,
        levels: Ints,
        target_kw: float | None,
        time_s: float,
        dt_s: float,
    ) -> PlanRequest | None:
        """`target_kw` is at the turbines, before the collector's losses."""
        flow = fleet.flow
        if strategy in MEASURED or flow is None:
            return None
        # The model must find the target as near to the farm's limit as the measurements say it is.
        scale = min(max((flow.modelled_kw + 1) / (fleet.released_kw + 1), 0.3), 3.0)
        known = self._model_scale or scale
        self._model_scale = known + pull(dt_s, _SCALE_TIME_S) * (scale - known)
        demand_kw = None if target_kw is None else target_kw * self._model_scale * _HEADROOM
        previous_kw = self._previous_kw(fleet, dt_s)
        problem = Problem(
            flow.farm, flow.wind, demand_kw, fleet.usable_kw, levels, ~fleet.steered, previous_kw, live=True
        )
        return PlanRequest(problem, strategy, time_s)

    def _previous_kw(self, fleet: Fleet, dt_s: float) -> Floats:
        """The last plan, drawn toward even shares, or `optimal` would keep a cleared fault's pattern."""
        if self._solved is None:
            return np.maximum(fleet.power_kw, 0.0)
        plan = self._solved.plan
        even_kw = plan.available_kw * (plan.power_kw.sum() / max(plan.available_kw.sum(), 1.0))
        previous: Floats = plan.power_kw + pull(dt_s, _EVEN_TIME_S) * (even_kw - plan.power_kw)
        return previous


def _following(solved: Solved) -> ActivePlan:
    plan, problem = solved.plan, solved.request.problem
    fractions = share_of(plan.power_kw, plan.available_kw)
    planned = fractions > 0
    usual = float(fractions[planned].mean()) if planned.any() else 1.0
    # A turbine that the plan had to leave out may be back by now.
    left_out = ~planned & ((problem.limits_kw <= 0) | (plan.available_kw <= 0) | ~planned.any())
    fractions = np.where(left_out, usual, np.maximum(fractions, _LEAST_FRACTION * usual))
    total_kw = float(plan.power_kw.sum())
    if problem.demand_kw is not None and problem.demand_kw <= min(plan.unconstrained_kw, total_kw * 1.001):
        return ActivePlan(plan.strategy, fractions, np.zeros_like(planned))
    gain = (total_kw + 1) / (plan.unconstrained_kw + 1) - 1
    held_back = ~plan.released & ~left_out & (True if problem.held is None else ~problem.held)
    # The fatigue table is for fixed setpoints, so what is held back for fatigue must not follow the gusts.
    derated = held_back & (fractions < 0.999) & (gain >= 0)
    capped = held_back & ~derated & (plan.strategy is Strategy.FATIGUE_BOUNDED)
    caps_kw = np.where(capped, plan.setpoints_kw, np.inf) if capped.any() else None
    yaw_deg = plan.yaw_deg if plan.yaw_deg is not None and plan.yaw_deg.any() else None
    meets_demand = problem.demand_kw is not None and problem.demand_kw <= total_kw * 1.001
    if plan.expected_kw is not None and plan.unconstrained_expected_kw is not None and not meets_demand:
        gain = (float(plan.expected_kw.sum()) + 1) / (plan.unconstrained_expected_kw + 1) - 1
    return ActivePlan(plan.strategy, fractions, derated, gain, False, caps_kw, yaw_deg, meets_demand)
