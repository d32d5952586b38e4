"""A plan as JSON: what `farmctl dispatch --json` prints, and `--previous` reads."""

import json
import math
from pathlib import Path
from typing import Any

import numpy as np

from controller.dispatch.problem import Plan, Problem
from controller.errors import InputError
from controller.files.text import decoded, open_text, quoted
from controller.model.arrays import Floats
from controller.model.farm import Farm
from controller.model.faults import FaultLevel

_MOST_BYTES = 20_000_000
_HOW = "Save a plan with `farmctl dispatch … --json > plan.json`"


def plan_document(problem: Problem, plan: Plan) -> dict[str, Any]:
    farm = problem.farm
    columns = {
        "name": farm.names,
        "type": [kind.name for kind in farm.types],
        "rated_kw": farm.ratings_kw.tolist(),
        "x": farm.x_m.tolist(),
        "y": farm.y_m.tolist(),
        "setpoint_kw": plan.setpoints_kw.tolist(),
        "yaw_deg": [0.0] * farm.size if plan.yaw_deg is None else plan.yaw_deg.tolist(),
        "power_kw": plan.power_kw.tolist(),
        "expected_kw": [None] * farm.size if plan.expected_kw is None else plan.expected_kw.tolist(),
        "available_kw": plan.available_kw.tolist(),
        "wind_speed_ms": plan.wind_speed_ms.tolist(),
        "turbulence": plan.turbulence.tolist(),
        "fault_level": [FaultLevel(level).name for level in problem.levels],
        "limit_kw": problem.limits_kw.tolist(),
        "fatigue": [None] * farm.size
        if plan.fatigue is None
        else [None if math.isnan(f) else f for f in plan.fatigue.tolist()],
    }
    return {
        "strategy": plan.strategy.value,
        "power_kw": float(plan.power_kw.sum()),
        "demand_kw": problem.demand_kw,
        "unconstrained_kw": plan.unconstrained_kw,
        "expected_kw": None if plan.expected_kw is None else float(plan.expected_kw.sum()),
        "unconstrained_expected_kw": plan.unconstrained_expected_kw,
        "fatigue_level": None if plan.fatigue is None else float(np.nanmax(plan.fatigue)),
        "solve_ms": round(plan.solve_ms, 3),
        "notes": list(plan.notes),
        "turbines": [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)],
    }


def load_previous_kw(path: Path, farm: Farm) -> Floats:
    """Each turbine's power in a saved plan, matched by name."""
    ratings_kw = dict(zip(farm.names, farm.ratings_kw.tolist(), strict=True))
    powers_kw: dict[str, float] = {}
    for number, turbine in enumerate(_turbines(path), start=1):
        if not isinstance(turbine, dict) or "name" not in turbine:
            raise InputError(f"{path}: turbine {number} has no name. {_HOW}")
        name = (decoded(str(turbine["name"])) or "").strip()
        if name not in ratings_kw:
            raise InputError(
                f"{path}: this farm has no turbine {quoted(turbine['name'])}. Is it another farm's plan?"
            )
        if name in powers_kw:
            raise InputError(f"{path}: {quoted(name)} is in the plan twice")
        powers_kw[name] = _power_kw(
            f"{path}: power_kw of {quoted(name)}", turbine.get("power_kw"), ratings_kw[name]
        )
    if missing := [name for name in farm.names if name not in powers_kw]:
        raise InputError(f"{path}: the plan lacks {quoted(missing[0])}. Is it another farm's plan?")
    return np.array([powers_kw[name] for name in farm.names])


def _turbines(path: Path) -> list[object]:
    with open_text(path, _MOST_BYTES) as file:
        try:
            document = json.load(file)
        except json.JSONDecodeError as error:
            raise InputError(f"{path} line {error.lineno}: this is not JSON ({error.msg}). {_HOW}") from None
        except (ValueError, RecursionError):
            document = None
    turbines = document.get("turbines") if isinstance(document, dict) else None
    if not isinstance(turbines, list):
        raise InputError(f"{path}: this is not a plan, since it has no list of turbines. {_HOW}")
    return turbines


def _power_kw(place: str, value: object, rated_kw: float) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or not 0 <= value <= math.ceil(rated_kw):
        found = "missing" if value is None else quoted(value)
        raise InputError(f"{place} is {found}; it must be a number from 0 to {rated_kw:g}")
    return float(value)
