"""The cases of the three papers, solved, each beside the figures that its paper prints.

[PSO] is Ma et al. on dispatch under generator cooling faults; [FL] is Ma et al. on dispatch by fault
level; [Fatigue] is Zhang et al. on power and fatigue.
"""

from dataclasses import dataclass, replace

import numpy as np

from controller.dispatch.case import Case, Geometry
from controller.dispatch.dispatcher import Dispatcher
from controller.dispatch.problem import Plan, Problem
from controller.dispatch.settings import DispatchSettings, Weights
from controller.dispatch.strategy import Strategy
from controller.model.catalogue import built_in
from controller.model.farm import Farm, Wind
from controller.model.faults import FaultLevel
from controller.model.heat import thermal_limit_kw

LETTERS = {"A": Strategy.TURBINE_MPPT, "B": Strategy.FARM_MPPT, "C": Strategy.FATIGUE_BOUNDED}
_DEFAULTS = DispatchSettings()


@dataclass(frozen=True)
class Figure:
    name: str
    ours: float
    paper: float | None


@dataclass(frozen=True)
class RowCase:
    """One plan for the row of five."""

    name: str
    strategy: Strategy
    wind_speed_ms: float
    demand_kw: float | None
    power_kw: list[float]
    total_kw: float
    paper_power_kw: list[float] | None
    paper_total_kw: float | None
    figures: tuple[Figure, ...] = ()


@dataclass(frozen=True)
class GridCase:
    """One plan for the 5 × 5 farm. Power is mechanical, as [Fatigue] counts it."""

    strategy: Strategy
    wind_speed_ms: float
    wind_direction_deg: float
    mechanical_kw: float
    gain: float
    """Over `turbine-mppt` in the same wind, in the model."""
    fatigue_level: float
    fatigue_bound: float
    """(1 + δ) × the level of `turbine-mppt` in the same wind."""
    paper_mechanical_kw: float | None = None
    paper_fatigue_level: float | None = None


@dataclass(frozen=True)
class Study:
    row_of_five: list[RowCase]
    five_by_five: list[GridCase]
    sweep: list[GridCase]
    speed_sensitivity: list[GridCase]
    direction_sensitivity: list[GridCase]


def _problem(rows: int, spacing_d: float, decay: float, wind: Wind) -> Problem:
    kind = built_in("nrel-5mw")
    y, x = np.array(np.divmod(np.arange(5 * rows), 5)) * spacing_d * kind.rotor_diameter_m
    farm = Farm("", kind, tuple(f"WT{i + 1}" for i in range(len(x))), x, y, decay)
    return Problem(farm, wind, None, np.full(farm.size, kind.rated_kw), np.zeros(farm.size, np.int64))


def _row(
    speed_ms: float, demand_kw: float | None, fl2: int | None = None, limit_kw: float = 2000.0
) -> Problem:
    problem = replace(_problem(1, 6.5, 0.05, Wind(speed_ms, 270.0)), demand_kw=demand_kw)
    if fl2 is not None:
        problem.limits_kw[fl2 - 1], problem.levels[fl2 - 1] = limit_kw, FaultLevel.FL2
    return problem


def _solve(problem: Problem, strategy: Strategy, settings: DispatchSettings = _DEFAULTS) -> Plan:
    return Dispatcher(settings).solve(problem, strategy)


def _row_case(
    name: str,
    problem: Problem,
    strategy: Strategy,
    paper_mw: list[float] | None = None,
    paper_total_mw: float | None = None,
    settings: DispatchSettings = _DEFAULTS,
) -> RowCase:
    power_kw = _solve(problem, strategy, settings).power_kw
    return RowCase(
        name,
        strategy,
        problem.wind.speed_ms,
        problem.demand_kw,
        power_kw.tolist(),
        float(power_kw.sum()),
        paper_power_kw=paper_mw and [round(1000 * mw) for mw in paper_mw],
        paper_total_kw=paper_total_mw and round(1000 * paper_total_mw),
    )


def _with(case: RowCase, *figures: Figure) -> RowCase:
    return replace(case, figures=figures)


def _capacity_cases() -> list[RowCase]:
    free, paper_mw = _row(12, None), [5.00, 4.17, 3.11, 2.84, 2.76]
    last_ms = float(_solve(free, Strategy.TURBINE_MPPT).wind_speed_ms[-1])
    return [
        _with(
            _row_case("Unconstrained", free, Strategy.TURBINE_MPPT, paper_mw, 17.88),
            Figure("Wind at WT5, m/s", last_ms, 9.24),
        ),
        _row_case("[PSO] 1", _row(12, 18000), Strategy.PROPORTIONAL, paper_mw, 17.88),
        _row_case("[PSO] 1", _row(12, 18000), Strategy.OPTIMAL, [5.00, 4.17, 3.01, 3.00, 2.81], 18.00),
        _row_case("Beyond [PSO] 1", _row(12, 19000), Strategy.OPTIMAL),
        _row_case("The most", free, Strategy.FARM_MPPT),
    ]


def _fluctuation_cases() -> list[RowCase]:
    """Many plans meet these demands, and the paper's are where its swarm happened to end: only r compares."""
    first = _row_case("[PSO] 2, first", _row(12, 17000), Strategy.OPTIMAL, paper_total_mw=17.00)
    then, cases = replace(_row(12, 16000), previous_kw=np.array(first.power_kw)), [first]
    for k2, paper_r in (4, 0.9987), (0, 0.8161):
        settings = DispatchSettings(weights=Weights(steadiness=k2))
        case = _row_case(f"[PSO] 2, then, k2 {k2}", then, Strategy.OPTIMAL, None, 16.00, settings)
        cases.append(
            _with(case, Figure("r", float(np.corrcoef(first.power_kw, case.power_kw)[0, 1]), paper_r))
        )
    return cases


