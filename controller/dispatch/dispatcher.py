"""The one way in: a problem and a strategy give a plan."""

import math
import time
from dataclasses import replace

import numpy as np

from controller.dispatch.case import Case, Geometry
from controller.dispatch.maximising import Maximiser, WarmStarts
from controller.dispatch.minimums import with_stops
from controller.dispatch.notes import on_demand, on_fatigue, on_yaw
from controller.dispatch.optimal import optimal
from controller.dispatch.problem import Plan, Problem
from controller.dispatch.search.deadline import Deadline
from controller.dispatch.settings import DispatchSettings
from controller.dispatch.settle import Outcome
from controller.dispatch.sharing import fault_proportional, proportional
from controller.dispatch.strategy import Strategy
from controller.model.arrays import Bools, Floats
from controller.model.farm import Farm, Wind


class Dispatcher:
    """Keeps the wake geometry and its last results, so that the next solve is warm. One solve at a time."""

    def __init__(self, settings: DispatchSettings) -> None:
        self._settings = settings
        self._geometry: Geometry | None = None
        self._warm_starts = WarmStarts()

    def warm_up(self, farm: Farm) -> None:
        """Compile every kernel, or load it from the cache, by solving for two of its turbines in a row."""
        kind = farm.types[int(farm.has_fatigue_table.argmax())]
        x_m = np.array([0.0, 5.0 * kind.rotor_diameter_m])
        pair = replace(farm, names=("1", "2"), x_m=x_m, y_m=np.zeros(2), own_types=(kind, kind))
        wind = Wind(float(kind.speeds_ms[np.argmax(kind.power_curve_kw > kind.rated_kw / 2)]), 270.0)
        problem = Problem(pair, wind, None, np.full(2, kind.rated_kw), np.zeros(2, np.int64))
        other = Dispatcher(DispatchSettings(fatigue_margin=-0.9))
        other.solve(problem, Strategy.AUTO)
        other.solve(replace(problem, demand_kw=kind.rated_kw / 10), Strategy.PROPORTIONAL)

    def solve(
        self, problem: Problem, strategy: Strategy, *, seed: int = 0, deadline_s: float | None = None
    ) -> Plan:
        """The best plan found within `deadline_s`. No plan exceeds a limit, the demand or its fatigue bound,
        unless held turbines alone do."""
        began, deadline = time.perf_counter(), Deadline(deadline_s)
        whole, solve = self._begin(problem, strategy, seed, deadline)
        case = solve.case
        strategy, notes = self._resolve(solve, strategy)
        if strategy is Strategy.FATIGUE_BOUNDED:
            bounded = case.changed(case.problem, self._bounds(whole))
            outcome = solve.fatigue_bounded(bounded, problem.demand_kw)
            notes += on_demand(case, outcome) + on_fatigue(bounded, outcome)
        else:
            outcome = self._run(solve, strategy)
            notes += on_demand(case, outcome)

        setpoints_kw, released = self._setpoints(case, outcome, strategy)
        intensity = case.turbulence(outcome)
        yaw_deg = None
        if case.yaw_deg is not None and whole.yaw_deg is not None:
            yaw_deg = np.where(outcome.power_kw > 0.0, case.yaw_deg, whole.yaw_deg) + 0.0
        notes += on_yaw(case, yaw_deg)
        expected_kw = case.expected_kw(outcome, setpoints_kw, intensity)
        maximising = strategy in (Strategy.FARM_MPPT, Strategy.FATIGUE_BOUNDED)
        if deadline.cut_short:
            notes.append("The deadline cut the search short; this is the best plan found by then.")
        return Plan(
            strategy,
            setpoints_kw,
            released,
            outcome.power_kw,
            outcome.available_kw,
            outcome.wind_speed_ms,
            intensity,
            _fatigue(case, outcome, intensity),
            whole.released.total_kw,
            tuple(notes),
            yaw_deg=yaw_deg,
            expected_kw=expected_kw,
            unconstrained_expected_kw=whole.expected_total_kw(whole.released) if maximising else None,
            solve_ms=(time.perf_counter() - began) * 1e3,
        )

    def _begin(
        self, problem: Problem, strategy: Strategy, seed: int, deadline: Deadline
    ) -> tuple[Case, Maximiser]:
        """The case as it was asked, and the searches in it once stops and yaw offsets are chosen."""
        geometry = self._geometry_for(problem)
        if problem.farm.wake_model == "jensen":
            whole = Case(problem, geometry)
            return whole, Maximiser(with_stops(whole), self._warm_starts, seed, deadline)
        from controller.dispatch.gauss.case import GaussCase
        from controller.dispatch.gauss.steering import maximiser

        asked = GaussCase(problem, geometry)
        return asked, maximiser(
            with_stops(asked), strategy, self._bounds(asked), self._warm_starts, seed, deadline
        )

    def _geometry_for(self, problem: Problem) -> Geometry:
        farm, direction_deg, kept = problem.farm, problem.wind.direction_deg, self._geometry
        if kept is None or not _same_turbines(kept.farm, farm):
            self._warm_starts = WarmStarts()
        elif (kept.direction_deg, kept.farm.wake_decay) == (direction_deg, farm.wake_decay):
            return kept
        self._geometry = Geometry.of(farm, direction_deg)
        return self._geometry

    def _resolve(self, solve: Maximiser, strategy: Strategy) -> tuple[Strategy, list[str]]:
        """The strategy that will make the plan."""
        case, demand_kw = solve.case, solve.case.problem.demand_kw
        kinds = case.problem.farm.distinct_types
        tabled = any(kind.fatigue for kind in kinds)
        if strategy is Strategy.AUTO:
            if demand_kw is not None and (
                demand_kw <= case.released.total_kw
                or demand_kw <= case.settle(solve.reaching(demand_kw)).total_kw
            ):
                return Strategy.OPTIMAL, []
            return Strategy.FATIGUE_BOUNDED if tabled else Strategy.FARM_MPPT, []
        if strategy is Strategy.FATIGUE_BOUNDED and not tabled:
            # Gaining by the wakes could break a bound that cannot be checked.
            which = f"{kinds[0].name} has no" if len(kinds) == 1 else "No type has a"
            return Strategy.TURBINE_MPPT, [f"{which} fatigue table, so this is turbine-mppt."]
        return strategy, []

    def _bounds(self, case: Case) -> Floats:
        """Levels from different tables cannot be compared, so each table has a bound of its own."""
        farm, bounds = case.problem.farm, case.ones * math.inf
        levels = case.fatigue(case.released, case.turbulence(case.released))
        for table in {kind.fatigue for kind in farm.distinct_types} - {None}:
            using = np.array([kind.fatigue is table for kind in farm.distinct_types])[farm.type_index]
            bounds[using] = (1.0 + self._settings.fatigue_margin) * levels[using].max()
        return bounds

    def _run(self, solve: Maximiser, strategy: Strategy) -> Outcome:
        case, demand_kw = solve.case, solve.case.problem.demand_kw
        match strategy:
            case Strategy.OPTIMAL:
                return optimal(solve, demand_kw, self._settings.weights)
            case Strategy.FARM_MPPT:
                return solve.farm_mppt(demand_kw)
            case Strategy.FAULT_PROPORTIONAL:
                return fault_proportional(case, demand_kw)
            case _:
                return proportional(case, demand_kw)

    def _setpoints(self, case: Case, outcome: Outcome, strategy: Strategy) -> tuple[Floats, Bools]:
        """The setpoints, and which turbines are released."""
        limits_kw = case.limits_kw
        # A turbine that has no wind in the model is released, in case the model is wrong.
        no_wind = (outcome.available_kw == 0.0) & (case.problem.demand_kw != 0.0)
        released = case.movable & (no_wind | (outcome.setpoints_kw >= limits_kw))
        if strategy is not Strategy.OPTIMAL:
            return np.where(released, limits_kw, outcome.setpoints_kw), released
        released |= case.movable & (outcome.setpoints_kw > outcome.available_kw)
        at_limit = case.model.held | (released & (self._settings.weights.setpoint == 0.0))
        return np.where(at_limit, limits_kw, outcome.power_kw), released


def _fatigue(case: Case, outcome: Outcome, intensity: Floats) -> Floats | None:
    farm = case.problem.farm
    if not any(kind.fatigue for kind in farm.distinct_types):
        return None
    levels = case.fatigue(outcome, intensity)
    return levels if len(farm.distinct_types) == 1 else np.where(farm.has_fatigue_table, levels, np.nan)


def _same_turbines(one: Farm, other: Farm) -> bool:
    return one is other or (
        one.types == other.types and np.array_equal(one.x_m, other.x_m) and np.array_equal(one.y_m, other.y_m)
    )