def _cooling_cases() -> list[RowCase]:
    kind, rth_ratio = built_in("nrel-5mw"), 2.0

    def heated(case: RowCase, paper_rise_k: float) -> RowCase:
        rise_k = rth_ratio * kind.generator.load_rise_k * (case.power_kw[1] / kind.rated_kw) ** 2
        return _with(case, Figure("Rise of WT2, K", rise_k, paper_rise_k))

    limited = _row(12, 17000, 2, thermal_limit_kw(kind.rated_kw, rth_ratio))
    running_mw, stopped_mw = [3.87, 3.62, 3.25, 3.13, 3.13], [5.00, 0.0, 5.00, 3.25, 2.88]
    return [
        heated(
            _row_case("[PSO] 3, left running", _row(12, 17000), Strategy.PROPORTIONAL, running_mw, 17.00),
            100.95,
        ),
        _row_case("[PSO] 3, stopped", _row(12, 17000, 2, 0.0), Strategy.PROPORTIONAL, stopped_mw, 16.13),
        heated(_row_case("[PSO] 3, limited", limited, Strategy.OPTIMAL, paper_total_mw=17.00), 96.0),
    ]


def _fault_level_cases() -> list[RowCase]:
    plain, sparing = Strategy.PROPORTIONAL, Strategy.FAULT_PROPORTIONAL

    def current(case: RowCase, turbine: int, paper_ka: float, *more: Figure) -> RowCase:
        current_ka = built_in("nrel-5mw").generator.current_a(case.power_kw[turbine - 1]) / 1000
        return _with(case, Figure(f"Current of WT{turbine}, kA", current_ka, paper_ka), *more)

    needed = Figure(
        "WT5 would need, MW", _solve(_row(12, 17500, 5, 5000.0), sparing).power_kw[4] / 1000, 2.28
    )
    return [
        current(_row_case("[FL] 1", _row(12, 15000), plain, [3.19, 3.16, 2.93, 2.87, 2.85], 15.06), 3, 2.50),
        _row_case("[FL] 1, WT3 FL2", _row(12, 15000, 3), sparing, [4.01, 3.71, 0.0, 3.97, 3.31], 15.06),
        current(_row_case("[FL] 2", _row(12, 17500), plain, [4.08, 3.75, 3.31, 3.20, 3.16], 17.57), 5, 2.70),
        # The paper's column for this case is a misprint.
        current(_row_case("[FL] 2, WT5 FL2", _row(12, 17500, 5), sparing), 5, 1.71, needed),
        current(_row_case("[FL] 3", _row(10, 10000), plain, [2.77, 1.94, 1.82, 1.77, 1.75], 10.04), 3, 1.55),
        current(
            _row_case("[FL] 3, WT3 FL2", _row(10, 10000, 3), sparing, [3.49, 1.81, 0.73, 2.26, 1.71], 10.00),
            3,
            0.62,
        ),
    ]


def _grid_case(
    strategy: Strategy, planned_for: Wind, met: Wind | None = None, paper: tuple[float, float] | None = None
) -> GridCase:
    """A plan's setpoints in the wind that it was made for, or in another."""
    wind = met or planned_for
    setpoints_kw = _solve(_problem(5, 7.0, 0.04, planned_for), strategy).setpoints_kw
    problem = _problem(5, 7.0, 0.04, wind)
    case = Case(problem, Geometry.of(problem.farm, wind.direction_deg))
    outcome = case.settle(case.ones, setpoints_kw)
    return GridCase(
        strategy,
        wind.speed_ms,
        wind.direction_deg,
        outcome.total_kw / problem.farm.types[0].efficiency,
        outcome.total_kw / case.released.total_kw - 1.0,
        case.fatigue_level(outcome),
        (1.0 + _DEFAULTS.fatigue_margin) * case.fatigue_level(case.released),
        *(paper or ()),
    )


def run_study() -> Study:
    base, bounded = Wind(10.0, 270.0), Strategy.FATIGUE_BOUNDED
    # The paper's MWh in ten minutes, as kW, and its fatigue levels.
    papers = (8.312 * 6000, 1.059), (8.8959 * 6000, 1.1973), (8.8137 * 6000, 1.1196)
    by_speed = {9.99: (51798.7, 1.1204), 10.0: (52882.3, 1.1196), 10.01: (52989.7, 1.1355)}
    by_direction = {269.0: (52878.5, 1.1186), 270.0: (52882.3, 1.1196), 271.0: (52858.6, 1.1192)}
    return Study(
        [*_capacity_cases(), *_fluctuation_cases(), *_cooling_cases(), *_fault_level_cases()],
        [
            _grid_case(strategy, base, paper=paper)
            for strategy, paper in zip(LETTERS.values(), papers, strict=True)
        ],
        [
            _grid_case(strategy, Wind(float(speed), 270.0))
            for speed in range(5, 15)
            for strategy in LETTERS.values()
        ],
        [_grid_case(bounded, base, Wind(speed, 270.0), paper) for speed, paper in by_speed.items()],
        [
            _grid_case(bounded, base, Wind(10.0, direction), paper)
            for direction, paper in by_direction.items()
        ],
    )
